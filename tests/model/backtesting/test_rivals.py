from datetime import UTC, datetime

import numpy as np
import pytest

from model.backtesting.rivals import Rival, RivalForecast, rival_scores
from model.backtesting.track_record import PastForecast, scores
from model.data.periods import Frequency, Period
from model.data.transforms import Unit


def at(day):
    return datetime.fromisoformat(day).replace(tzinfo=UTC)


def ours(day, period, value, first=0.0, **more):
    return PastForecast("GDP", at(day), period, "nowcast", value, 1, 0, 0, 0, 0, first, **more)


def rival(*rows, unit=Unit.ANNUAL_RATE):
    return Rival("desk", unit, [RivalForecast(at(day), *rest) for day, *rest in rows])


def test_a_rival_counts_by_its_last_forecast_that_is_neither_later_nor_stale():
    points = [
        ours("2016-08-31", "2016Q3", 3),
        ours("2016-09-02", "2016Q3", 50),  # not the month's last
        ours("2016-09-20", "2016Q3", 1),
        ours("2016-12-31", "2016Q4", 50),  # the rival has none
        ours("2017-03-31", "2017Q1", 50, first=None),
    ]
    theirs = rival(
        ("2016-09-21", "2016Q3", 0),
        ("2016-09-15", "2016Q3", 4),
        ("2016-09-01", "2016Q3", 9),
        ("2016-07-31", "2016Q3", 6),
        ("2017-03-31", "2017Q1", 1),
    )
    (score,) = rival_scores(points, theirs)
    assert (score.horizon, score.count, score.ratio, score.mean_age_days) == (1, 1, 0.25, 5)
    assert [(x.horizon, x.ratio) for x in rival_scores(points, theirs, 31)] == [(2, 0.5), (1, 0.25)]
    assert rival_scores(points, theirs, 4) == []
    assert rival_scores(points, rival(("2016-09-20", "2016Q3", 0)))[0].ratio is None


def test_a_baseline_given_as_a_rival_gets_the_baselines_scores():
    draw = np.random.default_rng(0).normal
    quarters = [Period(2 + 3 * n, Frequency.QUARTERLY) for n in range(30)]
    points = [
        ours(str(Period(each.month - back).last_day), str(each), draw(), draw(), ar1=2 * draw())
        for each in quarters
        for back in range(7)
    ]
    theirs = Rival("ar1", Unit.LEVEL, [RivalForecast(x.as_of, x.period, x.ar1) for x in points])
    found = [(x.horizon, x.count, x.ratio, x.p_value) for x in rival_scores(points[::-1], theirs)]
    expected = [(x.horizon, x.count, x.vs_ar1, x.p_ar1) for x in scores(points)]
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(("period", "annual"), [("2016Q3", 4.060401), ("2016-07", 12.682503)])
def test_only_percent_and_annual_rate_convert(period, annual):
    percent = rival(("2016-07-01", period, 1.0), unit=Unit.PERCENT)
    compounded = percent.in_unit(Unit.ANNUAL_RATE)
    assert compounded.forecasts[0].value == pytest.approx(annual)
    assert compounded.in_unit(Unit.PERCENT).forecasts[0].value == pytest.approx(1)
    assert percent.in_unit(Unit.YEAR_ON_YEAR) is percent.in_unit(Unit.LEVEL) is None
