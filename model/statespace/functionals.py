"""Sums of monthly values, written as linear functionals of what the smoother solves for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from model.arrays import Floats, Ints, Mask, add_up, distinct, pairs_within
from model.statespace.aggregation import TemporalAggregation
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
    def of_cells(cls, series: Ints, rows: Ints, aggregation: TemporalAggregation) -> "Sums":
        """K cells, each the sum of months that its series is observed as."""
        kernel = aggregation.weights[series]
        owner, lags = np.nonzero(kernel)
        return cls(len(series), owner, series[owner], rows[owner] - lags, kernel[owner, lags])

    def plus(self, other: "Sums") -> "Sums":
        """Each of the K sums plus the other's."""
        return Sums(
            max(self.size, other.size),
            np.concatenate([self.owner, other.owner]),
            np.concatenate([self.series, other.series]),
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.weights, other.weights]),
        )

    def only(self, kept: Mask) -> "Sums":
        return Sums(
            self.size, self.owner[kept], self.series[kept], self.rows[kept], self.weights[kept]
        )


class FactorTerms(NamedTuple):
    """J terms of K sums: slopes_j' f_t, with t = rows_j."""

    owner: Ints
    rows: Ints
    slopes: Floats  # (J, r)


@dataclass(frozen=True)
class LinearFunctionals:
    """K linear functionals of the monthly values inside the spans, and of the factors in R rows.

        g_k = inside_k + Σ_j on_factors_kj' f_(factor_rows_j) + noise_k

    The noise, which is independent of all observations, is what the spans leave unknown of the
    idiosyncratic terms of the months `outside` them.
    """

    inside: Sums
    factor_rows: Ints  # (R,) ascending
    on_factors: Floats  # (K, R, r)
    outside: Sums

    @property
    def size(self) -> int:
        return self.inside.size


def functionals_of(
    sums: Sums, system: StateSpace, gaps: Gaps, factors: Sequence[FactorTerms] = ()
) -> LinearFunctionals:
    """Write each of K sums, plus any terms in the `factors`, as a linear functional.

    A month inside its series' span is z_it itself. Outside, it is the common component plus e_it,
    and e_it is its regression on the span's d nearest months plus noise. A stationary
    autoregression is the same backwards in time, so one formula serves both before a late start
    and beyond a ragged edge. Of a series with no value, all of e_it is noise.
    """
    is_inside = gaps.inside[sums.rows, sums.series]
    inside, outside = sums.only(is_inside), sums.only(~is_inside)
    runs = _Runs.of(outside, gaps)
    slopes = runs.total(system.extension(runs.distances).slopes)
    run, lag = np.nonzero(slopes)
    term, on_edge = runs.starts[run], slopes[run, lag]
    rows = outside.rows[term] - runs.directions[term] * (runs.distances[term] + lag)
    edge = Sums(sums.size, outside.owner[term], outside.series[term], rows, on_edge)

    common = outside.plus(edge._replace(weights=-on_edge))
    loadings = common.weights[:, None] * system.loadings_at(common.rows, common.series)
    each = (FactorTerms(common.owner, common.rows, loadings), *factors)
    owner, rows, loadings = (np.concatenate(part) for part in zip(*each, strict=True))
    used, places = distinct(rows)
    r = system.factor_count
    cells = ((owner * len(used) + places) * r)[:, None] + np.arange(r)
    on_factors = add_up(cells.ravel(), loadings.ravel(), sums.size * len(used) * r)
    return LinearFunctionals(
        inside.plus(edge), used, on_factors.reshape(sums.size, len(used), r), outside
    )


def noise_terms(
    outside: Sums, system: StateSpace, gaps: Gaps, *, across: bool
) -> tuple[Ints, Ints, Floats]:
    """Pairs of functionals, and terms that add up to the covariance of their noise.

        Cov[noise_is, noise_it] = γ_i(|s − t|) − Cov[E[e_is | the span], e_it]

    Without `across`, only the pairs of a functional with itself.
    """
    runs, d = _Runs.of(outside, gaps), system.idiosyncratic_lags
    sides = 2 * outside.series + (runs.directions > 0)
    groups = sides if across else outside.owner * (2 * len(gaps.empty)) + sides
    left, right = pairs_within(groups)
    apart = abs(outside.rows[left] - outside.rows[right])
    slopes, gamma = system.extension(np.append(runs.distances, apart))
    whole = outside.weights[left] * outside.weights[right] * gamma[outside.series[left], apart]

    with_span = runs.total(sliding_window_view(gamma, d, axis=1))
    one, other = pairs_within(groups[runs.starts])
    known = np.einsum("jd,jd->j", runs.total(slopes)[one], with_span[other])
    left, right = np.append(left, runs.starts[one]), np.append(right, runs.starts[other])
    return outside.owner[left], outside.owner[right], np.append(whole, -known)


class _Runs(NamedTuple):
    """Terms outside the spans, in runs of one sum, one series and one side of its span."""

    terms: Sums
    distances: Ints  # (J,) from the span; 0 if there is none
    directions: Ints  # (J,) −1 before it, 1 after
    starts: Ints  # of each run

    @classmethod
    def of(cls, terms: Sums, gaps: Gaps) -> "_Runs":
        beyond, empty = terms.rows - gaps.last[terms.series], gaps.empty[terms.series]
        distances = np.maximum(beyond, gaps.first[terms.series] - terms.rows) * ~empty
        directions = np.where(empty | (beyond > 0), 1, -1)
        keys = (terms.owner * len(gaps.empty) + terms.series + 1) * directions
        return cls(terms, distances, directions, np.flatnonzero(np.diff(keys, prepend=0)))

    def total(self, table: Floats) -> Floats:
        """Each run's weighted sum of a table's rows, which go by series and distance."""
        rows = self.terms.weights[:, None] * table[self.terms.series, self.distances]
        return np.add.reduceat(rows, self.starts) if len(rows) else rows
