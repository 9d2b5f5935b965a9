"""Sweeps: one study over a grid of site-file values, in processes or on a cluster."""
