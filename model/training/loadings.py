"""Each monthly series as a regression on the smoothed factors and its own last months."""

from dataclasses import replace

import numpy as np

from model.arrays import Floats, lagged, student_weights
from model.ensemble.fitted import Member
from model.training.idiosyncratic import MIN_VARIANCE, stable

OWN_LAGS = 6
LOADING_RIDGE, LAG_RIDGE = 70.0, 30.0  # in months of data
MIN_MONTHS = 30
LEAST_NOISE = 0.8  # of the network's, since the factors were smoothed from these very series
_ROUNDS = 3


def refit_loadings(member: Member, values: Floats, factors: Floats, lags: int) -> Member:
    """Refit the monthly series' loadings and idiosyncratic terms for forecasting.

        (1 − φ_i1 L − ... − φ_id L^d) (y_it − c_i − λ_i'f_t) = v_it        d = `lags`

    The network fits levels, and a persistent series' level says little of its next change. This is
    Cochrane and Orcutt's (1949) generalised least squares, with ridges on λ and on the lags after
    the first, and Student's t errors. `values` is (T, n), and `factors` (T, r) are smoothed.
    """
    system = member.system
    y = np.stack([lagged(values - member.intercept, lag) for lag in range(lags + 1)], axis=-1)
    counted = ~np.isnan(y[..., :2].sum(axis=-1))
    own = np.flatnonzero((counted.sum(axis=0) >= MIN_MONTHS) & ~system.quarterly)
    known = (~np.isnan(y) & counted[..., None])[:, own].swapaxes(0, 1)  # (n, T, d + 1)
    y, counted = np.where(known, y[:, own].swapaxes(0, 1), 0.0), counted[:, own].T
    f = np.stack([lagged(factors, lag, 0.0) for lag in range(lags + 1)], axis=1)  # (T, d + 1, r)
    free = np.ones(system.loadings.shape, dtype=bool)
    of_blocks = [k for k, name in enumerate(member.blocks) if name is not None]
    free[:, of_blocks] = system.loadings[:, of_blocks] != 0

    loadings, noise_var = system.loadings.copy(), system.noise_var.copy()
    persistence = np.pad(system.persistence, ((0, 0), (0, lags - system.idiosyncratic_lags)))
    lag_ridge = LAG_RIDGE * np.arange(1, lags + 1) * (np.arange(lags) > 0)
    weights, squares = counted.astype(np.float64), np.zeros(counted.shape)
    for _ in range(_ROUNDS):
        filters = np.insert(-persistence[own], 0, 1.0, axis=1)[:, None] * known
        x = (filters.swapaxes(0, 1) @ f).swapaxes(0, 1) * free[own, None]
        ridge = np.full(loadings.shape[1], LOADING_RIDGE) * noise_var[own, None]
        loadings[own] = _ridge(x, (filters * y).sum(axis=-1), weights, ridge)
        e = y - np.tensordot(loadings[own], f, (1, 2)) * known
        persistence[own] = _ridge(e[..., 1:], e[..., 0], weights, lag_ridge * noise_var[own, None])
        squares = (e[..., 0] - (e[..., 1:] * persistence[own, None]).sum(axis=-1)) ** 2
        usual = squares.mean(axis=1, where=counted, keepdims=True) + 1e-12
        weights = student_weights(squares / usual) * counted
        weights /= weights.mean(axis=1, where=counted, keepdims=True)
    least = np.maximum(LEAST_NOISE * noise_var[own], MIN_VARIANCE)
    noise_var[own] = np.maximum(squares.mean(axis=1, where=counted), least)
    system = replace(
        system, loadings=loadings, persistence=stable(persistence), noise_var=noise_var
    )
    return replace(member, system=system)


def _ridge(x: Floats, y: Floats, weights: Floats, penalties: Floats) -> Floats:
    """n weighted regressions: x is (n, T, k), y and the weights (n, T), the penalties (n, k)."""
    weighted = x.mT * weights[:, None]
    left = weighted @ x + (penalties[..., None] + 1e-9) * np.eye(x.shape[-1])
    return np.asarray(np.linalg.solve(left, weighted @ y[..., None])[..., 0], dtype=np.float64)
