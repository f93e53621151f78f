"""Specs, trained models, and the log of which model holds when."""
