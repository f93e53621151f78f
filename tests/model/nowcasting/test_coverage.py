"""The default spec's bands and probabilities, against the futures of simulated economies.

Ten years of one economy fix its bands' width only to within about 15%, so the checks of GDP allow
for that. `python -m benchmarks.coverage` averages over many economies.
"""

from dataclasses import replace

import numpy as np
import pytest

from app.registry.spec import preset
from model.data.history import month_end
from model.data.periods import Frequency, Period
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.distribution import probability
from model.nowcasting.forecast import estimates
from model.nowcasting.volatility import own_shock_scale
from model.training.fit import fit
from tests.support.known_truth import (
    LAST_MONTH,
    START,
    Economy,
    coverage,
    error_over_random_walk,
)

pytestmark = pytest.mark.slow
ECONOMY, WITH_PRICES = Economy(seed=0, persistence=0.8), Economy(seed=0, prices=12)
QUARTER = Period(LAST_MONTH + 3, Frequency.QUARTERLY)


@pytest.fixture(scope="module")
def model():
    return ECONOMY.model(preset("default"))


def state_at(model, month, observations):
    return Conditioned(model, ECONOMY.known_on(observations, month_end(month).date()), month + 12)


def test_bands_are_about_as_wide_as_the_errors_for_one_period_and_for_several(model):
    sizes = {
        kind: np.sqrt(np.mean([((x - estimate.value) / estimate.std) ** 2 for estimate, x in rows]))
        for kind, rows in ECONOMY.gdp_outcomes(model, 60).items()
    }
    assert all(0.7 < size < 1.4 for size in sizes.values()), sizes
    one_period = (sizes["nowcast"] + sizes["forecast"]) / 2
    assert all(0.75 < size / one_period < 1.25 for size in sizes.values()), sizes


@pytest.fixture(scope="module")
def true_correlations():
    """Of the best linear forecasts' errors in successive quarters, given the last one's data."""
    known, outcomes, last = [], [], LAST_MONTH - START
    for draw in range(1000):
        growth = {key: np.diff(np.log(x.values)) for key, x in ECONOMY.observations(draw).items()}
        gdp = growth.pop("GDP")[last // 3 - 1 :]
        known.append([1, gdp[0], *np.mean([x[last - 3 : last] for x in growth.values()], axis=0)])
        outcomes.append(gdp[1:4])
    errors = outcomes - known @ np.linalg.lstsq(known, outcomes)[0]
    return np.corrcoef(errors, rowvar=False).diagonal(1)


@pytest.mark.parametrize(("widens_bands", "tolerance"), [(True, 0.15), (False, 0.3)])
def test_an_error_carries_into_the_next_periods(model, true_correlations, widens_bands, tolerance):
    """A model of format 2 leaves out the error in its trend, so its correlations are lower."""
    model = replace(model, widens_bands=widens_bands)
    state = state_at(model, LAST_MONTH + 1, ECONOMY.observations())
    covariance = state.joint("GDP", QUARTER.month + 3 * np.arange(3))[1]
    deviations = np.sqrt(covariance.diagonal())
    correlations = covariance.diagonal(1) / (deviations[1:] * deviations[:-1])
    assert correlations == pytest.approx(true_correlations, abs=tolerance)
    chances = [probability(state, "GDP", [QUARTER + n], below=0) for n in range(3)]
    together = probability(state, "GDP", [QUARTER + n for n in range(3)], below=0)
    assert 1.5 * np.prod(chances) < together < min(chances)


def test_bands_widen_as_a_crisis_arrives_and_narrow_after_it(model):
    def width(month, crisis):
        state = state_at(model, month, ECONOMY.observations(crisis=crisis))
        (nowcast,) = estimates(
            state, month, [("GDP", Period.containing(month, Frequency.QUARTERLY))]
        )
        return nowcast.std / (1 + nowcast.value / 100)

    first = LAST_MONTH + 4  # The crisis lasts for this month and the next five.
    ratios = [width(first + months, first) / width(first + months, None) for months in (2, 5, 13)]
    assert (min(ratios[:2]) > 4, ratios[2] < 2) == (True, True), ratios


def test_a_persistent_series_that_is_far_from_its_mean_has_had_no_shock_even_after_a_gap():
    values = 2.5 * np.cos(np.arange(201) * 2 * np.pi / 100)
    values[-2] = np.nan
    assert own_shock_scale(values, 1, np.array([201])) == 0


@pytest.fixture(scope="module")
def model_of_prices():
    known = WITH_PRICES.known_on(WITH_PRICES.observations(), month_end(LAST_MONTH).date())
    return fit(known, WITH_PRICES.variables, "GDP", preset("default").settings)


@pytest.mark.parametrize("day", [4, 20])
def test_the_rest_of_a_random_walks_month_is_news(model_of_prices, day):
    outcomes = WITH_PRICES.price_outcomes(model_of_prices, 40, day)
    assert coverage(outcomes) == pytest.approx([0.68, 0.90], abs=0.05)
    assert error_over_random_walk(outcomes) < 1.06
