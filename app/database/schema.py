"""Opening a database whose schema is today's, and migrating one whose schema is not."""

from importlib.resources import files

from sqlalchemy import Connection, Engine, inspect
from sqlalchemy.orm import Session, sessionmaker

from app.database.engines import make_engine
from app.database.locks import Lock, acquire_lock
from app.errors import ConflictError

Sessions = sessionmaker[Session]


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


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
