"""The store's version: the one way in which a process learns that stored data has changed.

Triggers add a row to the table `versions` with every change that an answer can show, whoever makes
it. Each row has a random token. If the last row that a process saw is no longer there, the store
has been replaced by one that may reuse ids and positions, as after a failover or a restored backup.
The process then starts a new *history*, and uses nothing that it cached under the old one.
"""

import sqlite3
from collections.abc import Callable, Hashable
from contextlib import suppress
from itertools import count
from threading import Lock
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from sqlalchemy import BigInteger, Column, Connection, Engine, Table
from sqlalchemy.exc import DBAPIError, NoResultFound
from sqlalchemy.orm import Session

from app.cache import Cache
from app.database.base import Base
from app.database.outages import OutageError
from app.database.revisions import revisions
from model.errors import NewerFormatError

Value = TypeVar("Value")
Table(
    "versions",
    Base.metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("token", BigInteger, nullable=False),
    Column("registry", BigInteger, nullable=False),
)
_LATEST = """
    SELECT (SELECT version_num FROM alembic_version), number, token, registry, {has_written}
    FROM versions WHERE {is_complete} ORDER BY number DESC LIMIT 1
"""
_TRIGGERS = 33  # pg_restore creates them last, and until then a write would add no version
_QUERIES = {
    "postgresql": _LATEST.format(
        has_written="txid_current_if_assigned() IS NOT NULL",
        is_complete=f"(SELECT count(*) >= {_TRIGGERS} FROM pg_trigger "
        "WHERE tgfoid = 'd2fm_add_version'::regproc)",
    ),
    # SQLite counts the rows that have been changed since the connection was made.
    "sqlite": _LATEST.format(has_written="total_changes()", is_complete="true"),
}
_EARLIER_CHANGES = "rows changed before this transaction"


class Version(NamedTuple):
    history: int  # within one history, an id or a position always means the same
    number: int  # it grows with every change
    token: int
    registry: int  # the number of the last change to nowcasters, models or the list of series
    is_committed: bool = True  # if not, this transaction has written, and must cache nothing


_last_seen: WeakKeyDictionary[Engine, Version] = WeakKeyDictionary()
_histories, _lock = count(), Lock()


def store_version(session: Session) -> Version:
    """Return the current version. Raise an error if the schema is no longer this d2fm's."""
    session.flush()
    return _read_version(session.connection())


def cached(
    session: Session, cache: Cache[Value], key: Hashable, compute: Callable[[], Value]
) -> Value:
    """Compute a value once. The key must identify it within one history, as a position does."""
    version = store_version(session)
    if (value := cache.get((version.history, key))) is None:
        value = compute()
        if version.is_committed:
            cache.put((version.history, key), value)
    return value


def check_schema_at_begin(_: Session, __: object, connection: Connection) -> None:
    """Stop each transaction at its start if another d2fm has migrated the database."""
    _note_earlier_changes(connection)
    _read_version(connection)


class VersionWatcher:
    """Reads the version again and again, on a connection that holds no transaction open."""

    def __init__(self, engine: Engine) -> None:
        self.connection = engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        self.driver: Any = self.connection.connection.dbapi_connection
        self._last: tuple[object, Version] | None = None  # with SQLite's count of commits
        _note_earlier_changes(self.connection)

    def read(self) -> Version:
        if (version := self.if_unchanged()) is None:
            commits, version = self._count_commits(), _read_version(self.connection)
            self._last = None if commits is None else (commits, version)
        return version

    def if_unchanged(self) -> Version | None:
        """Return the last version if SQLite can tell that nothing has been committed since.

        That takes microseconds, and waits for no writer.
        """
        return self._last[1] if self._last and self._last[0] == self._count_commits() else None

    def close(self) -> None:
        self.connection.invalidate()  # the pool must not hand out a connection that listens
        self.connection.close()

    def _count_commits(self) -> object:
        if isinstance(self.driver, sqlite3.Connection):
            with suppress(sqlite3.Error):
                return self.driver.execute("PRAGMA data_version").fetchall()
        return None


def _read_version(connection: Connection) -> Version:
    engine = connection.engine
    while True:
        seen = _last_seen.get(engine)
        number, token, registry, changes = _latest_row(connection)
        is_committed = changes == connection.info[_EARLIER_CHANGES]
        is_same_history = seen and (seen.token == token or _is_logged(connection, seen))
        history = seen.history if seen and is_same_history else next(_histories)
        version = Version(history, number, token, registry, is_committed)
        if version == seen or not is_committed:
            return version
        with _lock:
            if _last_seen.get(engine) is seen:  # otherwise compare with what another thread saw
                _last_seen[engine] = version
                return version


def _note_earlier_changes(connection: Connection) -> None:
    connection.info[_EARLIER_CHANGES] = getattr(connection.connection, "total_changes", 0)


def _latest_row(connection: Connection) -> list[Any]:
    needed = revisions()[-1]
    try:
        schema, *row = connection.exec_driver_sql(_QUERIES[connection.dialect.name]).one()
    except OutageError:
        raise
    except (DBAPIError, NoResultFound) as error:  # as while a backup is being restored
        raise _schema_gone(getattr(error, "orig", None)) from error
    if (schema or "") > needed:
        raise NewerFormatError(
            f"the database now has schema {schema}, and this d2fm needs {needed}; upgrade d2fm"
        )
    if schema != needed:
        raise _schema_gone(None)
    return row


def _schema_gone(cause: BaseException | None) -> OutageError:
    return OutageError(
        f"the database no longer has the whole of schema {revisions()[-1]}; wait for any restore "
        "to end, and if the backup was of an older schema, stop d2fm and run `d2fm migrate`",
        cause,
    )


def _is_logged(connection: Connection, version: Version) -> bool:
    query = f"SELECT token FROM versions WHERE number = {version.number:d}"
    return connection.exec_driver_sql(query).scalar() == version.token
