from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from model.data.panel import build_panel
from model.data.periods import Frequency, Period
from model.data.projection import next_level
from model.data.transforms import Transform, Unit
from model.data.variables import Levels, Variable
from model.nowcasting.calendar import calendar
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.explanation import explain
from model.nowcasting.forecast import forecast, forecast_of
from model.nowcasting.news import Change
from model.training.fit import fit
from tests.support.simulated import QUICK, START, as_series, simulate
from tests.support.systems import TextbookModel

NOW = START + 182  # March 2005
QUARTER = Period.parse("2005Q1")
EXACT = {"rtol": 0, "atol": 1e-8}


@pytest.fixture(scope="module")
def complete():
    return simulate(series=14, months=186, rho=0.7, alpha=0.4, quarterly=2)[1]


@pytest.fixture(scope="module")
def model(complete):
    return fit(*as_series(complete[:170], quarterly=2), "S0", QUICK)


@pytest.fixture
def old(complete):
    """Known to February 2005, with a ragged edge."""
    panel = complete.copy()
    panel[182:] = panel[181:, 5:9] = panel[180:, 9:11] = np.nan
    return panel


def model_and_data(model, panel):
    return Conditioned(model, as_series(panel, quarterly=2)[0])


def explained(model, old, new, new_model=None, series="S0", period=QUARTER):
    """The explanation, once it is seen to add up and to end where the nowcasts do."""
    sides = model_and_data(model, old), model_and_data(new_model or model, new)
    found = explain(*sides, series, period, NOW)
    ends = [forecast_of(each, NOW, [(series, period)]).estimates[0].value for each in sides]
    parts = [item.impact for item in (*found.news, *found.revisions)]
    assert_allclose([found.old, found.new], ends, **EXACT)
    assert_allclose(
        sum(parts) + found.reweighting + found.nonlinearity + found.reestimation,
        ends[1] - ends[0],
        **EXACT,
    )
    for item in found.news:
        assert_allclose(item.weight * (item.actual - item.expected), item.impact, **EXACT)
    return found


def test_one_member_agrees_with_statsmodels(model, complete, old):
    member = replace(model.members[1], weight=1.0, intercept=np.zeros(14), combinations=())
    new = old.copy()
    new[182, 2:7], new[180:182, 5:11], new[182, 1] = (
        complete[182, 2:7],
        complete[180:182, 5:11],
        1.0,
    )
    new[178, 3] += 1.0
    new[170:181, 12] -= 0.5
    before, after = (
        model.standardised(model_and_data(model, each).observations, START + 185)
        for each in (old, new)
    )

    change = Change(replace(model, members=(member,)), before, after)
    ours = change.of(series=0, row=182)

    index = pd.period_range("1990-01", periods=186, freq="M")
    previous, updated = (
        TextbookModel(pd.DataFrame(each.values, index).rename(columns=str), member.system).smooth(
            [], cov_type="none"
        )
        for each in (before, after)
    )
    theirs = updated.news(
        previous,
        impact_date=index[182],
        impacted_variable="0",
        comparison_type="previous",
        revisions_details_start=True,
    )
    details = theirs.details_by_update
    assert len(details) == len(ours.impacts) == 14
    cells = [(index[row], str(column)) for row, column in np.argwhere(change.arrived)]
    details = details.reset_index().set_index(["update date", "updated variable"]).loc[cells]
    assert_allclose(ours.weights, details["weight"], **EXACT)
    assert_allclose(change.expected, details["forecast (prev)"], **EXACT)
    assert_allclose(ours.impacts, details["impact"], **EXACT)
    revisions = theirs.revision_details_by_update.groupby("revised variable")["impact"].sum()
    assert_allclose(ours.revisions[[12, 3]], revisions[["12", "3"]], **EXACT)


@pytest.mark.parametrize("seed", range(25))
def test_any_change_adds_up(model, complete, seed):
    rng = np.random.default_rng(seed)
    old, new = complete.copy(), complete.copy()
    for panel in (old, new):
        panel[183:] = np.nan
        recent = panel[165:]
        recent += rng.normal(size=recent.shape) * (rng.random(recent.shape) < 0.1)
        recent *= rng.choice([1, 15, 1000], size=recent.shape, p=[0.94, 0.04, 0.02])
        recent[rng.random(recent.shape) < 0.3] = np.nan
    other = replace(model, members=(replace(model.members[0], weight=1.0),)) if seed % 2 else None
    series, period = [("S0", QUARTER), ("S0", QUARTER + 1), ("S4", Period(NOW))][seed % 3]
    found = explained(model, old, new, other, series, period)
    assert found.news
    assert found.revisions


def test_only_a_quarters_third_month_arrives(model, complete, old):
    new = old.copy()
    new[182, 2:5] = complete[182, 2:5]
    found = explained(model, old, new)
    assert abs(found.new - found.old) > 1e-3
    assert (found.revisions, found.reweighting, found.reestimation) == ([], 0, 0)


def test_identical_vintages_have_no_news(model, old):
    found = explained(model, old, old)
    assert (found.news, found.revisions, found.reweighting, found.reestimation) == ([], [], 0, 0)


def test_one_old_value_revised_is_all_revision(model, old):
    new = old.copy()
    new[179, 3] += 2
    found = explained(model, old, new)
    (item,) = found.revisions
    assert (item.series_id, item.count, str(item.last_period)) == ("S3", 1, "2004-12")
    assert (found.news, found.reweighting, found.reestimation, abs(item.impact) > 1e-4) == (
        [],
        0,
        0,
        True,
    )


def test_a_series_revised_back_to_its_start_is_one_item(model, old):
    new = old.copy()
    new[:, 3] *= 1.1
    (item,) = explained(model, old, new).revisions
    assert (item.count, str(item.first_period)) == (182, "1990-01")


def test_correlated_series_for_different_months_at_once(model, complete, old):
    new = old.copy()
    new[180, 9], new[181, 5:10], new[182, 2] = (
        complete[180, 9],
        complete[181, 5:10],
        complete[182, 2],
    )
    found = explained(model, old, new)
    assert {str(item.period) for item in found.news} == {"2005-01", "2005-02", "2005-03"}
    for item in found.news:
        ahead = forecast(
            model, model_and_data(model, old).observations, NOW, [(item.series_id, item.period)]
        ).estimates[0]
        assert item.expected == pytest.approx(ahead.value)


def test_the_targets_own_release_takes_all_the_weight(model, complete, old):
    new = old.copy()
    new[182] = complete[182]
    first, *others = explained(model, old, new).news
    assert (first.series_id, first.weight, first.actual) == (
        "S0",
        pytest.approx(1),
        pytest.approx(complete[182, 0]),
    )
    assert {item.impact for item in others} == {0}


def test_an_old_outlier_that_other_series_confirm_is_reweighted(model, old):
    old[182, 2] = model.mean[2] - 20 * model.scale[2]
    new = old.copy()
    new[182, 3:6] = model.mean[3:6] - 20 * model.scale[3:6]
    found = explained(model, old, new)
    assert (found.revisions, abs(found.reweighting) > 1e-3) == ([], True)


def test_a_new_model_on_the_same_data_is_all_reestimation(model, complete, old):
    refitted = fit(*as_series(complete[:180], quarterly=2), "S0", QUICK)
    found = explained(model, old, old, refitted)
    assert (found.news, found.revisions, found.reestimation != 0) == ([], [], True)


def test_the_calendars_weights_are_what_each_release_would_do(model, old):
    upcoming = calendar(model_and_data(model, old), NOW, "S0", QUARTER)
    assert [each.due for each in upcoming] == sorted(each.due for each in upcoming)
    assert len(upcoming) == 14
    for each in upcoming:
        moves = []
        for surprise in (-0.5, 0.5):
            new = old.copy()
            new[each.period.month - START, int(each.series_id[1:])] = each.expected_level + surprise
            moves.append(explained(model, old, new))
        assert moves[0].news[0].expected == pytest.approx(each.expected)
        assert moves[1].new - moves[0].new == pytest.approx(each.weight, abs=1e-8)


@pytest.mark.parametrize("frequency", Frequency)
@pytest.mark.parametrize("transform", Transform)
def test_the_expected_level_transforms_back(transform, frequency):
    months = (
        (START + frequency.months * np.arange(21)).astype("datetime64[M]").astype("datetime64[D]")
    )
    values = np.random.default_rng(0).uniform(100, 110, 21)
    variable = Variable("X", frequency, transform, Unit.LEVEL)
    period = Period.containing(START, frequency) + 20
    transformed = build_panel({"X": Levels(months, values)}, [variable], START, period.month)[-1, 0]
    level = next_level(variable, values[:-1], transformed)
    assert level == pytest.approx(values[-1])
