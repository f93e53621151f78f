"""The stationary monthly grid that the model reads."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model.arrays import QUARTER_REACH, Floats, lagged
from model.data.conversion import adjusted
from model.data.periods import Frequency, Period, first_days, months_of
from model.data.transforms import Transform, lags_read, stationary
from model.data.variables import Aggregation, Levels, Observations, Variable, quarterly_mask

_LOOK_BACK = 17  # months of levels that the longest transform needs


def monthly(levels: Levels, aggregation: Aggregation) -> Levels:
    """One value for each month, from those that it has so far."""
    order = np.argsort(levels.dates, kind="stable")
    days, values = first_days(levels.dates[order], Frequency.MONTHLY), levels.values[order]
    months, starts, counts = np.unique(days, return_index=True, return_counts=True)
    if aggregation == "last" or not len(values):
        return Levels(months, values[starts + counts - 1])
    terms = values if aggregation == "sum" else values / np.repeat(counts, counts)
    return Levels(months, np.add.reduceat(terms, starts))


def comparable_months(levels: Levels, aggregation: Aggregation) -> Levels:
    """Aggregate as the model does. A flow is averaged, since months differ in their weeks."""
    return monthly(levels, "mean" if aggregation == "sum" else aggregation)


def build_panel(
    observations: Observations, variables: Sequence[Variable], start: int, end: int
) -> Floats:
    """The transformed series from month `start` to month `end` inclusive, (T, n).

    Column i is `variables[i]`, converted to adjusted levels, aggregated to months if need be and
    passed through `stationary`. It is not standardised, and is all missing if `observations` lacks
    the series. A quarter's value lies in its last month, and is left out if the five months that
    it sums do not all lie on the grid.
    """
    return transformed(level_grid(observations, variables, start, end), variables)


class LevelGrid(NamedTuple):
    """Adjusted levels by month, from early enough for any transform."""

    first_month: int
    levels: Floats  # (T, n), with a quarter's in its last month
    unlinked: list[tuple[int, int]]  # the rows and columns whose change is unknown


def level_grid(
    observations: Observations, variables: Sequence[Variable], start: int, end: int
) -> LevelGrid:
    months = np.arange(start - _LOOK_BACK, end + 2)
    days = months.astype("datetime64[M]").astype("datetime64[D]").view(np.int64)
    # Numpy's calendar is slow, so each day's row is looked up. Days off the grid get a spare row.
    spare, day_before = len(months) - 1, days[0] - 1
    row_of_day = np.concatenate([[spare], np.repeat(np.arange(spare), np.diff(days)), [spare]])
    by_series = np.full((len(variables), spare + 1), np.nan)
    unlinked = []
    for column, variable in enumerate(variables):
        if (levels := observations.get(variable.id)) is not None:
            if variable.is_converted:
                levels, dates, _ = adjusted(variable, levels)
                rows = months_of(dates) - months[0] + variable.frequency.months - 1
                unlinked += [(row, column) for row in rows.tolist()]
            if variable.aggregation:
                levels = comparable_months(levels, variable.aggregation)
            offsets = levels.dates.view(np.int64) - day_before
            by_series[column][row_of_day.take(offsets, mode="clip")] = levels.values
    quarterly = quarterly_mask(variables)
    by_series[quarterly] = lagged(by_series[quarterly].T, 2).T
    return LevelGrid(int(months[0]), by_series[:, :spare].T, unlinked)


def transformed(grid: LevelGrid, variables: Sequence[Variable]) -> Floats:
    """Finish `build_panel`. A value that reads across an unlinked change is missing."""
    alike, by_series = defaultdict(list), grid.levels.T.copy()
    for column, variable in enumerate(variables):
        alike[variable.transform, variable.frequency].append(column)
    for (transform, frequency), columns in alike.items():
        by_series[columns] = stationary(by_series[columns].T, transform, frequency).T
    for row, column in grid.unlinked:
        variable, step = variables[column], variables[column].frequency.months
        reach = max(lags_read(variable.transform, variable.frequency), default=0)
        rows = row + step * np.arange(reach)
        by_series[column, rows[(rows >= 0) & (rows < len(grid.levels))]] = np.nan
    panel = np.ascontiguousarray(by_series[:, _LOOK_BACK:].T)
    panel[:QUARTER_REACH, quarterly_mask(variables)] = np.nan
    return panel


def level_panel(
    observations: Observations, variables: Sequence[Variable], first: Period, last: Period
) -> Floats:
    """The adjusted levels of series of one frequency, with a row for each period, (P, n)."""
    raw = [replace(each, transform=Transform.LEVEL) for each in variables]
    panel = build_panel(observations, raw, first.month - QUARTER_REACH, last.month)
    return panel[QUARTER_REACH :: first.frequency.months]
