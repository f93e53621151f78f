from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from model.ensemble import artifact
from model.ensemble.spec import Block
from model.nowcasting.update import Posterior
from model.training.assembly import make_member
from model.training.fit import from_networks, train_networks
from model.training.idiosyncratic import Idiosyncratic
from model.training.learned import LearnedParameters
from model.training.sample import build_sample
from tests.support.simulated import QUICK, as_series

BLOCKS = (Block("labour", ("Jobs", "S1")), Block("trade", tuple(f"S{n}" for n in range(8, 16))))
SERIES = np.arange(24)
INSIDE = np.column_stack([(SERIES >= 1) & (SERIES < 10), (SERIES >= 8) & (SERIES < 16)])


@pytest.fixture(scope="module")
def economy():
    """A global factor and two blocks that overlap, with holes and a quarterly series in a block."""
    rng = np.random.default_rng(0)
    factors = lfilter([0.8], [1, -0.6], rng.normal(size=(240, 3)), axis=0)
    loadings = rng.uniform(0.6, 1.2, (24, 3)) * np.column_stack([np.ones(24), INSIDE])
    panel = factors @ loadings.T + 0.4 * rng.normal(size=(240, 24))
    panel[:, :2] = lfilter([1, 2, 3, 2, 1], [1], panel[:, :2], axis=0)
    panel[np.arange(240) % 3 != 2, :2] = panel[50:70, 4] = np.nan
    observations, variables = as_series(panel, quarterly=2)
    variables[2:10] = [replace(each, group="Jobs") for each in variables[2:10]]
    return factors, build_sample(observations, variables, "S0", None)


def fitted(sample, **settings):
    spec = QUICK.model_copy(update={"factors": (1, 2), "blocks": BLOCKS, "epochs": 50, **settings})
    model = from_networks(sample, train_networks(sample, spec, "cpu"), spec)
    return artifact.load(artifact.dump(model))


@pytest.mark.parametrize(
    "settings",
    [{}, {"em_steps": 3}, {"decoder": "mlp"}, {"dynamics": "joint", "factor_lags": 1}],
    ids=str,
)
def test_a_blocks_factor_is_recovered_and_reaches_no_other_series(economy, settings):
    truth, sample = economy
    members = fitted(sample, **settings).members
    assert [m.blocks for m in members] == [(None,) * r + ("labour", "trade") for r in (1, 2)]
    for member in members:
        assert np.array_equal(member.system.loadings[:, -2:] != 0, INSIDE)
        if member.nonlinear:
            at = np.ones(member.system.factor_count)
            assert_allclose(
                member.nonlinear(at), member.nonlinear(np.r_[at[:-2], 3, -2]), atol=1e-8
            )
    found = Posterior(members[:1], sample.values).states[0].factors
    assert (np.diag(np.corrcoef(found.T, truth.T)[:3, 3:]) > 0.85).all()


def test_a_block_without_enough_usable_series_has_no_factor(economy):
    blocks = (Block("short", ("S3", "ENDED")),)
    with_block, without = (fitted(economy[1], blocks=each, epochs=2) for each in (blocks, ()))
    assert "the block short has no factor" in with_block.report.notes[-1]
    assert with_block.members[0].blocks == ()
    assert with_block.report.log_likelihoods == without.report.log_likelihoods


def test_normalising_keeps_the_common_components_and_drops_a_block_that_adds_nothing(economy):
    truth, sample = economy
    sample = build_sample(*as_series(sample.values[:, 2:], quarterly=0), "S0", None)
    rng = np.random.default_rng(0)
    factors = np.column_stack([truth[:, 0], 2 * truth[:, 0] + 1, truth[:, 0] + truth[:, 2]]) + 3
    loadings = rng.normal(size=(22, 3)) * np.column_stack([np.ones(22), INSIDE[2:]])
    learned = LearnedParameters(factors, loadings, np.zeros(22), blocks=("labour", "trade"))
    terms = Idiosyncratic.fit(sample.values, sample.aggregation, 1)
    member = make_member(
        sample, learned, terms, QUICK.model_copy(update={"target_equation": False})
    )
    common = factors @ loadings.T
    assert member.blocks == (None, "trade")
    assert_allclose(member.intercept, common.mean(axis=0), atol=1e-8)
    found = member.system.loadings
    assert_allclose(found @ found.T, np.cov(common.T, bias=True), atol=1e-8)
