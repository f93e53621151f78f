"""Sums of monthly values, written as linear functionals of what the smoother solves for."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from model.arrays import QUARTER_WEIGHTS, Floats, Ints, Mask, pairs_within
from model.statespace.gaps import Gaps
from model.statespace.state_space import StateSpace


class Sums(NamedTuple):
    """K weighted sums of monthly values, as J terms: Σ_{j: owner_j = k} weights_j z_it.

    Term j has i = series_j and t = rows_j.
    """

    size: int  # K
    owner: Ints  # (J,) the sum that each term belongs to
    series: Ints
    rows: Ints
    weights: Floats

    @classmethod
    def of_cells(cls, series: Ints, rows: Ints, summed: Mask) -> "Sums":
        """K cells, each a month's value or, where `summed`, the 1-2-3-2-1 sum that ends there."""
        kernel = np.where(summed[:, None], QUARTER_WEIGHTS, np.arange(len(QUARTER_WEIGHTS)) == 0)
        owner, lags = np.nonzero(kernel)
        return cls(len(series), owner, series[owner], rows[owner] - lags, kernel[owner, lags])

    def followed_by(self, other: "Sums") -> "Sums":
        return Sums(
            self.size + other.size,
            np.append(self.owner, other.owner + self.size),
            np.append(self.series, other.series),
            np.append(self.rows, other.rows),
            np.append(self.weights, other.weights),
        )

    def only(self, kept: Mask) -> "Sums":
        return Sums(
            self.size, self.owner[kept], self.series[kept], self.rows[kept], self.weights[kept]
        )


@dataclass(frozen=True)
class LinearFunctionals:
    """K linear functionals of the monthly values and the factors, held as J terms.

        g_k = Σ_{j: owner_j = k} (on_value_j z_it + on_factors_j' f_t) + noise_k

    Term j has i = series_j and t = rows_j. The noise, which is independent of all observations, is
    what the spans leave unknown of the idiosyncratic terms of the months `outside` them.
    """

    owner: Ints  # (J,) the functional that each term belongs to
    series: Ints  # (J,)
    rows: Ints  # (J,)
    on_value: Floats  # (J,)
    on_factors: Floats  # (J, r)
    outside: Sums

    @property
    def size(self) -> int:
        return self.outside.size

    def plus_factors(self, owner: Ints, rows: Ints, on_factors: Floats) -> "LinearFunctionals":
        return replace(
            self,
            owner=np.append(self.owner, owner),
            series=np.append(self.series, np.zeros_like(owner)),
            rows=np.append(self.rows, rows),
            on_value=np.append(self.on_value, np.zeros(len(owner))),
            on_factors=np.vstack([self.on_factors, on_factors]),
        )


def functionals_of(sums: Sums, system: StateSpace, gaps: Gaps) -> LinearFunctionals:
    """Write each of K sums as a linear functional.

    A month inside its series' span is z_it itself. Outside, it is the common component plus e_it,
    and e_it is its regression on the span's d nearest months plus noise. A stationary
    autoregression is the same backwards in time, so one formula serves both before a late start
    and beyond a ragged edge. Of a series with no value, all of e_it is noise.
    """
    is_inside = gaps.inside[sums.rows, sums.series]
    outside = sums.only(~is_inside)
    distances, directions = _places(outside, gaps)
    slopes = system.extension(distances).slopes[outside.series, distances]
    term, lag = np.nonzero(slopes)
    on_edge = outside.weights[term] * slopes[term, lag]
    edge_rows = outside.rows[term] - directions[term] * (distances[term] + lag)

    series, rows = np.append(sums.series, outside.series[term]), np.append(sums.rows, edge_rows)
    on_common = np.append(sums.weights * ~is_inside, -on_edge)
    return LinearFunctionals(
        owner=np.append(sums.owner, outside.owner[term]),
        series=series,
        rows=rows,
        on_value=np.append(sums.weights * is_inside, on_edge),
        on_factors=on_common[:, None] * system.loadings_at(rows, series),
        outside=outside,
    )


def noise_terms(
    outside: Sums, system: StateSpace, gaps: Gaps, *, across: bool
) -> tuple[Ints, Ints, Floats]:
    """Pairs of functionals, and terms that add up to the covariance of their noise.

        Cov[noise_is, noise_it] = γ_i(|s − t|) − Cov[E[e_is | the span], e_it]

    Without `across`, only the pairs of a functional with itself.
    """
    distances, directions = _places(outside, gaps)
    groups = 2 * outside.series + (directions > 0)
    left, right = pairs_within(groups if across else groups * outside.size + outside.owner)
    series, apart = outside.series[left], abs(outside.rows[left] - outside.rows[right])
    slopes, gamma = system.extension(np.append(distances, apart))
    with_span = gamma[series[:, None], distances[right, None] + np.arange(slopes.shape[2])]
    covariances = gamma[series, apart] - (slopes[series, distances[left]] * with_span).sum(axis=1)
    products = outside.weights[left] * outside.weights[right]
    return outside.owner[left], outside.owner[right], products * covariances


def _places(outside: Sums, gaps: Gaps) -> tuple[Ints, Ints]:
    """Each month's distance from its span (0 if there is none), and −1 before it or 1 after."""
    beyond, before = (
        outside.rows - gaps.last[outside.series],
        gaps.first[outside.series] - outside.rows,
    )
    empty = gaps.empty[outside.series]
    return np.where(empty, 0, np.maximum(beyond, before)), np.where(empty | (beyond > 0), 1, -1)
