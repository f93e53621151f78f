"""The learned weights, on simulated economies whose best forecast is known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from model.arrays import quarter_sum
from model.data.history import History, month_end, published_by
from model.data.measurement import Panel
from model.ensemble import artifact
from model.ensemble.spec import SelectionSpec
from model.nowcasting.news import Change
from model.nowcasting.update import Posterior, update
from model.scores import rmse
from model.selection.combining import NEAR_PRIOR, learn_weights
from model.selection.selection import SelectionPolicy, select_model
from model.tasks import TaskRunner
from tests.support.simulated import QUICK, START, as_series, simulate

TRAINED, MONTHS = 300, 420
ROWS = np.arange(TRAINED + 2, MONTHS, 3)


def economy(target_of):
    panel = simulate(series=12, months=MONTHS, quarterly=0)[1]
    panel[:, 0] = np.where(np.arange(MONTHS) % 3 == 2, target_of(panel), np.nan)
    return panel


def trained(panel, **settings):
    observations, variables = as_series(panel[:TRAINED])
    variables = [replace(each, delay_days=20 + 30 * (each.id == "S0")) for each in variables]

    def read(as_of):
        return published_by(observations, variables, as_of.date())

    history = History(read, variables, variables[0], month_end(START + TRAINED + 1))
    spec = QUICK.model_copy(update={"factors": (2,), "seeds": 1, **settings})
    return select_model(history, SelectionPolicy(spec, SelectionSpec(years=4), False), TaskRunner())


def known_at(model, panel, row):
    """All of a quarter's months, but not its target."""
    values = model.standardised(as_series(panel[: row + 1])[0], START + row + 3)
    values.values[row, 0] = np.nan
    return values


def error(model, panel):
    found = [update(model, known_at(model, panel, row)).estimate(0, row) for row in ROWS]
    return rmse(np.array(found) * model.scale[0] + model.mean[0] - panel[ROWS, 0])


@pytest.fixture(scope="module")
def noisy():
    noise = np.random.default_rng(2).normal(size=MONTHS)
    panel = economy(lambda panel: quarter_sum(panel[:, 5]) / 3 + noise)
    return panel, trained(panel)


def test_the_error_is_near_the_noise_that_no_forecast_can_beat(noisy):
    panel, model = noisy
    assert error(model, panel) < 1.1 * rmse(panel[ROWS, 0] - quarter_sum(panel[:, 5])[ROWS] / 3)


def test_an_identity_is_found_as_one():
    panel = economy(lambda panel: quarter_sum(panel[:, 5]) / 3)
    assert error(trained(panel), panel) < 0.01 * np.nanstd(panel[:, 0])
    fixed = trained(panel, shrinkage=0.1)
    assert fixed.validation.forecast_weights == {}
    assert error(fixed, panel) > 0.1 * np.nanstd(panel[:, 0])


def test_a_relation_that_stops_holding_loses_its_weight():
    """After year 20 the target is an AR(1) of its own, whose innovations no forecast can beat."""
    shocks, own = np.random.default_rng(3).normal(size=MONTHS), np.zeros(MONTHS)
    for row in range(3, MONTHS):
        own[row] = 0.6 * own[row - 3] + shocks[row]

    def target_of(panel):
        related = quarter_sum(panel[:, 1:].mean(axis=1))
        return np.where(np.arange(MONTHS) < 240, 2 * related / np.nanstd(related), own)

    panel, best = economy(target_of), rmse(shocks[ROWS])
    learned, fixed = error(trained(panel), panel), error(trained(panel, shrinkage=0.1), panel)
    assert learned - best < (fixed - best) / 2, (learned, fixed, best)


def test_the_weights_are_the_least_squares_ones_with_a_long_record():
    deviations = np.array([1.0, 2.0, 2.0, 4.0, 4.0])
    errors = deviations[:, None] * np.random.default_rng(0).normal(size=(5, 20_000))
    errors = np.hstack([errors, errors[::-1]])
    weights = learn_weights(
        tuple(NEAR_PRIOR)[:5], errors, np.repeat([0, 8], 20_000), np.zeros(40_000, dtype=int)
    )
    best = deviations**-2 / (deviations**-2).sum()
    assert_allclose(weights[[1, 9]], [best, best[::-1]], atol=0.04)
    alike = learn_weights(
        tuple(NEAR_PRIOR)[:5], np.ones((5, 9)), np.zeros(9, dtype=int), np.arange(9)
    )
    prior = np.array(list(NEAR_PRIOR.values())[:5])
    assert_allclose(alike[:6], np.tile(prior / prior.sum(), (6, 1)), atol=1e-6)


@pytest.mark.parametrize("shock", [1, 12])
def test_news_adds_up_when_the_horizon_or_the_volatility_changes(noisy, shock):
    panel, model = noisy
    row = ROWS[3]
    new = known_at(model, panel, row).values
    new[row], new[row - 1] = np.nan, shock * new[row - 1]
    old = new.copy()
    old[row - 3 :], old[row - 5] = np.nan, 1.1 * old[row - 5]
    old, new = Panel(old), Panel(new)
    parts = Change(model, old, new).of(0, row)
    first, last = (update(model, each) for each in (old, new))
    assert (parts.old, parts.new) == pytest.approx((first.estimate(0, row), last.estimate(0, row)))
    total = parts.revisions.sum() + parts.reweighting + parts.impacts.sum()
    assert total == pytest.approx(parts.new - parts.old, abs=1e-9)
    assert abs(parts.reweighting) > 1e-4


def test_an_estimate_is_its_forecasts_by_the_stored_weights(noisy):
    panel, model = noisy
    model, rows = artifact.load(artifact.dump(model)), ROWS[:3]
    posterior = Posterior(
        model.members, np.vstack([known_at(model, panel, rows[0]).values, np.full((6, 12), np.nan)])
    )
    assert posterior.volatilities[0, rows].max() < 1.35
    weights = np.array(list(model.validation.forecast_weights.values())).T[[1, 4, 7]]
    means, covariances = posterior.forecasts(0, 0, rows), posterior.forecast_covariances(0, 0, rows)
    variances = np.einsum("ka,kab,kb->k", weights, covariances, weights)
    expected = (weights * means).sum(axis=1), variances * posterior.volatilities[0, rows] ** 2
    assert_allclose(posterior.moments(0 * rows, rows), expected, atol=1e-10)


def test_the_variance_is_the_equations_own(noisy):
    """The factor model alone would count all of S5's own moves as the target's noise."""
    panel, model = noisy
    variances = [
        update(model, known_at(model, panel, x)).moments(0 * ROWS[:1], np.array([x]))[1]
        for x in ROWS
    ]
    assert np.sqrt(np.mean(variances)) * model.scale[0] == pytest.approx(
        error(model, panel), rel=0.2
    )
