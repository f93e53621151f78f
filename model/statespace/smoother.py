"""The Kalman smoother's means and variances, from one banded Cholesky factorisation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, add_up, distinct
from model.statespace.functionals import (
    FactorTerms,
    LinearFunctionals,
    Sums,
    functionals_of,
    noise_terms,
)
from model.statespace.gaps import Gaps
from model.statespace.precision import Unknowns, factorise
from model.statespace.state_space import StateSpace, prior_log_determinant


class SmoothedStates(NamedTuple):
    """Posterior means."""

    factors: Floats  # (T, r)
    values: Floats  # (T, n) monthly values inside each series' span


class Smoother:
    """A system, factorised for one pattern of observed cells. It serves any values in them.

    The unknowns are the factors f and the cells x that `gaps` leaves free, so z = z° + Zx with z°
    fixed by the observations. With P and q the prior precisions of f and of e = z − Λf,

        log p(f, x | y) = −(f'Pf + e'qe) / 2 + constant

    Its precision H is banded in time, so the cost is linear in the series and in the months. This
    is the precision-based approach of Chan and Jeliazkov (2009). For a panel y (T, n):

        smoother = Smoother(system, find_gaps(~np.isnan(y), system.aggregation, d))
        g = smoother.functionals_of(Sums.of_cells(series, rows, system.aggregation))
        means, variances = smoother.means(g, smoother.smooth(y)), smoother.variances(g)
    """

    def __init__(self, system: StateSpace, gaps: Gaps) -> None:
        self.system = system
        self.gaps = gaps
        self._unknowns = Unknowns.of(gaps, system.factor_count)
        self._cholesky = factorise(system, gaps, self._unknowns)

    def smooth(self, values: Floats) -> SmoothedStates:
        """The posterior means of all factors and monthly values.

            E[(f, x) | y] = H⁻¹ (Λ'q z°, −Z'q z°)

        `values` y is (T, n), less any intercept. Only its observed cells are read.
        """
        placed = self.gaps.place(values)
        weighted = self._times_precision(placed)
        factors, free = self._solve(self.system.project(weighted), -weighted)
        return SmoothedStates(factors, placed + free)

    def log_likelihood(self, values: Floats) -> float:
        """The exact log density of the observed cells, from a stationary start.

            −2 log p(y) = N log 2π + log |H| − log |P| − log |q| + z°'q E[e | y] + 2 Σ log w

        It is p(y, f, x) / p(f, x | y) at the posterior mean, as in Chan and Jeliazkov (2009). Each
        of the N observations fixes one month, whose weight in it is w.
        `values` y is (T, n), less any intercept.
        """
        gaps, states = self.gaps, self.smooth(values)
        residuals = states.values - self.system.common(states.factors)
        deviance = (
            gaps.observed.sum() * np.log(2 * np.pi)
            + self._cholesky.log_determinant
            + prior_log_determinant(self.system, gaps.inside)
            + (self._times_precision(gaps.place(values)) * residuals).sum()
            + 2 * gaps.observed.sum(axis=0) @ np.log(gaps.aggregation.weights.max(axis=1))
        )
        return -float(deviance) / 2

    def functionals_of(self, sums: Sums, factors: Sequence[FactorTerms] = ()) -> LinearFunctionals:
        """K sums of monthly values and factors, as the functionals that the other methods take."""
        return functionals_of(sums, self.system, self.gaps, factors)

    def means(self, functionals: LinearFunctionals, states: SmoothedStates) -> Floats:
        """E[g_k | y], (K,), from the `states` that `smooth` gave for y."""
        size, owner, series, rows, weights = functionals.inside
        factors = states.factors[functionals.factor_rows].ravel()
        common = functionals.on_factors.reshape(size, len(factors)) @ factors
        return add_up(owner, weights * states.values[rows, series], size) + common

    def variances(self, functionals: LinearFunctionals) -> Floats:
        """The posterior variance of each functional, (K,). It does not depend on the values of y.

            Var[g_k | y] = a_k' H⁻¹ a_k + Var[noise_k]

        a_k holds g_k's coefficients on (f, x).
        """
        whitened = self._whitened(functionals)
        owner, _, terms = noise_terms(functionals.outside, self.system, self.gaps, across=False)
        noise_var = add_up(owner, terms, functionals.size)
        return np.asarray(np.maximum(np.einsum("uk,uk->k", whitened, whitened) + noise_var, 0.0))

    def covariance_matrix(self, functionals: LinearFunctionals) -> Floats:
        """The posterior covariance of every two functionals, (K, K)."""
        whitened, size = self._whitened(functionals), functionals.size
        left, right, terms = noise_terms(functionals.outside, self.system, self.gaps, across=True)
        noise = add_up(left * size + right, terms, size**2).reshape(size, size)
        return np.asarray(whitened.T @ whitened + noise)

    def factor_covariances(self, lags: int) -> Floats:
        """Entry [k, t] is Cov[f_t, f_t-k | y], (lags + 1, T, r, r). It is zero where t < k."""
        at = self._unknowns.factors
        earlier = np.arange(len(at)) - np.arange(lags + 1)[:, None]
        entries = self._cholesky.inverse_entries(at[:, :, None], at[earlier.clip(0)][:, :, None])
        return np.where(earlier[:, :, None, None] >= 0, entries, 0.0)

    def weights(self, functionals: LinearFunctionals, combination: Floats) -> Floats:
        """The weight w (T, n) of every observation in the mean of a combination of functionals.

            E[Σ_k c_k g_k | y] = Σ_t Σ_i w_ti y_ti

        `combination` c is (K,). This is `smooth` and `means` transposed, and costs one more solve.
        """
        on_factors, on_value = self._combined(functionals, combination)
        factors, free = self._solve(on_factors, on_value)
        weighted = self._times_precision(free - self.system.common(factors))
        return self.gaps.unplace(on_value - weighted)

    def covariances(self, one: LinearFunctionals, others: LinearFunctionals) -> Floats:
        """The posterior covariance of one functional with each of K others, (K,)."""
        through_spans = SmoothedStates(*self._solve(*self._combined(one, np.ones(1))))
        both = one.outside.plus(
            others.outside._replace(size=others.size + 1, owner=others.outside.owner + 1)
        )
        left, right, terms = noise_terms(both, self.system, self.gaps, across=True)
        noise = add_up(right[left == 0], terms[left == 0], both.size)[1:]
        return self.means(others, through_spans) + noise

    def _combined(
        self, functionals: LinearFunctionals, combination: Floats
    ) -> tuple[Floats, Floats]:
        """A combination's coefficients on the factors (T, r) and the monthly values (T, n)."""
        on_factors = np.zeros(self._unknowns.factors.shape)
        on_factors[functionals.factor_rows] = functionals.on_factors.T.swapaxes(0, 1) @ combination
        _, owner, series, rows, weights = functionals.inside
        months, n = self.gaps.observed.shape
        on_value = add_up(rows * n + series, combination[owner] * weights, months * n)
        return on_factors, on_value.reshape(months, n)

    def _solve(self, on_factors: Floats, on_cells: Floats) -> tuple[Floats, Floats]:
        """Multiply by the posterior covariance of the factors (T, r) and monthly values (T, n)."""
        right = np.empty(self._unknowns.size)
        right[self._unknowns.factors] = on_factors
        right[self._unknowns.free] = self.gaps.unspread(on_cells)
        solution = self._cholesky.solve(right)
        return solution[self._unknowns.factors], self.gaps.spread(solution[self._unknowns.free])

    def _times_precision(self, cells: Floats) -> Floats:
        return self.system.idiosyncratic_precision.times(cells, self.gaps)

    def _whitened(self, functionals: LinearFunctionals) -> Floats:
        """L⁻¹ times their coefficients on the unknowns, a column for each."""
        gaps, size = self.gaps, functionals.size
        own = functionals.inside.only(gaps.slots[functionals.inside.series] >= 0)
        term, entry = gaps.basis.entries_at(gaps.slots[own.series] * len(gaps.observed) + own.rows)
        free, places = distinct(gaps.basis.free[entry])
        amounts = own.weights[term] * gaps.basis.amounts[entry]
        on_free = add_up(own.owner[term] * len(free) + places, amounts, size * len(free))
        factors = self._unknowns.factors[functionals.factor_rows].ravel()
        slopes = (
            functionals.on_factors.reshape(size, len(factors)),
            on_free.reshape(size, len(free)),
        )
        used = np.append(factors, self._unknowns.free[free])
        return self._cholesky.whitened(used, np.hstack(slopes))
