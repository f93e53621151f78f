"""Which monthly values the observations fix, and which are left free.

Each series has a span, from its first observation to its last. Outside it nothing needs solving,
because an autoregression extends in closed form. Inside it, the monthly values are

    z = place(y) + spread(free)

A monthly observation fixes its own cell, and a hole is free. A quarterly observation fixes one
of its months, the pivot, given the others, which is possible because no other quarter's sum holds
that month. A value with an error of measurement is placed, and its error is free; an
error of infinite variance leaves the next month's value too, so that only their sum is fixed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints, Mask, add_up
from model.statespace.aggregation import TemporalAggregation

_UNSETTLED = 8  # months before the ragged edge in which values may still arrive
OVERLAP = 16  # months; an unknown is tied to none further away than its lags and a quarter


@dataclass(frozen=True)
class Basis:
    """A sparse matrix from free values to cells.

    Cell sT + t is month t of the s-th incomplete series. It is written by hand because setting up
    one of scipy's is too slow for an update.
    """

    cells: Ints  # ascending
    free: Ints
    amounts: Floats
    starts: Ints  # (gT + 1,) where each cell's entries begin

    def entries_at(self, cells: Ints) -> tuple[Ints, Ints]:
        """Every pair of a position in `cells` and an entry of that cell."""
        counts = self.starts[cells + 1] - self.starts[cells]
        positions = np.repeat(np.arange(len(cells)), counts)
        skipped = self.starts[cells] - (counts.cumsum() - counts)
        return positions, np.arange(len(positions)) + skipped[positions]


@dataclass(frozen=True)
class Gaps:
    observed: Mask  # (T, n)
    aggregation: TemporalAggregation
    empty: Mask  # (n,) the series with no value, and so no span
    first: Ints  # (n,) the first month of each span
    last: Ints  # (n,)
    inside: Mask  # (T, n)
    incomplete: Ints  # (g,) the series that have free cells
    free_months: Ints  # (m,) ascending
    basis: Basis
    free_precision: Floats  # (m,) of the errors of measurement; zero for the other free values

    @cached_property
    def slots(self) -> Ints:
        """Each series' place among the incomplete ones, or −1, (n,)."""
        found = np.full(len(self.empty), -1)
        found[self.incomplete] = np.arange(len(self.incomplete))
        return found

    @cached_property
    def settled(self) -> tuple[int, bytes]:
        """A month well before the ragged edge, and the pattern of cells that bears on those before.

        It moves on once a year, so that the work on the months before it can be used again.
        """
        edge = int(np.median(self.last[~self.empty])) if not self.empty.all() else 0
        month = (edge - _UNSETTLED) // 12 * 12
        return max(month - OVERLAP, 0), self._pattern(month)

    def _pattern(self, month: int) -> bytes:
        basis = self.basis
        slots, rows = np.divmod(basis.cells, len(self.observed))
        own, free = rows < month, self.free_months < month
        spans = np.minimum([self.first, self.last], month) * ~self.empty - self.empty
        parts = (spans, self.incomplete[slots[own]], rows[own], basis.free[own], basis.amounts[own])
        return b"".join(each.tobytes() for each in (*parts, self.free_precision[free]))

    def place(self, values: Floats) -> Floats:
        """Monthly values that reproduce the observations with every free cell at zero, (T, n)."""
        return self.aggregation.placed(np.where(self.observed, values, 0.0))

    def unplace(self, cells: Floats) -> Floats:
        """The transpose of `place`."""
        return np.where(self.observed, self.aggregation.placed(cells, transposed=True), 0.0)

    def spread(self, free: Floats) -> Floats:
        """Monthly values that take these free values and leave every observation at zero."""
        cells = np.zeros(self.observed.shape)
        basis = self.basis
        moved = add_up(basis.cells, basis.amounts * free[basis.free], len(basis.starts) - 1)
        cells[:, self.incomplete] = moved.reshape(-1, len(cells)).T
        return cells

    def unspread(self, cells: Floats) -> Floats:
        """The transpose of `spread`."""
        basis = self.basis
        terms = basis.amounts * cells[:, self.incomplete].T.ravel()[basis.cells]
        return add_up(basis.free, terms, len(self.free_months))


def find_gaps(
    observed: Mask,
    aggregation: TemporalAggregation,
    shortest_span: int,
    error_var: Floats | None = None,
) -> Gaps:
    """Find each series' span and its free cells, from `observed` (T, n).

    A span has at least `shortest_span` months.
    `error_var` (T, n) is of the observed monthly values' errors of measurement.
    """
    months, quarterly = len(observed), aggregation.quarterly
    ends, columns = np.nonzero(observed[:, quarterly])
    columns = np.flatnonzero(quarterly)[columns]
    if (ends < QUARTER_REACH).any() or len(set(ends % 3)) > 1:
        raise ValueError("quarterly values must lie three months apart, from the fifth month on")

    last = months - 1 - observed[::-1].argmax(axis=0)
    first = np.where(observed.any(axis=0), observed.argmax(axis=0) - aggregation.reach, last)
    first = np.maximum(np.minimum(first, last - shortest_span + 1), 0)
    last = np.maximum(last, first + shortest_span - 1)
    rows = np.arange(months)[:, None]
    empty = np.count_nonzero(observed, axis=0) == 0
    inside = (rows >= first) & (rows <= last) & ~empty

    free = inside & ~(observed & ~quarterly)
    pivots = aggregation.pivots[columns]
    free[ends - pivots, columns] = False
    error_var = np.zeros(observed.shape) if error_var is None else error_var
    free |= error_var > 0
    incomplete = np.flatnonzero(free.any(axis=0))
    free_months, slots = np.nonzero(free[:, incomplete])
    own_cells = slots * months + free_months
    number = np.zeros(len(incomplete) * months, dtype=np.int64)
    number[own_cells] = np.arange(len(own_cells))

    # A free month of an observed quarter moves that quarter's pivot the other way.
    weights = aggregation.weights[columns]
    quarters, lags = np.nonzero(weights * (np.arange(QUARTER_REACH + 1) != pivots[:, None]))
    end_cells = np.searchsorted(incomplete, columns) * months + ends
    adjustments = -weights[quarters, lags] / weights[quarters, pivots[quarters]]
    errors = error_var[free_months, incomplete[slots]]
    tied = own_cells[np.isinf(errors)]
    entries = np.concatenate([np.ones(len(own_cells)), adjustments, -np.ones(len(tied))])
    cells = np.concatenate([own_cells, (end_cells - pivots)[quarters], tied + 1])
    sources = np.concatenate([own_cells, end_cells[quarters] - lags, tied])
    order = np.argsort(cells, kind="stable")
    starts = np.append(0, np.bincount(cells, minlength=len(number)).cumsum())
    basis = Basis(cells[order], number[sources[order]], entries[order], starts)
    precision = np.divide(1.0, errors, out=np.zeros(len(errors)), where=errors > 0)
    return Gaps(
        observed, aggregation, empty, first, last, inside, incomplete, free_months, basis, precision
    )
