"""Time series from the text files that people keep them in."""
