from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from model import scores
from model.nowcasting.update import update
from model.training import dynamics
from model.training.fit import fit
from tests.support.simulated import QUICK, START, as_series, simulate


def test_the_prior_leaves_least_squares_when_loose_and_nothing_when_tight():
    factors = simulate()[0]
    with_prior = partial(dynamics.fit_var_with_prior, factors, 3, np.ones(2))
    assert_allclose(with_prior(1e4)[0], dynamics.fit_var(factors, 3)[0], atol=1e-6)
    assert_allclose(with_prior(1e-6)[0], 0, atol=1e-6)


def test_the_bridge_finds_a_part_of_the_target_that_no_factor_holds():
    panel = simulate(series=30, months=420, quarterly=0)[1]
    own = np.random.default_rng(1).normal(size=420)
    panel[:, 1] = own
    monthly = own + panel[:, 2:].mean(axis=1)
    panel[:, 0] = np.where(
        np.arange(420) % 3 == 2, np.convolve(monthly, [1, 2, 3, 2, 1])[:420], np.nan
    )
    hidden = panel.copy()
    hidden[300:, 0] = np.nan

    def error(**settings):
        model = fit(*as_series(panel[:300]), "S0", QUICK.model_copy(update=settings))
        standardised = model.standardised(as_series(hidden)[0], START + 419)
        rows = np.arange(302, 420, 3)
        means, _ = update(model, standardised).moments(0 * rows, rows)
        return scores.rmse(means * model.scale[0] + model.mean[0] - panel[rows, 0])

    assert error(bridge_weight=1, shrinkage=0) < 0.5 * error(target_equation=False)


def monthly_economy(target_of):
    """S0 is out a month after the others."""
    panel = simulate(series=14, months=480, quarterly=0)[1]
    panel[:, 0] = target_of(panel)
    observations, variables = as_series(panel[:360], quarterly=0)
    return panel, observations, [replace(x, delay_days=5 + 30 * (x.id == "S0")) for x in variables]


def errors_in_s0(model, panel, known_months=1):
    found = []
    for row in range(360, 480, 2):
        known = panel[: row + known_months].copy()
        known[row:, 0] = np.nan
        values = model.standardised(as_series(known, quarterly=0)[0], START + row + 1)
        found.append(update(model, values).estimate(0, row) * model.scale[0] + model.mean[0])
    return np.array(found) - panel[360:480:2, 0]


def test_a_monthly_target_comes_close_to_its_best_forecast():
    shocks = np.random.default_rng(4).normal(size=480)
    panel, *data = monthly_economy(lambda x: lfilter([1], [1, -0.3, -0.4], x[:, 5] + shocks))
    best = scores.rmse(shocks[360:480:2])
    with_equations = fit(*data, "S0", QUICK.model_copy(update={"bridge_weight": 1}))
    without = fit(*data, "S0", QUICK.model_copy(update={"target_equation": False}))
    ours, papers = (scores.rmse(errors_in_s0(x, panel)) for x in (with_equations, without))
    assert ours < 1.1 * best < papers


@pytest.mark.parametrize("target", ["S0", "S1"])
def test_a_monthly_identity_is_found_in_any_series(target):
    panel, *data = monthly_economy(lambda x: 3 + x[:, 4] - 2 * x[:, 7])
    model = fit(*data, target, QUICK)
    assert scores.rmse(errors_in_s0(model, panel)) < 1e-3 * panel[:, 0].std()


def test_a_series_that_is_not_the_target_is_forecast_from_its_own_lags():
    shocks = np.random.default_rng(5).normal(size=480)
    panel, *data = monthly_economy(lambda _: lfilter([1], [1, -0.1, 0, -0.75], shocks))
    models = [
        fit(*data, "S1", QUICK.model_copy(update={"target_equation": x})) for x in (True, False)
    ]
    ours, papers = (scores.rmse(errors_in_s0(x, panel, known_months=0)) for x in models)
    assert ours < 1.1 * scores.rmse(shocks[360:480:2]) < papers
