"""The jumps of a series that is published as growth, or as totals of several periods."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Ints
from model.data.jumps import Jumps, RawSeries, changes_in
from model.data.periods import months_of
from model.data.transforms import Unit
from model.data.variables import NO_LEVELS, Levels, PublishedAs

_LEAST_GROWTH_FACTOR = 1e-6  # stands for growth of −100% or less
_MOST_FALLS = 2  # a total that falls more often is not a sum of positive amounts


class Form(NamedTuple):
    """What screening needs to know of how a series is published."""

    takes_logs: bool  # its transform, which applies to the converted values
    published_as: PublishedAs = PublishedAs.LEVEL
    year_to_date: bool = False
    january_with_february: bool = False
    months: int = 1  # of one period

    @property
    def is_growth(self) -> bool:
        return self.published_as is not PublishedAs.LEVEL

    @property
    def is_plain(self) -> bool:
        """Whether each value is the level of one period."""
        return not (self.is_growth or self.year_to_date or self.january_with_february)

    @property
    def is_rate(self) -> bool:
        """Whether it is growth in percent, whose sign and ratios say nothing of a mistake."""
        return self.is_growth and not self.published_as.no_change

    def without_blanks(self, levels: Levels) -> Levels:
        """Drop the zeros that stand for a January which is published with February."""
        if not self.january_with_february:
            return levels
        kept = (levels.values != 0) | (months_of(levels.dates) % 12 != 0)
        return Levels(levels.dates[kept], levels.values[kept])

    def periods_covered(self, months: Ints) -> Ints:
        if self.year_to_date:
            return months % 12 // self.months + 1
        is_joint = (months % 12 == 1) & ~np.isin(months - 1, months)
        return np.where(is_joint & self.january_with_february, 2, 1)

    def totals(self, values: Floats, covered: Ints) -> Floats:
        """Return sums over the periods covered: of amounts, or of growth in log points."""
        values = values.clip(-1e150, 1e150)
        if not self.is_growth:
            return values
        factors = 1 + (values - self.published_as.no_change) / 100
        return 100 * np.log(np.maximum(factors, _LEAST_GROWTH_FACTOR)) * covered

    def per_period(self, levels: Levels) -> Levels:
        """Return each value's amount or growth per period, since the value before it."""
        months = months_of(levels.dates)
        covered = self.periods_covered(months)
        totals = self.totals(levels.values, covered)
        follows = (np.diff(months // 12, prepend=-9999) == 0) & self.year_to_date
        added = totals - follows * np.roll(totals, 1)
        return Levels(levels.dates, added / (covered - follows * np.roll(covered, 1)))


def jumps_of(values: Levels, before: Levels, form: Form) -> Jumps | None:
    """Return the jumps of a series in any form, or None if it has no usual move."""
    if form.is_plain:
        return Jumps.of(RawSeries(values, before, form.takes_logs))
    values, before = form.without_blanks(values), form.without_blanks(before)
    single = form.per_period(values)
    in_logs = form.takes_logs and not form.is_growth
    in_logs &= int((single.values <= 0).sum()) <= _MOST_FALLS
    if not (plain := Jumps.of(RawSeries(single, NO_LEVELS, in_logs))):
        return None
    about = (plain.floor, plain.x, plain.times, plain.drift, plain.scale, plain.periods_a_year)
    changed, revised = changes_in(values, before)
    return ConvertedJumps(values, changed, revised, before, *about, form, plain)


@dataclass(frozen=True)
class ConvertedJumps(Jumps):
    """x is of single periods, while `levels` and the values to be judged are as published.

    Growth on the year before may undo its move of a year ago, in full or in part. Only what goes
    beyond this base effect counts as a jump.
    """

    form: Form
    single: Jumps  # of the values per period

    @property
    def is_cumulated(self) -> bool:
        return self.form.year_to_date

    @property
    def is_growth(self) -> bool:
        return self.form.is_growth

    @property
    def powers_of_ten(self) -> Floats:
        """Any slowdown is an ordinary rate over some power of ten, so only a fraction counts."""
        powers = super().powers_of_ten
        return powers[(powers > 0) | (powers == -2)] if self.form.is_rate else powers

    @cached_property
    def z(self) -> Floats:
        base_effects = -np.append(0.0, np.diff(self._x_a_year_ago))
        spread = self.scale * np.sqrt(np.diff(self.times, prepend=-1.0))
        return _beyond(self.single.z, base_effects / spread)

    def z_of(self, values: Floats, row: int, since: int) -> Floats:
        months, covered = self._months, self._covered
        totals, periods = self.form.totals(np.asarray(values), covered[row]), covered[row]
        if self.is_cumulated and months[since] // 12 == months[row] // 12:
            totals = totals - self.form.totals(self.levels.values[since], covered[since])
            periods = periods - covered[since]
        return self._less_base_effect(self.single.z_of(totals / periods, row, since), row, since)

    def size_across(self, row: int, since: int) -> float:
        """The totals between may be wrong, or they may hold a true move that has passed."""
        z = self.single.z_of(self.single.levels.values[row], row, since)
        passed = abs(float(self._less_base_effect(z, row, since)))
        return min(super().size_across(row, since), passed)

    def z_before(self, row: int) -> float:
        dates, values = self.form.per_period(self.before)
        pair = values[np.isin(dates, self.levels.dates[row - 1 : row + 1])]
        if len(pair) < 2:
            return np.nan
        last = self.single.levels.values[row - 1]
        first, second, unmoved = self.single.z_of(np.append(pair, last), row, row - 1)
        return float(self._less_base_effect(unmoved + second - first, row, row - 1))

    def earlier_years(self, row: int) -> Ints:
        """By date, since a year may have eleven values."""
        months = self._months[1:]
        return 1 + np.flatnonzero(np.isin(months, self._months[row] - 12 * np.arange(1, 4)))

    def keeps_base(self, row: int) -> bool:
        if row < 2:
            return True
        old = self.before.values[self.before.dates == self.levels.dates[row - 1]]
        return bool((abs(self.z_of(old, row - 1, row - 2) - self.z[row - 1]) < 3).all())

    def ratio(self, row: int) -> float:
        """Of amounts per period, or of growth factors."""
        if not self.form.is_growth:
            return self.single.ratio(row)
        last, value = self.form.totals(self.levels.values[row - 1 : row + 1], np.ones(2, np.int64))
        return float(np.exp((value - last) / 100))

    def in_other_forms(self, row: int) -> dict[str, float]:
        last, value = self.levels.values[row - 1 : row + 1].tolist()
        if self.form.is_rate:
            return {"100 too high, as if it were an index and no growth rate": value - 100}
        if self.form.is_growth:
            return {"100 too low, as if it were a growth rate and no index": value + 100}
        if self.is_cumulated and self._months[row - 1] // 12 == self._months[row] // 12:
            return {"the size of one period, as if it were no year-to-date total": last + value}
        return {}

    @cached_property
    def _months(self) -> Ints:
        return months_of(self.levels.dates)

    @cached_property
    def _covered(self) -> Ints:
        return self.form.periods_covered(self._months)

    @cached_property
    def _x_a_year_ago(self) -> Floats:
        """(T,), and zero for a series that has no base effects."""
        if self.form.published_as.growth_unit is not Unit.YEAR_ON_YEAR:
            return np.zeros(len(self.x))
        return np.asarray(np.interp(self._months - 12, self._months, self.x))

    def _less_base_effect(self, z: Floats, row: int, since: int) -> Floats:
        spread = self.scale * sqrt(self.times[row] - self.times[since])
        return _beyond(z, (self._x_a_year_ago[since] - self._x_a_year_ago[row]) / spread)


def _beyond(z: Floats, allowed: Floats) -> Floats:
    """Return how far z lies outside the range from zero to `allowed`."""
    return np.asarray(z - np.clip(z, np.minimum(allowed, 0), np.maximum(allowed, 0)))
