"""Locks that last for a transaction. A wait for one ends if its holder is frozen."""

import sqlite3
import zlib
from enum import IntEnum
from math import ceil, inf
from time import monotonic
from weakref import WeakKeyDictionary

from sqlalchemy import BigInteger, Connection, Engine, bindparam, func, select
from sqlalchemy.exc import OperationalError

from app.database import holders
from app.database.outages import OutageError
from app.database.patience import Patience

_TRY = select(func.pg_try_advisory_xact_lock(bindparam("number", type_=BigInteger)))
_LOCK_NOT_AVAILABLE = "55P03"
_BRIEF_MILLISECONDS = 100
_last_refused: WeakKeyDictionary[Engine, float] = WeakKeyDictionary()  # SQLite's lock


class Lock(IntEnum):
    """Work that one process does at a time. The values are PostgreSQL advisory lock keys."""

    MIGRATE = 0xD2F0
    INGEST = 0xD2F1
    PUBLISH = 0xD2F2
    REGISTER = 0xD2F3
    PERIODIC_JOBS = 0xD2F4
    UPDATE = 0xD2F5  # there is one for each nowcaster
    VERSION = 0xD2F6  # only the triggers that add a version take it


def acquire_lock(connection: Connection, lock: Lock, key: str = "", *, wait: bool = True) -> bool:
    """Hold a lock until this transaction ends. False if another has it, and we may not `wait`.

    SQLite has one lock for all writing. `UPDATE` would hold up every post while a nowcast is
    computed, so it locks nothing there, and its holder must check afterwards that it was alone.
    """
    patience: Patience = connection.get_execution_options()["patience"]
    if connection.dialect.name == "postgresql":
        number = (zlib.crc32(key.encode()) << 16) + int(lock)
        if not connection.scalar(_TRY, {"number": number}):
            if not wait:
                _look_at_holder_now_and_then(connection, number, patience)
                return False
            _wait_on_postgresql(connection, number, patience)
    elif lock is not Lock.UPDATE and not connection.connection.in_transaction:
        _wait_on_sqlite(connection, patience)
    return True


def _wait_on_postgresql(connection: Connection, number: int, patience: Patience) -> None:
    """For as long as the holder is at work.

    It waits in short turns, so that a process which freezes in the queue drops out of it.
    """
    began = monotonic()
    while not _is_granted_within(connection, number, patience.between_looks):
        silence = _look_at_holder(connection, number, patience)
        may_be_one_statement = number == Lock.MIGRATE
        if min(silence, monotonic() - began) > patience.for_the_unseen and not may_be_one_statement:
            reason = "a lock's holder shows no sign of life, and cannot be stopped"
            raise OutageError(cause=TimeoutError(reason))


def _look_at_holder(connection: Connection, number: int, patience: Patience) -> float:
    """End it if it is frozen. Returns how long it has been silent."""
    return holders.end_the_frozen(connection.exec_driver_sql, holders.holding(number), patience)


def _look_at_holder_now_and_then(connection: Connection, number: int, patience: Patience) -> None:
    """A scheduler with other work to do may never come to wait for this lock."""
    looked_at = connection.info.setdefault("looked at holders", {})
    if monotonic() - looked_at.get(number, -inf) > patience.between_looks:
        looked_at[number] = monotonic()
        _look_at_holder(connection, number, patience)


def _is_granted_within(connection: Connection, number: int, seconds: float) -> bool:
    try:
        connection.exec_driver_sql(
            f"SAVEPOINT waiting; SET LOCAL lock_timeout = {ceil(1000 * seconds)}; "
            f"SELECT pg_advisory_xact_lock({number}); "
            "SET LOCAL lock_timeout TO DEFAULT; RELEASE waiting"
        )
    except OperationalError as error:
        if getattr(error.orig, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
            raise
        connection.exec_driver_sql("ROLLBACK TO waiting; RELEASE waiting")
        return False
    return True


def _wait_on_sqlite(connection: Connection, patience: Patience) -> None:
    """Once a writer has waited in vain, the next ones barely wait, and leave the pool to reads."""
    engine, longest = connection.engine, patience.for_the_unseen
    if is_stuck := monotonic() - _last_refused.get(engine, -inf) < longest:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {_BRIEF_MILLISECONDS}")
    try:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        _last_refused.pop(engine, None)
    except OperationalError as error:
        if getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            _last_refused[engine] = monotonic()
        raise
    finally:
        if is_stuck and not connection.invalidated:
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {ceil(1000 * longest)}")
