"""A first guess at the transform that makes a series stationary."""

from enum import StrEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from model.arrays import Floats
from model.data.periods import Frequency, months_of
from model.data.seasonal.pattern import fixed_pattern
from model.data.transforms import Transform
from model.data.variables import Levels

_MIN_OBSERVATIONS = 20
_STATIONARY_BELOW = -3.0  # Dickey and Fuller's statistic, a little beyond its 5% level
_SURELY_STATIONARY_BELOW = -5.0
_LAGS = 2


class Measure(StrEnum):
    """What a series' description says that its values are."""

    AMOUNT = "amount"  # or it does not say
    RATE = "rate"  # a percentage or a balance, which is not taken in logs
    GROWTH = "growth"  # already a change


def suggest_transform(
    levels: Levels,
    frequency: Frequency,
    measure: Measure = Measure.AMOUNT,
    *,
    seasonal: bool = False,
) -> Transform:
    """Guess the transform that makes monthly or quarterly `levels` stationary, once adjusted.

    Positive amounts are taken in logs. A series stays in levels if it has no trend and the test of
    Dickey and Fuller (1979) rejects a unit root. A positive amount is seldom stationary, so its
    test is stricter, and has lagged changes, without which a noisy index seems to keep its mean.
    """
    if measure is Measure.AMOUNT:
        levels = _without_stray_signs(levels)
    values = levels.values
    positive = measure is Measure.AMOUNT and not (values <= 0).any()
    if measure is Measure.GROWTH and (len(values) < _MIN_OBSERVATIONS or not np.ptp(values) > 0):
        return Transform.LEVEL
    if len(values) < _MIN_OBSERVATIONS or not np.ptp(values) > 0 or np.abs(values).max() > 1e100:
        return Transform.LOG_DIFF if positive else Transform.DIFF
    # An interest rate is positive too, but its moves do not shrink as it nears zero.
    logs = positive and not (values.max() < 30 and values.min() < 0.15 * values.max())
    x = np.log(values) if logs else values
    if seasonal:
        periods, per_year = months_of(levels.dates) // frequency.months, 12 // frequency.months
        x = x - fixed_pattern(periods, x, per_year)[periods % per_year]
    trending = abs(_pearson(x, np.arange(len(x), dtype=np.float64))) > 0.7
    lags, bound = (_LAGS, _SURELY_STATIONARY_BELOW) if logs else (0, _STATIONARY_BELOW)
    if _dickey_fuller(x, lags) < bound and not trending:
        return Transform.LEVEL
    return Transform.LOG_DIFF if logs else Transform.DIFF


def _without_stray_signs(levels: Levels) -> Levels:
    """Drop the rare values of a large amount that are not positive, as a revised total leaves.

    A balance comes near zero before it crosses it, and so keeps them.
    """
    is_stray = levels.values <= 0
    if not 0 < is_stray.sum() <= 0.01 * len(is_stray):
        return levels
    kept = levels.values[~is_stray]
    is_steady = np.quantile(abs(np.diff(np.log(kept))), 0.9) < np.log(2)
    is_isolated = not (is_stray[1:] & is_stray[:-1]).any()
    return Levels(levels.dates[~is_stray], kept) if is_steady and is_isolated else levels


def _dickey_fuller(x: Floats, lags: int) -> float:
    """Return the statistic without the largest changes, such as those of a V-shaped collapse."""
    changes = np.diff(x)
    distances = abs(changes - np.median(changes))
    usual = distances <= 3 * np.quantile(distances, 0.9)
    usual[1:] &= usual[:-1]
    kept = sliding_window_view(usual, lags + 1).all(axis=1)
    windows = sliding_window_view(changes, lags + 1)[kept]
    controls = np.column_stack([np.ones(len(windows)), windows[:, :-1]])
    if len(windows) <= 2 * controls.shape[1]:
        return 0.0
    pair = np.column_stack([x[lags:-1][kept], windows[:, -1]])
    r = _pearson(*(pair - controls @ np.linalg.lstsq(controls, pair)[0]).T)
    return float(r * np.sqrt((len(windows) - lags) / max(1 - r**2, 1e-12)))


def _pearson(x: Floats, y: Floats) -> float:
    if len(x) < 3 or not (spread := x.std() * y.std()):
        return 0.0
    return float(np.mean((x - x.mean()) * (y - y.mean())) / spread)
