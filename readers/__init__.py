"""Readers of the files that users bring: SWMM models, rain records and loggers' exports."""
