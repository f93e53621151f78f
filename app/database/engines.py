"""Connecting to PostgreSQL or SQLite."""

import sqlite3
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from app.database.outages import classify
from app.database.patience import Patience
from app.errors import InvalidError
from app.settings import load_settings

CONNECTIONS = 15  # the most that one process's pool holds
_UNLESS_IN_THE_URL = {"connect_timeout": 5, "keepalives_idle": 30, "tcp_user_timeout": 30_000}


def make_engine(url: str) -> Engine:
    """Its time-outs follow from `D2FM_DATABASE_TIMEOUT_SECONDS`."""
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise InvalidError("D2FM_DATABASE_URL is not a database URL") from None
    patience = Patience(load_settings().database_timeout_seconds)
    shared = {
        "pool_size": 5,
        "max_overflow": CONNECTIONS - 5,
        "pool_timeout": patience.for_the_pool,
        "execution_options": {"patience": patience},
    }
    backend = parsed.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql"):
        engine = _postgresql_engine(parsed, patience, shared)
    elif backend == "sqlite" and parsed.database not in (None, "", ":memory:"):
        engine = create_engine(parsed, connect_args={"timeout": patience.for_the_unseen}, **shared)
        event.listen(engine, "connect", _configure_sqlite)
    else:
        raise InvalidError("D2FM_DATABASE_URL must be postgresql://HOST/NAME or sqlite:///FILE")
    event.listen(engine, "handle_error", classify, retval=True)
    return engine


def _postgresql_engine(url: URL, patience: Patience, shared: dict[str, Any]) -> Engine:
    """Nothing is set for a whole session, or by a start-up option: a pooler would lose either."""
    from app.database.postgresql import Server  # psycopg is slow to load

    engine = create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args={name: x for name, x in _UNLESS_IN_THE_URL.items() if name not in url.query},
        client_encoding="utf8",  # else SQL_ASCII gives bytes for text
        isolation_level="READ COMMITTED",  # a lock's holder must see what the last one wrote
        pool_pre_ping=True,
        **shared,
    )
    server = Server(patience)
    event.listen(engine, "do_connect", lambda _, __, args, given: server.connect(*args, **given))
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")  # so that reading and writing overlap
    connection.execute("PRAGMA foreign_keys = ON")
