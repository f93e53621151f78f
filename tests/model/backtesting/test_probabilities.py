"""The benchmark that a backtest's probabilities are compared with."""

import numpy as np
import pytest

from model.backtesting.probabilities import historical_chances

GROWTH = np.array([1, -1, -1, -1, 1, 1, -1, 1, np.nan])  # two of its seven pairs are both falls


@pytest.mark.parametrize(("previous", "twice"), [(np.nan, 2 / 7), (0.5, 0), (-0.5, 2 / 4)])
def test_two_in_a_row_is_conditional_on_a_published_quarter(previous, twice):
    assert historical_chances(GROWTH, previous) == pytest.approx((0.5, twice))


def test_a_first_fall_is_followed_by_another_as_often_as_any_period_is():
    assert historical_chances(np.array([1.0, 1, 1, -1, np.nan]), -1) == (0.25, 0.25)
