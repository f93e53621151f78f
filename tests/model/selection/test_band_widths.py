"""The calibrated widths, against errors whose distribution is known."""

import numpy as np
import pytest
from scipy import stats

from model.selection.band_widths import half_widths, on_latest_scale

PERIODS = np.repeat(np.arange(0, 120, 3), 10)  # ten years, with ten forecasts of each quarter


@pytest.mark.parametrize("truth", [stats.norm(scale=2), stats.t(5, scale=0.5)], ids=["normal", "t"])
def test_they_cover_what_their_labels_say(truth):
    rng = np.random.default_rng(0)
    records = np.repeat(truth.rvs(size=(300, 40), random_state=rng), 10, axis=1)
    widths = np.array([half_widths(errors, PERIODS) for errors in records])
    assert (2 * truth.cdf(widths) - 1).mean(axis=0) == pytest.approx([0.68, 0.90], abs=0.025)


def test_a_recent_crisis_leaves_them_as_they_were():
    errors = np.random.default_rng(0).normal(size=len(PERIODS))
    with_crisis = np.where((PERIODS >= 96) & (PERIODS < 108), 30 * errors, errors)
    assert half_widths(with_crisis, PERIODS) == pytest.approx(half_widths(errors, PERIODS), rel=0.1)


def test_folds_are_compared_at_equal_horizons():
    folds, horizons = np.repeat(np.arange(10), 8)[:-6], np.tile(np.arange(1, 9), 10)[:-6]
    deviations = horizons * np.where(folds >= 8, 2.0, 1.0)
    assert on_latest_scale(deviations, folds, horizons) == pytest.approx(2 * horizons, rel=0.08)
