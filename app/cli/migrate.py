"""The command that upgrades the database."""

from typing import Annotated

from typer import Option

from app import database as db
from app.cli.console import out
from app.settings import load_settings


def migrate(
    force: Annotated[
        bool, Option("--force", help="Migrate even though other clients are connected.")
    ] = False,
) -> None:
    """Create the database's tables, or upgrade them to this version."""
    revision = db.migrate(db.make_engine(load_settings().database_url), force=force)
    out.print(f"The database is at schema {revision}.")
