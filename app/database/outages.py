"""Telling a database that is unavailable from a statement that is at fault."""

import sqlite3

from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import DBAPIError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

UNAVAILABLE, READ_ONLY = "the database is unavailable", "the database is read-only"
_READ_ONLY_CODES = ("25006", sqlite3.SQLITE_READONLY)
# A lost connection, a deadlock, exhausted resources, a lock that is held, a shutdown, failed I/O.
_POSTGRESQL_CLASSES = ("08", "40", "53", "55P03", "57", "58")
_SQLITE_CODES = (
    *(sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL, sqlite3.SQLITE_NOMEM),
    *(sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN),
)


class OutageError(OperationalError):
    """The same work may succeed later. Clients see the `summary`, and the log has the cause."""

    def __init__(self, summary: str = UNAVAILABLE, cause: BaseException | None = None) -> None:
        super().__init__(None, None, cause or Exception(summary))
        self.summary, self.cause = summary, cause


OUTAGES = (OutageError, PoolTimeoutError)


def describe_outage(error: Exception) -> str:
    if not isinstance(error, OutageError):
        return f"{UNAVAILABLE}: {error}"
    return f"{error.summary}: {error.cause}" if error.cause else error.summary


def classify(context: ExceptionContext) -> OutageError | None:
    """Return the error to raise in place of the driver's, if that one reports an outage."""
    cause = context.original_exception
    if context.is_pre_ping or not isinstance(context.sqlalchemy_exception, DBAPIError):
        return None
    sqlstate = getattr(cause, "sqlstate", None) or ""
    sqlite_code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
    if sqlstate in _READ_ONLY_CODES or sqlite_code in _READ_ONLY_CODES:
        # The pool is emptied, because new connections may reach a server that takes writes.
        context.is_disconnect = True
        return OutageError(READ_ONLY, cause)
    is_lost = context.connection is None or context.is_disconnect
    if is_lost or sqlstate.startswith(_POSTGRESQL_CLASSES) or sqlite_code in _SQLITE_CODES:
        return OutageError(cause=cause)
    return None
