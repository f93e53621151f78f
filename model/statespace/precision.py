"""The posterior precision of the factors and the free cells, which is banded in time."""

from dataclasses import dataclass

import numpy as np

from model.arrays import QUARTER_REACH, Ints
from model.statespace.banded import BandedCholesky, Entries
from model.statespace.gaps import OVERLAP, Gaps
from model.statespace.state_space import StateSpace, factor_precision


@dataclass(frozen=True)
class Unknowns:
    """Where each unknown stands in the system: month by month, factors before free cells."""

    factors: Ints  # (T, r)
    free: Ints  # (m,)

    @classmethod
    def of(cls, gaps: Gaps, factor_count: int) -> "Unknowns":
        months = np.arange(len(gaps.observed))
        starts = months * factor_count + np.searchsorted(gaps.free_months, months)
        free = (gaps.free_months + 1) * factor_count + np.arange(len(gaps.free_months))
        return cls(starts[:, None] + np.arange(factor_count), free)

    @property
    def size(self) -> int:
        return self.factors.size + self.free.size


def factorise(system: StateSpace, gaps: Gaps, unknowns: Unknowns) -> BandedCholesky:
    """With P the factors' precision, q the idiosyncratic one and Z the basis of free cells:

        | P + Λ'qΛ   -Λ'qZ     |
        | -Z'qΛ       Z'qZ + R |

    R is the precision of the errors of measurement. A column of the Cholesky factor depends on no
    later one, so those of the settled months are kept while their pattern of cells is the same.
    They are always computed apart, so that an answer does not depend on what was asked before.
    """
    months, (cut, pattern) = len(gaps.observed), gaps.settled
    reach = max(len(system.transition), system.idiosyncratic_lags + QUARTER_REACH)
    if cut < reach or reach > OVERLAP or system.varying is not None:
        return BandedCholesky.of(unknowns.size, _entries(system, gaps, unknowns, 0, months))
    size = int(unknowns.factors[cut, 0])
    if (head := system.settled.get(pattern)) is None:
        parts = _entries(system, gaps, unknowns, 0, cut)
        head = BandedCholesky.first_columns(size, parts)
        system.settled.clear()
        system.settled[pattern] = head
    return head.continued(unknowns.size, _entries(system, gaps, unknowns, cut, months))


def _entries(
    system: StateSpace, gaps: Gaps, unknowns: Unknowns, begin: int, end: int
) -> list[Entries]:
    """Those whose earlier unknown is of a month from `begin` to before `end`."""
    parts = [_among_factors(system, gaps, unknowns, begin, end)]
    if len(gaps.incomplete):
        parts += _with_free_cells(system, gaps, unknowns, begin, end)
    return parts


def _among_factors(
    system: StateSpace, gaps: Gaps, unknowns: Unknowns, begin: int, end: int
) -> Entries:
    months, r = unknowns.factors.shape
    lags = max(len(system.transition), system.idiosyncratic_lags)
    last = min(end + lags, months)
    if begin and months - begin <= system.last_factor_precision.shape[1]:
        prior = system.last_factor_precision[:, begin - months :]
    else:
        prior = factor_precision(system, months)[:, begin:last]
    bands = system.idiosyncratic_precision.bands(gaps, begin, last)
    blocks = np.zeros((lags + 1, last - begin, r, r))
    blocks[: len(prior)] = prior
    blocks[: len(bands)] += system.weighted_products(bands, begin)
    blocks[0] *= np.tri(r)
    earlier = np.arange(begin, last) - np.arange(lags + 1)[:, None]
    lag, row = np.nonzero((earlier >= begin) & (earlier < end))
    at = unknowns.factors
    return Entries(at[begin + row, :, None], at[earlier[lag, row], None, :], blocks[lag, row])


def _with_free_cells(
    system: StateSpace, gaps: Gaps, unknowns: Unknowns, begin: int, end: int
) -> list[Entries]:
    """Z has a few entries for each free value, so the products are written out entry by entry."""
    months, basis, d = len(gaps.observed), gaps.basis, system.idiosyncratic_lags
    own_months = gaps.free_months[basis.free]
    near = np.flatnonzero((own_months >= begin) & (own_months < end + d + QUARTER_REACH))
    slots, rows = np.divmod(basis.cells[near, None], months)
    lags = np.arange(-d, d + 1)
    q = system.idiosyncratic_precision.entries(gaps.incomplete[slots], rows, rows + lags, gaps)
    entry, lag = np.nonzero(q)
    # qZ: its entries' cells, free values and amounts
    cells, free = basis.cells[near[entry]] + lags[lag], basis.free[near[entry]]
    amounts = q[entry, lag] * basis.amounts[near[entry]]
    term, partner = basis.entries_at(cells)
    kept = (basis.free[partner] >= free[term]) & (gaps.free_months[free[term]] < end)
    term, partner = term[kept], partner[kept]
    slots, rows = np.divmod(cells, months)
    earlier = np.minimum(rows, gaps.free_months[free])
    common = (earlier >= begin) & (earlier < end)
    errors = (gaps.free_months >= begin) & (gaps.free_months < end)
    loadings = system.loadings_at(rows[common], gaps.incomplete[slots[common]])
    return [
        Entries(unknowns.free[errors], unknowns.free[errors], gaps.free_precision[errors]),
        Entries(
            unknowns.free[basis.free[partner]],
            unknowns.free[free[term]],
            basis.amounts[partner] * amounts[term],
        ),
        Entries(
            unknowns.free[free[common], None],
            unknowns.factors[rows[common]],
            -amounts[common, None] * loadings,
        ),
    ]
