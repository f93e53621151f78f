"""Values that come from how a series is kept, and that the model does not read."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from model.arrays import Dates
from model.data.panel import LevelGrid, level_grid
from model.data.periods import Period, month_of, months_of
from model.data.repeats import carried_forward, without_runs
from model.data.steps import find_steps
from model.data.variables import Levels, Observations, Variable

DefectKind = Literal["carried forward", "change of base", "partial total"]


class Defect(NamedTuple):
    """A run of repeats, or one step. Of a change of base only the change is lost."""

    series_id: str
    kind: DefectKind
    first: Period
    last: Period
    reason: str
    deviations: float = 0.0
    stopped_column: int | None = None  # of a series that is still carried forward


def without_defects(
    observations: Observations, variables: Sequence[Variable], start: int, end: int
) -> tuple[Observations, LevelGrid, list[Defect]]:
    """Return a vintage less its repeats, its `level_grid` with steps unlinked, and what was found.

    Nothing but this vintage is read, so a backtest sees what would have been seen at the time.
    """
    runs, defects = carried_forward(observations, variables), []
    for variable, rows in runs:
        days = observations[variable.id].dates[[rows.start - 1, rows.start, rows.stop - 1]]
        source, first, last = (
            Period.containing(month_of(day), variable.frequency) for day in days.tolist()
        )
        reason = f"the same in every period since {source}, as if it were carried forward"
        has_stopped = rows.stop == len(observations[variable.id].dates)
        stopped = variables.index(variable) if has_stopped else None
        defects.append(Defect(variable.id, "carried forward", first, last, reason, 0, stopped))
    observations = without_runs(observations, runs) if runs else observations
    grid = level_grid(observations, variables, start, end)
    for row, column, ratio, deviations, is_shortfall in find_steps(
        grid.levels, variables, grid.first_month
    ):
        variable = variables[column]
        period = Period(grid.first_month + row, variable.frequency)
        kind: DefectKind
        if is_shortfall:
            kind, cause = "partial total", "like other totals, as if the month were not over"
            grid.levels[row, column] = np.nan
        else:
            kind, cause = "change of base", "in a calm month, as if its base had changed"
            grid.unlinked.append((row, column))
        reason = f"a step of {ratio - 1:+.0%} {cause}"
        defects.append(Defect(variable.id, kind, period, period, reason, float(deviations)))
    return observations, grid, defects


def without_values(published: Levels, defects: Sequence[Defect]) -> Levels:
    """Return a series less the values that its defects make unknown."""
    months, kept = months_of(published.dates), np.ones(len(published.dates), dtype=bool)
    for _, kind, first, last, *_ in defects:
        if kind != "change of base":
            kept &= (months < month_of(first.first_day)) | (months > last.month)
    return Levels(published.dates[kept], published.values[kept])


def unlinked_dates(defects: Sequence[Defect]) -> Dates:
    days = [defect.first.first_day for defect in defects if defect.kind == "change of base"]
    return np.array(days, dtype="datetime64[D]")
