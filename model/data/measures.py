"""Figures in a unit of the reader's choice, by arithmetic on the adjusted levels.

This is the way back along `conversion`. A change or a growth rate on the period before is
seasonally adjusted. Every other figure has the seasonal pattern put back, to match what is
published, and `level` is the published value itself.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from model.arrays import Floats, Ints
from model.data.conversion import Conversion, adjusted, valid_values
from model.data.panel import comparable_months
from model.data.partial_months import usual_value_count, value_counts
from model.data.periods import Period, Year, months_of
from model.data.transforms import Unit
from model.data.variables import Levels, Variable
from model.errors import ModelError

Numbers = NDArray[Any]
GROWTH_RATES = (Unit.PERCENT, Unit.ANNUAL_RATE, Unit.YEAR_ON_YEAR)
_LEVEL_YEARS = 12  # how far back a level is sought


@dataclass(frozen=True)
class Measure:
    """One period's or year's figure. A year's is that of its average, against the year before."""

    variable: Variable
    unit: Unit
    period: Period | Year
    published: Levels  # the series in the vintage at hand

    @property
    def last(self) -> Period:
        return Period(self.period.month, self.variable.frequency)

    @property
    def length(self) -> int:
        """How many periods it averages."""
        is_running_total = self.variable.year_to_date and self._as_published
        return self._per_year if isinstance(self.period, Year) and not is_running_total else 1

    @property
    def lag(self) -> int:
        """How many periods earlier its base is; 0 if it has none."""
        if self._computed_unit is Unit.LEVEL:
            return 0
        return self._per_year if self._computed_unit is Unit.YEAR_ON_YEAR else self.length

    @property
    def places(self) -> list[int]:
        """Of the levels that it reads, counted from the end. A published figure reads none."""
        if self._published_figure is not None:
            return []
        current = range(-self.length * self._cumulation[0], 0)
        return sorted({*current, *(place - self.lag for place in current)})

    def before_release(self) -> Self:
        """Return the same measure, as if its last period had not been published."""
        if self.variable.aggregation:
            return self
        dates, values = self.published
        earlier = dates < np.datetime64(self.last.first_day)
        return replace(self, published=Levels(dates[earlier], values[earlier]))

    def levels(self, conversion: Conversion | None = None) -> Floats:
        """Return the adjusted levels in the years to its last period, with NaN where unknown.

        `conversion` is that of the published values, if it is at hand.
        """
        variable, last = self.variable, self.last
        known, unlinked_dates, _ = conversion or adjusted(variable, self.published)
        known = comparable_months(known, variable.aggregation) if variable.aggregation else known
        levels = np.full(_LEVEL_YEARS * self._per_year + 1, np.nan)
        places = (months_of(known.dates) - last.month - 1) // last.frequency.months
        inside = (places < 0) & (places >= -len(levels))
        levels[places[inside]] = known.values[inside]
        if variable.transform.takes_logs:
            levels[levels <= 0] = np.nan
        unlinked = months_of(unlinked_dates)
        breaks = (unlinked - last.month - 1) // last.frequency.months
        if len(breaks := breaks[(breaks > min(self.places, default=0)) & (breaks < 0)]):
            levels[breaks[0] :] = np.nan
        return levels

    def of(self, levels: Numbers) -> Numbers:
        """From S sets of adjusted levels (P, S) that end with its last period, (S,)."""
        if self._published_figure is not None:
            return np.full(levels.shape[1], self._published_figure, dtype=levels.dtype)
        levels = self._restored(levels[self.places[0] :])
        count, earlier_count, earlier_value = self._cumulation
        total = np.sum([self._of_period(levels[: len(levels) - k]) for k in range(count)], axis=0)
        if not (self._as_published and self.variable.published_as.growth_unit):
            return np.asarray(total + earlier_value)
        total += count * self.variable.published_as.no_change
        mean = (total + earlier_count * earlier_value) / (count + earlier_count)
        return np.asarray(mean - self._offset)

    def published_value(self, figure: float) -> float:
        """Return the value to publish for a single period that would give this figure.

        It is NaN if no value would. Raises `ModelError` if the figure's base is not known.
        """
        levels = self.before_release().levels()[:, None]
        levels[-1] = 1.0
        base, factor = self._restored(levels)[-1 - self.lag, 0], self._restored(levels[-1:])[0, 0]
        if np.isnan(base):
            raise ModelError(f"{self.last + -self.lag} has no value to start from")
        times = self._per_year if self.unit is Unit.ANNUAL_RATE else 1
        with np.errstate(all="ignore"):
            growth = np.float64(1 + figure / 100) ** (1 / times)
            level = base + figure if self.unit is Unit.CHANGE else base * growth
            factors = self.variable.seasonal_factors
            is_additive = factors is not None and not factors.multiplicative
            levels[-1] = level - (factor - 1) if is_additive else level / factor
            return float(replace(self, unit=Unit.LEVEL).before_release().of(levels)[0])

    def _of_period(self, levels: Numbers) -> Numbers:
        end = len(levels) - self.lag
        now, base = (
            levels[-self.length :].mean(axis=0),
            levels[end - self.length : end].mean(axis=0),
        )
        if self._computed_unit in GROWTH_RATES and (base.real <= 0).any():
            raise ModelError(
                f"{self.variable.id} has no growth rate in {self.period}, as its level is not "
                "positive; ask for unit=level or unit=change"
            )
        return compared(now, base, self._computed_unit, self._per_year // self.length)

    def _restored(self, levels: Numbers) -> Numbers:
        months = self.last.month - self.last.frequency.months * np.arange(len(levels))[::-1]
        unit = Unit.LEVEL if isinstance(self.period, Year) else self.unit
        return restored(self.variable, self.published, unit, levels, months)

    @property
    def _as_published(self) -> bool:
        """Whether it is the published value. So is a year's growth, in December's running total."""
        is_cumulated_growth = self.variable.year_to_date and self.variable.is_year_on_year
        is_yearly_growth = isinstance(self.period, Year) and self.unit in GROWTH_RATES
        return self.unit is Unit.LEVEL or (is_cumulated_growth and is_yearly_growth)

    @property
    def _offset(self) -> float:
        return 0.0 if self.unit is Unit.LEVEL else self.variable.published_as.no_change

    @property
    def _computed_unit(self) -> Unit:
        return (self.variable.published_as.growth_unit if self._as_published else None) or self.unit

    @cached_property
    def _year_so_far(self) -> dict[int, float]:
        """The valid values that are published in its year up to it, by the period's number."""
        dates, values = valid_values(self.variable, self.published)
        months = months_of(dates)
        kept = (months // 12 == self.last.month // 12) & (months <= self.last.month)
        numbers = months[kept] % 12 // self.last.frequency.months + 1
        return dict(zip(numbers.tolist(), values[kept].tolist(), strict=True))

    @cached_property
    def _published_figure(self) -> float | None:
        unit = Unit.LEVEL if self._as_published else self.unit
        if self.length > 1 or published_offset(self.variable, unit) is None:
            return None
        value = self._year_so_far.get(self._number)
        return None if value is None else value - self._offset

    @cached_property
    def _cumulation(self) -> tuple[int, int, float]:
        """How many periods it adds to the last published total, that one's periods, and it."""
        if not self._as_published or self.length > 1:
            return 1, 0, 0.0
        if self.variable.year_to_date:
            latest = max(self._year_so_far, default=0)
            return self._number - latest, latest, self._year_so_far.get(latest, 0.0)
        is_february = self.variable.january_with_february and self._number == 2
        return 2 if is_february and 1 not in self._year_so_far else 1, 0, 0.0

    @property
    def _number(self) -> int:
        """Its last period's place in the year, from 1."""
        return self.last.month % 12 // self.last.frequency.months + 1

    @property
    def _per_year(self) -> int:
        return 12 // self.variable.frequency.months


def published_offset(variable: Variable, unit: Unit) -> float | None:
    """Return what to subtract from a converted series' published value to get this figure.

    It is None if the figure must be computed from the levels.
    """
    if not variable.is_converted or variable.aggregation:
        return None
    if unit is variable.published_as.growth_unit and not variable.year_to_date:
        is_as_published = variable.is_year_on_year or not variable.is_adjusted
        return variable.published_as.no_change if is_as_published else None
    return 0.0 if unit is Unit.LEVEL else None


def restored(
    variable: Variable, published: Levels, unit: Unit, levels: Numbers, months: Ints
) -> Numbers:
    """Return the levels (P, S) from which a figure in this unit is computed."""
    stays_adjusted = variable.is_adjusted and unit not in (Unit.LEVEL, Unit.YEAR_ON_YEAR)
    if variable.seasonal_factors and not stays_adjusted:
        levels = variable.seasonal_factors.restore(levels, months)
    if variable.aggregation != "sum":
        return levels
    counts = usual_value_count(published) if stays_adjusted else value_counts(published, months)
    return np.asarray(levels * np.reshape(counts, (-1, 1)))


def compared(now: Numbers, base: Numbers, unit: Unit, periods_a_year: int) -> Numbers:
    """Return a level against its base in this unit."""
    if unit in GROWTH_RATES:
        times = periods_a_year if unit is Unit.ANNUAL_RATE else 1
        return np.asarray(100 * ((now / base) ** times - 1))
    return np.asarray(now if unit is Unit.LEVEL else now - base)
