"""Maximum likelihood by expectation-maximisation, on the banded smoother.

It refines what Algorithm 1 found, and from principal components it is the DFM-EM of Bańbura and
Modugno. A series' autoregression starts afresh after a hole, and a quarterly series is fitted by
its moments, so with those the steps only approach the maximum.
"""

from dataclasses import replace

import numpy as np

from model.arrays import (
    QUARTER_REACH,
    Floats,
    Mask,
    lagged,
    observed_mean,
    quarter_sum,
)
from model.ensemble.fitted import Member
from model.nowcasting.update import Posterior
from model.statespace.state_space import StateSpace, autocovariances
from model.training import dynamics, idiosyncratic


def em_step(member: Member, values: Floats) -> Member:
    """One EM step for a linear member, on a standardised panel `values` (T, n).

        θ ← argmax_θ E[log p(y, f; θ) | y]        θ = (intercept, Λ, B, U, φ, σ²)

    After Bańbura and Modugno (2014). Λ is updated given the old φ, and then φ given the new Λ.
    A block's factor keeps its zero loadings: each series is regressed on its own factors only.
    """
    system = member.system
    p, d = len(system.transition), system.idiosyncratic_lags
    posterior = Posterior([member], values)
    states = _States(
        posterior.states[0].factors,
        posterior.smoothers[0].factor_covariances(max(p, d, QUARTER_REACH)),
    )
    free = np.ones((len(system.loadings), system.factor_count + 1), dtype=bool)
    of_blocks = [k for k, name in enumerate(member.blocks) if name is not None]
    free[:, of_blocks] = system.loadings[:, of_blocks] != 0
    coefficients, persistence, noise_var = _monthly(states, values, system, free)
    for weights, series in system.aggregation.kinds:
        fitted = _quarterly(states, values[:, series], weights, d, free[series])
        coefficients[series], persistence[series], noise_var[series] = fitted
    transition, shock_cov = _var(states, p)
    system = StateSpace(
        coefficients[:, :-1], transition, shock_cov, persistence, noise_var, system.aggregation
    )
    return replace(member, system=system, intercept=coefficients[:, -1])


class _States:
    """The moments of g_t = (f_t, 1) given the data."""

    def __init__(self, factors: Floats, covariances: Floats) -> None:
        self.means = np.column_stack([factors, np.ones(len(factors))])
        self._covariances = np.pad(covariances, ((0, 0), (0, 0), (0, 1), (0, 1)))

    def covariance(self, j: int, k: int) -> Floats:
        """Cov(g_t-j, g_t-k), (T, r + 1, r + 1)."""
        if j > k:
            return self.covariance(k, j).swapaxes(1, 2)
        return lagged(self._covariances[k - j], j, 0.0)

    def product(self, j: int, k: int) -> Floats:
        """E[g_t-j g_t-k'], (T, r + 1, r + 1)."""
        left, right = lagged(self.means, j, 0.0), lagged(self.means, k, 0.0)
        return self.covariance(j, k) + left[:, :, None] * right[:, None]


def _var(states: _States, p: int) -> tuple[Floats, Floats]:
    r, lags = states.means.shape[1] - 1, range(p + 1)
    moments = np.block(
        [[states.product(j, k)[p:, :r, :r].mean(axis=0) for k in lags] for j in lags]
    )
    return dynamics.var_from_moments(moments, r)


def _monthly(
    states: _States, values: Floats, system: StateSpace, free: Mask
) -> tuple[Floats, Floats, Floats]:
    """Loadings with the intercept last, by generalised least squares, and then the AR(d) terms."""
    lags = range(system.idiosyncratic_lags + 1)
    observed = ~np.isnan(values)
    past = np.array([lagged(values, lag) for lag in lags])
    complete = ~np.isnan(past).any(axis=0)
    y = np.where(complete, past, 0.0)
    g = np.array([lagged(states.means, lag, 0.0) for lag in lags])
    gg = np.array(
        [[np.tensordot(complete.T * 1.0, states.product(j, k), 1) for k in lags] for j in lags]
    )
    yg = y.swapaxes(1, 2)[:, None] @ g  # (j, k, n, r + 1)

    a = np.column_stack([np.ones(len(complete.T)), -system.persistence])
    restarts = (observed & ~complete) * (
        system.noise_var / autocovariances(system.persistence, system.noise_var, 0)[:, 0]
    )
    left = np.einsum("ij,ik,jkiab->iab", a, a, gg) + np.tensordot(
        restarts.T, states.product(0, 0), 1
    )
    right = np.einsum("ij,ik,jkia->ia", a, a, yg) + (restarts * np.nan_to_num(values)).T @ g[0]
    coefficients = _solve_for(free, left, right)

    cross = np.einsum("jkia,ia->ijk", yg, coefficients)
    common = np.einsum("jkia,ia->ijk", np.einsum("jkiab,ib->jkia", gg, coefficients), coefficients)
    counts = complete.sum(axis=0)
    ee = np.einsum("jti,kti->ijk", y, y) - cross - cross.swapaxes(1, 2) + common
    persistence = idiosyncratic.stable(_solve(ee[:, 1:, 1:], ee[:, 1:, 0]))
    a[:, 1:] = -persistence
    noise_var = np.einsum("ij,ijk,ik->i", a, ee, a) / np.maximum(counts, 1)
    enough = counts > 2 * (len(lags) + len(g[0].T))
    return (
        coefficients,
        np.where(enough[:, None], persistence, system.persistence),
        np.maximum(np.where(enough, noise_var, system.noise_var), idiosyncratic.MIN_VARIANCE),
    )


def _quarterly(
    states: _States, values: Floats, weights: Floats, d: int, free: Mask
) -> tuple[Floats, Floats, Floats]:
    terms = list(enumerate(weights))
    sums = quarter_sum(states.means, 0.0, weights)
    sums[:, -1] = 1.0
    spread = np.sum([u * v * states.covariance(j, k) for j, u in terms for k, v in terms], axis=0)
    observed = (~np.isnan(values)).T * 1.0
    left = np.tensordot(observed, spread + sums[:, :, None] * sums[:, None], 1)
    coefficients = _solve_for(free, left, np.nan_to_num(values).T @ sums)
    state_var = np.einsum("ia,tab,ib->ti", coefficients, spread, coefficients) + 0 * values
    residuals = values - sums @ coefficients.T
    first_lag, noise_var = idiosyncratic.from_quarters(
        residuals, weights, d > 0, observed_mean(state_var)
    )
    return coefficients, first_lag[:, None] * (np.arange(d) == 0), noise_var


def _solve_for(free: Mask, left: Floats, right: Floats) -> Floats:
    """Each series' normal equations, with the coefficients that are not `free` held at zero."""
    return _solve(left * (free[:, :, None] & free[:, None]), right * free)


def _solve(left: Floats, right: Floats) -> Floats:
    ridge = 1e-8 * np.eye(left.shape[-1])
    return np.asarray(np.linalg.solve(left + ridge, right[..., None])[..., 0], dtype=np.float64)
