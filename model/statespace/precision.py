"""The posterior precision of the factors and the free cells, which is banded in time."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Ints
from model.statespace.banded import BandedCholesky, Entries
from model.statespace.gaps import Gaps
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


def factorise(system: StateSpace, gaps: Gaps, bands: Floats, unknowns: Unknowns) -> BandedCholesky:
    """With P the factors' precision, q the idiosyncratic `bands` and Z the basis of free cells:

    | P + Λ'qΛ   -Λ'qZ     |
    | -Z'qΛ       Z'qZ + R |

    R is the precision of the errors of measurement.
    """
    parts = _among_factors(system, bands, unknowns)
    if len(gaps.incomplete):
        parts += _with_free_cells(system, gaps, bands, unknowns)
    return BandedCholesky.of(unknowns.size, parts)


def _among_factors(system: StateSpace, bands: Floats, unknowns: Unknowns) -> list[Entries]:
    months, r = unknowns.factors.shape
    prior = factor_precision(system, months)
    blocks = np.zeros((min(max(len(prior), len(bands)), months), months, r, r))
    blocks[: len(prior)] = prior[:months]
    for lag, band in enumerate(bands[:months]):
        blocks[lag] += system.weighted_products(band, lag)
    blocks[0] *= np.tri(r)
    at = unknowns.factors
    return [
        Entries(at[lag:, :, None], at[: months - lag, None, :], block[lag:])
        for lag, block in enumerate(blocks)
    ]


def _with_free_cells(
    system: StateSpace, gaps: Gaps, bands: Floats, unknowns: Unknowns
) -> list[Entries]:
    """Z has a few entries for each free value, so the products are written out entry by entry."""
    months = bands.shape[1]
    basis = gaps.basis
    slots, rows = np.divmod(basis.cells[:, None], months)
    lags = np.arange(1 - len(bands), len(bands))
    others = rows + lags
    later = np.minimum(np.maximum(rows, others), months - 1)
    q = bands[abs(lags), later, gaps.incomplete[slots]] * (others < months)
    entry, lag = np.nonzero(q)
    # qZ: its entries' cells, free values and amounts
    cells, free = basis.cells[entry] + lags[lag], basis.free[entry]
    amounts = q[entry, lag] * basis.amounts[entry]
    term, partner = basis.entries_at(cells)
    lower = basis.free[partner] >= free[term]
    term, partner = term[lower], partner[lower]
    return [
        Entries(unknowns.free, unknowns.free, gaps.free_precision),
        Entries(
            unknowns.free[basis.free[partner]],
            unknowns.free[free[term]],
            basis.amounts[partner] * amounts[term],
        ),
        Entries(
            unknowns.free[free, None],
            unknowns.factors[cells % months],
            -amounts[:, None]
            * system.loadings_at(cells % months, gaps.incomplete[cells // months]),
        ),
    ]
