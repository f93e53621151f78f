"""Calendar effects, outliers and missing values, by a regression with the airline model's errors.

X-13 does not search among the windows of a holiday, and limits the missing values and outliers.
Here all the candidates compete in one stepwise search, before X-13 sees the series.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from model.arrays import Floats
from model.data.seasonal.calendar import LEAP_DAY, WEEKDAYS, Regressors

# The t statistics that a regressor needs. Holidays need more, since many windows are tried.
_WEEKDAYS_T, _HOLIDAY_T, _FURTHER_T = 2.5, 3.8, 2.3
_OUTLIER_T, _AFTERSHOCK_T, _CRISIS_T, _BREAK_T = 4.2, 2.0, 6.0, 6.0
_MOVING_AVERAGES = (-0.3, 0.1, 0.4, 0.7)  # θ, of which the likeliest is taken
_MOVING, _FIXED = 0.8, 0.97  # Θ, of a pattern that drifts and of one that does not
_DECAY = 0.7  # of a temporary change, in a month
_MOST_STEPS = 60


class Fit(NamedTuple):
    slopes: Floats  # (R,) of the calendar regressors, zero for those that the data does not show
    cleaned: Floats  # (T,) without calendar effects, breaks and outliers, and with its gaps filled
    breaks: Floats  # (T,) the effect of sudden and lasting changes in the seasonal pattern
    is_fixed: bool  # whether the pattern is likelier to be fixed than to drift


def fit_calendar(values: Floats, calendar: Regressors, per_year: int) -> Fit:
    """Fit `values` (T,), which may have gaps, on the regressors that they show.

    (1 − B)(1 − Bˢ)(y − Xβ) = (1 − θB)(1 − ΘBˢ) ε

    X also offers, in every period, an additive outlier, a level shift and a temporary change.
    Where a later year can confirm it, it offers a seasonal break too: a move that recurs each year.
    """
    places, missing = np.arange(len(values)), np.isnan(values)
    filled = np.interp(places, places[~missing], values[~missing])
    ages = places[:, None] - places
    shocks = [ages == 0, ages >= 0, (ages >= 0) * _DECAY ** (abs(ages) * 12 / per_year)]
    phases, recurs = ages % per_year, (ages >= 0) & (places < len(values) - per_year - 1)
    breaks = [recurs * ((phases == 0) - 1 / per_year), recurs * (0.5 - phases / (per_year - 1))]
    candidates = np.hstack([calendar.values, *shocks, *breaks])
    count = len(calendar.causes)
    gaps = list(count + places[missing])
    moving_averages = _MOVING_AVERAGES[2], _MOVING
    for _ in range(2):
        whitener = _whitener(len(values), per_year, *moving_averages)
        target, regressors = whitener @ filled, whitener @ candidates
        chosen = _stepwise(target, regressors, gaps, calendar.causes, per_year)
        slopes = np.zeros(candidates.shape[1])
        slopes[chosen] = np.linalg.lstsq(regressors[:, chosen], target, rcond=1e-8)[0]
        cleaned = filled - candidates @ slopes
        first_guess, moving_averages = moving_averages, _likeliest(cleaned, per_year)
        if moving_averages == first_guess:
            break
    break_effects = np.hstack(breaks) @ slopes[-len(breaks) * len(values) :]
    return Fit(slopes[:count], cleaned, break_effects, moving_averages[1] == _FIXED)


def _stepwise(
    target: Floats, regressors: Floats, gaps: list[int], causes: tuple[str, ...], per_year: int
) -> list[int]:
    """Add to the columns of the `gaps` the most significant column, until none is significant.

    A cause that has shown itself needs less evidence for a further column. So do outliers in the
    months after a crisis.
    """
    count, length = len(causes), (regressors.shape[1] - len(causes)) // 5
    outliers = slice(count, count + 3 * length)  # the two kinds of break follow
    bounds = np.full(regressors.shape[1], _BREAK_T)
    bounds[outliers] = _OUTLIER_T
    bounds[:count] = [_WEEKDAYS_T if cause == LEAP_DAY else _HOLIDAY_T for cause in causes]
    bounds[causes.index(WEEKDAYS)] = _WEEKDAYS_T
    sizes = np.linalg.norm(regressors, axis=0)
    least_scale = 1e-3 * target.std() + 1e-12
    basis, singular_values, _ = np.linalg.svd(regressors[:, gaps], full_matrices=False)
    basis = basis[:, singular_values > 1e-8]
    target, regressors = (x - basis @ (basis.T @ x) for x in (target, regressors))
    chosen, freedom = list(gaps), len(target) - basis.shape[1]
    for step in range(min(freedom // 4, _MOST_STEPS)):
        norms = np.sqrt(np.einsum("ij,ij->j", regressors, regressors))
        norms[norms <= 0.05 * sizes + 1e-9] = np.inf
        scale = np.quantile(abs(target), 0.8) / 1.2816 * np.sqrt(len(target) / (freedom - step))
        statistics = abs(target @ regressors) / norms / max(scale, least_scale)
        best = int(np.argmax(np.where(statistics > bounds, statistics, 0.0)))
        if statistics[best] <= bounds[best]:
            break
        chosen.append(best)
        if best < count:
            kin = np.flatnonzero(np.array(causes) == causes[best])
            bounds[kin] = np.minimum(bounds[kin], _FURTHER_T)
        elif best < outliers.stop and statistics[best] > _CRISIS_T:
            ages = np.arange(3 * length) % length - (best - count) % length
            bounds[outliers][(ages >= -1) & (ages < per_year * 3 // 4)] = _AFTERSHOCK_T
        direction = regressors[:, best] / norms[best]
        target = target - direction * (direction @ target)
        regressors -= np.outer(direction, direction @ regressors)
    return chosen


def _likeliest(values: Floats, per_year: int) -> tuple[float, float]:
    """Return the θ and Θ with the highest exact likelihood."""
    differences = _filtered(values, per_year, 1.0, 1.0)

    def deviance(moving_averages: tuple[float, float]) -> float:
        weights = _filtered(np.eye(2 * per_year + 3)[per_year + 1], per_year, *moving_averages)
        autocovariances = np.correlate(weights, weights, "full")[len(weights) - 1 :]
        bands = np.repeat(autocovariances[: len(differences), None], len(differences), axis=1)
        root = cholesky_banded(bands, lower=True)
        squares = differences @ cho_solve_banded((root, True), differences) + 1e-300
        return float(len(differences) * np.log(squares) + 2 * np.log(root[0]).sum())

    return min(product(_MOVING_AVERAGES, (_MOVING, _FIXED)), key=deviance)


@lru_cache(maxsize=8)
def _whitener(length: int, per_year: int, regular: float, seasonal: float) -> Floats:
    """Return the matrix that turns a series of the airline model into independent shocks."""
    errors = _filtered(np.eye(length), per_year, regular, seasonal)
    differencing = _filtered(np.eye(length), per_year, 1.0, 1.0)
    return np.asarray(np.linalg.solve(np.linalg.cholesky(errors @ errors.T), differencing))


def _filtered(values: Floats, per_year: int, regular: float, seasonal: float) -> Floats:
    """Apply (1 − θB)(1 − ΘBˢ) along the first axis, which loses s + 1 rows."""
    first = values[1:] - regular * values[:-1]
    return first[per_year:] - seasonal * first[:-per_year]
