"""Temporal aggregation: how each series' observations are made of its monthly values."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from model.arrays import LAST_MONTH, QUARTER_WEIGHTS, Floats, Ints, Mask, quarter_sum


@dataclass(frozen=True)
class TemporalAggregation:
    """y_it = w_i0 z_it + ... + w_i4 z_i,t-4, in every month or, if `quarterly`, in every third."""

    quarterly: Mask  # (n,)
    weights: Floats  # w (n, 5)

    @classmethod
    def of_flows(cls, quarterly: Mask) -> Self:
        """Return that of a panel whose quarterly series are all 1-2-3-2-1 sums."""
        return cls(quarterly, np.where(quarterly[:, None], QUARTER_WEIGHTS, LAST_MONTH))

    def __getitem__(self, series: Ints | Mask) -> "TemporalAggregation":
        return TemporalAggregation(self.quarterly[series], self.weights[series])

    def with_monthly(self, count: int) -> "TemporalAggregation":
        """Return it with `count` monthly series after the others."""
        weights = np.vstack([self.weights, np.tile(LAST_MONTH, (count, 1))])
        return TemporalAggregation(np.pad(self.quarterly, (0, count)), weights)

    @cached_property
    def totals(self) -> Floats:
        """What a constant of one in every month adds to an observation, (n,)."""
        return np.asarray(self.weights.sum(axis=1))

    @cached_property
    def reach(self) -> Ints:
        """The lag of the earliest month in an observation, (n,)."""
        return np.asarray(np.count_nonzero(self.weights, axis=1) - 1)

    @cached_property
    def pivots(self) -> Ints:
        """The lag of the month with most weight, which is in no other observation, (n,)."""
        return np.asarray(self.weights.argmax(axis=1))

    @cached_property
    def kinds(self) -> list[tuple[Floats, Ints]]:
        """Each set of weights that quarterly series have, and the series that have it."""
        return [
            (weights, np.flatnonzero(self.quarterly & (self.weights == weights).all(axis=1)))
            for weights in np.unique(self.weights[self.quarterly], axis=0)
        ]

    def observed(self, monthly: Floats) -> Floats:
        """Return the sums (T, n) that end in each month, with zeros before the first."""
        sums = monthly.copy()
        for weights, series in self.kinds:
            sums[:, series] = quarter_sum(monthly[:, series], 0.0, weights)
        return sums

    def placed(self, values: Floats, *, transposed: bool = False) -> Floats:
        """Return monthly values (T, n) that sum to `values`, and are zero but at the pivots."""
        cells = values.copy()
        for weights, series in self.kinds:
            lag = int(weights.argmax())
            moved = np.roll(values[:, series], lag if transposed else -lag, axis=0)
            cells[:, series] = moved / weights[lag]
        return cells
