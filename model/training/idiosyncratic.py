"""The autoregressions of what the factors leave unexplained."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, lagged, observed_mean
from model.statespace.aggregation import TemporalAggregation

MAX_CORRELATION = 0.98
MIN_VARIANCE = 1e-3  # of a standardised series; else a duplicated one would be taken as exact
_CANDIDATES = np.linspace(-0.9, 0.9, 181)


@dataclass(frozen=True)
class Idiosyncratic:
    """Stationary AR(d) terms. The series may lie along several axes, written here as n."""

    residuals: Floats  # (T, n)
    persistence: Floats  # (n, d) from one month to the next
    noise_var: Floats  # (n,) of the monthly innovations

    @classmethod
    def fit(cls, residuals: Floats, aggregation: TemporalAggregation, lags: int) -> "Idiosyncratic":
        """Fit a stationary AR(d), with d = `lags`, to each series' `residuals` (T, n).

            e_it = φ_i1 e_i,t-1 + ... + φ_id e_i,t-d + v_it

        By Burg's method. The quarterly series get a monthly AR(1), by moments.
        """
        persistence, noise_var = _burg(residuals, lags)
        for weights, series in aggregation.kinds:
            slope, noise_var[..., series] = from_quarters(residuals[..., series], weights, lags > 0)
            persistence[..., series, :] = slope[..., None] * (np.arange(lags) == 0)
        return cls(residuals, persistence, noise_var)

    def of_member(self, number: int) -> "Idiosyncratic":
        return Idiosyncratic(
            self.residuals[:, number], self.persistence[number], self.noise_var[number]
        )

    @property
    def deviation(self) -> Floats:
        """The unconditional standard deviation, (n,)."""
        return np.sqrt(observed_mean(self.residuals**2))

    def predictable(self) -> Floats:
        """Φ(L) e_t, with missing residuals at zero, (T, n)."""
        known = np.where(np.isnan(self.residuals), 0.0, self.residuals)
        predicted = np.zeros_like(known)
        for lag in range(1, self.persistence.shape[-1] + 1):
            predicted[lag:] += self.persistence[..., lag - 1] * known[:-lag]
        return predicted


def _burg(residuals: Floats, lags: int) -> tuple[Floats, Floats]:
    """Burg's method on the months that are observed together. Its estimate is always stationary."""
    forward = backward = residuals
    persistence = np.zeros((*residuals.shape[1:], lags))
    for order in range(lags):
        forward, backward = forward[1:], backward[:-1]
        energy = observed_mean(forward**2 + backward**2)
        partial = 2 * observed_mean(forward * backward) / np.maximum(energy, 1e-12)
        partial = np.clip(partial, -MAX_CORRELATION, MAX_CORRELATION)
        persistence[..., :order] -= partial[..., None] * persistence[..., :order][..., ::-1]
        persistence[..., order] = partial
        forward, backward = forward - partial * backward, backward - partial * forward
    never_consecutive = np.isnan(forward).all(axis=0)
    variance = observed_mean(forward**2)
    if never_consecutive.any():
        variance = np.where(never_consecutive, observed_mean(residuals**2), variance)
    return persistence, np.maximum(variance, MIN_VARIANCE)


def stable(persistence: Floats) -> Floats:
    """Each series' coefficients (n, d), scaled so that no root exceeds the largest allowed."""
    n, d = persistence.shape
    if not d:
        return persistence
    steps = np.tile(np.eye(d, k=-1), (n, 1, 1))
    steps[:, 0] = persistence
    radius = np.abs(np.linalg.eigvals(steps)).max(axis=1, keepdims=True)
    shrink = MAX_CORRELATION / np.maximum(radius, MAX_CORRELATION)
    return np.asarray(persistence * shrink ** np.arange(1, d + 1))


def from_quarters(
    residuals: Floats, weights: Floats, persistent: bool, unseen_var: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """The monthly AR(1) whose weighted sums have these residuals' variance and autocorrelation."""
    candidates = _CANDIDATES if persistent else np.zeros(1)
    apart = np.subtract.outer(np.arange(5), np.arange(5))

    def covariance(months: int) -> Floats:
        monthly = candidates[:, None, None] ** np.abs(apart + months)
        return np.asarray(monthly @ weights @ weights / (1 - candidates**2))

    variance = np.maximum(observed_mean(residuals**2) + unseen_var, MIN_VARIANCE)
    correlation = observed_mean(residuals * lagged(residuals, 3)) / variance
    best = np.abs(correlation[..., None] - covariance(3) / covariance(0)).argmin(axis=-1)
    return candidates[best], variance / covariance(0)[best]
