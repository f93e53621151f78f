"""How far each of a series' values is from the one before, by the series' own usual moves."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Ints, Mask
from model.data.variables import Levels

MIN_VALUES = 12  # with fewer, nothing can be said of a series' usual moves
_WINDOW = 240  # changes from which they are measured
_WIDEST = 100.0  # median changes; a stretch in another unit must not set the scale
_DAYS_A_YEAR = 365.25


class RawSeries(NamedTuple):
    """A series as published, and as it counted before a release."""

    values: Levels
    before: Levels
    in_logs: bool


@dataclass(frozen=True)
class Jumps:
    """z_t = (x_t − x_s − g μ) / (σ √g)

    x is the value or its logarithm, s the date before t, and g the periods between them. μ is the
    median change, and σ a normal's deviation with the same 90% quantile of |change − μ|.
    """

    levels: Levels
    changed: Mask  # (T,) new or revised
    revised: Mask  # (T,)
    before: Levels
    floor: float | None  # in logs, what stands for a value that is not positive
    x: Floats  # (T,)
    times: Floats  # (T,) in periods
    drift: float  # μ
    scale: float  # σ
    periods_a_year: int

    @classmethod
    def of(cls, series: RawSeries) -> "Jumps | None":
        """None for a series that is too short, or that hardly ever moves."""
        (dates, values), before, in_logs = series
        if len(values) < MIN_VALUES:
            return None
        days = dates.view(np.int64)
        middle = _quantile(values[-_WINDOW:], 0.5)
        floor = 1e-6 * middle if in_logs and _quantile(values[-_WINDOW:], 0.1) > 0 else None
        x = values.clip(-1e150, 1e150) if floor is None else np.log(np.maximum(values, floor))
        length = float(_quantile(np.diff(days[-_WINDOW:]), 0.5))
        changes = np.diff(x[-_WINDOW:])
        drift = _quantile(changes, 0.5)
        sizes = abs(changes - drift)
        scale = _quantile(sizes, 0.9) / 1.645 or _quantile(sizes, 0.98) / 2.326
        usual = _quantile(sizes, 0.5)
        scale = min(scale, _WIDEST * usual) if usual > 1e-9 * scale else scale
        if not scale > 1e-9 * abs(x[-_WINDOW:]).min():
            return None
        times = np.append(0.0, np.maximum(np.rint(np.diff(days) / length), 1.0).cumsum())
        a_year = round(_DAYS_A_YEAR / length)
        about = (floor, x, times, drift, scale, a_year)
        changed, revised = changes_in(series.values, before)
        return cls(series.values, changed, revised, before, *about)

    @property
    def is_cumulated(self) -> bool:
        """Whether one wrong value makes the next two jump, as a wrong running total does."""
        return False

    @property
    def is_growth(self) -> bool:
        """Whether its values are growth rates, which are much alike in all series."""
        return False

    @property
    def powers_of_ten(self) -> Floats:
        """The exponents by which a value may be out."""
        return np.array([k for k in range(-9, 10) if k], dtype=np.float64)

    @cached_property
    def z(self) -> Floats:
        """(T,), and zero for the first value."""
        gaps = np.diff(self.times)
        return np.append(0.0, (np.diff(self.x) - gaps * self.drift) / (self.scale * np.sqrt(gaps)))

    def z_of(self, values: Floats, row: int, since: int) -> Floats:
        """What z would be of these values at `row`, straight after the value at `since`."""
        x = values if self.floor is None else np.log(np.maximum(values, self.floor))
        gap = self.times[row] - self.times[since]
        return np.asarray(x - self.x[since] - gap * self.drift) / (self.scale * sqrt(abs(gap)))

    def size_across(self, row: int, since: int) -> float:
        """What |z| would be at `row` without the values between it and `since`."""
        return abs(float(self.z_of(self.levels.values[row], row, since)))

    def z_before(self, row: int) -> float:
        """What z was before the release, or NaN if a value was not there."""
        dates, values = self.before
        pair = values[np.isin(dates, self.levels.dates[row - 1 : row + 1])]
        if len(pair) < 2:
            return np.nan
        first, second, own = self.z_of(np.append(pair, self.levels.values[row - 1]), row, row - 1)
        return float(own + second - first)

    def earlier_years(self, row: int) -> Ints:
        """The rows at this time of the last three years, if they have a z."""
        earlier = row - self.periods_a_year * np.arange(1, 4)
        return earlier[earlier > 0]

    def size(self, row: int) -> float:
        """|z|, or less if the series has made such a move at this time of year before."""
        earlier = self.earlier_years(row)
        seasonal = float(np.median(self.z[earlier])) if len(earlier) > 1 else 0.0
        return float(min(abs(self.z[row]), abs(self.z[row] - seasonal)))

    def is_record(self, row: int) -> bool:
        """Whether a series that swings within a range, as a survey does, has left it."""
        low, high = self.x[:row].min(), self.x[:row].max()
        return bool(high - low < 20 * self.scale and not low <= self.x[row] <= high)

    def keeps_base(self, row: int) -> bool:
        """Whether earlier values can stand in from `row` on: the one before is much as it was."""
        old = self.before.values[self.before.dates == self.levels.dates[row - 1]]
        change = self.z_of(old, row, row - 1) - self.z_of(self.levels.values[row - 1], row, row - 1)
        return bool((abs(change) < 3).all())

    def ratio(self, row: int) -> float:
        """Of a value to the one before; 1 for a series whose level has no such meaning."""
        values = self.levels.values
        recent = values[max(row - 24, 0) : row]
        steady = self.floor is not None or abs(recent).min() > 4 * self.scale
        return float(values[row] / values[row - 1]) if steady and values[row - 1] else 1.0

    def in_other_forms(self, row: int) -> dict[str, float]:
        """For each form in which a value may have been sent by mistake, what was then meant."""
        return {}


def changes_in(levels: Levels, before: Levels) -> tuple[Mask, Mask]:
    """Return which values are new or revised, and which are revised."""
    days, old_days = levels.dates.view(np.int64), before.dates.view(np.int64)
    known = revised = np.zeros(len(days), dtype=bool)
    if len(old_days):
        places = np.minimum(old_days.searchsorted(days), len(old_days) - 1)
        known = old_days[places] == days
        revised = known & (before.values[places] != levels.values)
    return revised | ~known, revised


def _quantile(values: Floats, share: float) -> float:
    rank = int(share * (len(values) - 1) + 0.5 * (share == 0.5))
    return float(np.partition(values, rank)[rank])
