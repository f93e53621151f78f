"""Estimates, news and backtests of series that the model converts."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from model.backtesting.backtest import backtest
from model.data.figures import history_in
from model.data.history import History, month_end, published_by
from model.data.measures import Measure
from model.data.periods import Frequency, Period, Year
from model.data.transforms import ANY_SERIES, Transform, Unit
from model.data.variables import Levels, Variable
from model.ensemble import artifact
from model.ensemble.spec import SelectionSpec
from model.nowcasting.calendar import calendar
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.contributions import contributions
from model.nowcasting.distribution import probability
from model.nowcasting.explanation import explain
from model.nowcasting.forecast import Kind, estimates
from model.selection.selection import SelectionPolicy
from model.tasks import TaskRunner
from model.training.fit import fit
from tests.support.published import (
    adjusted_economy,
    as_levels,
    published,
    quarterly,
    variable_for,
    with_seasons,
)
from tests.support.simulated import QUICK

X13, JOINT = {"seasonal_adjustment": "x13"}, {"january_with_february": True}
FORMS = {
    "GDP": X13,
    "S0": {"published_as": "annual_rate"},
    "S1": {"published_as": "previous_year_100"},
    "S2": {"year_to_date": True, **X13},
    "S3": {**JOINT, **X13},
    "S4": {"published_as": "year_on_year", "year_to_date": True, **JOINT},
    "S5": {"published_as": "percent", **X13},
}
ECONOMY = adjusted_economy(series=7)
LEVELS = {"GDP": quarterly(with_seasons(ECONOMY["output"])), "S0": ECONOMY["S0"]} | {
    f"S{number}": with_seasons(ECONOMY[f"S{number}"], number) for number in range(1, 6)
}
WEEKS = pd.date_range("2008-01-01", "2021-12-31", freq="W-SAT")
FINAL = {key: as_levels(published(LEVELS[key], **form)) for key, form in FORMS.items()} | {
    "weekly": Levels(
        WEEKS.to_numpy().astype("M8[D]"),
        ECONOMY["S6"][WEEKS.to_period("M")].to_numpy()
        * np.random.default_rng(1).normal(1, 0.004, len(WEEKS)),
    )
}
VARIABLES = [
    replace(variable_for("GDP", LEVELS["GDP"], **X13), unit=Unit.YEAR_ON_YEAR),
    *(variable_for(key, LEVELS[key], delay_days=10, **FORMS[key]) for key in list(FORMS)[1:]),
    Variable("weekly", Frequency.MONTHLY, Transform.LOG_DIFF, Unit.PERCENT, aggregation="sum"),
]
SPEC = QUICK.model_copy(update={"factors": (2,)})
NOW = Period.parse("2021-05").month


def vintage(day):
    dates, values = FINAL["weekly"]
    weeks = dates < np.datetime64(day)
    known = published_by(FINAL, VARIABLES, date.fromisoformat(day))
    return {**known, "weekly": Levels(dates[weeks], values[weeks])}


def estimate(model, observations, key, period, unit):
    state = Conditioned(model, observations, NOW + 2, {key: unit})
    return estimates(state, NOW, [(key, period)])[0]


def with_value(observations, key, period, value):
    dates, values = observations[key]
    longer = Levels(np.append(dates, np.datetime64(period.first_day)), np.append(values, value))
    return {**observations, key: longer}


@pytest.fixture(scope="module")
def model():
    return artifact.load(artifact.dump(fit(vintage("2020-12-31"), VARIABLES, "GDP", SPEC)))


@pytest.mark.parametrize("key", FORMS)
def test_a_level_is_the_published_value_and_is_forecast_as_that(model, key):
    known, series = vintage("2020-12-31"), published(LEVELS[key], **FORMS[key])
    last = estimate(
        model, known, key, Period.parse(str(series["2020-01":"2020-09"].index[-1])), Unit.LEVEL
    )
    assert (last.kind, last.value) == (Kind.ACTUAL, series[str(last.period)])
    scores = []
    for period, outcome in series["2021-01":"2021-06"].items():
        forecast = estimate(model, known, key, Period.parse(str(period)), Unit.LEVEL)
        scores.append((forecast.value - outcome) / forecast.std)
        assert forecast.std < (15 if "published_as" in FORMS[key] else 0.05 * outcome)
    assert np.sqrt(np.mean(np.square(scores))) < 2.5


@pytest.mark.parametrize("key", ["GDP", "S0", "S2", "S5"])
def test_years_and_growth_on_the_year_are_those_of_the_unadjusted_levels(model, key):
    known, levels = vintage("2021-05-15"), LEVELS[key]
    totals = levels.groupby(levels.index.year).sum()
    year = estimate(model, known, key, Year(2020), Unit.PERCENT)
    assert (year.kind, year.value) == (Kind.ACTUAL, pytest.approx(100 * totals.pct_change()[2020]))
    on_the_year = published(levels, "year_on_year")["2021-03":"2021-03"]
    period = Period.parse(str(on_the_year.index[0]))
    figure = estimate(model, known, key, period, Unit.YEAR_ON_YEAR)
    assert figure.value == pytest.approx(on_the_year.iloc[0])


@pytest.mark.parametrize("key", FINAL)
@pytest.mark.parametrize("unit", ANY_SERIES)
def test_a_history_agrees_with_each_periods_own_figure(model, key, unit):
    known, variable = vintage("2021-05-15"), model.variables[model.columns[key]]
    dates, values = history_in(variable, unit, known[key])
    for day, value in zip(dates[-5:].tolist(), values[-5:], strict=True):
        period = Period.containing(Period.parse(f"{day:%Y-%m}").month, variable.frequency)
        figure = estimate(model, known, key, period, unit)
        assert (figure.kind, figure.value) == (Kind.ACTUAL, pytest.approx(value, abs=1e-9))


def test_a_months_sum_counts_the_weeks_that_it_will_have(model):
    known = vintage("2021-05-10")
    for month, weeks in (("2021-05", 5), ("2021-06", 4)):
        figure = estimate(model, known, "weekly", Period.parse(month), Unit.LEVEL)
        assert figure.kind is not Kind.ACTUAL
        assert figure.value == pytest.approx(weeks * ECONOMY["S6"][month], rel=0.04)


@pytest.mark.parametrize("key", FINAL)
def test_news_adds_up_in_every_unit(model, key):
    old, new = vintage("2021-02-20"), vintage("2021-05-15")
    new = {
        name: Levels(x.dates, x.values + 0.3 * (x.dates == x.dates[-4])) for name, x in new.items()
    }
    frequency = model.variables[model.columns[key]].frequency
    spans = [Period.containing(NOW + step, frequency) for step in (-6, -3, 1)]
    for unit in ANY_SERIES:
        before, after = (Conditioned(model, x, NOW + 8, {key: unit}) for x in (old, new))
        for span in (*spans, Year(2021)):
            news = explain(before, after, key, span, NOW)
            ends = [estimates(state, NOW, [(key, span)])[0].value for state in (before, after)]
            parts = sum(item.impact for item in (*news.news, *news.revisions)) + news.reweighting
            assert_allclose([news.old, news.new, parts], [*ends, ends[1] - ends[0]], atol=1e-9)


def test_the_calendar_expects_the_sum_that_the_nowcast_gives(model):
    state = Conditioned(model, vintage("2021-05-10"), NOW + 2)
    (item,) = (
        x for x in calendar(state, NOW, "GDP", Period.parse("2021Q2")) if x.series_id == "weekly"
    )
    june = estimates(state, NOW, [("weekly", item.period)])[0].value
    assert (item.expected, june) == (pytest.approx(june), pytest.approx(-20, abs=2))


def test_a_year_of_cumulative_growth_is_decembers_figure(model):
    known, running = vintage("2021-05-15"), published(LEVELS["S4"], **FORMS["S4"])
    assert estimate(model, known, "S4", Year(2020), Unit.PERCENT).value == running["2020-12"]
    december = estimate(model, known, "S4", Period.parse("2021-12"), Unit.LEVEL).value
    assert estimate(model, known, "S4", Year(2021), Unit.PERCENT).value == pytest.approx(december)


def test_the_calendars_expected_level_would_be_no_surprise(model):
    known, quarter = vintage("2021-05-15"), Period.parse("2021Q2")
    state = Conditioned(model, known, NOW + 2)
    upcoming = [x for x in calendar(state, NOW, "GDP", quarter) if x.series_id != "weekly"]
    assert len(upcoming) == len(FORMS)
    for release in upcoming:
        later = with_value(known, release.series_id, release.period, release.expected_level)
        (item,) = explain(state, Conditioned(model, later, NOW + 2), "GDP", quarter, NOW).news
        assert (item.unit, item.actual) == (release.unit, pytest.approx(release.expected))
        assert item.expected == pytest.approx(item.actual, abs=1e-7)


@pytest.mark.parametrize("key", FORMS)
@pytest.mark.parametrize("unit", ANY_SERIES[1:])
def test_a_figure_converts_to_the_value_that_would_publish_it(model, key, unit):
    known, variable = vintage("2021-05-15"), model.variables[model.columns[key]]
    period = Period.containing(NOW, variable.frequency)
    value = Measure(variable, unit, period, known[key]).published_value(1.5)
    figure = estimate(model, with_value(known, key, period, value), key, period, unit)
    assert (figure.kind, figure.value) == (Kind.ACTUAL, pytest.approx(1.5))


def test_contributions_are_in_the_headlines_unit_though_a_quarter_is_missing(model):
    state, quarter = Conditioned(model, vintage("2021-04-15"), NOW + 2), Period.parse("2021Q2")
    split = contributions(state, NOW, "GDP", quarter)
    assert split.unit is Unit.YEAR_ON_YEAR
    assert split.value == pytest.approx(estimates(state, NOW, [("GDP", quarter)])[0].value)
    assert split.trend + sum(split.series.values()) == pytest.approx(split.value, abs=1e-9)


def test_the_chance_of_a_fall_does_not_follow_the_seasons(model):
    state = Conditioned(model, vintage("2021-05-15"), NOW + 20, {"GDP": Unit.PERCENT})
    quarters = [Period.parse(f"2022Q{number}") for number in (1, 2, 3, 4)]
    assert (LEVELS["GDP"].pct_change()[-4:] < -0.02).any()
    assert np.ptp([probability(state, "GDP", [quarter], below=0) for quarter in quarters]) < 0.1


@pytest.mark.slow
def test_later_data_changes_no_backtest_forecast():
    variables, times = VARIABLES[:4], [month_end(NOW - back) for back in (6, 5, 2)]
    policy = SelectionPolicy(SPEC, SelectionSpec(years=2), search=False)
    runner, limit = TaskRunner(), month_end(NOW + 7)

    def forecasts(factor):
        def read(moment):
            known = published_by(FINAL, variables, moment.date())
            if moment <= times[-1]:
                return known
            return {
                k: Levels(x, y * factor ** np.sin(np.arange(len(y)))) for k, (x, y) in known.items()
            }

        return backtest(
            History(read, variables, variables[0], limit), policy, times, 12, runner
        ).forecasts

    unchanged, changed = forecasts(1.0), forecasts(1.05)
    assert [(x.value, x.upper_90, x.ar1) for x in unchanged] == [
        (x.value, x.upper_90, x.ar1) for x in changed
    ]
    assert [x.latest for x in unchanged] != [x.latest for x in changed]
    truth = published(LEVELS["GDP"], "year_on_year")
    scored = [row for row in unchanged if row.series_id == "GDP" and row.first is not None]
    assert_allclose([row.first for row in scored], [truth[row.period] for row in scored])
    assert scored
    assert all(abs(row.ar1 - row.first) < 4 for row in scored)
