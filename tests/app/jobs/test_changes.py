"""The scheduler is woken by each change, whether or not notifications arrive."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from time import sleep

import pytest
from sqlalchemy import text

from app import times
from app.jobs import changes
from app.registry.tables import Nowcaster

on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


def change(sessions):
    with sessions.begin() as session:
        session.get(Nowcaster, "default").changed_at = times.now()


def run(sessions, statement):
    with sessions.begin() as session:
        session.execute(text(statement))


def assert_rests_and_wakes(sessions, watch):
    with ThreadPoolExecutor(1) as pool:
        for _ in range(100):  # a few come at the start
            if wait([woken := pool.submit(next, watch)], timeout=0.15).not_done:
                break
        assert not woken.done()
        change(sessions)
        woken.result(timeout=3)
        change(sessions)  # while the caller is at work
        pool.submit(next, watch).result(timeout=3)


def test_it_rests_until_a_change(sessions):
    """On PostgreSQL, a poll would come too late."""
    poll = 0.01 if sessions.kw["bind"].name == "sqlite" else 10
    with closing(changes.changes(sessions, poll)) as watch:
        assert_rests_and_wakes(sessions, watch)


@on_postgresql
def test_it_polls_if_nothing_is_heard(sessions, monkeypatch):
    monkeypatch.setattr(
        "psycopg.Connection.notifies", lambda _, timeout, **__: sleep(timeout) or []
    )
    with closing(changes.changes(sessions, 0.01)) as watch:
        assert_rests_and_wakes(sessions, watch)


@on_postgresql
def test_it_listens_again_after_losing_its_connection(sessions, monkeypatch):
    monkeypatch.setattr(changes, "_RECONNECT_SECONDS", 0.05)
    with closing(changes.changes(sessions, 10)) as watch:
        next(watch)
        run(
            sessions,
            "SELECT pg_terminate_backend(pid, 3000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND query = 'LISTEN d2fm'",
        )
        assert_rests_and_wakes(sessions, watch)


def test_it_wakes_after_a_silence_too(sessions, monkeypatch):
    monkeypatch.setattr(changes, "QUIET_SECONDS", 0.02)
    with closing(changes.changes(sessions, 0.01)) as watch:
        for _ in range(5):
            next(watch)
