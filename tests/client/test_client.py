"""The client against a trained service on a loopback port."""

import runpy
import socket
import sys
import zipfile
from pathlib import Path
from threading import Event, Thread

import httpx
import numpy as np
import pandas as pd
import pytest
import uvicorn
from d2fm_client import Client, ServiceError, _client, _http

from app.main import create_app
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry.spec import Spec
from app.settings import Settings
from app.vintages import ingestion
from tests.support.api import QUICK_SPEC, work

EXAMPLE = Path(__file__).parents[2] / "client/examples/nowcast.py"
KEY, GDP, JULY = "a-key", "GDPC1", "2016-07-29"
INCOME = "A261RX1Q020SBEA"  # the sample has no components, so this stands in for one
Q3 = pd.Period("2016Q3")


@pytest.fixture(scope="module")
def url(tmp_path_factory, vintages):
    database_url = f"sqlite:///{tmp_path_factory.mktemp('client')}/d2fm.db"
    app = create_app(Settings(database_url=database_url, api_keys=[KEY]))
    sessions, stopping = app.state.sessions, Event()
    with sessions.begin() as session:
        ingestion.ingest(session, vintages[0])
        spec = Spec.model_validate({**QUICK_SPEC, "components": {INCOME: "add"}})
        models.request(session, spec=spec)
    work(sessions)
    publish_pending(sessions)
    with sessions.begin() as session:
        ingestion.ingest(session, vintages[1])
    publish_pending(sessions)

    def schedule():
        while not stopping.wait(0.02):
            publish_pending(sessions)

    server = uvicorn.Server(uvicorn.Config(app, log_config=None, loop="asyncio", ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        threads = [Thread(target=server.run, args=([listener],)), Thread(target=schedule)]
        for thread in threads:
            thread.start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        stopping.set()
        server.should_exit = True
        for thread in threads:
            thread.join()
    sessions.kw["bind"].dispose()


@pytest.fixture
def client(url, monkeypatch):
    """Releases that a test adds are retracted after it."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_http, "sleep", lambda seconds: None)
    with Client(url, KEY) as client:
        last = client.releases(limit=1).index[0]
        yield client
        for release_id in client.releases().query(f"id > {last}").index:
            client.retract(release_id)


def july(series_id, value):
    return pd.Series([value], pd.PeriodIndex(["2016-07"], freq="M"), name=series_id)


def test_estimates_and_their_explanations_have_pandas_types_and_add_up(client):
    nowcast = client.nowcast(GDP, as_of=JULY)
    assert (nowcast.period, nowcast.as_of) == (Q3, pd.Timestamp(f"{JULY}T23:59:59Z"))
    assert nowcast.estimates.index.dtype == "period[Q-DEC]"
    assert nowcast.estimates.loc["2016Q3", "value"] == nowcast.value
    assert f"value: {nowcast.value}" in repr(nowcast)
    assert client.nowcast(GDP, as_of=JULY, period=2016).period == pd.Period("2016", "Y")
    assert client.nowcast("PAYEMS", unit="level", nowcaster="default", model_id=1).value > 1e5
    chance = client.probability(GDP, as_of=JULY, below=np.float64(nowcast.lower_90))
    assert chance == pytest.approx(0.05, abs=0.005)

    news = client.news(GDP, since="2016-06-29", until=nowcast.as_of, period=Q3)
    assert (news.until, news.new) == (nowcast.as_of, pytest.approx(nowcast.value))
    assert news.details["impact"].sum() == pytest.approx(news.news)
    assert {pd.Period("2016Q2"), pd.Period("2016-06")} <= set(news.details["period"])
    path = client.path(GDP, as_of=JULY)
    assert path.news.sum(axis=1).tolist() == pytest.approx(path.steps["news"].tolist())
    assert path.steps.loc[nowcast.as_of, "news"] == pytest.approx(news.news)
    parts = client.components(GDP, as_of=JULY)
    assert parts.components.loc[INCOME, "contribution"] + parts.residual == pytest.approx(news.new)
    level = client.contributions(GDP, as_of=JULY)
    assert level.trend + level.groups["contribution"].sum() == pytest.approx(nowcast.value)
    predictors = client.predictors(GDP, as_of=JULY)
    used = predictors.loc[predictors["used"], "weight"]
    assert used.sum() + predictors.attrs["own_weight"] == pytest.approx(1)

    history = client.history(GDP, period=Q3)
    assert (history.index.dtype, history["period"].dtype) == (
        "datetime64[us, UTC]",
        "period[Q-DEC]",
    )
    indicator = client.indicator(start=pd.Period("2016-01"), as_of=JULY)
    assert indicator.index.equals(pd.period_range("2016-01", "2016-07", freq="M"))
    calendar = client.calendar(as_of=JULY)
    assert (calendar["expected_on"].dt.day_of_week < 5).all()
    assert calendar.attrs["series_id"] == client.nowcasters().loc["default", "target"] == GDP

    rise = pd.DataFrame([{"series_id": "PAYEMS", "date": "2016-07", "value": 50, "unit": "change"}])
    scenario = client.scenario(GDP, rise, as_of=JULY)
    assert scenario.news.details["actual"].tolist() == pytest.approx([50])
    assert scenario.nowcast.value == pytest.approx(scenario.news.new)
    assert scenario.news.revised.empty
    assert list(scenario.news.revised) == list(news.revised)


def test_any_id_takes_values_and_gives_them_back_and_lists_are_followed(client, monkeypatch):
    ids = ["a/b c", "R&D?x=1#y", "50% %2F", "..", "a/../é+"]
    wide = pd.DataFrame(
        dict.fromkeys(ids, (1.0, 2.0)), pd.period_range("2016Q1", "2016Q2", freq="Q")
    )
    for each in ids:
        described = client.put_series(each, frequency="Q", delay_days=np.int64(9), modelled=False)
        assert (described.name, described["delay_days"]) == (each, 9)
    assert client.post(wide, released_at=JULY).status == "applied"
    gaps = (wide + 1).where(wide > 1).to_timestamp(how="end")
    release = client.post(gaps, released_at=JULY, wait=False)
    assert (release.new, release.revised, release.withdrawn) == (0, len(ids), 0)
    pd.testing.assert_frame_equal(client.observations(ids), wide.replace(2, 3).rename_axis("date"))
    assert client.post(gaps[".."], released_at=JULY, withdraw=True, wait=False).withdrawn == 1
    assert client.observations("..", as_of="2016-01-01").empty
    assert isinstance(client.observations([GDP, "PAYEMS"]).index, pd.DatetimeIndex)

    series, releases = client.series(), client.releases()
    monkeypatch.setattr(_client, "_PAGE", 2)
    pd.testing.assert_frame_equal(client.series(), series)
    assert client.releases(limit=3).index.tolist() == releases.index[:3].tolist()


def test_a_suspect_value_is_confirmed_and_retracted(client):
    release = client.post(july("PAYEMS", 144_448_000), released_at="2016-08-04")
    assert release.flags["set_aside"].all()
    assert client.suspects()["release_id"].tolist() == [release.id]
    assert not client.confirm(release.id, "PAYEMS").flags["set_aside"].any()
    assert client.retract(release.id).retracted_at == client.release(release.id).retracted_at
    assert list(client.suspects().select_dtypes("datetimetz")) == ["released_at"]


def test_one_series_is_forced_and_then_set_aside_as_a_one_off(client):
    release = client.post(july("PAYEMS", 130_000), released_at="2016-08-03", force_series="PAYEMS")
    assert release.confirmed["value"].tolist() == [130_000]
    one_off = client.set_aside("PAYEMS", pd.Period("2016-07"), "A strike")
    assert client.one_offs()["reason"].to_dict() == {one_off.name: "A strike"}
    assert one_off.name in client.nowcast(GDP).doubted["one_off_id"].dropna().tolist()
    assert client.undo_set_aside(one_off.name)["undone_at"] >= one_off["set_aside_at"]
    assert client.one_offs().empty
    client.retract(release.id)


def test_other_peoples_forecasts_go_in_and_out_and_are_scored(client):
    calls = pd.DataFrame({"as_of": pd.to_datetime(["2016-06-01", "2016-06-02"]), "period": Q3 - 1})
    stored = client.put_forecasts(GDP, "R&D desk?", calls.assign(value=[0.5, None]), unit="percent")
    pd.testing.assert_frame_equal(client.put_forecasts(GDP, "R&D desk?", stored), stored)
    assert client.forecasts(GDP, unit="annual_rate")["value"].tolist() == [pytest.approx(2.01505)]
    accuracy = client.accuracy(GDP)
    assert (set(accuracy.live.rivals["source"]), accuracy.backtest) == ({"R&D desk?"}, None)
    client.delete_forecasts(GDP, "R&D desk?")
    assert client.forecasts(GDP).empty


def test_the_note_is_saved_by_the_files_ending(client):
    between = {"since": "2016-06-29", "until": JULY}
    assert "<html" in client.save_report(GDP, "note.html", **between).read_text("utf-8")
    assert zipfile.is_zipfile(client.save_report(GDP, "note.xlsx", **between))
    with pytest.raises(ServiceError):
        client.save_report("GDP?", "other.html")
    assert not Path("other.html").exists()


def test_errors_carry_the_services_message(client, url):
    with pytest.raises(ServiceError, match="did you mean PAYEMS") as raised:
        client.post(july("PAYEM", 1))
    error = raised.value
    assert (error.status, error.type, error.maybe_stored) == (422, "urn:d2fm:invalid-input", False)
    with Client(url) as keyless, pytest.raises(ServiceError) as raised:
        keyless.retract(1)
    assert (raised.value.status, raised.value.detail[:11]) == (401, "writes need")


class LosesAReply(httpx.HTTPTransport):
    """The first release that is stored gets no answer, and something else happens meanwhile."""

    def __init__(self, meanwhile):
        super().__init__()
        self.meanwhile, self.lost = meanwhile, None

    def handle_request(self, request):
        response = super().handle_request(request)
        if response.status_code != 202 or self.lost:
            return response
        response.read()
        self.lost = response.json()["id"]
        self.meanwhile(self.lost)
        raise httpx.ReadError("the connection was reset")


@pytest.mark.parametrize("released_at", [None, "2016-08-01"])
def test_a_lost_reply_neither_posts_twice_nor_undoes_a_correction(client, url, released_at):
    client.put_series("LOST", modelled=False)
    count, options = len(client.releases()), {"released_at": released_at, "wait": False}
    transport = LosesAReply(lambda _: client.post(july("LOST", 2), **options))
    with Client(url, KEY, transport=transport) as unlucky:
        assert unlucky.post(july("LOST", 1), **options).id == transport.lost
    assert len(client.releases()) == count + 2
    assert client.observations("LOST")["LOST"].tolist() == [2]


def test_an_undated_post_is_a_repeat_only_while_it_changes_nothing(client):
    client.put_series("AGAIN", modelled=False)
    ids = [client.post(july("AGAIN", value), wait=False).id for value in (1, 1, 2, 1)]
    assert ids[0] == ids[1] < ids[2] < ids[3]


@pytest.mark.parametrize(("force", "status"), [(False, 409), (True, None)])
def test_a_lost_reply_does_not_bring_back_a_retracted_release(client, url, force, status):
    client.put_series("GONE", modelled=False)
    unlucky = Client(url, KEY, transport=LosesAReply(client.retract))
    with unlucky, pytest.raises(ServiceError) as raised:
        unlucky.post(july("GONE", 1), force=force, wait=False)
    assert (raised.value.status, raised.value.maybe_stored) == (status, True)
    assert client.observations("GONE").empty


def test_the_example_plots_the_nowcast(client, url, monkeypatch, capsys):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", [EXAMPLE.name, url, KEY])
    runpy.run_path(str(EXAMPLE))
    assert "Nonfarm payrolls" in capsys.readouterr().out
    assert Path("nowcast.png").read_bytes().startswith(b"\x89PNG")
