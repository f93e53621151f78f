"""A figure as a function of the transformed values that are not out: the inverse transform."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from model.arrays import Floats, Ints
from model.data.measures import Measure, Numbers
from model.data.transforms import Transform, lags_read
from model.data.variables import Variable
from model.errors import ModelError

_STEP = 1e-30  # of a complex step, which gives a derivative with no rounding error


@dataclass(frozen=True)
class Projection:
    """A measure as a function of the K transformed values whose levels are not known."""

    measure: Measure
    levels: Floats  # (P,) to the measure's last period
    unknown: Ints  # (K,) places in those, ascending

    @classmethod
    def of(cls, measure: Measure, levels: Floats) -> Self:
        """The unknown ones are those that it reads, and those that they follow from."""
        lags = lags_read(measure.variable.transform, measure.variable.frequency)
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
                needed.update(place - lag for lag in lags)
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
    transform = variable.transform
    past = [earlier[-lag] for lag in lags_read(transform, variable.frequency)]
    if transform is Transform.GROWTH_DIFF:
        return np.asarray(past[0] * (past[0] / past[1] + transformed))
    signs = ((), (1,), (2, -1), (1, 1, -1))[len(past)]
    past = [np.log(each) for each in past] if transform.takes_logs else past
    found = transformed + sum(sign * each for sign, each in zip(signs, past, strict=True))
    return np.asarray(np.exp(found) if transform.takes_logs else found)
