from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.systems import (
    TextbookModel,
    every_cell,
    joint_covariance,
    random_panel,
    random_system,
    smoother_for,
)

EXACT = {"rtol": 0, "atol": 1e-8}


def ragged_edge(panel):
    for column in range(panel.shape[1]):
        panel[len(panel) - 3 - column % 7 :, column] = np.nan


def late_starts(panel):
    panel[:25, 0] = panel[:50, 3] = panel[:11, 5] = np.nan


def interior_holes(panel):
    panel[20, 1] = panel[30:55, 2] = panel[10:40:2, 4] = np.nan
    panel[41:44, :5] = np.nan


def empty_month(panel):
    panel[35] = np.nan


def everything(panel):
    for damage in (ragged_edge, late_starts, interior_holes, empty_month):
        damage(panel)
    panel[:, 6] = np.nan


@pytest.mark.parametrize(
    "damage", [ragged_edge, late_starts, interior_holes, empty_month, everything]
)
@pytest.mark.parametrize(
    "shape",
    [
        {"monthly": 8, "quarterly": 1, "r": 3, "p": 2, "d": 1},
        {"monthly": 6, "quarterly": 4, "r": 2, "p": 1, "d": 2},
        {"monthly": 8, "quarterly": 0, "r": 1, "p": 6, "d": 3},
        {"monthly": 5, "quarterly": 3, "r": 2, "p": 2, "d": 0},
        {"monthly": 3, "quarterly": 30, "r": 2, "p": 2, "d": 1},
        {"monthly": 4, "quarterly": 6, "r": 2, "p": 2, "d": 2, "stocks": True},
        {"monthly": 0, "quarterly": 8, "r": 2, "p": 1, "d": 1, "stocks": True},
    ],
    ids=str,
)
def test_equals_the_kalman_smoother_of_statsmodels(shape, damage):
    rng = np.random.default_rng(1)
    system = random_system(rng, **shape)
    panel = random_panel(rng, system, months=72)
    damage(panel)
    reference = TextbookModel(panel, system)
    truth, design = reference.ssm.smooth(), reference["design"]
    means = (design @ truth.smoothed_state).T
    variances = np.einsum("ia,abt,ib->ti", design, truth.smoothed_state_cov, design, optimize=True)

    smoother = smoother_for(system, panel)
    states = smoother.smooth(panel)
    series, rows, cells = every_cell(system, len(panel))
    functionals = smoother.functionals_of(cells)

    r = system.factor_count
    assert_allclose(smoother.log_likelihood(panel), truth.llf, rtol=1e-10)
    assert_allclose(states.factors, truth.smoothed_state[:r].T, **EXACT)
    with_lags = np.concatenate(smoother.factor_covariances(4), axis=2)
    expected = truth.smoothed_state_cov[:r, : 5 * r].transpose(2, 0, 1)
    assert_allclose(with_lags[4:], expected[4:], **EXACT)
    assert_allclose(with_lags[:, :, :r], expected[:, :, :r], **EXACT)
    assert_allclose(smoother.means(functionals, states), means[rows, series], **EXACT)
    assert_allclose(smoother.variances(functionals), variances[rows, series], **EXACT)


@pytest.mark.parametrize("seed", range(60))
def test_equals_the_joint_gaussian(seed):
    rng = np.random.default_rng(seed)
    monthly, quarterly, r, p, d = rng.integers([1, 0, 1, 1, 0], [5, 3, 4, 4, 5])
    system = random_system(rng, monthly, quarterly, r, p, d, stocks=seed % 2)
    months = rng.integers(6, 20)
    panel = random_panel(rng, system, months, missing=rng.choice([0.0, 0.3, 0.8, 1.0]))
    series, rows, cells = every_cell(system, months)
    asked = rows * panel.shape[1] + series
    seen = np.flatnonzero(~np.isnan(panel))
    joint = joint_covariance(system, months)
    gain = np.linalg.solve(joint[np.ix_(seen, seen)], joint[np.ix_(seen, asked)]).T

    smoother = smoother_for(system, panel)
    functionals = smoother.functionals_of(cells)

    means = smoother.means(functionals, smoother.smooth(panel))
    assert_allclose(means, gain @ panel.ravel()[seen], **EXACT)
    explained = (gain * joint[np.ix_(asked, seen)]).sum(axis=1)
    assert_allclose(smoother.variances(functionals), joint[asked, asked] - explained, **EXACT)
    posterior = joint[np.ix_(asked, asked)] - gain @ joint[np.ix_(seen, asked)]
    assert_allclose(smoother.covariance_matrix(functionals), posterior, **EXACT)
    combination = rng.normal(size=len(asked))
    weights = smoother.weights(functionals, combination)
    assert_allclose(weights.ravel()[seen], combination @ gain, **EXACT)
    assert not weights[np.isnan(panel)].any()
    y, covariance = panel.ravel()[seen], joint[np.ix_(seen, seen)]
    deviance = np.linalg.slogdet(2 * np.pi * covariance)[1] + y @ np.linalg.solve(covariance, y)
    assert_allclose(smoother.log_likelihood(panel), -deviance / 2, **EXACT)


def test_quarters_off_their_grid_are_refused():
    system = random_system(np.random.default_rng(0), monthly=0, quarterly=1)
    with pytest.raises(ValueError, match="three months apart"):
        smoother_for(system, np.ones((12, 1)))


@pytest.mark.parametrize("seed", range(12))
def test_the_work_kept_for_settled_months_is_never_stale(seed):
    """One system meets panel after panel, each changed anywhere, and must answer as a new one."""
    rng = np.random.default_rng(seed)
    system = random_system(rng, monthly=5, quarterly=2, p=1 + seed % 6, d=seed % 7, stocks=seed % 2)
    panel = random_panel(rng, system, 96, missing=0.02)
    kept = 0
    for _ in range(25):
        row, column = rng.choice([rng.integers(96), rng.integers(50, 96)]), rng.integers(7)
        panel = panel.copy()
        panel[row : row + rng.choice([1, 3, 96], p=[0.6, 0.3, 0.1]), column] = np.nan
        before = list(system.settled.values())
        ours, fresh = (smoother_for(each, panel) for each in (system, replace(system)))
        kept += any(each is before[0] for each in system.settled.values()) if before else 0
        assert np.array_equal(ours.smooth(panel).factors, fresh.smooth(panel).factors)
    truth = TextbookModel(panel, system).ssm.smooth()
    assert_allclose(ours.smooth(panel).factors, truth.smoothed_state[:2].T, **EXACT)
    assert kept
