"""`max_series`, in simulated panels where it is known which series are noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from model.data.history import month_end
from model.ensemble import artifact
from model.ensemble.spec import Block, Bridge, ModelSpec, SelectionSpec, Term
from model.selection.folds import train
from model.selection.selection import SelectionPolicy, select_model
from model.tasks import TaskRunner
from model.training.sample import build_sample, sample_for
from tests.support.simulated import QUICK, START, as_series, history_of

MONTHS, REAL = 240, 12
INDICATORS = {f"S{column}" for column in range(1, REAL + 1)}


def panel_with_noise(noise=200, seed=0):
    """The target, indicators from the best to the worst, and noise from white to a random walk."""
    rng = np.random.default_rng(seed)
    cycle = lfilter([1], [1, -0.6], rng.normal(size=MONTHS))
    target = lfilter([1, 2, 3, 2, 1], [1], cycle + rng.normal(size=MONTHS))
    target[np.arange(MONTHS) % 3 != 2] = np.nan
    indicators = cycle[:, None] + rng.normal(size=(MONTHS, REAL)) * np.geomspace(0.4, 2, REAL)
    persistences = np.resize([0, 0.5, 0.9, 1], noise)
    unrelated = [lfilter([1], [1, -rho], rng.normal(size=MONTHS)) for rho in persistences]
    return np.column_stack([target, indicators, *unrelated])


def sample_of(panel, delays=None, **settings):
    observations, variables = as_series(panel)
    variables = [replace(x, delay_days=(delays or {}).get(x.id, 30)) for x in variables]
    return sample_for(observations, variables, "S0", QUICK.model_copy(update=settings))


@pytest.mark.parametrize("seed", range(3))
def test_the_indicators_are_kept_and_places_are_not_filled_with_noise(seed):
    sample = sample_of(panel_with_noise(seed=seed), max_series=40)
    assert sample.columns.keys() > INDICATORS
    assert len(sample.variables) <= 1 + REAL + 2
    assert len(sample.left_out) + len(sample.variables) == 1 + REAL + 200
    assert all("noise" in reason for reason in sample.left_out.values())


def test_the_best_are_kept_and_the_target_counts():
    sample = sample_of(panel_with_noise(20), max_series=4)
    assert len(sample.variables) == 4
    assert sample.columns.keys() < {f"S{column}" for column in range(8)}
    assert sample.left_out["S12"] == "not among the best 4 (max_series)"


def test_a_crisis_is_found_though_noise_outnumbers_the_series_that_show_it():
    panel = panel_with_noise()
    panel[200, 1 : REAL + 1] -= 60
    panel[[200, 203], 0] -= 100
    sample = sample_of(panel, max_series=40)
    assert np.flatnonzero(~sample.in_estimation).tolist()[0] == 200
    assert len(sample.variables) <= 1 + REAL + 2


def test_series_that_move_only_with_each_other_are_dropped():
    panel = panel_with_noise(40)
    panel[:, -16::4] += 2 * np.random.default_rng(1).normal(size=(MONTHS, 1))
    assert sample_of(panel, max_series=40).columns.keys() == {"S0", *INDICATORS}


def test_of_two_duplicates_the_earlier_is_kept():
    panel = panel_with_noise(20)
    panel[:, -1] = 5 - 3 * panel[:, 1]
    sample = sample_of(panel, {"S32": 5}, max_series=20)
    assert sample.left_out["S1"] == "a duplicate of S32"


def test_what_bridges_and_blocks_need_is_kept():
    sample = sample_of(
        panel_with_noise(20),
        max_series=6,
        bridges=(Bridge("S0", (Term("S20", "S21"),)), Bridge("ABSENT", (Term("S22"),))),
        blocks=(Block("far", ("S25", "S26", "S27")),),
        bridge_series=("S30",),
    )
    assert len(sample.columns.keys() & {"S25", "S26", "S27"}) == 2
    assert sample.columns.keys() - {"S25", "S26", "S27"} == {"S0", "S20", "S21", "S30"}


@pytest.mark.parametrize("max_series", [None, 1 + REAL + 20])
def test_a_panel_that_fits_is_kept_whole(max_series):
    panel = panel_with_noise(20)
    whole = build_sample(*as_series(panel), "S0", None)
    np.testing.assert_array_equal(sample_of(panel, max_series=max_series).values, whole.values)


def test_a_model_can_be_made_of_nothing_but_noise():
    panel = np.delete(panel_with_noise(30), range(1, REAL + 1), axis=1)
    assert len(sample_of(panel, max_series=20).variables) == 6


def test_a_fold_does_not_know_which_series_will_turn_out_well(monkeypatch):
    panel = panel_with_noise(8)[:, [0, 1, 2, 3, 4, 5, 6, *range(REAL + 1, REAL + 9)]]
    panel[-72:, 7] = 2 * panel[-72:, 1]
    observations, variables = as_series(panel)
    history = history_of({month_end(START + MONTHS + 1): observations}, variables)
    kept = {}

    def recording(*arguments):
        model = artifact.load(stored := train(*arguments))
        kept[model.report.last_month[:4]] = model.columns
        return stored

    monkeypatch.setattr("model.selection.validation.train", recording)
    spec = ModelSpec(max_series=10, factors=(1,), seeds=1, pretrain_epochs=5, max_iterations=1)
    policy = SelectionPolicy(spec, SelectionSpec(years=7), search=False)
    model = select_model(history, policy, TaskRunner())
    assert "S7" in model.columns
    assert "S7" not in kept["2003"]
