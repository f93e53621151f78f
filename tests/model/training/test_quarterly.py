"""Quarterly stocks and early quarterly indicators, in economies whose months are known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from model.data.history import History, month_end, published_by
from model.data.transforms import Transform, Unit
from model.data.variables import Levels
from model.ensemble import artifact
from model.ensemble.spec import Bridge, SelectionSpec, Term
from model.nowcasting.update import update
from model.scores import rmse
from model.selection.selection import SelectionPolicy, select_model
from model.tasks import TaskRunner
from model.training.fit import fit
from model.training.sample import build_sample
from model.training.timeliness import early_quarterly
from tests.support.simulated import QUICK, START, as_series

MONTHS, TRAINED = 360, 240
ROWS = np.arange(TRAINED + 2, MONTHS, 3)


def economy(noise, seed=0):
    """Return monthly series that are one cycle plus `noise` times their own shocks."""
    rng = np.random.default_rng(seed)
    cycle = lfilter([1], [1, -0.5], rng.normal(size=MONTHS))
    return cycle[:, None] + noise * rng.normal(size=(MONTHS, len(noise)))


def quarters(months, weights=(1, 2, 3, 2, 1)):
    sums = lfilter(weights, [1], months, axis=0)
    sums[np.arange(MONTHS) % 3 != 2] = np.nan
    return sums


def described(panel, quarterly, early=True):
    observations, variables = as_series(panel, quarterly)
    variables[0] = replace(variables[0], delay_days=60 if early else 30)
    return observations, variables


def validated(panel, quarterly, early=True):
    observations, variables = described(panel[:TRAINED], quarterly, early)

    def read(as_of):
        return published_by(observations, variables, as_of.date())

    history = History(read, variables, variables[0], month_end(START + TRAINED + 1))
    spec = QUICK.model_copy(update={"factors": (3,)})
    return select_model(history, SelectionPolicy(spec, SelectionSpec(years=4), False), TaskRunner())


def errors(model, panel, read, unpublished=1):
    """Return the errors in S0, and their deviations, with the first columns not yet out."""
    moments = []
    for row in ROWS:
        known = panel[: row + 1].copy()
        known[row, :unpublished] = np.nan
        posterior = update(model, model.standardised(read(known), START + row))
        moments.append(posterior.moments(np.array([0]), np.array([row])))
    means, variances = np.array(moments)[:, :, 0].T
    scale = model.scale[0]
    return means * scale + model.mean[0] - panel[ROWS, 0], np.sqrt(variances) * scale


def stock(panel, transform):
    """Describe S0 as a stock, whose column in the panel is its transformed value."""
    observations, variables = as_series(panel)
    if transform is Transform.DIFF:
        observations["S0"] = Levels(observations["S0"].dates, observations["S0"].values.cumsum())
    unit = Unit.CHANGE if transform is Transform.DIFF else Unit.LEVEL
    variables[0] = replace(variables[0], transform=transform, unit=unit, is_stock=True)
    return observations, variables


@pytest.mark.parametrize(
    ("transform", "weights", "settings"),
    [
        (Transform.DIFF, [1, 1, 1], {}),
        (Transform.DIFF, [1, 1, 1], {"target_equation": False, "em_steps": 3}),
        (Transform.LEVEL, [1], {}),
    ],
)
def test_a_stock_is_tied_to_its_last_month(transform, weights, settings):
    months = economy(np.array([0.1, *[0.3] * 8]))
    panel = np.column_stack([quarters(months[:, 0], weights), months[:, 1:]])
    model = fit(*stock(panel[:TRAINED], transform), "S0", QUICK.model_copy(update=settings))
    model = artifact.load(artifact.dump(model))

    missed, _ = errors(model, panel, lambda known: stock(known, transform)[0])
    assert rmse(missed) < 0.25 * np.nanstd(panel[:, 0])
    values = model.standardised(stock(panel, transform)[0], START + MONTHS - 1)
    latent = update(model, values).states[0].values[:, 0]
    assert np.corrcoef(latent[6:], months[6:, 0])[0, 1] > 0.95


@pytest.mark.parametrize("kind", ["mean", "last"])
def test_a_written_identity_follows_the_kind_of_series(kind):
    months = economy(np.ones(6))
    weights = [1, 1, 1] if kind == "last" else np.array([1, 2, 3, 2, 1]) / 3
    panel = np.column_stack([quarters(months[:, 1], weights), months[:, 1:]])

    def read(known):
        observations = as_series(known)[0]
        return {key: Levels(x.dates, x.values.cumsum()) for key, x in observations.items()}

    variables = [
        replace(variable, transform=Transform.DIFF, unit=Unit.CHANGE)
        for variable in as_series(panel)[1]
    ]
    variables[0] = replace(variables[0], is_stock=kind == "last")
    spec = QUICK.model_copy(update={"bridges": (Bridge("S0", (Term("S1"),), is_identity=True),)})
    model = fit(read(panel[:TRAINED]), variables, "S0", spec)
    assert_allclose(errors(model, panel, read)[0], 0, atol=1e-6)


def test_an_early_survey_counts_among_weak_monthly_series():
    months = economy(np.array([0.2, 0.2, *[6.0] * 6]))
    panel = np.column_stack([quarters(months[:, :2]), months[:, 2:]])
    early, late = validated(panel, 2), validated(panel, 2, early=False)

    def error(model, unpublished):
        return rmse(errors(model, panel, lambda x: as_series(x, 2)[0], unpublished)[0])

    assert error(early, 1) < 0.3 * np.nanstd(panel[:, 0]) < 0.5 * error(late, 1)
    assert error(early, 2) < 1.1 * error(late, 2)


def test_a_panel_of_quarterly_series_alone():
    panel = quarters(economy(np.array([0.2, *[0.5] * 6])))
    model = artifact.load(artifact.dump(validated(panel, 7)))
    for unpublished, bound in ((1, 0.3), (7, 1.05)):
        missed, deviations = errors(model, panel, lambda x: as_series(x, 7)[0], unpublished)
        assert rmse(missed) < bound * panel[ROWS, 0].std()
        assert 0.6 < rmse(missed / deviations) < 1.5

    known = panel[:TRAINED].copy()
    known[-1, 0] = np.nan
    posterior = update(model, model.standardised(as_series(known, 7)[0], START + TRAINED + 5))
    assert posterior.horizons(TRAINED + np.array([-1, 2, 5])).tolist() == [0, 3, 6]


@pytest.mark.parametrize(
    ("delay", "quarters_ahead", "is_early"),
    [(30, 0, True), (60, 0, False), (57, 0, False), (60, 1, True), (30, -1, False)],
)
def test_the_ragged_edge_and_then_the_delays_say_what_is_early(delay, quarters_ahead, is_early):
    months = economy(np.ones(4))
    panel = np.column_stack([quarters(months[:, :2]), months[:, 2:]])
    if quarters_ahead:
        panel[-1, int(quarters_ahead < 0)] = np.nan
    observations, variables = described(panel, 2)
    variables[1] = replace(variables[1], delay_days=delay)
    early = early_quarterly(build_sample(observations, variables, "S0", None))
    assert early.tolist() == [False, is_early, False, False]


def test_quarterly_series_alone_count_though_nothing_shows_that_they_are_early():
    observations, variables = described(quarters(economy(np.ones(4))), 4, early=False)
    early = early_quarterly(build_sample(observations, variables, "S0", None))
    assert early.tolist() == [False, True, True, True]
