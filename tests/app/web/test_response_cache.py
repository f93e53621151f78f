"""The response cache: never stale, and each answer computed once."""

import asyncio
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import count, pairwise
from threading import Event
from types import SimpleNamespace

import pytest
from sqlalchemy import text
from starlette.responses import Response
from starlette.testclient import TestClient

from app import times
from app.accuracy.tables import BacktestSeries, StoredBacktest
from app.jobs import leases, periodic
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry.tables import Model
from app.settings import Settings
from app.vintages import queries
from app.web import response_cache
from app.web.response_cache import ResponseCache
from app.web.version_reader import VersionReader
from model.data.transforms import parse_unit
from tests.support.api import QUICK_SPEC, client_for, get, post, refusal
from tests.support.processes import eventually

GDP = "/nowcast/GDPC1"
HISTORY, ACCURACY, RIVALS = (f"{GDP}/{each}" for each in ("history", "accuracy", "forecasts"))


@pytest.fixture
def computed(monkeypatch):
    """How often each path's answer was computed."""
    counts, compute = Counter(), ResponseCache._compute

    def counting(self, scope):
        counts[scope["path"]] += 1
        return compute(self, scope)

    monkeypatch.setattr(ResponseCache, "_compute", counting)
    return counts


@pytest.fixture
def other(database_url):
    """Another instance of the API."""
    with client_for(database_url) as client:
        yield client


def ok(response):
    assert response.is_success, response.text
    return response


def publish_backtest(sessions):
    about = {"position": 1, "pseudo_real_time": True, "refit": "yearly", "search": False}
    with sessions.begin() as session:
        session.add(StoredBacktest(id=1, created_at=times.now(), spec={}, **about))
        session.flush()
        unit = parse_unit("annual_rate")
        session.add(BacktestSeries(series_id="GDPC1", backtest_id=1, unit=unit, forecasts="[]"))


def publish_copy_of_model(sessions):
    with sessions.begin() as session:
        fitted, queued = models.open_model(models.get(session, 1)), models.get(session, 2)
        models.store(queued, fitted, queries.find_vintage(session)[0])
        models.publish(session, queued)


def test_every_change_made_elsewhere_shows_at_once_and_costs_one_computation(
    client, other, sessions, trained, computed
):
    def shows_in(path, change):
        before = get(client, path)
        change()
        computed.clear()
        after = get(client, path)
        assert (get(client, path), computed[path]) == (after, 1)
        assert after != before

    def payrolls(day, value):
        return lambda: post(other, day, ("PAYEMS", "2016-06", value))

    def rival(value):
        forecast = {"as_of": "2016-06-01", "period": "2016Q2", "value": value}
        return lambda: other.put(f"{RIVALS}/spf", json={"forecasts": [forecast]})

    shows_in(GDP, payrolls("2016-06-30", 144_000))
    shows_in(HISTORY, lambda: publish_pending(sessions))
    shows_in(GDP, lambda: other.post("/releases/2/retract"))
    shows_in(GDP, lambda: other.post("/releases/2/retry"))
    shows_in("/series/PAYEMS/observations", payrolls("2016-06-30T23:59:59Z", 144_010))
    shows_in("/suspects", payrolls("2016-07-01", 144_000_000))
    shows_in("/suspects", lambda: other.post("/releases/5/confirm"))
    ok(other.post("/releases/5/retract"))
    publish_pending(sessions)
    shows_in(GDP, lambda: other.put("/series/GDPC1", json={"unit": "percent"}))
    shows_in("/nowcasters", lambda: other.put("/series/GDPC1", json={"name": "Output"}))
    shows_in(RIVALS, rival(1.0))
    shows_in(RIVALS, rival(2.0))
    shows_in(RIVALS, lambda: other.delete(f"{RIVALS}/spf"))
    shows_in(ACCURACY, lambda: publish_backtest(sessions))
    shows_in("/models", lambda: other.post("/models", json={"force": True}))
    shows_in(GDP, lambda: publish_copy_of_model(sessions))
    shows_in(GDP, lambda: other.post("/models/1/activate"))
    shows_in("/nowcasters", lambda: other.put("/nowcasters/trial", json={"spec": QUICK_SPEC}))
    shows_in("/nowcasters", lambda: other.delete("/nowcasters/trial"))


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_the_clock_ends_an_answer_only_when_it_changes_it(client, trained, computed, monkeypatch):
    def at(moment, path=GDP, **params):
        instant = times.parse_time(moment, "").begins
        monkeypatch.setattr(times, "now", lambda: instant)
        return get(client, path, **params)

    ok(post(client, "2016-06-30T12:30:00Z", ("PAYEMS", "2016-05", 143_900)))
    ages = [at(f"2016-07-02T{x}Z")["data_age_days"] for x in ("00:00", "12:29", "12:30", "23:59")]
    assert (ages, computed[GDP]) == ([1, 1, 2, 2], 2)
    headlines = [at(f"2016-07-03T{x}Z", "/nowcasters")["items"][0] for x in ("12:29", "12:30")]
    assert [each["headline"]["data_age_days"] for each in headlines] == [2, 3]
    days = [f"2016-07-{day}" for day in range(10, 15)]
    pairs = [(at(f"{x}T23:59Z"), at(f"{y}T00:00Z")) for x, y in pairwise(days)]
    assert any(evening["late"] != morning["late"] for evening, morning in pairs)

    moments = ["2016-07-20T10:00:00Z", "2016-07-20T10:00:01Z", "2016-07-20T12:00:00Z"]
    found = [at(each, as_of="2016-07-20T11:00:00Z")["as_of"] for each in moments]
    assert found == [*moments[:2], "2016-07-20T11:00:00Z"]

    ok(post(client, "2016-07-20T12:00:00Z", ("PAYEMS", "2016-06", 144_000_000)))
    slow_clock = [at(x, "/suspects")["items"] for x in ("2016-07-20T11:59:59Z", moments[-1])]
    assert list(map(len, slow_clock)) == [1, 1]


def test_leases_periodic_jobs_and_other_requests_cost_nothing(client, sessions, june, computed):
    ok(client.post("/models", json={"spec": QUICK_SPEC}))
    with sessions.begin() as session:
        leases.claim(session, Settings())
    before = get(client, "/models")
    with sessions.begin() as session:
        session.get(Model, 1).leased_until += timedelta(minutes=1)
    periodic.reschedule(sessions, periodic.claim(sessions, "webhook", timedelta()), timedelta())
    for path in ("/", "/releases", "/readyz"):
        ok(client.get(path))
    refusal(client.post("/releases/9/retract"), 404)
    assert (get(client, "/models"), computed["/models"]) == (before, 1)


def test_a_lost_connection_hides_no_change(postgres_url):
    with client_for(postgres_url) as client:
        assert get(client, "/series")["items"] == []
        with client.app.state.sessions() as session:
            others = "pid <> pg_backend_pid() AND datname = current_database()"
            ended = "pg_terminate_backend(pid, 5000)"
            session.execute(text(f"SELECT {ended} FROM pg_stat_activity WHERE {others}"))
        ok(client.put("/series/A", json={"frequency": "monthly"}))
        assert [len(get(client, "/series")["items"]) for _ in range(3)] == [1, 1, 1]


def test_a_caller_never_gets_a_look_that_began_before_it_asked(monkeypatch):
    looks, looking, go_on = count(1), Event(), Event()

    def look(_):
        looking.set()
        go_on.wait(10)
        return next(looks)

    async def ask():
        reader = VersionReader(None)
        first = asyncio.create_task(reader.read())
        await asyncio.to_thread(looking.wait, 10)
        later = [asyncio.create_task(reader.read()) for _ in range(3)]
        await asyncio.sleep(0)
        go_on.set()
        return await asyncio.gather(first, *later)

    monkeypatch.setattr(VersionReader, "_query", look)
    assert asyncio.run(ask()) == [1, 2, 2, 2]


@pytest.fixture
def stub(monkeypatch):
    """A cache in front of a route that answers with the version that it began from."""
    monkeypatch.setattr(response_cache, "MOST_BYTES", 100_000)
    stub = SimpleNamespace(data=1, looks=0, calls=0, status=200, padding=0, held=False)

    async def version():
        stub.looks += 1
        return stub.data

    async def route(scope, receive, send):
        if scope["type"] == "lifespan":
            for step in ("startup", "shutdown"):
                await receive()
                await send({"type": f"lifespan.{step}.complete"})
            return
        stub.calls += 1
        answer = Response(str(stub.data) + " " * stub.padding, stub.status)
        while stub.held:
            await asyncio.sleep(0.001)
        await answer(scope, receive, send)

    cache = ResponseCache(route, SimpleNamespace(read=version))
    with TestClient(cache, follow_redirects=False) as stub.client:
        yield stub
        stub.held = False


def test_requests_share_a_computation_unless_it_began_before_a_change(stub):
    with ThreadPoolExecutor(6) as pool:
        stub.held = True
        try:
            early = [pool.submit(stub.client.get, GDP) for _ in range(3)]
            eventually(lambda: stub.looks == 3 and stub.calls)
            stub.data = 2
            late = [pool.submit(stub.client.get, GDP) for _ in range(3)]
            eventually(lambda: stub.looks == 6)
        finally:
            stub.held = False
    assert [each.result().json() for each in early + late] == [1, 1, 1, 2, 2, 2]
    assert (stub.client.get(GDP).json(), stub.calls) == (2, 2)


@pytest.mark.parametrize(("status", "calls"), [(200, 1), (404, 1), (307, 2), (500, 2), (503, 2)])
def test_errors_of_the_moment_and_redirects_are_not_kept(stub, status, calls):
    stub.status = status
    assert [stub.client.get(GDP).status_code for _ in range(2)] == [status, status]
    assert stub.calls == calls


def test_memory_is_bounded_and_keeps_what_is_polled(stub):
    def is_computed(query, padding=30_000):
        stub.padding, before = padding, stub.calls
        stub.client.get(f"{GDP}?{query}")
        return stub.calls > before

    assert [is_computed(x) for x in "abacadaeab"] == [x == "1" for x in "1101010101"]
    assert [is_computed("huge", 200_000), is_computed("huge", 200_000)] == [True, True]
    assert not is_computed("a")
