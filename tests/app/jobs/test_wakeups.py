"""The scheduler is woken by each change, whether or not notifications arrive."""

from contextlib import closing
from time import sleep

import pytest
from sqlalchemy import text

from app.jobs import wakeups
from tests.support.wakeups import assert_rests_and_wakes

on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


def run(sessions, statement):
    with sessions.begin() as session:
        session.execute(text(statement))


def test_it_rests_until_a_change(sessions):
    """On PostgreSQL, a poll would come too late."""
    poll = 0.01 if sessions.kw["bind"].name == "sqlite" else 10
    with closing(wakeups.wakeups(sessions, poll)) as watch:
        assert_rests_and_wakes(sessions, watch)


@on_postgresql
def test_it_polls_if_nothing_is_heard(sessions, monkeypatch):
    monkeypatch.setattr(
        "psycopg.Connection.notifies", lambda _, timeout, **__: sleep(timeout) or []
    )
    with closing(wakeups.wakeups(sessions, 0.01)) as watch:
        assert_rests_and_wakes(sessions, watch)


@on_postgresql
def test_it_listens_again_after_losing_its_connection(sessions, monkeypatch):
    monkeypatch.setattr(wakeups, "_RECONNECT_SECONDS", 0.05)
    with closing(wakeups.wakeups(sessions, 10)) as watch:
        next(watch)
        run(
            sessions,
            "SELECT pg_terminate_backend(pid, 3000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()",
        )
        assert_rests_and_wakes(sessions, watch)


def test_it_wakes_after_a_silence_too(sessions, monkeypatch):
    monkeypatch.setattr(wakeups, "QUIET_SECONDS", 0.02)
    with closing(wakeups.wakeups(sessions, 0.01)) as watch:
        for _ in range(5):
            next(watch)
