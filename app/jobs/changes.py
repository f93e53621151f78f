"""Learning that the database has changed, soon and at almost no cost.

PostgreSQL tells of a change by NOTIFY, from triggers on the tables that give the scheduler work.
Where that is not heard, behind a pooler, and on SQLite, a value that moves with every commit is
polled.
"""

import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from time import monotonic, sleep
from typing import Any

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from app.database import Sessions

QUIET_SECONDS = 5.0
_RECONNECT_SECONDS = 1.0
_POLL_SECONDS = {"sqlite": 0.025, "postgresql": 0.05}
_SNAPSHOT = "SELECT txid_current_snapshot()::text"
log = logging.getLogger(__name__)


def changes(sessions: Sessions, poll_seconds: float | None = None) -> Iterator[None]:
    """Yields at once, after each change, and after `QUIET_SECONDS` of none. It never ends.

    A change made while the caller is at work is not missed.
    """
    engine: Engine = sessions.kw["bind"]
    poll = poll_seconds or _POLL_SECONDS[engine.name]
    watch = _watch_sqlite if engine.name == "sqlite" else _watch_postgresql
    while True:
        try:
            with closing(_own_connection(engine)) as connection:
                yield from watch(engine, connection, poll)
        except (SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as error:
            log.warning(
                "cannot watch the database, so it is polled: %s", getattr(error, "orig", error)
            )
        until = monotonic() + _RECONNECT_SECONDS
        while monotonic() < until:
            yield
            sleep(min(poll, _RECONNECT_SECONDS))


def _own_connection(engine: Engine) -> Any:
    """The driver's, which the pool no longer counts."""
    pooled = engine.raw_connection()
    connection = pooled.driver_connection
    pooled.detach()
    return connection


def _watch_sqlite(_: Engine, connection: Any, poll: float) -> Iterator[None]:
    """`data_version` moves when another connection commits."""
    while True:
        yield from _poll(lambda: connection.execute("PRAGMA data_version").fetchone(), sleep, poll)


def _watch_postgresql(engine: Engine, connection: Any, poll: float) -> Iterator[None]:
    """Silence may mean that notifications are lost, or that the server is frozen.

    So after each silence it sends one itself, by another connection, and polls until it hears one.
    """

    def hears(seconds: float) -> bool:
        return bool(list(connection.notifies(timeout=seconds, stop_after=1)))

    connection.rollback()
    connection.autocommit = True
    while connection.is_pooled:  # LISTEN would stay with a backend that other clients then get
        yield from _poll(lambda: connection.execute(_SNAPSHOT).fetchone(), sleep, poll)
    connection.execute("LISTEN d2fm")
    snapshot = partial(_ask, engine, _SNAPSHOT)
    while True:
        _ask(engine, "SELECT pg_notify('d2fm', '')")
        if (yield from _poll(snapshot, hears, poll)):
            yield
            while hears(max(QUIET_SECONDS, poll)):
                yield


def _poll(
    version: Callable[[], object], wait: Callable[[float], bool | None], poll: float
) -> Generator[None, None, bool]:
    """Yields at once and with each new version, for `QUIET_SECONDS`. True if `wait` ends it."""
    seen, until = None, monotonic() + QUIET_SECONDS
    while monotonic() < until:
        if (found := version()) != seen:
            seen = found
            yield
        if wait(poll):
            return True
    return False


def _ask(engine: Engine, query: str) -> object:
    with engine.begin() as connection:
        return connection.exec_driver_sql(query).scalar()
