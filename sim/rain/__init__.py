"""Rain for a run: a stochastic generator, its fit to a record, and the choice of source."""
