"""Correlations of series with outliers and memory, against simulated truth."""

import numpy as np
import pytest
from scipy.signal import lfilter

from model.data.correlations import duplicates, rank_correlations, without_crises
from tests.support.simulated import as_series


def test_a_shared_crisis_does_not_make_a_correlation():
    rng = np.random.default_rng(0)
    target, others = rng.normal(size=100), rng.normal(size=(100, 200))
    others[:, 100:] = 0.6 * target[:, None] + 0.8 * others[:, 100:]
    for row, size in ((80, -10), (81, -30), (82, 30)):
        target[row] = others[row] = size
    values = rank_correlations(others, without_crises(target)[:, None]).values
    assert (values[:100].mean(), values[100:].mean()) == pytest.approx((0, 0.6), abs=0.06)


def test_persistent_series_are_seldom_significant():
    shocks = np.random.default_rng(0).normal(size=(200, 100))
    left, right = np.hsplit(lfilter([1], [1, -0.85], shocks, axis=0), 2)
    assert 0.02 < (rank_correlations(left, right).p_values < 0.05).mean() < 0.09


def test_two_trends_are_no_duplicates_and_empty_or_constant_series_have_none():
    trends = np.arange(200.0)[:, None] + np.random.default_rng(0).normal(size=(200, 2))
    panel = np.column_stack([trends, -2 * trends[:, 0], np.ones((200, 2)), np.full(200, np.nan)])
    alike = duplicates(panel, as_series(panel, quarterly=0)[1])
    assert np.argwhere(alike).tolist() == [[0, 2], [2, 0]]
