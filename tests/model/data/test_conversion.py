"""Published forms against the levels that they were computed from."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from model.data.conversion import adjusted, unadjusted
from model.data.figures import history_in
from model.data.measurement import measured_panel
from model.data.periods import Frequency, Period
from model.data.schedule import next_release
from model.data.seasonal.estimation import with_factors
from model.data.transforms import Transform, Unit
from model.data.variables import Levels, PublishedAs, Variable
from tests.support.published import (
    adjusted_economy,
    as_levels,
    published,
    quarterly,
    variable_for,
    with_seasons,
)

ADJUSTED = adjusted_economy()["S0"]
SEASONAL = with_seasons(ADJUSTED)
FIRST, LAST = Period.parse("2008-01").month, Period.parse("2021-12").month


def described(levels, **fields):
    """Return the variable with its seasonal factors, and its published values."""
    values = as_levels(published(levels, **fields))
    return with_factors([variable_for("X", levels, **fields)], {"X": values})[0], values


def as_series(levels, frequency="M"):
    return pd.Series(levels.values, pd.PeriodIndex(levels.dates, freq=frequency))


def without(levels, day):
    kept = levels.dates != np.datetime64(day)
    return Levels(levels.dates[kept], levels.values[kept])


def growth_seen(variable, values):
    panel = measured_panel({"X": values}, [variable], FIRST, LAST)
    return pd.Series(panel.published[:, 0], ADJUSTED.index)


@pytest.mark.parametrize("levels", [ADJUSTED, quarterly(ADJUSTED)], ids=["monthly", "quarterly"])
@pytest.mark.parametrize("form", ["percent", "annual_rate", "previous_period_100"])
def test_growth_on_the_period_before_is_chained_to_the_true_index(levels, form):
    index = unadjusted(*described(levels, published_as=form)).levels
    assert_allclose(index.values, 100 * levels / levels.iloc[0], rtol=1e-12)
    assert (index.dates == as_levels(levels).dates).all()


@pytest.mark.parametrize("form", ["year_on_year", "previous_year_100"])
def test_growth_on_the_year_before_recovers_the_adjusted_growth(form):
    truth = np.log(ADJUSTED).diff()
    errors = (growth_seen(*described(SEASONAL, published_as=form)) - truth).dropna()
    assert len(errors) == len(truth) - 13
    assert errors.std() < 0.4 * truth.std()


def test_an_index_keeps_its_pattern_when_old_growth_rates_are_dropped_or_revised():
    variable, values = described(SEASONAL, published_as="year_on_year")
    revised = values.values + 5 * (np.arange(len(values.values)) == 40)
    for changed in (Levels(values.dates[29:], values.values[29:]), Levels(values.dates, revised)):
        assert_allclose(growth_seen(variable, changed)[-60:], growth_seen(variable, values)[-60:])


@pytest.mark.parametrize("levels", [SEASONAL, quarterly(SEASONAL)], ids=["monthly", "quarterly"])
def test_a_year_to_date_total_is_decumulated(levels):
    assert_allclose(unadjusted(*described(levels, year_to_date=True)).levels.values, levels)


@pytest.mark.parametrize("year_to_date", [False, True])
def test_january_and_february_share_a_joint_value(year_to_date):
    variable, values = described(SEASONAL, year_to_date=year_to_date, january_with_february=True)
    joint = SEASONAL[SEASONAL.index.month < 3]
    expected = SEASONAL.copy()
    expected[joint.index] = joint.groupby(joint.index.year).transform("mean")
    assert_allclose(unadjusted(variable, values).levels.values, expected)
    zeros = as_levels(as_series(values).reindex(SEASONAL.index, fill_value=0.0))
    assert_allclose(unadjusted(variable, zeros).levels.values, expected)
    period, due = next_release(variable, values, LAST)
    assert (str(period), str(due)) == ("2022-01", "2022-03-30")


def test_a_zero_for_januarys_growth_is_a_blank():
    variable, values = described(ADJUSTED, published_as="year_on_year", january_with_february=True)
    zeros = as_levels(as_series(values).reindex(ADJUSTED.index[12:], fill_value=0.0))
    levels, _, unconvertible = unadjusted(variable, zeros)
    assert_allclose(levels.values, unadjusted(variable, values).levels.values)
    assert not unconvertible


def test_growth_in_the_year_to_date_gives_each_months_growth():
    variable, values = described(ADJUSTED, published_as="year_on_year", year_to_date=True)
    growth = as_series(history_in(variable, Unit.YEAR_ON_YEAR, values))
    assert_allclose(growth, published(ADJUSTED, "year_on_year")[growth.index], atol=0.4)


def test_a_total_after_a_gap_is_named_and_missing():
    variable, values = described(SEASONAL, year_to_date=True)
    levels, _, (named,) = unadjusted(variable, without(values, "2015-06-01"))
    assert (str(named.period), named.value) == ("2015-07", as_series(values)["2015-07"])
    assert_allclose(
        as_series(levels), SEASONAL.drop(pd.period_range("2015-06", "2015-07", freq="M"))
    )


@pytest.mark.parametrize("impossible", [-100.0, -250.0, None])
def test_a_missing_or_impossible_growth_rate_costs_only_its_own_period(impossible):
    variable, values = described(ADJUSTED, published_as="percent")
    broken = as_series(values).copy()
    broken["2015-06"] = impossible
    broken = as_levels(broken.dropna())
    named = [str(value.period) for value in adjusted(variable, broken).unconvertible]
    assert named == (["2015-06"] if impossible else [])
    expected = np.log(ADJUSTED).diff()
    expected["2015-06"] = np.nan
    assert_allclose(growth_seen(variable, broken), expected, atol=1e-12)
    on_the_year = as_series(history_in(variable, Unit.YEAR_ON_YEAR, broken))
    spanning = pd.period_range("2015-06", periods=12, freq="M")
    assert_allclose(on_the_year, published(ADJUSTED, "year_on_year").drop(spanning))


@pytest.mark.parametrize("form", list(PublishedAs))
@pytest.mark.parametrize("values", [[], [5.0], [-300.0, -300.0], [1e300] * 30])
def test_no_values_break_the_conversion(form, values):
    series = pd.Series(values, ADJUSTED.index[: len(values)], dtype=float)
    (variable,) = with_factors([variable_for("X", series, form)], {"X": as_levels(series)})
    assert np.isfinite(adjusted(variable, as_levels(series)).levels.values).all()


@pytest.mark.parametrize("rhythm", ["W-SAT", "B", "D"])
def test_a_flow_is_summed_without_a_sawtooth_for_the_model(rhythm):
    days = pd.date_range("2019-01-01", "2021-12-14", freq=rhythm)
    flow = pd.Series(np.random.default_rng(0).normal(200, 1, len(days)), days)
    values = Levels(days.to_numpy().astype("M8[D]"), flow.to_numpy())
    variable = Variable("X", Frequency.MONTHLY, Transform.LOG_DIFF, Unit.PERCENT, aggregation="sum")
    sums = flow.resample("MS").sum()[:-1]
    assert_allclose(history_in(variable, Unit.LEVEL, values).values, sums)
    assert_allclose(history_in(variable, Unit.PERCENT, values).values, 100 * sums.pct_change()[1:])
    assert_allclose(
        growth_seen(variable, values), growth_seen(replace(variable, aggregation="mean"), values)
    )
