"""Levels, openings and rain from the field, as records to identify a model from."""
