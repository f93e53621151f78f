"""A period's or a year's figure in a unit of the reader's choice, by arithmetic on the levels."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from model.arrays import Floats, Ints
from model.data.periods import Period, Year
from model.data.transforms import Transform, Unit, lags_read
from model.data.variables import Variable
from model.errors import ModelError

_GROWTH_RATES = (Unit.PERCENT, Unit.ANNUAL_RATE, Unit.YEAR_ON_YEAR)
_STEP = 1e-30  # of a complex step, which gives a derivative with no rounding error
Numbers = NDArray[Any]


@dataclass(frozen=True)
class Measure:
    """A year's figure is that of its periods' average, against the year before."""

    variable: Variable
    unit: Unit
    period: Period | Year

    @property
    def last(self) -> Period:
        return Period(self.period.month, self.variable.frequency)

    @property
    def length(self) -> int:
        """How many periods it averages."""
        return self._per_year if isinstance(self.period, Year) else 1

    @property
    def lag(self) -> int:
        """How many periods earlier its base is; 0 if it has none."""
        if self.unit is Unit.LEVEL:
            return 0
        return self._per_year if self.unit is Unit.YEAR_ON_YEAR else self.length

    @property
    def places(self) -> list[int]:
        """Of the levels that it reads, counted from the end."""
        own = range(-self.length, 0)
        return sorted({*own, *(each - self.lag for each in own)})

    def of(self, levels: Numbers) -> Numbers:
        """From levels (P, S) that end with its last period, (S,)."""
        end = len(levels) - self.lag
        now, base = (
            levels[-self.length :].mean(axis=0),
            levels[end - self.length : end].mean(axis=0),
        )
        if self.unit in _GROWTH_RATES:
            if (base.real <= 0).any():
                raise ModelError(
                    f"{self.variable.id} has no growth rate in {self.period}, as its level is not "
                    "positive; ask for unit=level or unit=change"
                )
            times = self._per_year // self.length if self.unit is Unit.ANNUAL_RATE else 1
            return np.asarray(100 * ((now / base) ** times - 1))
        return np.asarray(now if self.unit is Unit.LEVEL else now - base)

    def level_for(self, value: float, earlier: Floats) -> float:
        """The level of a single period that gives this figure, after the `earlier` levels."""
        if self.unit is Unit.LEVEL:
            return value
        if self.unit is Unit.CHANGE:
            return float(earlier[-1] + value)
        times = self._per_year if self.unit is Unit.ANNUAL_RATE else 1
        return float(earlier[-self.lag] * np.float64(1 + value / 100) ** (1 / times))

    @property
    def _per_year(self) -> int:
        return 12 // self.variable.frequency.months


@dataclass(frozen=True)
class Projection:
    """A measure as a function of the K transformed values whose levels are not known."""

    measure: Measure
    levels: Floats  # (P,) to the measure's last period
    unknown: Ints  # (K,) places in those, ascending

    @classmethod
    def of(cls, measure: Measure, levels: Floats) -> Self:
        """The unknown ones are those that it reads, and those that they follow from."""
        variable = measure.variable
        needed, unknown = {len(levels) + each for each in measure.places}, []
        while needed:
            needed.remove(place := max(needed))
            if place < 0:
                key = measure.variable.id
                raise ModelError(
                    f"{key} has no level near enough to {measure.period} to start from"
                )
            if np.isnan(levels[place]):
                unknown.append(place)
                needed.update(
                    place - lag for lag in lags_read(variable.transform, variable.frequency)
                )
        return cls(measure, levels, np.array(unknown[::-1], dtype=np.int64))

    @property
    def months(self) -> Ints:
        """Of the unknown periods."""
        before = len(self.levels) - 1 - self.unknown
        return self.measure.last.month - before * self.measure.variable.frequency.months

    def __call__(self, transformed: Numbers) -> Numbers:
        """From S sets of values (K, S), (S,)."""
        levels = np.repeat(self.levels[:, None], transformed.shape[1], 1).astype(transformed.dtype)
        for place, value in zip(self.unknown.tolist(), transformed, strict=True):
            levels[place] = next_level(self.measure.variable, levels[:place], value)
        return self.measure.of(levels)

    def gradient(self, transformed: Floats) -> Floats:
        return self(transformed[:, None] + 1j * _STEP * np.eye(len(transformed))).imag / _STEP

    def slopes(self, start: Floats, end: Floats) -> Floats:
        """The mean gradient on the way, so that slopes × (end − start) is the measure's change."""
        nodes, weights = np.polynomial.legendre.leggauss(12)
        return weights / 2 @ [self.gradient(start + (end - start) * (x + 1) / 2) for x in nodes]


def next_level(variable: Variable, earlier: Numbers, transformed: Numbers) -> Numbers:
    """The inverse of `stationary` for one period, given the levels of those before it."""
    transform, past = (
        variable.transform,
        [earlier[-lag] for lag in lags_read(variable.transform, variable.frequency)],
    )
    if transform is Transform.GROWTH_DIFF:
        return np.asarray(past[0] * (past[0] / past[1] + transformed))
    signs = ((), (1,), (2, -1), (1, 1, -1))[len(past)]
    past = [np.log(each) for each in past] if transform.takes_logs else past
    found = transformed + sum(sign * each for sign, each in zip(signs, past, strict=True))
    return np.asarray(np.exp(found) if transform.takes_logs else found)
