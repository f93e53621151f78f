"""Reading the store's version from the event loop, cheaply enough to do it for every request."""

import asyncio
import sqlite3

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError

from app.database import Version, read_version, watching_connection
from model.errors import NewerFormatError


class VersionReader:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._connection: Connection | None = None
        self._sqlite: sqlite3.Connection | None = None  # the driver of that connection
        self._last: tuple[object, Version] | None = None  # with SQLite's count of commits
        self._next_query: asyncio.Task[Version | None] | None = None
        self._querying = asyncio.Lock()

    async def read(self) -> Version | None:
        """Return the version from a query that began after this call, or None if it failed.

        Callers that wait together share that query.
        """
        if self._last and not self._querying.locked() and self._last[0] == self._count_commits():
            return self._last[1]
        if self._next_query is None:
            self._next_query = asyncio.create_task(self._query_in_turn())
        return await asyncio.shield(self._next_query)

    async def close(self) -> None:
        async with self._querying:
            self._disconnect()

    async def _query_in_turn(self) -> Version | None:
        async with self._querying:
            self._next_query = None
            return await asyncio.to_thread(self._query)

    def _query(self) -> Version | None:
        try:
            self._connection = self._connection or watching_connection(self._engine)
            if isinstance(
                driver := self._connection.connection.dbapi_connection, sqlite3.Connection
            ):
                self._sqlite = driver
            commits, version = self._count_commits(), read_version(self._connection)
            self._last = None if commits is None else (commits, version)
            return version
        except (SQLAlchemyError, NewerFormatError):
            self._disconnect()
            return None

    def _count_commits(self) -> object:
        """SQLite answers in microseconds and waits for no writer, so this needs no thread."""
        try:
            return self._sqlite and self._sqlite.execute("PRAGMA data_version").fetchall()
        except sqlite3.Error:
            return None

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.invalidate()
            self._connection.close()
        self._connection = self._sqlite = self._last = None
