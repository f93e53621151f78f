"""The first value after a hole, and a month of which only some weeks are out."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from model.data.measurement import Panel, measured_panel
from model.data.periods import Period
from model.data.transforms import Transform, Unit
from model.data.variables import Levels
from model.ensemble.fitted import Member
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.explanation import explain
from model.nowcasting.forecast import forecast, forecast_of
from model.nowcasting.update import Posterior
from model.training.fit import fit
from tests.support.simulated import QUICK, START, as_series, simulate
from tests.support.systems import every_cell, joint_covariance, random_panel, random_system

NOW, QUARTER = START + 182, Period.parse("2005Q1")


@pytest.mark.parametrize("seed", range(10))
def test_equals_the_joint_gaussian_given_sums_and_noisy_values(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, monthly=4, quarterly=1, d=seed % 4)
    values, error_var = random_panel(rng, system, 14, missing=0.1), np.zeros((14, 5))
    a, b, c, _ = np.flatnonzero(~system.quarterly)
    values[5:8, a], values[12:, b], values[13, c] = 0.4, -0.7, 1.5
    error_var[5:7, a], error_var[12, b], error_var[13, c] = np.inf, np.inf, 0.3
    panel = Panel(values, error_var)

    place = np.arange(70).reshape(14, 5)
    sums = [[x] for x in place[~np.isnan(panel.published)]]
    sums += [place[5:8, a], place[12:, b], [place[13, c]]]
    design = np.array([np.isin(place.ravel(), each) for each in sums]) * 1.0
    joint = joint_covariance(system, 14)
    noise = np.diag([0.0] * (len(sums) - 1) + [0.3])
    gain = joint @ design.T @ np.linalg.inv(design @ joint @ design.T + noise)
    series, rows, cells = every_cell(system, 14)
    asked = place[rows, series]

    posterior = Posterior([Member(system, np.zeros(5), 1.0)], panel)
    means = gain @ design @ np.nan_to_num(values).ravel()
    assert_allclose(posterior.expectations(series, rows)[0], means[asked], atol=1e-8)
    (smoother,) = posterior.smoothers
    variances = np.diag(joint - gain @ design @ joint)[asked]
    assert_allclose(smoother.variances(smoother.functionals_of(cells)), variances, atol=1e-8)


@pytest.fixture(scope="module")
def economy():
    """S1 is published as a level whose change is modelled, and S2 by the week."""
    panel = simulate(series=10, months=183, rho=0.7)[1]
    panel[-1, 0] = np.nan
    panel[:, 1] = panel[:, 1].cumsum()
    observations, variables = as_series(panel)
    weeks = np.arange("1990-01-06", "2005-04-01", 7, dtype="M8[D]")
    monthly = panel[weeks.astype("M8[M]").astype(int) - START, 2]
    observations["S2"] = Levels(weeks, monthly + np.random.default_rng(0).normal(size=len(weeks)))
    variables[1] = replace(variables[1], transform=Transform.DIFF, unit=Unit.CHANGE)
    variables[2] = replace(variables[2], aggregation="mean")
    return fit(observations, variables, "S0", QUICK), observations


def without(observations, series, *places):
    kept = Levels(*(np.delete(part, places) for part in observations[series]))
    return {**observations, series: kept}


def estimates(model, observations, series, *months):
    return forecast(model, observations, NOW, [(series, Period(x)) for x in months]).estimates


def test_the_changes_over_a_hole_add_up_to_what_was_published(economy):
    model, whole = economy
    found = estimates(model, without(whole, "S1", -2), "S1", NOW - 1, NOW)
    assert [each.kind for each in found] == ["backcast", "nowcast"]
    levels = whole["S1"].values
    assert sum(each.value for each in found) == pytest.approx(levels[-1] - levels[-3])
    assert 0 < found[0].std < estimates(model, without(whole, "S1", -2, -1), "S1", NOW - 1)[0].std


def test_the_value_after_a_hole_is_one_item_of_news(economy):
    model, whole = economy
    old, new = (Conditioned(model, without(whole, "S1", *x)) for x in ((-2, -1), (-2,)))
    found = explain(old, new, "S0", QUARTER, NOW)
    (item,) = found.news
    assert item.actual == pytest.approx(whole["S1"].values[-1] - whole["S1"].values[-3])
    expected = estimates(old.model, old.observations, "S1", NOW - 1, NOW)
    assert item.expected == pytest.approx(sum(each.value for each in expected))
    assert item.impact == pytest.approx(found.new - found.old)
    assert abs(item.impact) > 1e-3


def test_a_month_becomes_surer_with_each_week_and_actual_with_its_last(economy):
    model, whole = economy
    cuts = [without(whole, "S2", *range(-missing, 0)) for missing in (4, 3, 2, 1)] + [whole]
    found = [estimates(model, each, "S2", NOW)[0] for each in cuts]
    assert [each.kind for each in found] == ["nowcast"] * 4 + ["actual"]
    assert (np.diff([each.std for each in found]) < 0).all()
    # One week of 4.35, each with a noise of variance 1, errs by 1 − 1 / 4.35.
    for project in (False, True):
        panel = measured_panel(cuts[1], model.variables, START, NOW, project=project)
        assert panel.error_var[-1, 2] == pytest.approx(0.77, rel=0.35)


def test_a_format_2_model_takes_the_weeks_so_far_as_they_are(economy):
    model, whole = economy
    known, older = without(whole, "S2", -1, -2, -3), replace(model, projects_months=False)
    values = [Conditioned(x, known).panel.values[NOW - START, 2] for x in (older, model)]
    first_week = (known["S2"].values[-1] - model.mean[2]) / model.scale[2]
    assert values[0] == pytest.approx(first_week) != values[1]


def test_a_format_1_model_reads_them_as_it_did(economy):
    model, whole = economy
    known = without(without(whole, "S2", -1, -2, -3), "S1", -2)
    old = replace(model, reads_inexact=False)
    assert estimates(old, known, "S2", NOW)[0].kind == "actual"
    assert estimates(old, known, "S1", NOW) == estimates(old, without(known, "S1", -1), "S1", NOW)


@pytest.mark.parametrize("seed", range(24))
def test_news_adds_up_as_holes_open_and_close_and_weeks_come_and_go(economy, seed):
    model, whole = economy
    rng = np.random.default_rng(seed)

    def vintage():
        known = without(whole, "S1", *(-1 - np.flatnonzero(rng.random(7) < 0.4)), 0)
        known = without(known, "S2", *range(-rng.integers(1, 9), 0))
        levels = known["S1"].values + rng.choice(
            [0, 1, 300], len(known["S1"].values), p=[0.9, 0.08, 0.02]
        )
        return Conditioned(model, {**known, "S1": Levels(known["S1"].dates, levels)})

    series, period = [("S0", QUARTER), ("S1", Period(NOW - 1)), ("S2", Period(NOW))][seed % 3]
    sides = vintage(), vintage()
    found = explain(*sides, series, period, NOW)
    ends = [forecast_of(each, NOW, [(series, period)]).estimates[0].value for each in sides]
    assert_allclose([found.old, found.new], ends, atol=1e-8)
    total = sum(each.impact for each in (*found.news, *found.revisions)) + found.reweighting
    assert total == pytest.approx(ends[1] - ends[0], abs=1e-8)


def test_a_partial_month_that_leaps_alone_is_not_cut_back_in_its_own_estimate(economy):
    model, whole = economy
    dates, values = without(whole, "S2", -1)["S2"]
    leapt = {**whole, "S2": Levels(dates, values + 60 * (dates >= np.datetime64("2005-03-01")))}
    (found,) = estimates(model, leapt, "S2", NOW)
    assert found.lower_90 < 60 < found.upper_90
    moved = explain(Conditioned(model, whole), Conditioned(model, leapt), "S2", Period(NOW), NOW)
    total = sum(each.impact for each in moved.revisions) + moved.reweighting
    assert (moved.new, total) == pytest.approx((found.value, found.value - moved.old))
