"""Estimates and the indicator: computing, publishing and serving them."""
