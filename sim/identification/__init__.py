"""Commissioning a design, from an experiment in SWMM or from records of the field."""
