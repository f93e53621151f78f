from datetime import date, timedelta

import pytest

from model.backtesting.probabilities import brier_scores
from model.backtesting.track_record import PastForecast
from model.data.history import month_end
from model.data.periods import Period
from tests.support.api import get, post, refusal, values


def test_units_years_and_probabilities(client, july):
    gdp = values(client, "GDPC1")
    quarter = get(client, "/nowcast/GDPC1", unit="percent")
    annual = get(client, "/nowcast/GDPC1")["value"]
    assert (quarter["unit"], (1 + quarter["value"] / 100) ** 4) == (
        "percent",
        pytest.approx(1 + annual / 100),
    )
    level = get(client, "/nowcast/GDPC1", unit="level")["value"]
    assert level == pytest.approx(gdp["2016-04-01"] * (1 + quarter["value"] / 100))

    year = get(client, "/nowcast/GDPC1", period="2016")
    assert [(x["period"], x["kind"]) for x in year["estimates"]] == [
        ("2015", "actual"),
        ("2016", "nowcast"),
        ("2017", "forecast"),
    ]
    sums = [sum(x for day, x in gdp.items() if day.startswith(y)) for y in ("2014", "2015")]
    assert year["estimates"][0]["value"] == pytest.approx(100 * (sums[1] / sums[0] - 1))
    for asked in ({"period": "2016"}, {"unit": "year_on_year"}):
        now = get(client, "/nowcast/GDPC1", **asked)
        assert get(client, "/nowcast/GDPC1/news", **asked)["new"] == pytest.approx(now["value"])
        assert get(client, "/nowcast/GDPC1/path", **asked)["steps"][-1]["value"] == pytest.approx(
            now["value"]
        )
        chance = get(client, "/nowcast/GDPC1/probability", below=now["lower_68"], **asked)
        assert chance["probability"] == pytest.approx(0.16, abs=1e-6)

    one, two = (
        get(client, "/nowcast/GDPC1/probability", period="2016Q4", periods=n) for n in (1, 2)
    )
    assert 0 < two["probability"] < one["probability"] < 0.5
    assert get(client, "/nowcast/GDPC1/probability", periods=2)["probability"] == 0  # 2016Q2 grew
    for query, message in [
        ("?unit=furlongs", "year_on_year"),
        ("?unit=second difference", "GDPC1 can be given as"),
        ("?period=2030", "months ahead"),
        ("?period=1950", "before the model"),
        ("/probability?below=0&above=1", "nothing is both"),
        ("/probability?below=nan", "below"),
    ]:
        assert message in refusal(client.get(f"/nowcast/GDPC1{query}"), 422)


def test_a_usual_unit_reaches_every_answer_at_once(client, july):
    before = get(client, "/nowcast/GDPC1/news")
    assert client.put("/series/INDPRO", json={"unit": "year_on_year"}).status_code == 200
    client.put("/series/GDPC1", json={"unit": "percent"})
    output, news = values(client, "INDPRO"), get(client, "/nowcast/GDPC1/news")
    (item,) = (x for x in news["details"] if x["series_id"] == "INDPRO")
    growth = 100 * (output["2016-06-01"] / output["2015-06-01"] - 1)
    assert (item["unit"], item["actual"]) == ("percent, year on year", pytest.approx(growth))
    assert (news["unit"], news["new"]) == ("percent", pytest.approx(before["new"] / 4, rel=0.02))
    (coming,) = (x for x in get(client, "/calendar")["items"] if x["series_id"] == "INDPRO")
    assert coming["expected"] == pytest.approx(get(client, "/nowcast/INDPRO")["value"])
    parts = get(client, "/nowcast/INDPRO/contributions")
    total = parts["trend"] + sum(each["contribution"] for each in parts["groups"])
    assert (parts["unit"], total) == (coming["unit"], pytest.approx(coming["expected"]))
    assert get(client, "/nowcasters")["items"][0]["headline"]["unit"] == "percent"
    assert get(client, "/nowcast/GDPC1/history")["unit"] == "percent, annual rate"


def test_a_scenario_takes_changes(client, july):
    def scenario(*rows):
        body = {"observations": [{"series_id": "PAYEMS", **row} for row in rows]}
        return client.post("/nowcast/GDPC1/scenario", json=body)

    june = values(client, "PAYEMS")["2016-06-01"]
    changes = [
        {"date": "2016-08", "value": -50, "unit": "change"},
        {"date": "2016-07", "value": 150, "unit": "change"},
    ]
    levels = [{"date": "2016-07", "value": june + 150}, {"date": "2016-08", "value": june + 100}]
    assert scenario(*changes).json() == scenario(*levels).json()
    assert "2016-07 has no value to start from" in refusal(scenario(changes[0]), 422)


def test_the_calendar_learns_that_the_jobs_report_comes_on_a_friday(client, july):
    level = values(client, "PAYEMS")["2016-06-01"]
    for month, day in zip(range(7, 12), ("08-05", "09-02", "10-07", "11-04", "12-02"), strict=True):
        post(client, f"2016-{day}", ("PAYEMS", f"2016-{month:02d}", level + 180 * (month - 6)))
    items = {x["series_id"]: x for x in get(client, "/calendar")["items"]}
    assert items["PAYEMS"]["expected_on"] == "2017-01-06"
    for each in items.values():
        day, due = date.fromisoformat(each["expected_on"]), date.fromisoformat(each["due"])
        assert day.weekday() < 5
        assert abs(day - due) <= timedelta(days=1)


def test_brier_scores_by_hand():
    quarters = [Period.parse("2008Q2") + n for n in range(3)]
    rows = [
        PastForecast(
            "GDP",
            month_end(x.month),
            str(x),
            "nowcast",
            *[0.0] * 6,
            first,
            negative=p,
            negative_twice=p / 2,
            usually_negative=0.1,
            usually_negative_twice=0.0,
        )
        for x, first, p in zip(quarters, (1, -1, -3), (0.2, 0.6, 1.0), strict=True)
    ]
    one, two = brier_scores(rows)
    assert (one.count, one.brier, one.historical) == pytest.approx(
        (3, (0.04 + 0.16) / 3, (0.01 + 2 * 0.81) / 3)
    )
    assert (two.count, two.brier, two.historical) == pytest.approx((2, (0.09 + 0.25) / 2, 0.5))
