"""A fixed seasonal pattern, from each season's usual change. It needs nothing but NumPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from model.arrays import Floats, Ints


def unusual_changes(periods: Ints, values: Floats, per_year: int) -> Floats:
    """Return the change into each period after the first, less the mean of the year about it.

    `periods` (K,) count months or quarters. The result has every period up to the last, and a
    change over a gap is shared equally among its periods.
    """
    changes = np.diff(np.interp(np.arange(periods[0], periods[-1] + 1), periods, values))
    yearly = sliding_window_view(changes, per_year).mean(axis=1)
    return np.asarray(changes - np.pad(yearly, (per_year // 2, per_year // 2 - 1), mode="edge"))


def fixed_pattern(periods: Ints, values: Floats, per_year: int) -> Floats:
    """Return an additive effect for each season (per_year,), or zeros if there is under two years.

    Each season's usual change is a trimmed mean, so that one crisis does not decide it.
    """
    if len(periods) < 2 or periods[-1] - periods[0] < 2 * per_year - 1:
        return np.zeros(per_year)
    changes = unusual_changes(periods, values, per_year)
    seasons = np.arange(periods[0] + 1, periods[-1] + 1) % per_year
    usual = np.array([_trimmed_mean(changes[seasons == season]) for season in range(per_year)])
    pattern = np.cumsum(usual - usual.mean())
    return np.asarray(pattern - pattern.mean())


def _trimmed_mean(values: Floats) -> float:
    cut = (len(values) + 2) // 5
    return float(np.sort(values)[cut : len(values) - cut].mean())
