import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from model.ensemble.spec import ModelSpec
from model.training import dynamics
from model.training.assembly import make_member
from model.training.idiosyncratic import Idiosyncratic
from model.training.learned import LearnedParameters
from model.training.sample import build_sample
from tests.support.simulated import as_series
from tests.support.systems import TextbookModel, random_panel, random_system, smoother_for


def test_the_shock_covariance_is_its_expectation_under_the_smoother_of_statsmodels():
    rng = np.random.default_rng(0)
    system = random_system(rng, r=2, p=2)
    panel = random_panel(rng, system, months=60, missing=0.3)
    smoother = smoother_for(system, panel)
    factors = smoother.smooth(panel).factors
    factors[30] = np.nan  # left out of estimation, with the three months that have it as a lag
    transition, shock_cov = dynamics.fit_var_with_prior(
        factors, 3, np.ones(2), 0.2, smoother.factor_covariances(3)
    )

    truth, months = TextbookModel(panel, system).ssm.smooth(), np.r_[3:30, 34:60]
    means, spread = truth.smoothed_state[:8, months], truth.smoothed_state_cov[:8, :8, months]
    moments = means @ means.T / len(months) + spread.mean(axis=2)
    shock = np.hstack([np.eye(2), *-transition])
    assert_allclose(shock_cov, shock @ moments @ shock.T, atol=1e-5)


def test_a_factor_that_is_seen_dimly_keeps_the_size_of_its_shocks():
    rng = np.random.default_rng(0)
    factor = lfilter([0.75**0.5], [1, -0.5], rng.normal(size=(2400, 1)), axis=0)
    panel = factor + 1.5 * rng.normal(size=(2400, 4))
    sample = build_sample(*as_series(panel, quarterly=0), "S0", None)
    learned = LearnedParameters(factor, 1 / sample.scale[:, None], -sample.mean / sample.scale)
    terms = Idiosyncratic.fit((panel - factor) / sample.scale, sample.aggregation, 1)
    member = make_member(sample, learned, terms, ModelSpec(factor_lags=1, target_equation=False))
    # The smoothed factor's own shocks have a variance of about 0.39.
    assert member.system.shock_cov.item() == pytest.approx(0.75, rel=0.1)
