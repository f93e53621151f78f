import numpy as np
import pytest
from scipy import integrate, stats

from model import scores


def test_the_crps_is_its_integral():
    def gap(x):
        return (stats.norm.cdf(x, 1.0, 2.0) - (x >= -0.5)) ** 2

    expected = integrate.quad(gap, -30, 30, points=[-0.5])[0]
    assert scores.crps(np.array([1.5]), np.array([2.0])) == pytest.approx(expected)


def test_diebold_mariano_is_the_t_test_at_one_step_and_keeps_its_size_beyond():
    rng = np.random.default_rng(0)
    differences = rng.normal(0.2, size=50)
    assert scores.diebold_mariano(differences, 0) == pytest.approx(
        stats.ttest_1samp(differences, 0).pvalue
    )
    overlapping = rng.normal(size=(2000, 101))
    overlapping = overlapping[:, 1:] + 0.4 * overlapping[:, :-1]
    assert 0.03 < np.mean([scores.diebold_mariano(each, 2) < 0.05 for each in overlapping]) < 0.1


def test_the_interval_score_is_a_sum_of_quantile_losses():
    outcomes = np.random.default_rng(0).normal(size=200)
    losses = [
        np.maximum(share * (outcomes - limit), (share - 1) * (outcomes - limit)).mean()
        for share, limit in ((0.05, -1.0), (0.95, 2.0))
    ]
    score = scores.interval_score(outcomes, np.full(200, -1.0), np.full(200, 2.0), 0.9)
    assert score == pytest.approx(20 * sum(losses))
