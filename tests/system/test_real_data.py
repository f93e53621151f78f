"""Twenty-two years of true vintages. These need D2FM_TEST_DATA."""

import random
from dataclasses import replace
from functools import cache
from importlib.resources import files
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest

from app.database import open_database
from app.feeds.files import data_files
from app.feeds.importing import import_file
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry.spec import load_spec
from app.times import parse_as_of
from app.vintages import queries
from tests.support.api import client_for, get, post, values, work
from tests.support.databases import BACKENDS, new_database
from tests.support.preloaded import succeeds

GDP = "/nowcast/GDPC1"


@pytest.fixture(scope="module", params=BACKENDS)
def fred_md(request, real_data, unpacked):
    """A database of all the vintages, imported in a random order."""
    url = new_database(request, request.param)
    paths = [*sorted((unpacked / "fred-md").iterdir()), real_data / "gdpc1.csv"]
    random.Random(request.param).shuffle(paths)
    assert "Stored 538 releases" in succeeds("import", *paths, D2FM_DATABASE_URL=url)
    return url


@pytest.fixture(scope="module")
def client(fred_md, tmp_path_factory):
    """Of the default model, validated on fewer years."""
    spec = tmp_path_factory.mktemp("spec") / "spec.toml"
    default = (files("app.registry") / "presets/default.toml").read_text()
    spec.write_text(f"{default}\n[selection]\nyears = 3")
    with client_for(fred_md) as client:
        sessions = client.app.state.sessions
        with sessions.begin() as session:
            models.request(session, spec=load_spec(str(spec)), as_of=parse_as_of("2007-12-31"))
        work(sessions)  # in this process, so that the second database reuses the fits
        assert get(client, "/models/1")["status"] == "ready"
        publish_pending(sessions)
        yield client


def assert_same(levels, column):
    """Compare the arrays directly, which is many times as fast as `numpy.testing`."""
    expected = column.to_numpy()
    observed = ~np.isnan(expected)
    dates = column.index.to_numpy()[observed].astype("datetime64[D]")
    assert np.array_equal(levels.dates, dates), column.name
    assert np.array_equal(levels.values, expected[observed]), column.name


@cache
def read_vintage(path):
    options = {"parse_dates": True, "date_format": "%m/%d/%Y"}
    return pd.read_csv(path, index_col=0, skiprows=[1], **options)


def test_each_month_end_gives_back_its_file(fred_md, real_data, unpacked):
    gdp = pd.read_csv(real_data / "gdpc1.csv", na_values=".", parse_dates=["date"])
    gdp = gdp.sort_values("realtime_start")
    paths = sorted((unpacked / "fred-md").iterdir())
    assert len(paths) == 269
    with open_database(fred_md)() as session:
        for path in paths:
            month_end = str(pd.Period(path.stem).end_time.date())
            truth = dict(read_vintage(path).items())
            known = gdp[gdp.realtime_start <= month_end].drop_duplicates("date", keep="last")
            truth["GDPC1"] = known.set_index("date").value.sort_index()
            vintage, _ = queries.find_vintage(session, as_of=parse_as_of(month_end))
            vintage = replace(vintage, as_published=True)
            for series_id, levels in queries.read(session, vintage, list(truth)).items():
                assert_same(levels, truth[series_id])


def test_importing_the_archive_again_changes_nothing(fred_md, real_data):
    paths = (real_data / "fred-md.tar.xz", real_data / "gdpc1.csv")
    report = succeeds("import", *paths, D2FM_DATABASE_URL=fred_md)
    assert report == "Stored 0 releases; 538 already stored.\n"


def test_the_route_gives_back_a_file_too(client, unpacked):
    for series_id, column in read_vintage(unpacked / "fred-md/2003-12.csv").items():
        expected = {str(day.date()): value for day, value in column.dropna().items()}
        assert values(client, quote(series_id), as_of="2003-12-31") == expected


def test_a_model_of_2007_sees_the_recession(client):
    nowcast = get(client, GDP, as_of="2008-12-31")
    assert (nowcast["period"], nowcast["hindsight"]) == ("2008Q4", False)
    assert nowcast["value"] < -2
    assert nowcast["lower_68"] < -3.804 < nowcast["upper_68"]  # the BEA's advance estimate
    points = get(client, "/indicator", as_of="2009-12-31", start="2000-01")["points"]
    assert "2008-09" <= min(points, key=lambda point: point["value"])["period"] <= "2009-03"


@pytest.mark.parametrize("as_of", ["2008-12-31", "2021-12-31"])
def test_weak_payrolls_lower_the_nowcast(client, as_of):
    before = get(client, GDP, as_of=as_of)["value"]
    last = list(values(client, "PAYEMS", as_of=as_of).values())[-1]
    release = post(client, as_of, ("PAYEMS", as_of[:7], last - 1000)).json()
    after = get(client, GDP, as_of=as_of)["value"]
    client.post(f"/releases/{release['id']}/retract")
    assert after < before


def test_the_new_york_feds_vintages_come_back(sessions, real_data, unpacked):
    with sessions.begin() as session:
        for file in data_files(real_data / "nyfed-2016.tar.xz"):
            import_file(session, file)
        paths = sorted((unpacked / "nyfed-2016").glob("*.xls"))
        assert len(paths) == queries.last_position(session) == 45
        for path in paths:
            truth = pd.read_excel(path, index_col=0, engine="calamine")
            vintage, _ = queries.find_vintage(session, as_of=parse_as_of(path.stem))
            for series_id, levels in queries.read(session, vintage, list(truth)).items():
                column = truth[series_id].dropna()
                if (column.index.month % 3 == 0).all():
                    column.index = column.index.to_period("Q").start_time
                assert_same(levels, column)
