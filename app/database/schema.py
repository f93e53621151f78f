"""Opening a database whose schema is today's, and migrating one whose schema is not."""

from importlib.resources import files

from sqlalchemy import Connection, Engine, event, inspect
from sqlalchemy.orm import Session, sessionmaker

from app.database.engines import make_engine
from app.database.locks import Lock, acquire_lock
from app.database.other_clients import excluding_other_clients
from app.database.revisions import revisions
from app.database.versions import check_schema_at_begin
from app.errors import ConflictError

Sessions = sessionmaker[Session]


def open_database(url: str) -> Sessions:
    """Sessions on a database with today's schema. An empty database is migrated first."""
    engine = make_engine(url)
    with engine.connect() as connection:
        revision = _revision(connection)
    if revision is None:
        migrate(engine)
    elif revision != (newest := revisions()[-1]):
        engine.dispose()
        raise ConflictError(
            f"the database has schema {revision} and this d2fm needs {newest}; run `d2fm migrate`"
        )
    sessions = sessionmaker(engine, expire_on_commit=False)
    event.listen(sessions, "after_begin", check_schema_at_begin)
    return sessions


def migrate(engine: Engine, *, force: bool = False) -> str:
    """Bring the schema up to date in one transaction, and return its revision.

    Without `force`, an existing schema is not changed while other processes use the database.
    """
    with engine.begin() as connection:
        revision = _revision(connection)
    if revision and revision not in revisions():
        raise ConflictError(f"the database has schema {revision}, from a newer d2fm; upgrade d2fm")
    if revision != revisions()[-1]:
        guarded = revision and not force
        with excluding_other_clients(engine, revision) if guarded else engine.begin() as connection:
            acquire_lock(connection, Lock.MIGRATE)
            _upgrade(connection)
    return revisions()[-1]


def _upgrade(connection: Connection) -> None:
    from alembic import command  # slow to load, and the schema is nearly always current
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    config.attributes["connection"] = connection
    command.upgrade(config, "head")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
