from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from model.data.periods import Period
from model.data.transforms import Transform
from model.data.variables import Levels
from model.errors import ModelError
from model.nowcasting.forecast import forecast
from model.training.fit import fit
from tests.support.simulated import QUICK, START, as_series, simulate

NOW = START + 180  # January 2005


@pytest.fixture(scope="module")
def panel():
    return simulate(series=30, months=900, rho=0.8)[1]


@pytest.fixture(scope="module")
def model(panel):
    return fit(*as_series(panel[:180]), "S0", QUICK)


def estimate(model, panel, period, series="S0"):
    now = START + len(panel)
    return forecast(model, as_series(panel)[0], now, [(series, Period.parse(period))]).estimates[0]


def test_every_series_runs_from_the_previous_period_to_two_ahead(model, panel):
    known = panel[:180].copy()
    known[-1, 0] = np.nan
    estimates = forecast(model, as_series(known)[0], NOW).estimates
    assert [(each.series_id, str(each.period), each.kind) for each in estimates[:8]] == [
        ("S0", "2004Q4", "backcast"),
        ("S0", "2005Q1", "nowcast"),
        ("S0", "2005Q2", "forecast"),
        ("S0", "2005Q3", "forecast"),
        ("S1", "2004-12", "actual"),
        ("S1", "2005-01", "nowcast"),
        ("S1", "2005-02", "forecast"),
        ("S1", "2005-03", "forecast"),
    ]
    assert len(estimates) == 4 * 30
    assert (estimates[4].value, estimates[4].std) == (pytest.approx(panel[179, 1]), 0)
    assert estimates[0].std < estimates[1].std < estimates[2].std


def test_a_quarters_third_month_moves_its_nowcast(model, panel):
    whole = panel[:183].copy()
    whole[-1, 0] = np.nan
    before, after = estimate(model, whole[:-1], "2005Q1"), estimate(model, whole, "2005Q1")
    assert abs(after.value - before.value) > 1e-3


def test_bands_cover_what_they_claim_out_of_sample(model, panel):
    inside = []
    for months in range(180, 900, 18):
        period = Period(START + months)
        requested = [(f"S{column}", period) for column in range(1, 30)]
        found = forecast(model, as_series(panel[:months])[0], period.month, requested).estimates
        inside += [
            (each.lower_68 < value < each.upper_68, each.lower_90 < value < each.upper_90)
            for each, value in zip(found, panel[months, 1:], strict=True)
        ]
    assert_allclose(np.mean(inside, axis=0), [0.68, 0.90], atol=0.05)


def test_the_indicator_is_standardised_and_moves_with_most_series(model, panel):
    indicator = forecast(model, as_series(panel[:180])[0], NOW).indicator
    assert (len(indicator), indicator.mean(), indicator.std()) == pytest.approx(
        (180, 0, 1), abs=0.01
    )
    monthly = panel[:180, 1:]
    assert np.corrcoef(indicator, (monthly / monthly.std(axis=0)).mean(axis=1))[0, 1] > 0.2


def test_a_series_with_mean_100_is_estimated_near_100():
    panel = simulate()[1]
    panel[:, 4] = 100 + panel[:, 4] / panel[:, 4].std()
    model = fit(*as_series(panel), "S0", QUICK)
    assert estimate(model, panel, "2005-02", "S4").value == pytest.approx(100, abs=2)


@pytest.mark.parametrize("quarterly", [0, 1, 30])
def test_any_number_of_quarterly_series(quarterly):
    observations, variables = as_series(simulate(series=36, quarterly=quarterly)[1], quarterly)
    estimates = forecast(fit(observations, variables, "S0", QUICK), observations, NOW).estimates
    assert all(each.lower_90 < each.value < each.upper_90 for each in estimates[1::4])


def test_awkward_series_give_finite_results_and_what_is_left_out_is_named():
    panel = simulate()[1]
    panel[100] = np.nan
    panel[:150, 1] = 3.0
    panel[:, 2] = 7.0
    panel[:, 3] = panel[:, 4]
    panel[120:, 5] = panel[:170, 6] = np.nan
    panel[:, 7] = np.exp(panel[:, 7])
    panel[50, 7] = 0.0
    observations, variables = as_series(panel)
    variables[7] = replace(variables[7], transform=Transform.LOG)

    model = fit(observations, variables, "S0", QUICK)

    assert model.report.left_out == {
        "S2": "constant after the level transform",
        "S5": "no value since 1999-12",
        "S6": "10 usable values after the level transform; 24 needed",
    }
    assert [note.split(":")[0] for note in model.report.notes] == ["S7"]
    assert all(np.isfinite(each.upper_90) for each in forecast(model, observations, NOW).estimates)


def test_a_series_that_vanishes_after_training_is_still_estimated(model, panel):
    observations = as_series(panel[:180])[0]
    del observations["S3"]
    observations["S4"] = Levels(*(part[:20] for part in observations["S4"]))
    found = {each.series_id: each for each in forecast(model, observations, NOW).estimates}
    assert min(found["S3"].std, found["S4"].std) > 0


def test_an_isolated_outlier_is_ignored_and_a_common_shock_is_kept(model, panel):
    calm = panel[:181]
    lone, absent, shared = calm.copy(), calm.copy(), calm.copy()
    lone[-1, 5], absent[-1, 5] = 1e4, np.nan
    loadings = model.members[0].system.loadings[:, 0]
    shared[-1, 1:] = -40 * np.sign(loadings[0]) * loadings[1:] * model.scale[1:]  # bad for S0
    assert estimate(model, lone, "2005Q1").value == estimate(model, absent, "2005Q1").value
    assert estimate(model, lone, "2005-01", "S5").value == pytest.approx(1e4)
    usual = estimate(model, calm, "2005Q1")
    state_space_std = estimate(replace(model, widens_bands=False), calm, "2005Q1").std
    assert estimate(model, shared, "2005Q1").value < usual.value - 5 * state_space_std


def test_crisis_months_are_left_out_of_estimation():
    panel = simulate(series=30)[1]
    calm = fit(*as_series(panel), "S0", QUICK)
    panel[100] *= 40
    with_crisis = fit(*as_series(panel), "S0", QUICK)
    assert with_crisis.report.notes[0].endswith("1998-05")
    assert_allclose(with_crisis.scale, calm.scale, rtol=0.1)


@pytest.mark.parametrize(
    ("period", "message"),
    [("2005-01", "S0 is quarterly"), ("1980Q1", "before the model"), ("2030Q1", "months ahead")],
)
def test_impossible_periods_are_refused(model, panel, period, message):
    with pytest.raises(ModelError, match=message):
        estimate(model, panel[:180], period)


def test_a_target_with_too_little_data_is_refused():
    with pytest.raises(ModelError, match="the target S0 cannot be modelled: 7 usable values"):
        fit(*as_series(simulate(months=24)[1]), "S0", QUICK)
