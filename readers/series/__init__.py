"""Time series from the text files and workbooks that people keep them in."""
