"""The factors' normalisation and their vector autoregression."""

import numpy as np

from model.arrays import QUARTER_WEIGHTS, Floats, Mask, lagged
from model.inference.state_space import companion

LARGEST_ROOT = 0.98
_NEGLIGIBLE = 1e-6  # a direction with less than this share of the common variance is no factor


def normalise(
    factors: Floats, loadings: Floats, intercept: Floats, quarterly: Mask, target: int
) -> tuple[Floats, Floats, Floats]:
    """The same common components, from factors with a fixed mean, scale, order and sign.

    The new factors are uncorrelated with unit variance, in order of the variance that they
    explain, and the target loads positively on each. Collinear directions are dropped. Rows of
    `factors` (T, r) that are missing stay so.
    """
    mean = np.nanmean(factors, axis=0)
    intercept = intercept + loadings @ mean * np.where(quarterly, QUARTER_WEIGHTS.sum(), 1.0)
    centred = factors - mean
    complete = centred[~np.isnan(centred).any(axis=1)]
    variances, axes = np.linalg.eigh(complete.T @ complete / len(complete))
    varying = variances > _NEGLIGIBLE * variances.max()
    deviations, axes = np.sqrt(variances[varying]), axes[:, varying]
    whitened, loadings = centred @ axes / deviations, loadings @ axes * deviations

    _, strengths, rotation = np.linalg.svd(loadings, full_matrices=False)
    rotation = rotation[strengths**2 > _NEGLIGIBLE * strengths[0] ** 2].T
    rotation = rotation * np.where(loadings[target] @ rotation < 0, -1.0, 1.0)
    return whitened @ rotation, loadings @ rotation, intercept


def fit_var(factors: Floats, lags: int) -> tuple[Floats, Floats]:
    """Least squares on the complete rows: B (p, r, r) and U (r, r), made stationary if need be."""
    r = factors.shape[1]
    past = np.hstack([lagged(factors, lag) for lag in range(1, lags + 1)])
    complete = ~np.isnan(np.hstack([factors, past])).any(axis=1)
    past, present = past[complete], factors[complete]
    stacked = np.linalg.lstsq(past, present, rcond=1e-8)[0].T.astype(np.float64)
    transition = stable(stacked.reshape(r, lags, r).transpose(1, 0, 2))
    shocks = present - past @ np.concatenate(transition, axis=1).T
    return transition, shocks.T @ shocks / max(len(shocks), 1) + _NEGLIGIBLE * np.eye(r)


def stable(transition: Floats) -> Floats:
    """Scaling B_k by s^k scales every root by s, so an explosive system keeps its cycles."""
    radius = float(np.abs(np.linalg.eigvals(companion(transition))).max())
    shrink = min(1.0, LARGEST_ROOT / max(radius, 1e-12))
    return np.asarray(transition * shrink ** np.arange(1, len(transition) + 1)[:, None, None])
