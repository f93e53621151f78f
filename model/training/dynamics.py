"""The factors' normalisation and their vector autoregression."""

import numpy as np

from model.arrays import Floats, Ints, Mask, lagged, student_weights
from model.statespace.aggregation import TemporalAggregation
from model.statespace.state_space import companion

MAX_ROOT = 0.98
_NEGLIGIBLE = 1e-6  # a direction with less than this share of the common variance is no factor


def normalise(
    factors: Floats,
    loadings: Floats,
    intercept: Floats,
    aggregation: TemporalAggregation,
    activity: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The same common components, from factors with a fixed mean, scale, order and sign.

    The new factors are uncorrelated with unit variance, in order of the variance that they
    explain, and each raises the sum of the series that has the weights `activity` (n,). Collinear
    directions are dropped. Rows of `factors` (T, r) that are missing stay so.
    """
    mean = np.nanmean(factors, axis=0)
    intercept = intercept + loadings @ mean * aggregation.totals
    centred = factors - mean
    complete = centred[~np.isnan(centred).any(axis=1)]
    variances, axes = np.linalg.eigh(complete.T @ complete / len(complete))
    varying = variances > _NEGLIGIBLE * variances.max()
    deviations, axes = np.sqrt(variances[varying]), axes[:, varying]
    whitened, loadings = centred @ axes / deviations, loadings @ axes * deviations

    _, singular_values, rotation = np.linalg.svd(loadings, full_matrices=False)
    rotation = rotation[singular_values**2 > _NEGLIGIBLE * singular_values[0] ** 2].T
    rotation = rotation * np.where(activity @ loadings @ rotation < 0, -1.0, 1.0)
    return whitened @ rotation, loadings @ rotation, intercept


def split_off_blocks(factors: Floats, loadings: Floats, count: int) -> tuple[Floats, Floats, Mask]:
    """The same common components, with the last `count` factors uncorrelated with the others.

        Λ_g g + Λ_b b = (Λ_g + Λ_b C) g + Λ_b (b − C g)        C: the regression of b on g

    Λ_b does not change, so it keeps its zeros; a rotation that mixed b into g would not. Returns
    the factors (T, r), the loadings (n, r), and which blocks have anything left of their own.
    """
    known = factors[~np.isnan(factors).any(axis=1)]
    known = known - known.mean(axis=0)
    slopes = np.linalg.lstsq(known[:, :-count], known[:, -count:], rcond=_NEGLIGIBLE**0.5)[0]
    factors, loadings = factors.copy(), loadings.copy()
    factors[:, -count:] -= factors[:, :-count] @ slopes
    loadings[:, :-count] += loadings[:, -count:] @ slopes.T
    left = np.nanvar(factors[:, -count:], axis=0)
    return factors, loadings, left > _NEGLIGIBLE * known[:, -count:].var(axis=0)


def fit_var(factors: Floats, lags: int) -> tuple[Floats, Floats]:
    """Fit the factors' VAR by least squares, and make it stationary if need be.

        f_t = B_1 f_t-1 + ... + B_p f_t-p + u_t        u_t ~ N(0, U)

    `factors` (T, r) may have missing rows. Returns B (p, r, r) and U (r, r), with p = `lags`.
    """
    r = factors.shape[1]
    rows = _complete_rows(factors, lags)
    return var_from_moments(rows.T @ rows / max(len(rows), 1), r)


def var_from_moments(moments: Floats, r: int) -> tuple[Floats, Floats]:
    """Like `fit_var`, from the mean outer product of (f_t, ..., f_t-p)."""
    stacked = np.linalg.lstsq(moments[r:, r:], moments[r:, :r], rcond=1e-12)[0].T.astype(np.float64)
    return _stationary(stacked, moments)


def fit_var_with_prior(
    factors: Floats,
    lags: int,
    shock_var: Floats,
    tightness: float,
    covariances: Floats | None = None,
    *,
    robust: bool = False,
) -> tuple[Floats, Floats]:
    """Like `fit_var`, but the posterior mean under a Minnesota prior that is centred on zero.

        B_k[i, j] ~ N(0, (λ θ_ij s_i / (k s_j))²)        θ_ij = 1 if i = j, else 1/2

    Litterman (1986). λ is `tightness`, and `shock_var` s² (r,) is a first estimate of U's diagonal.
    If `robust`, the shocks are Student's t, so that the months of large ones count less in B.

    Smoothed factors move less than the true ones. Given their `covariances` (p + 1, T, r, r), as
    `Smoother.factor_covariances` has them, U is the mean of

        E[u_t u_t' | y] = E[u_t | y] E[u_t | y]' + Var[u_t | y]
    """
    r = factors.shape[1]
    rows = _complete_rows(factors, lags)
    present, past = rows[:, :r], rows[:, r:]
    deviations = (
        tightness * np.where(np.eye(r), 1.0, 0.5)[:, None] / np.arange(1, lags + 1)[:, None]
    )
    penalties = (shock_var / deviations**2).reshape(r, lags * r)

    def slopes(weights: Floats) -> Floats:
        left = (past.T * weights) @ past + penalties[:, :, None] * np.eye(lags * r)
        right = ((present.T * weights) @ past)[:, :, None]
        return np.linalg.solve(left, right)[:, :, 0].astype(np.float64)

    stacked = slopes(np.ones(len(rows)))
    for _ in range(2 if robust and len(rows) else 0):
        shocks = present - past @ stacked.T
        precision = np.linalg.pinv(shocks.T @ shocks / len(shocks))
        weights = student_weights(((shocks @ precision) * shocks).sum(axis=1))
        stacked = slopes(weights / weights.mean())
    products = rows.T @ rows
    if covariances is not None:
        months = np.flatnonzero(~np.isnan(_with_lags(factors, lags)).any(axis=1))
        products += _summed_covariance(covariances, months)
    return _stationary(stacked, products / max(len(rows), 1))


def _summed_covariance(covariances: Floats, months: Ints) -> Floats:
    """The sum over these months of Var[(f_t, ..., f_t-p) | y]."""

    def block(j: int, k: int) -> Floats:
        return block(k, j).T if j > k else np.asarray(covariances[k - j, months - j].sum(axis=0))

    lags = range(len(covariances))
    return np.block([[block(j, k) for k in lags] for j in lags])


def with_shock_cov(transition: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """Given coefficients, made stationary if need be, and the covariance of what they leave."""
    rows = _complete_rows(factors, len(transition))
    return _stationary(np.concatenate(transition, axis=1), rows.T @ rows / max(len(rows), 1))


def _with_lags(factors: Floats, lags: int) -> Floats:
    return np.hstack([lagged(factors, lag) for lag in range(lags + 1)])


def _complete_rows(factors: Floats, lags: int) -> Floats:
    rows = _with_lags(factors, lags)
    return np.asarray(rows[~np.isnan(rows).any(axis=1)])


def _stationary(stacked: Floats, moments: Floats) -> tuple[Floats, Floats]:
    r = len(stacked)
    transition = stable(stacked.reshape(r, -1, r).transpose(1, 0, 2))
    shock = np.hstack([np.eye(r), *-transition])
    return transition, shock @ moments @ shock.T + _NEGLIGIBLE * np.eye(r)


def stable(transition: Floats) -> Floats:
    """Scaling B_k by s^k scales every root by s, so an explosive system keeps its cycles."""
    radius = float(np.abs(np.linalg.eigvals(companion(transition))).max())
    shrink = min(1.0, MAX_ROOT / max(radius, 1e-12))
    return np.asarray(transition * shrink ** np.arange(1, len(transition) + 1)[:, None, None])
