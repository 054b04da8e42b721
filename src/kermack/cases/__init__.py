"""Case counts, and the files that hold them."""
