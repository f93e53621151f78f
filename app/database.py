"""Connecting to PostgreSQL or SQLite, migrating it, and locking it."""

import sqlite3
import zlib
from datetime import UTC, datetime
from enum import IntEnum
from importlib.resources import files
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    Connection,
    DateTime,
    Dialect,
    Double,
    Engine,
    MetaData,
    Text,
    TypeDecorator,
    create_engine,
    event,
    func,
    inspect,
    literal,
    make_url,
    select,
)
from sqlalchemy.exc import ArgumentError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import DeclarativeBase, Session, sessionmaker

from app.errors import ConflictError, InvalidError

Sessions = sessionmaker[Session]
OUTAGES = (OperationalError, InterfaceError, PoolTimeoutError)  # no fault of the work in hand
CONNECTIONS = 15  # the most that one process holds
_PATIENCE = {"connect_timeout": 5, "keepalives_idle": 30, "tcp_user_timeout": 30_000}


class UtcTime(TypeDecorator[datetime]):
    """A time that comes back in UTC from either database."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        datetime: UtcTime,
        dict[str, Any]: JSON(none_as_null=True),
        list[dict[str, Any]]: JSON,
        list[str]: JSON,
    }


class Lock(IntEnum):
    """Work that one process does at a time. The values are PostgreSQL advisory lock keys."""

    MIGRATE = 0xD2F0
    INGEST = 0xD2F1
    PUBLISH = 0xD2F2
    REGISTER = 0xD2F3
    PERIODIC_JOBS = 0xD2F4
    UPDATE = 0xD2F5  # there is one for each nowcaster


def acquire_lock(connection: Connection, lock: Lock, key: str = "", *, wait: bool = True) -> bool:
    """Hold a lock until this transaction ends. False if another has it, and we may not `wait`.

    SQLite has one lock for all writing. `UPDATE` would hold up every post while a nowcast is
    computed, so it locks nothing there, and its holder must check afterwards that it was alone.
    """
    if connection.dialect.name == "postgresql":
        number = (zlib.crc32(key.encode()) << 16) + int(lock)
        take = func.pg_advisory_xact_lock if wait else func.pg_try_advisory_xact_lock
        return connection.scalar(select(take(literal(number, BigInteger)))) is not False
    if lock is not Lock.UPDATE and not connection.connection.in_transaction:
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    return True


def open_database(url: str) -> Sessions:
    """Sessions on a database with today's schema. An empty database is migrated first."""
    engine = make_engine(url)
    with engine.connect() as connection:
        found = _revision(connection)
    if found is None:
        migrate(engine)
    elif found != (newest := revisions()[-1]):
        raise ConflictError(
            f"the database has schema {found} and this d2fm needs {newest}; run `d2fm migrate`"
        )
    return sessionmaker(engine, expire_on_commit=False)


def make_engine(url: str) -> Engine:
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        raise InvalidError("D2FM_DATABASE_URL is not a database URL") from None
    pool = {"pool_size": 5, "max_overflow": CONNECTIONS - 5}
    backend = parsed.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql"):
        patience = {name: value for name, value in _PATIENCE.items() if name not in parsed.query}
        parsed = parsed.set(drivername="postgresql+psycopg")
        return create_engine(parsed, connect_args=patience, pool_pre_ping=True, **pool)
    if backend != "sqlite" or parsed.database in (None, "", ":memory:"):
        raise InvalidError("D2FM_DATABASE_URL must be postgresql://HOST/NAME or sqlite:///FILE")
    engine = create_engine(parsed, connect_args={"timeout": 60}, **pool)
    event.listen(engine, "connect", _configure_sqlite)
    return engine


def migrate(engine: Engine) -> str:
    """Bring the schema up to date in one transaction, and return its revision."""
    from alembic import command  # slow to load, and the schema is nearly always current
    from alembic.config import Config

    with engine.begin() as connection:
        acquire_lock(connection, Lock.MIGRATE)
        found = _revision(connection)
        if found and found not in revisions():
            raise ConflictError(f"the database has schema {found}, from a newer d2fm; upgrade d2fm")
        config = Config()
        config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
        return str(_revision(connection))


def revisions() -> list[str]:
    """The schema's revisions, oldest first. Each migration's file is named after its own."""
    names = (each.name for each in (files("migrations") / "versions").iterdir())
    return sorted(name.partition("_")[0] for name in names if name.endswith(".py"))


def _configure_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")  # so that reading and writing overlap
    connection.execute("PRAGMA foreign_keys = ON")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
