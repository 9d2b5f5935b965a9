"""From a SWMM model to a site file."""
