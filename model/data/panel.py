"""Raw series, and the stationary monthly grid that the model reads."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from model.arrays import QUARTER_REACH, Dates, Floats, Mask, lagged
from model.data.periods import Frequency, Period, first_days
from model.data.transforms import Transform, Unit, displayed, stationary

_LOOK_BACK = 17  # months of levels that the longest transform needs


class Levels(NamedTuple):
    """One series as published. The dates are its periods' first days, in order."""

    dates: Dates
    values: Floats


Observations = Mapping[str, Levels]
Aggregation = Literal["mean", "last"]
ComponentKind = Literal["add", "subtract", "change"]


@dataclass(frozen=True)
class Variable:
    """What the model knows of a series besides its values."""

    id: str
    frequency: Frequency
    transform: Transform
    unit: Unit
    name: str = ""
    group: str = ""
    delay_days: int = 30
    aggregation: Aggregation | None = None  # if it has several values a month
    component: ComponentKind | None = None  # how it goes into the target, if it does

    def display(self, transformed: Floats) -> Floats:
        return displayed(transformed, self.transform, self.unit, self.frequency)

    def slope(self, start: float, end: float) -> float:
        """The change in the display unit over the change in the transformed value."""
        tiny = 1e-8 * max(1.0, abs(start))
        margin = tiny if abs(end - start) < tiny else 0.0
        points = np.array([min(start, end) - margin, max(start, end) + margin])
        return max(float(np.diff(self.display(points))[0] / np.diff(points)[0]), 1e-300)


def quarterly_mask(variables: Sequence[Variable]) -> Mask:
    return np.array([variable.frequency is Frequency.QUARTERLY for variable in variables])


def monthly(levels: Levels, aggregation: Aggregation) -> Levels:
    """One value for each month, from those that it has so far."""
    order = np.argsort(levels.dates, kind="stable")
    days, values = first_days(levels.dates[order], Frequency.MONTHLY), levels.values[order]
    months, starts, counts = np.unique(days, return_index=True, return_counts=True)
    if aggregation == "last" or not len(values):
        return Levels(months, values[starts + counts - 1])
    return Levels(months, np.add.reduceat(values / np.repeat(counts, counts), starts))


def build_panel(
    observations: Observations, variables: Sequence[Variable], start: int, end: int
) -> Floats:
    """The transformed series from month `start` to month `end` inclusive, (T, n).

    Column i is `variables[i]`, aggregated to months if need be and passed through `stationary`. It
    is not standardised, and is all missing if `observations` lacks the series. A quarter's value
    lies in its last month, and is left out if the five months that it sums do not all lie on the
    grid.
    """
    months = np.arange(start - _LOOK_BACK, end + 2)
    days = months.astype("datetime64[M]").astype("datetime64[D]").view(np.int64)
    # Numpy's calendar is slow, so each day's row is looked up. Days off the grid get a spare row.
    spare, day_before = len(months) - 1, days[0] - 1
    row_of_day = np.concatenate([[spare], np.repeat(np.arange(spare), np.diff(days)), [spare]])
    by_series = np.full((len(variables), spare + 1), np.nan)
    alike = defaultdict(list)
    for column, variable in enumerate(variables):
        alike[variable.transform, variable.frequency].append(column)
        if (levels := observations.get(variable.id)) is not None:
            if variable.aggregation:
                levels = monthly(levels, variable.aggregation)
            offsets = levels.dates.view(np.int64) - day_before
            by_series[column][row_of_day.take(offsets, mode="clip")] = levels.values
    for (transform, frequency), columns in alike.items():
        levels_grid = by_series[columns].T
        if frequency is Frequency.QUARTERLY:
            levels_grid = lagged(levels_grid, frequency.months - 1)
        by_series[columns] = stationary(levels_grid, transform, frequency).T
    panel = np.ascontiguousarray(by_series[:, _LOOK_BACK:spare].T)
    panel[:QUARTER_REACH, quarterly_mask(variables)] = np.nan
    return panel


def level_panel(
    observations: Observations, variables: Sequence[Variable], first: Period, last: Period
) -> Floats:
    """The raw values of series of one frequency, with a row for each period, (P, n)."""
    raw = [replace(each, transform=Transform.LEVEL) for each in variables]
    panel = build_panel(observations, raw, first.month - QUARTER_REACH, last.month)
    return panel[QUARTER_REACH :: first.frequency.months]
