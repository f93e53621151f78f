"""How much wider the bands must be after large shocks to the factors, or narrower after small."""

from math import gamma

import numpy as np

from model.arrays import Floats, lagged
from model.statespace.state_space import StateSpace

HALF_LIFE_MONTHS = 2.0
MIN_SCALE = 0.8  # the smallest multiplier of a standard deviation
_KERNEL = 0.5 ** (np.arange(48) / HALF_LIFE_MONTHS)


def volatility_scale(system: StateSpace, factors: Floats, coverage: Floats) -> Floats:
    """The multiplier s (T,) of each month's variances, from the size of recent factor shocks.

        a_t = ‖Λ u_t‖ / E‖Λ u‖                       u_t: the VAR's residual
        s_t = max(0.8, Σ_k w_tk a_t-k / Σ_k w_tk)²   w_tk = 2^(−k/2) c_t-k

    `factors` (T, r) are smoothed, and Λ holds the monthly series. `coverage` c (T,) is the share of
    each month's cells that is observed, so the last value carries forward into empty months.
    """
    steps = enumerate(system.transition, start=1)
    shocks = factors - np.sum([lagged(factors, lag, 0.0) @ step.T for lag, step in steps], axis=0)
    monthly = system.loadings[~system.quarterly]
    monthly = monthly if monthly.any() else system.loadings
    metric = monthly.T @ monthly
    spread = metric @ system.shock_cov
    squares = ((shocks @ metric) * shocks).sum(axis=1) / spread.trace()
    dof = spread.trace() ** 2 / (spread @ spread).trace()  # the squares are nearly chi-squared
    expected_size = np.sqrt(2 / dof) * gamma((dof + 1) / 2) / gamma(dof / 2)
    sizes = np.sqrt(np.maximum(squares, 0.0)) / expected_size
    months = len(factors)
    recent, weight = (np.convolve(each, _KERNEL)[:months] for each in (coverage * sizes, coverage))
    return np.asarray(np.maximum(recent / np.maximum(weight, 1e-12), MIN_SCALE) ** 2)
