"""Keeping a migration from running under other d2fm processes, which may not notice it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, sleep

from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import OperationalError

from app.database.holders import APPLICATION, as_login_role
from app.errors import ConflictError

GRACE_SECONDS = 5.0  # for processes that are stopping
_MIGRATION = f"{APPLICATION} migrate"
_UNNAMED_SCHEMA = "0001"  # its release gave its connections no application name
# A pooler keeps its connections when their clients have gone, so there only recent activity counts.
_OTHERS = text(f"""
    SELECT coalesce(host(client_addr), 'this machine') FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid()
    AND application_name <> '{_MIGRATION}'
    AND (starts_with(application_name, '{APPLICATION}')
         OR usename = session_user AND backend_type = 'client backend'
            AND (application_name = :our_name OR :may_be_unnamed AND application_name = ''))
    AND NOT (:is_pooled AND state = 'idle' AND state_change < clock_timestamp() - interval '3 s')
""")


@contextmanager
def excluding_other_clients(engine: Engine, revision: str | None) -> Iterator[Connection]:
    """Open a transaction that commits only if no other d2fm process is using the database."""
    with engine.begin() as connection:
        if engine.name == "sqlite":
            connection.detach()  # its lock lasts until it is closed
            _lock_sqlite_file(connection)
            yield connection
            return
        our_name = connection.exec_driver_sql("SHOW application_name").scalar()
        connection.exec_driver_sql(f"SET LOCAL application_name = '{_MIGRATION}'")
        parameters = {
            "our_name": our_name,
            "may_be_unnamed": revision == _UNNAMED_SCHEMA,
            "is_pooled": connection.connection.is_pooled,
        }
        _wait_until_alone(connection, parameters)
        yield connection
        _wait_until_alone(connection, parameters)  # one may have started meanwhile


def _lock_sqlite_file(connection: Connection) -> None:
    """In WAL mode every open connection holds a shared lock on the file, even while it is idle."""
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {round(1000 * GRACE_SECONDS)}")
    connection.exec_driver_sql("PRAGMA locking_mode = EXCLUSIVE")
    try:
        connection.exec_driver_sql("BEGIN EXCLUSIVE")
    except OperationalError as error:
        if getattr(error.orig, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
            raise
        raise _refusal("another process has the database open") from None


def _wait_until_alone(connection: Connection, parameters: dict[str, object]) -> None:
    deadline = monotonic() + GRACE_SECONDS
    while True:
        with as_login_role(connection.exec_driver_sql):
            hosts = set(connection.scalars(_OTHERS, parameters))
        if not hosts:
            return
        if monotonic() > deadline:
            raise _refusal(f"d2fm is still connected, from {', '.join(sorted(hosts))}")
        sleep(0.1)


def _refusal(cause: str) -> ConflictError:
    return ConflictError(
        f"nothing was migrated, because {cause}. Stop every d2fm process, since older ones would "
        "go on writing, and run `d2fm migrate` again. If it is not d2fm, add --force"
    )
