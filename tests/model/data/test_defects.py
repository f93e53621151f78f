"""Repeats, changes of base and partial totals, against the same economy without them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from model.data.measurement import measured_panel
from model.data.periods import Frequency, Period
from model.data.seasonal.estimation import with_factors
from model.data.transforms import Transform, Unit
from model.data.variables import Levels, Variable
from model.ensemble import artifact
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.data_status import data_status
from model.nowcasting.explanation import explain
from model.nowcasting.forecast import forecast_of
from model.training.fit import fit
from tests.support.simulated import QUICK, START

MONTHS, JANUARY = 183, 180
END = START + MONTHS + 1
DATES = np.arange(START, START + MONTHS).astype("M8[M]").astype("M8[D]")


def indices(seed, count=8, crisis=()):
    """Return monthly indices that end near 140, with these common shocks in their last months."""
    rng = np.random.default_rng(seed)
    cycle = lfilter([1], [1, -0.6], rng.normal(0, 0.005, MONTHS))
    cycle[MONTHS - len(crisis) :] += crisis
    growth = np.outer(cycle, rng.uniform(0.5, 1.5, count)) + rng.normal(0, 0.004, (MONTHS, count))
    logs = (growth + 0.002).cumsum(axis=0)
    return 140 * np.exp(logs - logs[JANUARY - 1])


def series(levels, **fields):
    ids = [f"S{column}" for column in range(levels.shape[1])]
    observations = {
        key: Levels(DATES[: len(levels)], values.round(2))
        for key, values in zip(ids, levels.T, strict=True)
    }
    about = (Frequency.MONTHLY, Transform.LOG_DIFF, Unit.PERCENT)
    return observations, [Variable(key, *about, **fields) for key in ids]


def read(levels):
    return measured_panel(*series(levels), START, END, screen=True)


def named(panel):
    return {(x.series_id, x.kind, x.first.month - START) for x in panel.defects}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("row", "months"), [(180, 183), (180, 181), (176, 183), (170, 171)])
def test_only_the_change_into_a_new_base_is_lost(seed, row, months):
    levels = indices(seed)[:months]
    expected = read(levels).values
    levels[row:, :3] *= [0.77, 0.87, 0.82]
    expected[row, :3] = np.nan
    panel = read(levels)
    assert named(panel) == {(f"S{k}", "change of base", row) for k in range(3)}
    assert_allclose(panel.values, expected, atol=2e-4)


@pytest.mark.parametrize("gap", [169, 170, 171])
def test_a_gap_beside_a_new_base_does_not_bring_the_step_back(gap):
    levels = indices(0)
    levels[170:, 0] *= 0.77
    observations, variables = series(levels)
    observations["S0"] = Levels(*(np.delete(column, gap) for column in observations["S0"]))
    panel = measured_panel(observations, variables, START, END, screen=True)
    assert [defect.kind for defect in panel.defects] == ["change of base"]
    assert np.nanmin(panel.values[:, 0]) > -0.04


def test_a_fall_of_every_index_in_january_is_no_change_of_base():
    levels = indices(0, 6) * 0.83
    levels[JANUARY:] *= 0.91
    assert not read(levels).defects


def test_a_devaluation_and_a_peg_count():
    levels = indices(0)
    levels[170:, 0] *= 1.5
    levels[174:, 1] = levels[173, 1]
    assert len(read(levels).defects) == 2
    rates = series(levels, group="Interest and exchange rates")
    assert not measured_panel(*rates, START, END, screen=True).defects


def test_a_series_can_be_carried_forward_twice():
    levels = indices(0)
    levels[140:145, 0], levels[177:, 0] = levels[139, 0], levels[176, 0]
    assert named(read(levels)) == {("S0", "carried forward", row) for row in (140, 177)}


def test_a_seasonal_index_changed_its_base_years_ago():
    levels = indices(0) * (1 + 0.2 * np.sin(np.arange(MONTHS) * np.pi / 6))[:, None]
    levels[100:, 0] *= 0.8
    observations, variables = series(levels[:, :3], seasonal_adjustment="x13")
    variables = with_factors(variables, observations)
    panel = measured_panel(observations, variables, START, END, screen=True)
    assert named(panel) == {("S0", "change of base", 100)}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("crisis", [[-0.15], [-0.1, -0.2], [-0.2, 0, 0], [-0.1, -0.2, 0.1, 0.1]])
def test_a_crisis_counts_in_a_panel_of_five(seed, crisis):
    levels = indices(seed, 5, [*crisis, *[0] * 6])[:-6]
    assert not read(levels).defects


def test_totals_that_are_cut_off_on_one_day():
    levels = indices(0) * 50
    levels[-1, :3] *= 0.6
    panel = read(levels)
    assert named(panel) == {(f"S{k}", "partial total", MONTHS - 1) for k in range(3)}
    assert np.isnan(panel.values[MONTHS - 1, :3]).all()


def test_a_series_that_resumes_has_a_hole():
    levels = indices(0)
    levels[170:176, 0] = levels[169, 0]
    panel = read(levels)
    assert named(panel) == {("S0", "carried forward", 170)}
    assert panel.values[170:177, 0].sum() == pytest.approx(
        np.log(levels[176, 0] / levels[169, 0]), abs=1e-4
    )


@pytest.mark.parametrize("seed", range(10))
def test_rates_may_stay_put(seed):
    rng = np.random.default_rng(seed)
    policy = 5 + 0.25 * rng.choice([-1, 0, 1], MONTHS, p=[0.15, 0.7, 0.15]).cumsum()
    unemployment = (7 + rng.normal(0, 0.12, MONTHS).cumsum()).round(1)
    at_its_floor = 4 + rng.normal(0, 0.2, MONTHS).cumsum()
    policy[-30:], unemployment[-7:], at_its_floor[-30:] = policy[-30], unemployment[-7], 0.25
    observations, variables = series(np.column_stack([policy, unemployment, at_its_floor]))
    variables = [replace(variable, transform=Transform.DIFF) for variable in variables]
    assert not measured_panel(observations, variables, START, END, screen=True).defects


def test_answers_are_those_without_the_defects_and_the_news_adds_up():
    true, now = indices(1), START + MONTHS - 1
    model = artifact.load(artifact.dump(fit(*series(true[:170]), "S7", QUICK)))
    levels = true.copy()
    levels[JANUARY:, :2] *= 0.8
    levels[174:, 2] = levels[173, 2]
    observations = series(levels)[0]

    def answer(model, observations, key, unit, month=now):
        state = Conditioned(model, observations, now + 2, {key: unit})
        return forecast_of(state, now, [(key, Period(month))]).estimates[0]

    for key, tolerance in (("S0", 1.5), ("S2", 4)):
        yearly = answer(model, observations, key, Unit.YEAR_ON_YEAR)
        truth = answer(model, series(true)[0], key, Unit.YEAR_ON_YEAR)
        assert yearly.std > 0
        assert yearly.value == pytest.approx(truth.value, abs=tolerance)
    assert answer(model, observations, "S0", Unit.LEVEL).value == pytest.approx(
        levels[-1, 0], abs=0.01
    )
    older = replace(model, skips_defects=False)
    assert answer(older, observations, "S2", Unit.PERCENT).value == pytest.approx(0)
    status = data_status(Conditioned(model, observations, now), Period(now).last_day)
    assert {defect.series_id for defect in status.defects} == {"S0", "S1", "S2"}
    assert not status.doubted

    # One repeat is not yet recognised in the earlier vintages.
    for months, key in ((175, "S7"), (181, "S0"), (175, "S2")):
        vintages = (series(levels[:months])[0], observations)
        sides = [Conditioned(model, vintage, now + 2) for vintage in vintages]
        moved = explain(*sides, key, Period(now + 1), now)
        total = sum(item.impact for item in (*moved.news, *moved.revisions)) + moved.reweighting
        before, after = (answer(model, x, key, Unit.PERCENT, now + 1).value for x in vintages)
        assert total == pytest.approx(after - before, abs=1e-8)
