"""Reading the store's version from the event loop, cheaply enough to do it for every request."""

import asyncio

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from app.database import Version, VersionWatcher
from model.errors import NewerFormatError


class VersionReader:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._watcher: VersionWatcher | None = None
        self._next_query: asyncio.Task[Version | None] | None = None
        self._querying = asyncio.Lock()

    async def read(self) -> Version | None:
        """Return the version from a query that began after this call, or None if it failed.

        Callers that wait together share that query.
        """
        watcher = None if self._querying.locked() else self._watcher
        if watcher and (version := watcher.if_unchanged()):
            return version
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
            self._watcher = self._watcher or VersionWatcher(self._engine)
            return self._watcher.read()
        except (SQLAlchemyError, NewerFormatError):
            self._disconnect()
            return None

    def _disconnect(self) -> None:
        if self._watcher:
            self._watcher.close()
        self._watcher = None
