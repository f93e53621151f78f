import csv
from pathlib import Path

import pytest
from pydantic_core import to_json
from typer.testing import CliRunner

from app import times
from app.accuracy.tables import BacktestSeries, StoredBacktest
from app.cli.main import cli
from tests.support.api import client_for, get, refusal

ALL = "/nowcast/US/GDP/forecasts"
FILE = "source,as_of,period,value\nspf,2016-08-12,2016Q3,2.6\n=desk,2016-07-29,2016Q3,1\n"


def body(*rows, **fields):
    names = ("as_of", "period", "value")
    return {"forecasts": [dict(zip(names, row, strict=True)) for row in rows], **fields}


def test_forecasts_are_stored_replaced_listed_and_removed(database_url, monkeypatch):
    with client_for(database_url, api_keys="secret") as client:
        for method in ("PUT", "DELETE"):
            refusal(client.request(method, f"{ALL}/spf", content=FILE), 401)
        client.headers["Authorization"] = "Bearer secret"
        assert "unknown series" in refusal(client.put(f"{ALL}/spf", content=FILE), 404)
        client.put("/series/US/GDP", json={"frequency": "quarterly"})

        def listed(**params):
            return [(x["source"], x["value"]) for x in get(client, ALL, **params)["items"]]

        today = str(times.now().date())
        first = body(("2016-07-01", "2016Q2", 7), (today, "2016-08-15", 8))
        assert [client.put(f"{ALL}/spf", json=first).status_code for _ in "12"] == [201, 200]
        assert listed(as_of=today, period="2016Q3") == [("spf", 8)]
        assert client.put(f"{ALL}/spf", content=FILE).json()["replaced"] == 2
        client.put(f"{ALL}/=desk?unit=percent", content=FILE)
        client.put(f"{ALL}/news", json=body(("2016-08-01", "2016Q4", 3), unit="year_on_year"))
        everything = [("=desk", 1), ("news", 3), ("spf", 2.6)]
        assert listed() == everything
        assert listed(as_of="2016-08-01", period="2016Q3") == [("=desk", 1)]

        assert listed(unit="annual_rate") == [("=desk", pytest.approx(4.060401)), ("spf", 2.6)]
        assert [x["source"] for x in get(client, ALL, unit="percent")["not_comparable"]] == ["news"]
        assert "does not convert" in refusal(client.get(f"{ALL}/news?unit=percent"), 422)

        before, table = get(client, ALL), client.get(f"{ALL}?format=csv").text
        assert table.splitlines()[1] == "'=desk,percent,2016-07-29T23:59:59Z,2016Q3,1.0"
        for source in ("=desk", "news", "spf"):
            assert client.put(f"{ALL}/{source}", content=table).status_code == 200
            assert client.put(f"{ALL}/{source}", json=get(client, f"{ALL}/{source}")).is_success
        good = ("2016-07-01", "2016Q3", 1)
        for bad, message in (
            (body(good, ("soon", "2016Q3", 1)), "forecasts.1.as_of: 'soon'"),
            (body(good, ("2016-07-01", "2016Q5", 1)), "forecasts.1.period: '2016Q5'"),
            (body(good, unit="furlongs"), "unit: "),
            (body(good, source="other"), "source: "),
            (body(), "forecasts: "),
        ):
            assert refusal(client.put(f"{ALL}/spf", json=bad), 422).startswith(message)
        assert get(client, ALL) == before

        assert client.delete(f"{ALL}/spf").status_code == 204
        assert "its sources are =desk, news" in refusal(client.get(f"{ALL}/spf"), 404)
        monkeypatch.setenv("D2FM_DATABASE_URL", database_url)
        Path("all.csv").write_text(FILE)
        printed = CliRunner().invoke(cli, ["forecasts", "US/GDP", "spf", "all.csv"]).output
        assert printed.startswith("Stored 1 forecast of US/GDP from spf: 2016Q3")
        assert listed(period="2016Q3") == [("=desk", 1), ("spf", 2.6)]


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_both_records_score_rivals_in_their_own_unit(client, sessions, july):
    gdp = "/nowcast/GDPC1"
    point = get(client, f"{gdp}/accuracy")["live"]["points"][0]
    with sessions.begin() as session:
        about = {"position": 1, "pseudo_real_time": False, "refit": "yearly", "search": False}
        session.add(StoredBacktest(id=1, created_at=times.now(), spec={}, **about))
        session.flush()
        points = to_json([point | {"value": 0.5, "first": 0.25}]).decode()
        session.add(
            BacktestSeries(series_id="GDPC1", backtest_id=1, unit="percent", forecasts=points)
        )
    calls = [("2016-06-24", "2016Q2", 1), ("2016-06-30", "2016Q2", 0.3)]  # ours is of the 29th
    client.put(f"{gdp}/forecasts/desk", json=body(*calls, unit="percent"))
    client.put(f"{gdp}/forecasts/bank", json=body(*calls, unit="year_on_year"))
    live = get(client, f"{gdp}/accuracy")["live"]
    ratio = abs(point["value"] - point["first"]) / (4.060401 - point["first"])
    assert [(x["source"], x["count"], x["ratio"]) for x in live["rivals"]] == 2 * [
        ("desk", 1, pytest.approx(ratio))
    ]
    assert [each["source"] for each in live["not_comparable"]] == ["bank"]
    assert get(client, f"{gdp}/accuracy", max_age_days=1)["live"]["rivals"] == []
    table = client.get(f"{gdp}/accuracy?format=csv&table=rivals").text
    rows = [row for row in csv.DictReader(table.splitlines()) if row["against"] == "first"]
    assert {row["record"]: float(row["ratio"]) for row in rows} == pytest.approx(
        {"backtest": 1 / 3, "live": ratio}
    )
