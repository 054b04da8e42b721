"""Individual outbreaks, drawn at random."""
