"""The inverse covariance q of each series' idiosyncratic terms, over its own span of months."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from model.arrays import Floats, Ints
from model.statespace.gaps import Gaps


@dataclass(frozen=True)
class IdiosyncraticPrecision:
    """Within a span, the entry of two months k apart is Σ_j a_j a_j+k, with a = (1, −φ) / σ.

    Near either end the terms that reach beyond it drop out (Gohberg and Semencul, 1972), in any
    span of at least d months. So q is a Toeplitz matrix, less a `corner` at each end.
    """

    toeplitz: Floats  # (d + 1, n) by the months apart
    corner: Floats  # (n, d + 1, d + 1) by each month's distance from the end; zero from d on

    @classmethod
    def of(cls, persistence: Floats, noise_var: Floats) -> Self:
        n, d = persistence.shape
        a = np.vstack([np.ones(n), -persistence.T]) / np.sqrt(noise_var)
        padded, lags = np.vstack([a, np.zeros((d, n))]), np.arange(d + 1)
        sums = (a * padded[lags[:, None] + lags]).cumsum(axis=1)  # [k, m]: of the terms j ≤ m
        apart, nearer = abs(lags[:, None] - lags), np.minimum(lags[:, None], lags)
        return cls(sums[:, -1], (sums[apart, -1] - sums[apart, nearer]).transpose(2, 0, 1))

    def times(self, cells: Floats, gaps: Gaps) -> Floats:
        """q times each series' column of `cells` (T, n)."""
        d, (months, n) = len(self.toeplitz) - 1, cells.shape
        padded = np.zeros((months + 2 * d, n))
        np.multiply(cells, gaps.inside, out=padded[d : d + months])
        both_ways = np.vstack([self.toeplitz[:0:-1], self.toeplitz])
        windows = sliding_window_view(padded, months, axis=0).swapaxes(1, 2)
        product: Floats = np.einsum("ktn,kn->tn", windows, both_ways)
        series = np.arange(n)[:, None]
        for rows in (gaps.first[:, None] + np.arange(d), gaps.last[:, None] - np.arange(d)):
            ends = padded[rows + d, series]
            product[rows, series] -= np.einsum("iab,ib->ia", self.corner[:, :d, :d], ends)
        product *= gaps.inside
        return product

    def entries(self, series: Ints, rows: Ints, others: Ints, gaps: Gaps) -> Floats:
        """Of e_is and e_it, for months s in `rows` and t in `others` that are at most d apart."""
        d, first, last = len(self.toeplitz) - 1, gaps.first[series], gaps.last[series]
        found = self.toeplitz[abs(rows - others), series]
        for one, other in ((rows - first, others - first), (last - rows, last - others)):
            found = found - self.corner[series, np.minimum(one, d), np.minimum(other, d)]
        return np.where((others >= first) & (others <= last), found, 0.0)

    def bands(self, gaps: Gaps, begin: int, end: int) -> Floats:
        """Entry [k, t, i] is of e_it and e_i,t-k, for the months from `begin` to before `end`."""
        d, rows = len(self.toeplitz) - 1, np.arange(begin, end)
        has_earlier = (rows - np.arange(d + 1)[:, None])[:, :, None] >= gaps.first
        bands: Floats = (has_earlier & gaps.inside[begin:end]) * self.toeplitz[:, None]
        further, nearer = np.tril_indices(d)
        corner = self.corner[:, further, nearer]
        for later in (gaps.first[:, None] + further, gaps.last[:, None] - nearer):
            series, pair = np.nonzero((later >= begin) & (later < end) & ~gaps.empty[:, None])
            cells = (further - nearer)[pair], later[series, pair] - begin, series
            bands[cells] -= corner[series, pair]
        return bands
