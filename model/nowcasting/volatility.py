"""What widens the bands beyond the state space's own: recent shocks, and an uncertain trend."""

from math import gamma

import numpy as np

from model.arrays import Floats, Ints, lagged, observed_mean
from model.statespace.state_space import StateSpace

HALF_LIFE_MONTHS = 2.0
MIN_SCALE = 0.8  # the smallest multiplier of a standard deviation
ORDINARY_SHOCK = 1.5  # in standard deviations; only the excess of a series' own shock counts
SHOCK_FADES_MONTHS = (3, 9)  # it counts in full up to the first, and not at all from the second
# The variance of the error in trend growth at a near and a far horizon, as a share of the model's
# own variance, for each unit of autocorrelation. Both were chosen on simulated economies.
TREND_ERROR_HORIZONS, TREND_ERROR_VARIANCES = (4, 10), (0.3, 1.0)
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


def own_shock_scale(values: Floats, step: int, rows: Ints) -> Floats:
    """Return the volatility x (K,) that a series' own recent shocks add to its periods in `rows`.

        x_t = max_s fade(t − s) max(d_s − 1.5, 0)
        d_s = min(|y_s|, |y_s − φ y_s-1|) / √(1 − φ²)

    The factors of a small panel can miss much of a crisis that the series itself shows. `values` y
    (T,) are standardised, with one every `step` months. A value is a shock only if it is far both
    from its mean and from its autoregression, so the return to normal is none.
    """
    slope = autocorrelation(values, step)
    innovations = values - slope * lagged(values, step)
    sizes = np.minimum(abs(values), abs(innovations)) / np.sqrt(1 - slope**2)
    shocks = np.flatnonzero(sizes > ORDINARY_SHOCK)
    ages = rows[:, None] - shocks
    fading = np.interp(ages, SHOCK_FADES_MONTHS, (1.0, 0.0)) * (ages > 0)
    return np.asarray((fading * (sizes[shocks] - ORDINARY_SHOCK)).max(axis=1, initial=0.0))


def trend_error(values: Floats, horizons: Ints) -> tuple[float, Floats]:
    """Return the error that K periods of a quarterly growth rate share, from its estimated trend.

        Cov[e_k, e_l] = σ_k σ_l ((1 − c) R_kl + b_k b_l)        returns c and b (K,)

    σ and R are the model's own deviations and correlations. The equations take their intercept from
    recent years, and the more persistent growth is, the further that is from the true trend. Near
    the ragged edge b² = c, as calibration has counted this error; further ahead it is larger.
    """
    persistence = min(autocorrelation(values, 3), 0.7)
    variances = persistence * np.interp(horizons, TREND_ERROR_HORIZONS, TREND_ERROR_VARIANCES)
    return persistence * TREND_ERROR_VARIANCES[0], np.sqrt(variances)


def autocorrelation(values: Floats, lag: int) -> float:
    """Return that of winsorised standardised `values` (T,) about zero, between 0 and 0.98."""
    clipped = values.clip(-3, 3)[:, None]
    autocovariance = observed_mean(clipped * lagged(clipped, lag))
    return float((autocovariance / (observed_mean(clipped**2) + 1e-12)).clip(0.0, 0.98).item())
