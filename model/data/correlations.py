"""Correlations between series that have gaps, outliers and memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Mask, lagged, observed_mean, quarter_sum
from model.data import outliers
from model.data.variables import Variable, quarterly_mask

MIN_PAIRS = 8
DUPLICATE = 0.99  # the correlation from which two series count as one
_MIN_DUPLICATE_PAIRS = 12
_MEMORY = 12  # lags in Bartlett's formula
_AR_LAGS = 3


class Correlations(NamedTuple):
    """Of each of n series with each of k others, (n, k)."""

    values: Floats  # missing with too few pairs
    pairs: Floats  # the periods that both have
    errors: Floats  # the standard error of arctanh(value), if the two are independent

    @property
    def p_values(self) -> Floats:
        """Two-sided, by Fisher's z. It is 1 where there is no correlation to test."""
        from scipy.special import ndtr  # slow to load

        z = np.arctanh(np.minimum(abs(self.values), 1 - 1e-12)) / self.errors
        return np.nan_to_num(2 * ndtr(-z), nan=1.0)


def rank_correlations(left: Floats, right: Floats) -> Correlations:
    """Correlate the columns of (T, n) and (T, k) by the normal scores of their ranks.

    For normal data that estimates Pearson's correlation, yet no outlier can decide it (Boudt,
    Cornelissen and Croux, 2012). The errors allow for autocorrelation, by Bartlett's formula.
    """
    left, right = _normal_scores(left), _normal_scores(right)
    values, pairs = _pearson(left, right)
    inflation = np.maximum(1 + 2 * _autocorrelations(left).T @ _autocorrelations(right), 1)
    return Correlations(values, pairs, np.sqrt(inflation / np.maximum(pairs - 3, 1)))


def by_quarter(panel: Floats, variables: Sequence[Variable], start: int) -> Floats:
    """Return a row for each quarter. A monthly series is summed 1-2-3-2-1, as the model sums it."""
    return np.where(quarterly_mask(variables), panel, quarter_sum(panel))[(2 - start) % 3 :: 3]


def without_crises(target: Floats) -> Floats:
    """Return a series (T,) without its values beyond six robust standard deviations."""
    return np.where(abs(_robust_scores(target[:, None])[:, 0]) > outliers.MIN_BOUND, np.nan, target)


def innovations(panel: Floats) -> Floats:
    """Return each series' residuals from an AR(3), which is fitted to its winsorised values."""
    values = np.clip(_robust_scores(panel), -4, 4)
    values -= observed_mean(values)
    past = np.stack([lagged(values, lag) for lag in range(1, _AR_LAGS + 1)], axis=2)
    complete = ~np.isnan(values + past.sum(axis=2))
    x, y = np.where(complete[:, :, None], past, 0), np.where(complete, values, 0)
    gram = np.einsum("tia,tib->iab", x, x) + 1e-6 * np.eye(_AR_LAGS)
    slopes = np.linalg.solve(gram, np.einsum("tia,ti->ia", x, y)[:, :, None])[:, :, 0]
    return np.asarray(values - np.einsum("tia,ia->ti", past, slopes))


def duplicates(panel: Floats, variables: Sequence[Variable]) -> Mask:
    """Return which pairs (n, n) of one frequency are all but the same, up to scale and sign.

    Their changes must agree too, since any two trends are correlated.
    """
    quarterly = quarterly_mask(variables)
    changes = panel - np.where(quarterly, lagged(panel, 3), lagged(panel, 1))
    alike = np.equal.outer(quarterly, quarterly) & ~np.eye(len(variables), dtype=bool)
    for values in (panel, changes):
        winsorised = np.clip(_robust_scores(values), -4, 4)
        correlations, pairs = _pearson(winsorised, winsorised)
        alike &= (abs(correlations) >= DUPLICATE) & (pairs >= _MIN_DUPLICATE_PAIRS)
    return np.asarray(alike)


def _pearson(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Return the correlations (n, k) over the rows that each pair has, and those rows' number."""
    has_x, has_y = (1.0 - np.isnan(values) for values in (left, right))
    x, y = np.nan_to_num(left), np.nan_to_num(right)
    pairs = has_x.T @ has_y
    count, sum_x, sum_y = np.maximum(pairs, 1), x.T @ has_y, has_x.T @ y
    var_x, var_y = (x**2).T @ has_y - sum_x**2 / count, has_x.T @ y**2 - sum_y**2 / count
    defined = (pairs >= MIN_PAIRS) & (np.minimum(var_x, var_y) > 1e-9)
    scale = np.sqrt(np.where(defined, var_x * var_y, np.nan))
    return np.clip((x.T @ y - sum_x * sum_y / count) / scale, -1, 1), pairs


def _normal_scores(panel: Floats) -> Floats:
    from scipy.special import ndtri  # slow to load

    scores = np.full(panel.shape, np.nan)
    for column, values in enumerate(panel.T):
        known = np.isfinite(values)
        _, place, ties = np.unique(values[known], return_inverse=True, return_counts=True)
        ranks = ties.cumsum() - (ties - 1) / 2
        scores[known, column] = ndtri(ranks[place] / (known.sum() + 1))
    return scores


def _robust_scores(panel: Floats) -> Floats:
    """Return distances from the median, in robust standard deviations; missing if constant."""
    scores = np.full(panel.shape, np.nan)
    for column, values in enumerate(panel.T):
        if (known := np.isfinite(values)).any():
            distances = values[known] - np.median(values[known])
            if spread := np.quantile(abs(distances), 0.9) / 1.645 or abs(distances).max():
                scores[known, column] = distances / spread
    return scores


def _autocorrelations(scores: Floats) -> Floats:
    """Return those (lags, n) of series with a mean of zero."""
    x = np.nan_to_num(scores)
    products = [(x * lagged(x, lag, 0.0)).sum(axis=0) for lag in range(1, _MEMORY + 1)]
    return np.asarray(products / np.maximum((x**2).sum(axis=0), 1e-12))
