"""The site's SWMM model, running under our rain and with gates that take time to move."""
