"""Marks that the way in which a series is published leaves on its values."""

from functools import cached_property

import numpy as np

from model.arrays import Floats
from model.data.periods import Frequency, months_of
from model.data.variables import Levels

_MIN_PAIRS = 8  # for a correlation
_RECENT_YEARS = 6


class Signature:
    """The evidence in a monthly or quarterly series that has at least one value."""

    def __init__(self, published: Levels, frequency: Frequency) -> None:
        self.values = np.clip(published.values, -1e100, 1e100)
        self.per_year = 12 // frequency.months
        periods = months_of(published.dates) // frequency.months
        places = periods - periods.min() // self.per_year * self.per_year
        self._grid = np.full((places.max() // self.per_year + 1) * self.per_year, np.nan)
        self._grid[places] = self.values
        self._years = self._grid.reshape(-1, self.per_year)

    @cached_property
    def median(self) -> float:
        return _median(self.values)

    @cached_property
    def spread(self) -> float:
        """A standard deviation that crises do not move."""
        return 1.4826 * _median(abs(self.values - self.median))

    def size(self, centre: float = 0.0) -> float:
        """Return the usual distance of a value from `centre`."""
        return _median(abs(self.values - centre))

    @cached_property
    def persistence(self) -> float:
        """The correlation of a value with the one before."""
        return _autocorrelation(self._grid, 1)[0]

    @cached_property
    def yearly_persistence(self) -> float:
        return _autocorrelation(self._grid, self.per_year)[0]

    @cached_property
    def trends(self) -> bool:
        """Whether it rises through time as a level does."""
        return _pearson(self.values, np.arange(len(self.values), dtype=np.float64)) > 0.85

    @cached_property
    def _echo(self) -> tuple[float, int]:
        return _autocorrelation(np.diff(self._grid), self.per_year)

    @property
    def echo(self) -> float:
        """The correlation of a change with that of a year before.

        A shock enters growth on the year, and leaves it a year later as a base effect. That makes
        this about −0.5, where for levels and for growth on the period it is zero or more.
        """
        return self._echo[0]

    @property
    def has_base_effects(self) -> bool:
        """Whether the values alone show, beyond chance, that they compare with a year before."""
        echo, pairs = self._echo
        overlaps = self.persistence > (0.5 if self.per_year == 4 else 0.2)
        fades = self.yearly_persistence < 0.5
        return echo < -0.28 and echo * np.sqrt(pairs) < -3.2 and overlaps and fades

    @cached_property
    def restart(self) -> float:
        """The usual size of a year's first value beside the last of the year before, or NaN."""
        firsts = self._years[1:, 0]
        if self.per_year == 12:
            firsts = np.where(np.isnan(firsts) | (firsts == 0), self._years[1:, 1], firsts)
        lasts = self._years[:-1, -1]
        return _median(abs(firsts[lasts != 0] / lasts[lasts != 0]))

    @property
    def is_sawtooth(self) -> bool:
        """Whether it climbs by like steps through each year, and then starts again."""
        if not self.restart < (0.42 if self.per_year == 4 else 0.3):
            return False
        totals = self._years[self._years[:, -1] > 0]
        steps = np.diff(totals / totals[:, -1:], prepend=0.0)[:, self.per_year // 6 :]
        known = steps[~np.isnan(steps)]
        if len(totals) < 2 or not len(known) or (known > 0).mean() < 0.9:
            return False
        least_share = 0.55 if self.per_year == 4 else 0.25
        return all(_median(season) * self.per_year > least_share for season in steps.T)

    @property
    def settles_each_year(self) -> bool:
        """Whether its monthly moves shrink through the year, as those of a running mean do."""
        if self.per_year != 12 or len(self.values) < 48:
            return False
        moves: Floats = np.abs(np.diff(self._years))
        spring, autumn = _median(moves[:, 2:5]), _median(moves[:, 8:])
        if not len(seen := moves[moves > 1e-9]):
            return False
        autumn = max(autumn, float(np.quantile(seen, 0.2)))  # rounding hides smaller moves
        # From December to April, since a moving new year unsettles the months between.
        turns: Floats = np.abs(self._years[1:, 3] - self._years[:-1, -1])
        if not (spring > 1.8 * autumn and _median(turns) > 6 * autumn):
            return False
        # A crisis and its base effects make a few turns large, and a running mean most of them.
        return bool((turns > 2 * autumn).sum() > 2 * (turns <= 2 * autumn).sum())

    @cached_property
    def _years_without_january(self) -> Floats:
        """The recent years in which only January is blank, if that is the habit."""
        if self.per_year != 12:
            return self._years[:0]
        is_blank = np.isnan(self._years) | (self._years == 0)
        judged = np.flatnonzero(~is_blank[:-1, -1] & ~is_blank[1:, 1])[-_RECENT_YEARS:] + 1
        lacking = judged[is_blank[judged, 0]]
        is_habit = len(lacking) >= max(2, len(judged) / 2)
        return np.asarray(self._years[lacking if is_habit else lacking[:0]])

    @property
    def lacks_january(self) -> bool:
        return len(self._years_without_january) > 0

    @property
    def february_is_double(self) -> bool:
        """Whether February, where January is blank, is nearer to two months' worth than to one."""
        years = self._years_without_january
        return _median(years[:, 1]) > 1.35 * _median(years[:, 2:5]) > 0


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def _autocorrelation(grid: Floats, lag: int) -> tuple[float, int]:
    """Return the correlation at this lag with extremes cut back, or NaN, and its count of pairs."""
    paired = ~np.isnan(grid[lag:] + grid[:-lag])
    if paired.sum() < _MIN_PAIRS:
        return np.nan, 0
    centre = _median(grid)
    reach = 5 * _median(abs(grid - centre)) or np.inf
    clipped = np.clip(grid, centre - reach, centre + reach)
    return _pearson(clipped[lag:][paired], clipped[:-lag][paired]), int(paired.sum())


def _pearson(x: Floats, y: Floats) -> float:
    spread = x.std() * y.std()
    return float(np.mean((x - x.mean()) * (y - y.mean())) / spread) if spread else np.nan
