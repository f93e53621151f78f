import json
import logging
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from app import times
from app.feeds.fred import api
from app.feeds.fred import client as fred_client
from app.feeds.fred.connectors import Connector
from app.feeds.fred.syncing import sync
from app.settings import Settings
from tests.support.api import get, values
from tests.support.files import FRED_MD
from tests.support.fred_server import KEY, Fred, error, serving
from tests.support.processes import d2fm, eventually, running

ROWS = [
    {"realtime_start": start, "realtime_end": end, "date": day, "value": value}
    for start, end, day, value in [
        ("2016-04-28", "2016-05-26", "2016-01-01", "10"),
        ("2016-05-27", "9999-12-31", "2016-01-01", "11"),
        ("2016-04-28", "2016-07-28", "2015-10-01", "9"),
        ("2016-07-29", "9999-12-31", "2016-04-01", "12"),
    ]
]


@pytest.fixture
def fred(monkeypatch):
    monkeypatch.setattr(fred_client, "SPACING_SECONDS", 0)
    monkeypatch.setattr(fred_client, "LONGEST_WAIT_SECONDS", 0.02)
    fred = Fred([dict(row) for row in ROWS])
    with serving(fred.reply) as fred.url:
        yield fred


@pytest.fixture
def fetch(sessions, fred):
    def fetch(connector=Connector.FRED, **changes):
        usual = {
            "fred_api_key": KEY,
            "fred_url": fred.url,
            "fred_md_url": fred.url,
            "fred_series": "GDP",
        }
        receipts, failures = sync(connector, sessions, Settings(**usual | changes))
        return [each.release for each in receipts if not each.repeat], list(map(str, failures))

    return fetch


def test_it_is_off_until_configured():
    assert Connector.turned_on(Settings()) == []


def test_the_recorded_history_in_pages_and_windows_and_two_syncs(
    client, fred, fetch, real_data, monkeypatch
):
    fred.rows = json.loads((real_data / "formats/fred-api-observations.json").read_text())[
        "observations"
    ]
    for name, size in {"ROWS_A_PAGE": 400, "DATES_A_PAGE": 70, "VINTAGES_A_REQUEST": 45}.items():
        monkeypatch.setattr(api, name, size)
    fred.today = "2005-03-15"
    first, _ = fetch(fred_since=date(1990, 1, 1))
    fred.today = "2025-01-01"
    second, failures = fetch()
    days = sorted({row["realtime_start"] for row in fred.rows})
    assert ([str(each.released_at.date()) for each in first + second], failures) == (days, [])
    for day in days[::9]:
        assert values(client, "GDP", as_of=day) == fred.latest_values(day)
    revised = [
        row for row in fred.rows if row["realtime_start"] == str(second[0].released_at.date())
    ]
    assert second[0].new + second[0].revised + second[0].withdrawn == len(revised)
    assert (fetch(), get(client, "/series/GDP")["frequency"]) == (([], []), "quarterly")


def test_a_backfill_starts_with_all_that_stood_then(client, fred, fetch):
    stored, _ = fetch(fred_since=date(2016, 6, 1))
    assert [(each.new, each.revised, each.withdrawn) for each in stored] == [(2, 0, 0), (1, 0, 1)]
    assert values(client, "GDP", as_of="2016-06-01") == fred.latest_values("2016-06-01")
    assert values(client, "GDP") == fred.latest_values("2017-01-01")


def test_a_sync_at_two_in_the_morning_loses_nothing(client, fred, fetch, monkeypatch):
    fred.today = "2016-07-29"
    monkeypatch.setattr(times, "now", lambda: datetime(2016, 7, 29, 15, tzinfo=UTC))
    fetch()
    fred.rows[-1]["value"] = "12.5"  # corrected that evening in St. Louis
    monkeypatch.setattr(times, "now", lambda: datetime(2016, 7, 30, 2, tzinfo=UTC))
    stored, failures = fetch()
    assert ([each.revised for each in stored], failures, fetch()) == ([1], [], ([], []))
    assert values(client, "GDP") == fred.latest_values("2016-07-29")


def test_it_is_paced_and_retries(fred, fetch, monkeypatch):
    monkeypatch.setattr(fred_client, "SPACING_SECONDS", 0.05)
    monkeypatch.setattr(fred_client, "LONGEST_WAIT_SECONDS", 0.1)
    fred.failures = [error(status, "later") for status in (429, 500, 423)]
    stored, failures = fetch(fred_series="NOPE,GDP")
    assert (len(stored), len(failures), "NOPE: " in failures[0]) == (3, 1, True)
    moments = [moment for moment, *_ in fred.requests]
    assert np.diff(moments[:4]).min() >= 0.1
    assert moments[-1] - moments[3] >= 0.05 * (len(moments) - 5)


@pytest.mark.parametrize(
    "failure", [None, error(500, f"bad api_key={KEY[::-1]}"), (200, "<html>Sign in</html>")]
)
def test_a_failure_stores_nothing_and_shows_the_key_nowhere(client, fred, fetch, caplog, failure):
    caplog.set_level(logging.DEBUG)
    fred.failures = [failure] * 10 if failure else []
    stored, (message,) = fetch(fred_api_key=KEY[::-1])
    assert (stored, get(client, "/series")["items"], "HTTP Request" in caplog.text) == (
        [],
        [],
        True,
    )
    assert KEY[::-1] not in message + caplog.text


QD = "sasdate,GDPC1,RPI\nfactors,0,1\ntransform,5,5\n9/1/2007,10,1\n12/1/2007,11,2\n"


def test_fred_md_prefers_a_named_month_and_takes_only_gdp_from_fred_qd(client, fred, fetch):
    fred.files = {
        f"/monthly/{times.now():%Y-%m}-md.csv": (200, FRED_MD),
        "/monthly/current.csv": (200, FRED_MD.replace("2.25", "7")),
        "/quarterly/current.csv": (200, QD),
    }
    assert [each.source for each in fetch(Connector.FRED_MD)[0]] == ["fred-qd", "fred-md"]
    assert [each["id"] for each in get(client, "/series")["items"]] == ["GDPC1", "RPI", "S&P 500"]
    assert (values(client, "RPI")["2008-02-01"], fetch(Connector.FRED_MD)) == (2.25, ([], []))


def last_month():
    return times.now().date().replace(day=1) - timedelta(days=1)


def publish(fred, name, rpi):
    """Last month's FRED-MD and FRED-QD, under a name with `{}` for md or qd."""
    name = last_month().strftime(name)
    fred.files[f"/monthly/{name.format('md')}"] = (200, FRED_MD.replace("2.25", str(rpi)))
    fred.files[f"/quarterly/{name.format('qd')}"] = (200, QD.replace(",11,", f",{10 + rpi},"))


def test_each_name_of_a_month_is_found_and_a_revised_file_wins(client, fred, fetch):
    for name, rpi in [("%Y-%m.csv", 2.1), ("%Y-%m-{}.csv", 2.2), ("%Y-rev-%m-{}.csv", 2.3)]:
        publish(fred, name, rpi)
        releases, _ = fetch(Connector.FRED_MD)
        assert [each.released_at.date() for each in releases] == [last_month()] * 2
        assert values(client, "RPI")["2008-02-01"] == rpi
        assert values(client, "GDPC1")["2007-10-01"] == 10 + rpi


def test_an_outage_does_not_put_the_first_file_over_the_revised_one(client, fred, fetch):
    publish(fred, "%Y-%m-{}.csv", 2.2)
    publish(fred, "%Y-rev-%m-{}.csv", 2.3)
    fetch(Connector.FRED_MD)
    fred.files[f"/monthly/{last_month():%Y-rev-%m}-md.csv"] = (503, "")
    releases, failures = fetch(Connector.FRED_MD)
    assert (releases, len(failures), values(client, "RPI")["2008-02-01"]) == ([], 1, 2.3)


@pytest.mark.parametrize(
    ("reply", "named"), [((403, "no"), "answered 403"), ((200, "<html>"), "web page")]
)
def test_a_download_that_fails_stores_nothing(client, fred, fetch, reply, named):
    fred.files = {"/monthly/current.csv": (200, FRED_MD), "/quarterly/current.csv": reply}
    _, (message,) = fetch(Connector.FRED_MD)
    assert (named in message, get(client, "/releases")["items"]) == (True, [])


def test_two_schedulers_poll_once(client, database_url, fred):
    env = {"D2FM_DATABASE_URL": database_url, "D2FM_FRED_URL": fred.url, "D2FM_FRED_SERIES": "GDP"}
    with (
        running("scheduler", **env, D2FM_FRED_API_KEY=KEY) as one,
        running("scheduler", **env, D2FM_FRED_API_KEY=KEY) as two,
    ):
        eventually(lambda: len(get(client, "/releases", status="applied")["items"]) == 3)
    assert [path for _, path, _ in fred.requests].count("/series/vintagedates") == 1
    refused = d2fm("fetch", **env, D2FM_FRED_API_KEY=KEY[::-1])
    assert (refused.returncode, "not registered" in refused.stderr) == (1, True)
    assert KEY not in one.output + two.output
    assert KEY[::-1] not in refused.stdout + refused.stderr
