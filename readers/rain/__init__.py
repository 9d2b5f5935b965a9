"""Observed rain, from the files that people keep it in."""
