"""Values that are known only in part: the changes over a hole, and a month that is not over."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from model.arrays import Floats, Mask
from model.data.panel import Levels, Observations, Variable, build_panel, monthly
from model.data.periods import Frequency, months_of
from model.data.transforms import Transform

LONGEST_HOLE = 12  # months
_PAST_VALUES = 1300  # five years of working days
_FIRST_DIFFERENCES = (Transform.DIFF, Transform.LOG_DIFF)
_DAYS_A_MONTH = 365.25 / 12


class Panel:
    """Values (T, n), with the variance (T, n) of the error in the level behind each.

    It is zero for a published value, and finite for a month of which only some weeks are out. It is
    infinite in a hole: the changes into and out of a missing level hold an even share of their sum,
    and only that sum is known. If one of those changes is missing, so are the others.
    """

    def __init__(self, values: Floats, error_var: Floats | None = None) -> None:
        self.values = values
        self.error_var = np.zeros(values.shape) if error_var is None else error_var
        if self.error_var.any():
            self.values = values.copy()
            holes = np.argwhere(np.isinf(self.error_var)).tolist()
            for row, column in (*holes, *reversed(holes)):
                if np.isnan(pair := self.values[row : row + 2, column]).any():
                    pair[:] = np.nan
            self.error_var = np.where(np.isnan(self.values), 0.0, self.error_var)

    @cached_property
    def published(self) -> Floats:
        """The values that are known exactly, with the others missing."""
        return np.where(self.inexact, np.nan, self.values) if self.error_var.any() else self.values

    @cached_property
    def inexact(self) -> Mask:
        found: Mask = self.error_var > 0
        found[1:] |= np.isinf(self.error_var[:-1])
        return found

    def with_values(self, values: Floats) -> "Panel":
        return Panel(values, self.error_var)


def measured_panel(
    observations: Observations, variables: Sequence[Variable], start: int, end: int
) -> Panel:
    """`build_panel`, with the holes in monthly first differences bridged and errors measured."""
    values = build_panel(observations, variables, start, end)
    error_var = np.zeros(values.shape)
    for column, variable in enumerate(variables):
        levels = observations.get(variable.id)
        if levels is None or len(levels.dates) < 2 or variable.frequency is Frequency.QUARTERLY:
            continue
        if variable.aggregation:
            row = int(months_of(levels.dates[-1:])[0]) - start
            if 0 <= row < len(values) and not np.isnan(values[row, column]):
                error_var[row, column] = _partial_month_var(levels, variable)
            levels = monthly(levels, variable.aggregation)
        if variable.transform in _FIRST_DIFFERENCES and _has_holes(levels):
            if variable.aggregation and _is_partial(observations[variable.id]):
                levels = Levels(levels.dates[:-1], levels.values[:-1])
            _bridge(levels, variable, start, values[:, column], error_var[:, column])
    return Panel(values, error_var)


def _has_holes(levels: Levels) -> bool:
    days = levels.dates.view(np.int64)
    return round(int(days[-1] - days[0]) / _DAYS_A_MONTH) >= len(days)


def _bridge(
    levels: Levels, variable: Variable, start: int, values: Floats, error_var: Floats
) -> None:
    """Spread the change over each hole evenly, in one series' columns."""
    rows, steps = months_of(levels.dates) - start, np.diff(_in_model_unit(levels.values, variable))
    lengths = np.diff(rows)
    on_grid = (rows[:-1] >= -1) & (rows[1:] < len(values)) & np.isfinite(steps)
    for k in np.flatnonzero((lengths > 1) & (lengths <= LONGEST_HOLE + 1) & on_grid):
        values[rows[k] + 1 : rows[k + 1] + 1] = steps[k] / lengths[k]
        error_var[rows[k] + 1 : rows[k + 1]] = np.inf


def _is_partial(levels: Levels) -> bool:
    """Whether a weekly or daily series' next value belongs to the month of its last."""
    recent = levels.dates[-15:]
    step = int(np.median(np.diff(recent).astype(np.int64)))
    following = recent[-1] + step
    if step == 1 and np.is_busday(recent).all():
        following = np.busday_offset(recent[-1], 1)
    return bool(following.astype("M8[M]") == recent[-1].astype("M8[M]"))


def _partial_month_var(levels: Levels, variable: Variable) -> float:
    """How far earlier months, at the same day, were from their final value. Zero if it is over.

    The worst tenth is cut back, so that one crisis does not decide.
    """
    if not (variable.aggregation and _is_partial(levels)):
        return 0.0
    dates, values = levels.dates[-_PAST_VALUES:], levels.values[-_PAST_VALUES:]
    days = dates - dates.astype("M8[M]")
    early = days <= days[-1]
    whole = monthly(Levels(dates, values), variable.aggregation)
    part = monthly(Levels(dates[early], values[early]), variable.aggregation)
    final = whole.values[np.searchsorted(whole.dates, part.dates)]
    errors = (_in_model_unit(part.values, variable) - _in_model_unit(final, variable))[:-1]
    squares = errors[np.isfinite(errors)] ** 2
    usual = np.minimum(squares, np.quantile(squares, 0.9)).mean() if len(squares) else 0.0
    return max(float(usual), np.finfo(float).tiny ** 0.25)


def _in_model_unit(levels: Floats, variable: Variable) -> Floats:
    relative = variable.transform.takes_logs or variable.transform is Transform.GROWTH_DIFF
    with np.errstate(all="ignore"):
        return np.log(levels) if relative else levels
