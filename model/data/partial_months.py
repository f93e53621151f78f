"""What the first days or weeks of a month say about the whole month."""

from typing import NamedTuple

import numpy as np

from model.arrays import Dates, Floats, Ints, Mask
from model.data.panel import comparable_months
from model.data.periods import months_of
from model.data.transforms import Transform
from model.data.variables import Levels, Variable

MIN_MONTHS = 20  # that a projection is fitted to
_PAST_VALUES = 1300  # five years of working days
_LEAST_EXPLAINED = 0.01  # so that a month that says nothing is very noisy, and not infinitely so
_OUTLIER_DEVIATIONS = 6.0
_MOST_DISTANCE = 40.0  # squared Mahalanobis, of this month's regressors from the earlier months'
_TINY_VARIANCE = np.finfo(float).tiny ** 0.25


class Signal(NamedTuple):
    """The map from a projection ŷ to a measurement whose error is independent of the true value."""

    prior_mean: float  # m
    explained: float  # b, the share of the variance about m that the projection explains

    def of(self, projection: float) -> float:
        return self.prior_mean + (projection - self.prior_mean) / self.explained


class MonthProjection(NamedTuple):
    value: float  # ŷ, transformed
    error_var: float  # of the signal
    signal: Signal


def values_to_come(levels: Levels) -> int:
    """Count the values of a weekly or daily series that the month of its last value still lacks."""
    month_end = (levels.dates[-1].astype("M8[M]") + 1).astype("M8[D]")
    return int(_dates_between(levels, levels.dates[-1:] + 1, month_end[None])[0])


def value_counts(levels: Levels, months: Ints) -> Ints:
    """Count the values (K,) that a weekly or daily series has, or will have, in each month."""
    starts, ends = ((months + step).astype("M8[M]").astype("M8[D]") for step in (0, 1))
    if len(levels.dates) < 2:
        return np.ones(len(months), dtype=np.int64)
    published = levels.dates.searchsorted(ends) - levels.dates.searchsorted(starts)
    to_come = _dates_between(levels, np.clip(levels.dates[-1] + 1, starts, ends), ends)
    return np.where(published > 0, published + to_come, _dates_between(levels, starts, ends))


def usual_value_count(levels: Levels) -> float:
    """Return the number of values in an average month, over one whole cycle of the calendar."""
    start, end = np.array([["2000-01-01"], ["2028-01-01"]], dtype="M8[D]")
    return float(_dates_between(levels, start, end)[0]) / (28 * 12) if len(levels.dates) > 1 else 1


def _dates_between(levels: Levels, starts: Dates, ends: Dates) -> Ints:
    """Count the dates from each start to before its end, in the series' recent rhythm."""
    recent = levels.dates[-15:]
    step = max(int(np.median(np.diff(recent).astype(np.int64))), 1)
    if step == 1 and np.is_busday(recent).all():
        return np.busday_count(starts, ends).astype(np.int64)
    before_start, before_end = ((x - recent[-1]).astype(np.int64) - 1 for x in (starts, ends))
    return np.asarray(before_end // step - before_start // step)


def project_month(
    levels: Levels, variable: Variable, transformed: Floats, start: int
) -> MonthProjection | None:
    """Project the last month's final value from its values so far, as earlier months suggest.

        m = E[y_t | y_t-1]        ŷ = E[y_t | y_t-1, the month so far, its latest value]

    Both are regressions on the earlier months, each cut off with as many values to come. The rest
    of a month may be noise, as for weekly claims, or news, as for a share price. Either way
    m + (ŷ − m) / b is y_t plus an independent error of variance v / b, where v is the variance that
    ŷ leaves, and b the share that it explains.

    `transformed` (T,) is the series' column of the panel that begins in month `start`, up to and
    including the partial month. Returns None if there are too few earlier months, or if this one is
    so unlike them that the regressions would extrapolate.
    """
    assert variable.aggregation
    months, firsts, counts = np.unique(
        months_of(levels.dates), return_index=True, return_counts=True
    )
    known = np.maximum(counts - values_to_come(levels), 1)
    known[-1] = counts[-1]
    is_known = np.arange(len(levels.dates)) < np.repeat(firsts + known, counts)
    early = Levels(levels.dates[is_known], levels.values[is_known])
    so_far, latest, final = (
        in_model_unit(comparable_months(*arguments).values, variable)
        for arguments in (
            (early, variable.aggregation),
            (early, "last"),
            (levels, variable.aggregation),
        )
    )
    on_grid = months > start
    rows = months[on_grid] - start
    outcomes, previous = transformed[rows], transformed[rows - 1]
    with np.errstate(invalid="ignore"):
        error, drift = (so_far - final)[on_grid], (latest - so_far)[on_grid]
    regressors = np.column_stack([np.ones(len(rows)), previous, outcomes + error, drift])
    usable = np.flatnonzero(np.isfinite(regressors[:-1]).all(axis=1))
    if len(usable) < MIN_MONTHS:
        return None
    checked = np.column_stack([previous, outcomes - previous, error, drift])
    usable = usable[~_has_outlier(checked[usable])]
    past, outcomes = regressors[usable], outcomes[usable]
    present = np.where(np.isfinite(regressors[-1]), regressors[-1], past.mean(axis=0))
    if _squared_distance(present[1:], past[:, 1:]) > _MOST_DISTANCE:
        return None

    def regress(columns: int) -> tuple[float, float]:
        slopes = np.linalg.lstsq(past[:, :columns], outcomes)[0]
        variance = ((outcomes - past[:, :columns] @ slopes) ** 2).sum() / (len(past) - columns)
        return float(present[:columns] @ slopes), max(float(variance), _TINY_VARIANCE)

    (prior_mean, prior_var), (value, variance) = regress(2), regress(4)
    explained = max(1 - variance / prior_var, _LEAST_EXPLAINED)
    return MonthProjection(value, variance / explained, Signal(prior_mean, explained))


def noise_variance(levels: Levels, variable: Variable) -> float:
    """Return the variance of a partial month's error, if the rest of a month is only noise.

    It is how far earlier months were from their final value at the same day. The worst tenth is
    winsorised, so that one crisis does not decide.
    """
    assert variable.aggregation
    dates, values = levels.dates[-_PAST_VALUES:], levels.values[-_PAST_VALUES:]
    days = dates - dates.astype("M8[M]")
    early = days <= days[-1]
    whole = comparable_months(Levels(dates, values), variable.aggregation)
    part = comparable_months(Levels(dates[early], values[early]), variable.aggregation)
    final = whole.values[np.searchsorted(whole.dates, part.dates)]
    with np.errstate(invalid="ignore"):
        errors = (in_model_unit(part.values, variable) - in_model_unit(final, variable))[:-1]
    squares = errors[np.isfinite(errors)] ** 2
    usual = np.minimum(squares, np.quantile(squares, 0.9)).mean() if len(squares) else 0.0
    return max(float(usual), _TINY_VARIANCE)


def in_model_unit(levels: Floats, variable: Variable) -> Floats:
    """Return levels in the unit whose changes pass one for one into the transformed value."""
    relative = variable.transform.takes_logs or variable.transform is Transform.GROWTH_DIFF
    with np.errstate(all="ignore"):
        return np.log(levels) if relative else levels


def _has_outlier(rows: Floats) -> Mask:
    """Mark the rows of a mistake or a crisis. A column that seldom moves has no outliers."""
    distances = abs(rows - np.median(rows, axis=0))
    deviations = np.quantile(distances, 0.9, axis=0) / 1.645
    moves = deviations > 1e-9 * distances.max(axis=0)
    return np.asarray(((distances > _OUTLIER_DEVIATIONS * deviations) & moves).any(axis=1))


def _squared_distance(point: Floats, rows: Floats) -> float:
    """Return the squared Mahalanobis distance, which is vast in a direction that no row takes."""
    offset, covariance = point - rows.mean(axis=0), np.cov(rows, rowvar=False)
    ridge = 1e-10 * (covariance.trace() + offset @ offset) + _TINY_VARIANCE
    return float(offset @ np.linalg.solve(covariance + ridge * np.eye(len(point)), offset))
