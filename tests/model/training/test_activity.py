from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from model.data.transforms import Transform, Unit
from model.ensemble import artifact
from model.nowcasting.update import Posterior
from model.training.activity import activity_weights
from model.training.fit import from_networks, train_networks
from model.training.sample import build_sample
from tests.support.inflation import inflationary_series
from tests.support.simulated import QUICK, as_series


def economy(growing, surveys, slack):
    """The true cycle, and series that grow with it, rise with it, and rise against it."""
    rng = np.random.default_rng(0)
    cycle = lfilter([0.6], [1, -0.8], rng.normal(size=180))
    signs = np.repeat([1, 1, -1], [growing, surveys, slack])
    panel = cycle[:, None] * signs + 0.6 * rng.normal(size=(180, len(signs)))
    panel[:, :growing] = np.exp(np.cumsum(0.01 * (panel[:, :growing] + 0.7), axis=0))
    # The last is a count, like that of the unemployed: a growth rate, but with no trend.
    panel[:, -1] = np.exp(np.cumsum(0.01 * (panel[:, -1] - panel[:, -1].mean())))
    observations, variables = as_series(panel, quarterly=0)
    for column in (*range(growing), -1):
        variables[column] = replace(
            variables[column], transform=Transform.LOG_DIFF, unit=Unit.PERCENT
        )
    return cycle, build_sample(observations, variables, "S0", None)


@pytest.mark.parametrize(
    "counts", [(5, 3, 2), (2, 0, 8), (0, 7, 3)], ids=["usual", "mostly slack", "nothing grows"]
)
def test_the_indicator_rises_in_expansions_whatever_the_target(counts):
    cycle, sample = economy(*counts)
    networks = train_networks(sample, QUICK, "cpu")
    models = [from_networks(replace(sample, target=n), networks, QUICK) for n in (0, 9)]
    of_output, of_slack = (Posterior(x.members, sample.values).composite() for x in models)
    assert np.corrcoef(of_slack, cycle)[0, 1] > 0.85
    assert_allclose(of_slack, of_output, atol=1e-8)


@pytest.fixture(scope="module")
def inflationary():
    cycle, recession, observations, variables = inflationary_series()
    sample = build_sample(observations, variables, "S0", None)
    return cycle, recession, sample, train_networks(sample, QUICK, "cpu")


@pytest.mark.parametrize("target", [0, 1, 6], ids=["GDP", "production", "CPI"])
def test_the_indicator_falls_in_a_currency_crisis_though_no_series_has_a_group(
    inflationary, target
):
    cycle, recession, sample, networks = inflationary
    model = from_networks(replace(sample, target=target), networks, QUICK)
    indicator = Posterior(artifact.load(artifact.dump(model)).members, sample.values).composite()
    assert np.corrcoef(indicator, cycle)[0, 1] > 0.8
    assert (indicator[recession].mean() - model.indicator_mean) / model.indicator_scale < -1.5


def test_a_model_without_shares_weights_its_factors_by_all_their_loadings(inflationary):
    *_, sample, networks = inflationary
    member = replace(from_networks(sample, networks, QUICK).members[0], indicator_shares=None)
    posterior = Posterior([replace(member, weight=1.0)], sample.values)
    squares = (member.system.loadings**2).sum(axis=0)
    assert_allclose(posterior.composite(), posterior.states[0].factors @ squares / squares.sum())


def test_mild_inflation_is_told_from_growth_by_its_group():
    _, sample = economy(5, 3, 2)
    variables = (replace(sample.variables[0], group="Prices"), *sample.variables[1:])
    weights = activity_weights(replace(sample, variables=variables))
    assert weights.argmin() == 0
