"""The linear Gaussian system that a decoder and its dynamics form, and its prior precision."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from model.arrays import Floats, Ints, Mask
from model.statespace.aggregation import TemporalAggregation
from model.statespace.banded import BandedCholesky
from model.statespace.idiosyncratic_precision import IdiosyncraticPrecision


class Extension(NamedTuple):
    """The idiosyncratic terms h months beyond their span."""

    slopes: Floats  # (n, h, d) on the span's d nearest months; zero for h = 0
    autocovariances: Floats  # (n, h + d)


@dataclass(frozen=True)
class StateSpace:
    """A stationary dynamic factor model with zero mean.

        z_t = Λ f_t + e_t                                    every series' monthly value
        f_t = B_1 f_t-1 + ... + B_p f_t-p + u_t              u_t ~ N(0, U)
        e_it = φ_i1 e_i,t-1 + ... + φ_id e_i,t-d + v_it      v_it ~ N(0, σ²_i)

    The paper's sections 3 and 5. A monthly series is observed as z_it, and a quarterly one as a
    weighted sum of z_it, ..., z_i,t-4: for a flow, 1-2-3-2-1 (Mariano and Murasawa, 2003).
    """

    loadings: Floats  # Λ (n, r)
    transition: Floats  # B (p, r, r)
    shock_cov: Floats  # U (r, r)
    persistence: Floats  # φ (n, d)
    noise_var: Floats  # σ² (n,)
    aggregation: TemporalAggregation
    varying: Floats | None = None  # Λ_t (T, n, r), in place of Λ where a decoder is linearised

    def common(self, factors: Floats) -> Floats:
        """Λ f_t, (T, n)."""
        if self.varying is None:
            return factors @ self.loadings.T
        return (self.varying @ factors[:, :, None])[:, :, 0]

    def project(self, cells: Floats) -> Floats:
        """The transpose of `common`."""
        return (
            cells @ self.loadings if self.varying is None else (cells[:, None] @ self.varying)[:, 0]
        )

    def loadings_at(self, rows: Ints, series: Ints) -> Floats:
        return self.loadings[series] if self.varying is None else self.varying[rows, series]

    def weighted_products(self, bands: Floats, first: int) -> Floats:
        """Λ_t' diag(bands_kt) Λ_t-k, (lags, months, r, r), for the months from `first`."""
        if self.varying is None:
            r = self.factor_count
            products = (self.loadings[:, :, None] * self.loadings[:, None]).reshape(-1, r * r)
            return (bands @ products).reshape(*bands.shape[:2], r, r)
        rows = first + np.arange(bands.shape[1])
        earlier = self.varying[np.maximum(rows - np.arange(len(bands))[:, None], 0)]
        return np.asarray((self.varying[rows].swapaxes(1, 2) * bands[:, :, None]) @ earlier)

    def extension(self, distances: Ints) -> Extension:
        """A table that reaches these distances."""
        reach = 32 << (int(distances.max(initial=0)) // 32).bit_length()
        if reach not in self._extensions:
            n, d = self.persistence.shape
            slopes = np.zeros((n, d + reach, d))
            slopes[:, :d] = np.eye(d)[::-1]
            for h in range(reach):
                slopes[:, d + h] = (self.persistence[:, None, ::-1] @ slopes[:, h : h + d])[:, 0]
            slopes = np.insert(slopes[:, d:], 0, 0.0, axis=1)
            gamma = autocovariances(self.persistence, self.noise_var, reach + d)
            self._extensions[reach] = Extension(slopes, gamma)
        return self._extensions[reach]

    @cached_property
    def idiosyncratic_precision(self) -> IdiosyncraticPrecision:
        return IdiosyncraticPrecision.of(self.persistence, self.noise_var)

    @cached_property
    def last_factor_precision(self) -> Floats:
        """The last months of `factor_precision`, which are the same in any long sample."""
        return factor_precision(self, 120)[:, len(self.transition) :]

    @cached_property
    def settled(self) -> dict[bytes, BandedCholesky]:
        """The Cholesky factor's first columns for the last pattern of settled months."""
        return {}

    @cached_property
    def _extensions(self) -> dict[int, Extension]:
        return {}

    @property
    def quarterly(self) -> Mask:
        return self.aggregation.quarterly

    @property
    def factor_count(self) -> int:
        return int(self.loadings.shape[1])

    @property
    def idiosyncratic_lags(self) -> int:
        return int(self.persistence.shape[1])

    @cached_property
    def stationary_cov(self) -> Floats:
        """The covariance of (f_t, ..., f_t-p+1), (pr, pr)."""
        r = self.factor_count
        step = companion(self.transition)
        shocks = np.zeros_like(step)
        shocks[:r, :r] = self.shock_cov
        return np.asarray(solve_discrete_lyapunov(step, shocks), dtype=np.float64)


def companion(transition: Floats) -> Floats:
    """The matrix that advances (f_t, ..., f_t-p+1) by a month."""
    p, r, _ = transition.shape
    step = np.eye(p * r, k=-r)
    step[:r] = np.concatenate(transition, axis=1)
    return step


def autocovariances(persistence: Floats, noise_var: Floats, max_lag: int) -> Floats:
    """Cov(e_it, e_i,t-k) for k = 0, ..., max_lag, from the Yule-Walker equations. (n, k)"""
    n, d = persistence.shape
    equations = np.tile(np.eye(d + 1), (n, 1, 1))
    for k in range(d + 1):
        for j in range(1, d + 1):
            equations[:, k, abs(k - j)] -= persistence[:, j - 1]
    gamma = np.zeros((n, max(max_lag, d) + 1))
    gamma[:, : d + 1] = np.linalg.solve(equations, np.eye(d + 1)[0]) * noise_var[:, None]
    for k in range(d + 1, max_lag + 1):
        gamma[:, k] = (persistence[:, ::-1] * gamma[:, k - d : k]).sum(axis=1)
    return gamma[:, : max_lag + 1]


def factor_precision(system: StateSpace, months: int) -> Floats:
    """The inverse covariance of f_0, ..., f_T-1. Entry [k, t] is the block of f_t and f_t-k."""
    p, r, _ = system.transition.shape
    blocks = np.zeros((p + 1, months, r, r))
    shock = np.concatenate([np.eye(r)[None], -system.transition])  # u_t = Σ shock[j] f_t-j
    shock_precision = np.linalg.inv(system.shock_cov)
    first = min(p, months)
    initial = np.linalg.inv(system.stationary_cov[: first * r, : first * r])
    initial = initial.reshape(first, r, first, r)[::-1, :, ::-1]  # oldest month first
    for k in range(p + 1):
        for j in range(p + 1 - k):
            blocks[k, p - j : max(months - j, 0)] += shock[j].T @ shock_precision @ shock[j + k]
        for t in range(k, first):
            blocks[k, t] += initial[t, :, t - k]
    return blocks


def prior_log_determinant(system: StateSpace, inside: Mask) -> float:
    """log |Cov| of the factors in every month and the idiosyncratic terms `inside` (T, n).

    An autoregression's first values have its stationary covariance, and each later one its shock's.
    """
    months, d = len(inside), system.idiosyncratic_lags
    first = min(len(system.transition), months)
    size = first * system.factor_count
    factors = np.linalg.slogdet(system.stationary_cov[:size, :size]).logabsdet
    factors += (months - first) * np.linalg.slogdet(system.shock_cov).logabsdet
    spans = inside.sum(axis=0)
    apart = np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    initial = autocovariances(system.persistence, system.noise_var, d)[:, apart]
    terms = np.linalg.slogdet(initial).logabsdet + (spans - d) * np.log(system.noise_var)
    return float(factors + terms[spans > 0].sum())
