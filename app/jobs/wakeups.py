"""Waking the scheduler when the store's version changes, soon and at almost no cost.

The version is polled. PostgreSQL also sends a notification with each change, so while those arrive
it is polled only once a second.
"""

import logging
from collections.abc import Iterator
from contextlib import closing
from time import monotonic, sleep

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from app.database import Sessions, VersionWatcher

QUIET_SECONDS = 5.0
_RECONNECT_SECONDS = _NOTIFIED_POLL_SECONDS = 1.0
_POLL_SECONDS = {"sqlite": 0.025, "postgresql": 0.05}
log = logging.getLogger(__name__)


def wakeups(sessions: Sessions, poll_seconds: float | None = None) -> Iterator[None]:
    """Yield at once, after each change, and after `QUIET_SECONDS` without one. It never ends.

    A change that is made while the caller is at work is not missed.
    """
    engine: Engine = sessions.kw["bind"]
    poll = poll_seconds or _POLL_SECONDS[engine.name]
    while True:
        try:
            with closing(VersionWatcher(engine)) as watcher:
                yield from _watch(watcher, poll)
        except (SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as error:
            log.warning("cannot watch the database: %s", getattr(error, "orig", error))
        yield
        sleep(_RECONNECT_SECONDS)


def _watch(watcher: VersionWatcher, poll: float) -> Iterator[None]:
    connection, driver = watcher.connection, watcher.driver
    # Behind a pooler, LISTEN would stay with a backend that other clients then get.
    if is_listening := connection.dialect.name == "postgresql" and not driver.is_pooled:
        connection.exec_driver_sql("LISTEN d2fm")
    seen, woken_at, notifications_arrive = None, monotonic(), True
    while True:
        if (version := watcher.read()) != seen or monotonic() - woken_at > QUIET_SECONDS:
            seen, woken_at = version, monotonic()
            yield
        if not is_listening:
            sleep(poll)
            continue
        timeout = max(poll, _NOTIFIED_POLL_SECONDS) if notifications_arrive else poll
        if list(driver.notifies(timeout=timeout, stop_after=1)):
            notifications_arrive = True
        elif notifications_arrive:
            notifications_arrive = watcher.read() == seen
