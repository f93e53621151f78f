"""Estimation of a model from a panel. The only code that imports torch."""
