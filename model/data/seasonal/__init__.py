"""Estimation of seasonal and calendar factors. Start at `estimation.estimate_factors`."""
