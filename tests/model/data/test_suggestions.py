import numpy as np
import pytest

from model.data.periods import Frequency
from model.data.seasonal.detection import is_seasonal
from model.data.suggestions import suggest_transform
from model.data.variables import Levels

MONTHLY, QUARTERLY = Frequency.MONTHLY, Frequency.QUARTERLY


def dated(values, frequency=MONTHLY):
    months = np.datetime64("2000-01") + frequency.months * np.arange(len(values))
    return Levels(months.astype("M8[D]"), np.asarray(values, dtype=float))


def test_suggested_transforms():
    shocks = np.random.default_rng(0).normal(size=300)
    collapse = np.where(np.arange(300) == 250, -0.2, 0)
    cases = {
        "log_diff": 100 * np.exp(np.cumsum(0.002 + 0.01 * shocks) + collapse),
        "level": 50 + 3 * shocks,
        "diff": np.cumsum(shocks) - 3,
    }
    assert [suggest_transform(dated(values), MONTHLY) for values in cases.values()] == list(cases)


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_seasonal_index_without_a_trend_is_differenced_once(seed):
    rng = np.random.default_rng(seed)
    logs = np.cumsum(rng.normal(0, 0.01, 300)) + rng.normal(0, 0.015, 300)
    levels = dated(100 * np.exp(logs + np.resize(rng.normal(0, 0.1, 12), 300)))
    assert suggest_transform(levels, MONTHLY, seasonal=True) == "log_diff"


@pytest.mark.parametrize("frequency", [MONTHLY, QUARTERLY])
@pytest.mark.parametrize("form", ["plain", "inflation", "gaps", "negative", "collapse"])
def test_a_pattern_is_detected_only_where_there_is_one(frequency, form):
    per_year = 12 // frequency.months
    places = np.arange(12 * per_year)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        logs = np.cumsum(rng.normal(0.002, 0.01, len(places)))
        if form == "inflation":
            logs += np.cumsum(0.1 + 0.1 * np.sin(places / per_year))
        if form == "collapse":
            logs[-3 * per_year] -= 0.5
        kept = (places % per_year > 0) | (form != "gaps")
        for size in (0, 0.04):
            values = np.exp(logs + size * np.sin(2 * np.pi * places / per_year))
            dates, values = dated(values - (form == "negative"), frequency)
            assert is_seasonal(Levels(dates[kept], values[kept]), frequency) == bool(size)


@pytest.mark.parametrize("values", [[], [1, 2, 3], [5] * 99, range(99), [1e308, -1e308] * 50])
def test_degenerate_series_are_not_seasonal(values):
    assert not is_seasonal(dated(values), MONTHLY)
