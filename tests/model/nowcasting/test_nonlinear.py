from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from model.data.periods import Period
from model.ensemble import artifact
from model.ensemble.fitted import Member
from model.ensemble.spec import ModelSpec
from model.nowcasting import linearisation
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.explanation import explain
from model.nowcasting.forecast import forecast
from model.nowcasting.update import Posterior
from model.statespace.aggregation import TemporalAggregation
from model.statespace.decoder import NonlinearDecoder
from model.statespace.state_space import StateSpace
from model.training.assembly import make_member
from model.training.denoising import Denoiser
from model.training.fit import fit
from model.training.idiosyncratic import Idiosyncratic
from model.training.sample import build_sample
from tests.support.simulated import QUICK, START, as_series, simulate

NONLINEAR = QUICK.model_copy(update={"decoder": "mlp"})


def test_with_a_linear_decoder_it_is_the_linear_smoother(monkeypatch):
    monkeypatch.setattr(linearisation, "TOLERANCE", 1e-11)
    monkeypatch.setattr(linearisation, "MAX_ITERATIONS", 60)
    panel = simulate(series=8, months=60, alpha=0.5, quarterly=2)[1]
    observations, variables = as_series(panel, quarterly=2)
    model = fit(observations, variables, "S0", QUICK)
    values = model.standardised(observations, START + 65).values
    values[20:25, 3] = values[57:, 4:] = np.nan
    member = model.members[1]
    # Half of the loadings and a constant move into a ReLU layer that is always on.
    system, r = member.system, member.system.factor_count
    moved = np.vstack(
        [np.zeros((r, 8)), system.loadings.T / 2, 0.3 - 25 * system.loadings.sum(axis=1)]
    )
    disguised = Member(
        replace(system, loadings=system.loadings / 2),
        member.intercept - 0.3 * np.where(system.quarterly, 9, 1),
        weight=1.0,
        nonlinear=NonlinearDecoder(
            (np.vstack([np.eye(r), np.full(r, 50.0)]),), moved, "relu", np.eye(r)
        ),
    )
    plain = Member(system, member.intercept, 1.0)
    rows, series = np.indices((60, 8)).reshape(2, -1) + np.array([[6], [0]])
    ours, theirs = (Posterior([each], values).moments(series, rows) for each in (disguised, plain))
    assert_allclose(ours, theirs, atol=1e-7)


def particle_smoother(log_likelihood, rho, months, rng, count=1500):
    """Marginal weights by filtering forwards and reweighting backwards, for a standard AR(1)."""
    deviation, particles, weights = np.sqrt(1 - rho**2), [], []
    for t in range(months):
        parents = rng.choice(particles[-1], count, p=weights[-1]) if t else None
        particles.append(
            rho * parents + deviation * rng.normal(size=count) if t else rng.normal(size=count)
        )
        logs = log_likelihood(t, particles[-1])
        weights.append(np.exp(logs - logsumexp(logs)))
    for t in reversed(range(months - 1)):
        moves = np.exp(-(((particles[t + 1][:, None] - rho * particles[t]) / deviation) ** 2) / 2)
        weights[t] = weights[t] * ((weights[t + 1] / (moves @ weights[t])) @ moves)
    return np.array(particles), np.array(weights)


def test_it_agrees_with_a_particle_smoother():
    rng, rho, months, n = np.random.default_rng(0), 0.8, 24, 6
    layer = np.array([[1.2, 1.2, -0.8], [1.2, -1.2, 0.3]])
    nonlinear = NonlinearDecoder(
        (layer,),
        np.vstack([np.zeros(n), rng.normal(0, 0.7, (3, n)), np.zeros(n)]),
        "tanh",
        np.linspace(-2, 2, 21)[:, None],
    )
    loadings = rng.uniform(0.6, 1.2, (n, 1))
    system = StateSpace(
        loadings,
        np.array([[[rho]]]),
        np.array([[1 - rho**2]]),
        np.zeros((n, 0)),
        np.full(n, 0.4),
        TemporalAggregation.of_flows(np.zeros(n, bool)),
    )

    def decode(f):
        return f[..., None] * loadings.T + nonlinear(f[..., None])

    truth = 1.3 * np.sin(np.arange(months) / 2)
    values = decode(truth) + np.sqrt(0.4) * rng.normal(size=(months, n))
    values[rng.random(values.shape) < 0.25] = values[-2:] = np.nan
    particles, weights = particle_smoother(
        lambda t, f: -np.nansum((values[t] - decode(f)) ** 2, axis=1) / 0.8, rho, months, rng
    )
    mean = (weights * particles).sum(axis=1)
    deviation = np.sqrt((weights * (particles - mean[:, None]) ** 2).sum(axis=1))
    rows, series = np.nonzero(np.isnan(values))
    filled = np.einsum("tp,tpi->ti", weights, decode(particles))[rows, series]

    ours = Posterior([Member(system, np.zeros(n), 1.0, nonlinear=nonlinear)], values)
    linear = Posterior([Member(system, np.zeros(n), 1.0)], values)
    errors = [np.abs(each.states[0].factors[:, 0] - mean) / deviation for each in (ours, linear)]
    assert (errors[0].mean() < 0.1, errors[0].max() < 0.3, errors[1].mean() > 0.3) == (True,) * 3
    assert_allclose(
        np.sqrt(ours.smoothers[0].factor_covariances(0)[0, :, 0, 0]), deviation, rtol=0.2
    )
    assert_allclose(ours.expectations(series, rows)[0], filled, atol=0.12)


def test_the_served_decoder_is_the_trained_one():
    observations, variables = as_series(simulate()[1])
    sample = build_sample(observations, variables, "S0", None)
    network = Denoiser(sample.values[:, None], sample.aggregation, NONLINEAR, "cpu")
    with torch.no_grad():
        for parameter in network.network.parameters():
            parameter += 0.2
    factors = np.random.default_rng(0).normal(1, 2, size=(180, 2, 3)) * [[1, 1, 0], [1, 1, 1]]
    terms = Idiosyncratic.fit(sample.values, sample.aggregation, 1)
    for number, learned in enumerate(network.learned(factors)):
        member = make_member(sample, learned, terms, NONLINEAR)
        expected = network.decode(factors)[4:, number]
        # Exact observations of what the network decodes must be what the member finds in them.
        values = np.full((180, 12), np.nan)
        values[4:, 2:] = expected[:, 2:]
        sharp = replace(member.system, noise_var=np.full(12, 1e-4), persistence=np.zeros((12, 1)))
        rows = np.arange(11, 180, 3)
        for series in (0, 1):
            found = Posterior([replace(member, system=sharp)], values).expectations(
                0 * rows + series, rows
            )
            assert np.median(np.abs(found[0] - expected[rows - 4, series])) < 0.02


def test_its_news_adds_up_with_a_term_of_its_own_and_it_survives_its_artifact():
    complete = simulate(months=186, rho=0.7)[1]
    complete[:, 1:] += 0.1 * complete[:, 1:] ** 2
    model = artifact.load(
        artifact.dump(trained := fit(*as_series(complete[:170]), "S0", NONLINEAR))
    )
    request = ("S0", Period.parse("2005Q1"))
    complete[182, 0] = np.nan
    old, new = (as_series(complete[:end])[0] for end in (181, 183))
    found = explain(Conditioned(model, old), Conditioned(model, new), *request, START + 182)
    ends = [
        forecast(trained, each, START + 182, [request]).estimates[0].value for each in (old, new)
    ]
    assert [found.old, found.new] == pytest.approx(ends, abs=1e-8)
    news = sum(item.impact for item in found.news)
    assert news + found.nonlinearity == pytest.approx(ends[1] - ends[0], abs=1e-8)
    assert 1e-6 < abs(found.nonlinearity) < sum(abs(item.impact) for item in found.news)


def test_joint_dynamics_find_the_factors_persistence():
    observations, variables = as_series(simulate(series=60, months=400, rho=0.7, quarterly=0)[1], 0)
    spec = ModelSpec(factors=2, seeds=1, dynamics="joint", factor_lags=1)
    (transition,) = fit(observations, variables, "S0", spec).members[0].system.transition
    assert_allclose(np.linalg.eigvals(transition).real, 0.7, atol=0.1)


def test_the_weight_penalty_shrinks_weights_and_dropout_repeats():
    panel = np.nan_to_num(simulate()[1])[:, None]

    def size(**settings):
        network = Denoiser(
            panel,
            TemporalAggregation.of_flows(np.zeros(12, bool)),
            QUICK.model_copy(update=settings),
            "cpu",
        )
        network.denoise(panel * np.ones((2, 1)), np.zeros((2, 12)), 30)
        return float(network.network.encoder[0].weight.detach().square().sum())

    assert size(weight_penalty=0.1) < size() / 2
    assert size(dropout=0.3) == size(dropout=0.3) != size()
