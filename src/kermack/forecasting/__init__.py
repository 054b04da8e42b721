"""Whatever joins the engines."""
