"""Noticing that any process has changed what the API answers from."""

import asyncio
import sqlite3
from hashlib import blake2b
from typing import Any

from sqlalchemy import Connection, Engine, LargeBinary, Select, Table, column, func, select
from sqlalchemy.exc import SQLAlchemyError

from app import times
from app.database import Base

# Each of these moves with every commit: on PostgreSQL, to any database of the server.
_COMMITS = {"sqlite": "PRAGMA data_version", "postgresql": "SELECT pg_current_snapshot()::text"}

# A table or a column that is not named here is compared in full, so a new one cannot be missed.
_ONLY_ADDED_TO = {"releases", "confirmations", "updates", "activations", "backtests"}
_WRITTEN_WITH_ANOTHER = {
    *("statements", "suspects"),  # with a release
    *("estimates", "packed_estimates", "data_statuses"),  # with an update
    "backtest_series",
    "models.summary",  # with the checksum
}
_BOOKKEEPING = {"chores", "models.leased_until"}
_SKIPPED = _WRITTEN_WITH_ANOTHER | _BOOKKEEPING


class ChangeWatcher:
    """A version number of the stored data, which is cheap to ask for at each request.

    The database's own counter says whether anything was committed. Only then are the tables
    compared, so that leases and periodic jobs count for nothing.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._connection: Connection | None = None
        self._commits: object = None
        self._digest = b""
        self._version = 0
        self._next_look: asyncio.Task[int] | None = None
        self._looking = asyncio.Lock()

    async def version(self) -> int:
        """From a look that began after this call. Callers that wait together share that look."""
        if self._is_plainly_unchanged():
            return self._version
        if self._next_look is None:
            self._next_look = asyncio.create_task(self._look_in_turn())
        return await asyncio.shield(self._next_look)

    async def close(self) -> None:
        async with self._looking:
            self._disconnect()

    def _is_plainly_unchanged(self) -> bool:
        """SQLite answers in microseconds and waits for no writer, so it needs no thread."""
        if self._looking.locked() or self._connection is None or self._engine.name != "sqlite":
            return False
        driver: Any = self._connection.connection.driver_connection
        try:
            return bool(driver.execute(_COMMITS["sqlite"]).fetchall() == [(self._commits,)])
        except sqlite3.Error:
            return False

    async def _look_in_turn(self) -> int:
        async with self._looking:
            self._next_look = None
            return await asyncio.to_thread(self._look)

    def _look(self) -> int:
        try:
            self._version += self._has_changed()
        except SQLAlchemyError:  # then anything may have changed, and the route reports an outage
            self._disconnect()
            self._version += 1
        return self._version

    def _has_changed(self) -> bool:
        if self._connection is None:
            self._connection = self._engine.connect()
            self._connection.execution_options(isolation_level="AUTOCOMMIT")
        commits = self._connection.exec_driver_sql(_COMMITS[self._engine.name]).scalar()
        if commits == self._commits:
            return False
        # A writer whose clock is ahead of ours stores releases that count here only a moment later.
        ahead = self._connection.scalar(_releases_to_come())
        rows = [[*map(tuple, self._connection.execute(query))] for query in _contents()]
        before, self._digest = self._digest, blake2b(repr((ahead, rows)).encode()).digest()
        self._commits = None if ahead else commits
        return self._digest != before

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection.invalidate()
            self._connection.close()
        self._connection, self._commits, self._digest = None, None, b""


def _contents() -> list[Select[Any]]:
    """Queries whose rows differ after any change that an answer can show."""
    tables = Base.metadata.tables
    releases = tables["releases"].c
    unapplied = select(releases.id, releases.status, releases.retracted_position).where(
        releases.status.in_(["pending", "failed", "retracted"])
    )
    return [
        unapplied.order_by(releases.id),  # a release's status does change
        *(_content(table) for name, table in tables.items() if name not in _SKIPPED),
    ]


def _content(table: Table) -> Select[Any]:
    if table.name in _ONLY_ADDED_TO:
        return select(func.count()).select_from(table)
    columns = (
        func.length(each) if isinstance(each.type, LargeBinary) else column(each.name)  # unparsed
        for each in table.columns
        if f"{table.name}.{each.name}" not in _SKIPPED
    )
    return select(*columns).select_from(table).order_by(*table.primary_key)


def _releases_to_come() -> Select[Any]:
    return select(func.count()).where(Base.metadata.tables["releases"].c.released_at > times.now())
