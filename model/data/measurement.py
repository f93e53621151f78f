"""Values that are known only in part: the changes over a hole, and a month that is not over."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from model.arrays import Floats, Mask
from model.data.conversion import adjusted
from model.data.defects import Defect, without_defects
from model.data.panel import comparable_months, level_grid, transformed
from model.data.partial_months import (
    Signal,
    in_model_unit,
    noise_variance,
    project_month,
    values_to_come,
)
from model.data.periods import Frequency, months_of
from model.data.transforms import Transform
from model.data.variables import Levels, Observations, Variable

LONGEST_HOLE = 12  # months
_FIRST_DIFFERENCES = (Transform.DIFF, Transform.LOG_DIFF)
_DAYS_A_MONTH = 365.25 / 12


class Panel:
    """Values (T, n), with the variance (T, n) of the error in the level behind each.

    It is zero for a published value, and finite for a month of which only some weeks are out. It is
    infinite in a hole: the changes into and out of a missing level hold an even share of their sum,
    and only that sum is known. If one of those changes is missing, so are the others.

    A partial month may hold a projection of its final value. Then `signals` has, by row and column,
    the map to the measurement that the smoother observes, and the error is that measurement's.
    `defects` are the values that were left out of it.
    """

    def __init__(
        self,
        values: Floats,
        error_var: Floats | None = None,
        signals: Mapping[tuple[int, int], Signal] | None = None,
        defects: Sequence[Defect] = (),
    ) -> None:
        self.values, self.defects = values, defects
        self.signals = {
            cell: signal for cell, signal in (signals or {}).items() if not np.isnan(values[cell])
        }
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

    @cached_property
    def measurements(self) -> Floats:
        """The values as the smoother observes them."""
        measurements = self.values.copy() if self.signals else self.values
        for cell, signal in self.signals.items():
            measurements[cell] = signal.of(self.values[cell])
        return measurements

    def with_values(self, values: Floats) -> "Panel":
        return Panel(values, self.error_var, self.signals, self.defects)

    def with_errors_of(self, other: "Panel", columns: Mask, values: Floats) -> "Panel":
        """Return the `values` with this panel's errors, but for the other's in `columns` (n,)."""
        signals = {cell: signal for cell, signal in self.signals.items() if not columns[cell[1]]}
        signals |= {cell: signal for cell, signal in other.signals.items() if columns[cell[1]]}
        return Panel(values, np.where(columns, other.error_var, self.error_var), signals)

    def rescaled(self, mean: Floats, scale: Floats) -> "Panel":
        """Return the panel less each series' `mean` (n,), over its `scale` (n,)."""
        error_var = self.error_var
        if (inexact := error_var > 0).any():
            error_var = np.where(inexact, np.maximum(error_var / scale**2, 1e-6), 0.0)
        signals = {
            (row, n): signal._replace(prior_mean=(signal.prior_mean - mean[n]) / scale[n])
            for (row, n), signal in self.signals.items()
        }
        return Panel((self.values - mean) / scale, error_var, signals, self.defects)


def measured_panel(
    observations: Observations,
    variables: Sequence[Variable],
    start: int,
    end: int,
    *,
    project: bool = False,
    screen: bool = False,
) -> Panel:
    """`build_panel`, with the holes in monthly first differences bridged and errors measured.

    With `project`, a partial month holds a projection of its final value, where the series has
    enough history. Otherwise it holds its values so far, and the rest of it is taken to be noise.
    With `screen`, it is read `without_defects`.
    """
    if screen:
        observations, grid, defects = without_defects(observations, variables, start, end)
    else:
        grid, defects = level_grid(observations, variables, start, end), []
    values = transformed(grid, variables)
    error_var, signals = np.zeros(values.shape), {}
    for column, variable in enumerate(variables):
        levels = observations.get(variable.id)
        if levels is None or len(levels.dates) < 2 or variable.frequency is Frequency.QUARTERLY:
            continue
        if variable.is_converted and len((levels := adjusted(variable, levels).levels).dates) < 2:
            continue
        if variable.aggregation:
            row, is_partial = int(months_of(levels.dates[-1:])[0]) - start, values_to_come(levels)
            if is_partial and 0 <= row < len(values) and not np.isnan(values[row, column]):
                so_far = values[: row + 1, column]
                if project and (projection := project_month(levels, variable, so_far, start)):
                    values[row, column], error_var[row, column], signals[row, column] = projection
                else:
                    error_var[row, column] = noise_variance(levels, variable)
            levels = comparable_months(levels, variable.aggregation)
            if is_partial:
                levels = Levels(levels.dates[:-1], levels.values[:-1])
        if variable.transform in _FIRST_DIFFERENCES and _has_holes(levels):
            steps = [grid.first_month + row for row, place in grid.unlinked if place == column]
            _bridge(levels, variable, start, values[:, column], error_var[:, column], steps)
    return Panel(values, error_var, signals, defects)


def _has_holes(levels: Levels) -> bool:
    days = levels.dates.view(np.int64)
    return len(days) > 1 and round(int(days[-1] - days[0]) / _DAYS_A_MONTH) >= len(days)


def _bridge(
    levels: Levels,
    variable: Variable,
    start: int,
    values: Floats,
    error_var: Floats,
    unlinked: list[int],
) -> None:
    """Spread the change over each hole evenly, unless it ends in an `unlinked` month."""
    rows, steps = months_of(levels.dates) - start, np.diff(in_model_unit(levels.values, variable))
    lengths = np.diff(rows)
    on_grid = (rows[:-1] >= -1) & (rows[1:] < len(values)) & np.isfinite(steps)
    on_grid &= ~np.isin(rows[1:] + start, unlinked)
    for k in np.flatnonzero((lengths > 1) & (lengths <= LONGEST_HOLE + 1) & on_grid):
        values[rows[k] + 1 : rows[k + 1] + 1] = steps[k] / lengths[k]
        error_var[rows[k] + 1 : rows[k + 1]] = np.inf
