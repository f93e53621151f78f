"""The widths of a series' bands, from its out-of-sample errors."""

from math import exp, pi, sqrt
from statistics import NormalDist

import numpy as np

from model.arrays import Floats, Ints
from model.ensemble.fitted import Z68

HALF_LIFE_MONTHS = 48  # of an error's weight
# Student's t with 20 degrees of freedom, since the deviations are estimated from few periods.
T68, T90 = 1.020, 1.725
# All three are in robust standard deviations.
CRISIS_BEYOND, WINSORISED_AT_68, WINSORISED_AT_90 = 4.0, 1.2, 2.5


def half_widths(scaled_errors: Floats, periods: Ints) -> tuple[float, float]:
    """Return the half-widths of the 68% and 90% bands, in the unit of `scaled_errors` (K,).

    Each is a t quantile times a winsorised root mean square, which is consistent for normal
    errors. The 90% band winsorises less, so that it is the wider for heavy tails, but within a
    bound. A crisis is left out: the volatility widens the bands while it lasts, and its errors say
    nothing of later years. `periods` (K,) are the months that were forecast.
    """
    sizes = abs(scaled_errors)
    weights = 0.5 ** ((periods.max() - periods) / HALF_LIFE_MONTHS)
    weights = weights * (sizes <= CRISIS_BEYOND * _robust_deviation(sizes, weights))
    deviation = _robust_deviation(sizes, weights)

    def winsorised_deviation(limit: float) -> float:
        squares = np.minimum(sizes, limit * deviation) ** 2
        return sqrt(np.average(squares, weights=weights) / _winsorised_normal_variance(limit))

    inner, outer = map(winsorised_deviation, (WINSORISED_AT_68, WINSORISED_AT_90))
    return T68 * inner, T90 * outer


def on_latest_scale(deviations: Floats, folds: Ints, horizons: Ints) -> Floats:
    """Rescale each fold's standard `deviations` (K,) to the general level of the latest fold's.

    A fit that follows a crisis has larger residuals, and so larger deviations, than earlier fits.
    Errors must be measured against those, or the bands would stay wide for years. Folds are
    compared at equal horizons, since the latest has outcomes only at the short ones.
    """
    logs = np.log(deviations)
    fold, horizon = (np.unique(labels, return_inverse=True)[1] for labels in (folds, horizons))
    by_horizon = np.bincount(horizon, logs) / np.bincount(horizon)
    levels = np.bincount(fold, logs - by_horizon[horizon]) / np.bincount(fold)
    return np.asarray(np.exp(logs + levels[-1] - levels[fold]))


def _robust_deviation(sizes: Floats, weights: Floats) -> float:
    quantile = np.quantile(sizes, 0.68, weights=weights, method="inverted_cdf")
    return max(float(quantile), 1e-9) / Z68


def _winsorised_normal_variance(limit: float) -> float:
    """Return E[min(z², limit²)] for a standard normal z."""
    beyond = 2 * NormalDist().cdf(-limit)
    return 1 - beyond - limit * sqrt(2 / pi) * exp(-(limit**2) / 2) + beyond * limit**2
