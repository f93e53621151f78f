"""Commands that look after the stored data."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from app import database as db
from app.cli.console import counted, database, err, out, working
from app.errors import InvalidError, UserError
from app.feeds.files import data_files
from app.feeds.importing import import_file
from app.nowcasts.publishing import publish_pending
from app.settings import load_settings
from app.times import parse_time
from app.vintages.releases import Receipt
from app.vintages.tables import Mode

_NAMES_SHOWN = 8


def import_(
    paths: Annotated[list[Path], Argument(help="Files, folders, and zip or tar archives.")],
    released_at: Annotated[
        str | None, Option(help="When it was published, in place of the file's own date.")
    ] = None,
    source: Annotated[str | None, Option(help="Who published it; by default the form.")] = None,
    mode: Annotated[
        Mode | None, Option(help="A snapshot withdraws what its source no longer says.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Take a retracted release again.")] = False,
) -> None:
    """Store FRED-MD, ALFRED or New York Fed files. Each is taken whole or not at all."""
    released = parse_time(released_at, "--released-at") if released_at is not None else None
    for path in paths:
        if not path.exists():
            raise InvalidError(f"{path}: no such file or folder")
    sessions = database()
    receipts: list[Receipt] = []
    refusals: list[UserError] = []
    with working("Importing") as show:
        for file in (file for path in paths for file in data_files(path)):
            show(f"Importing {file.name}")
            try:
                with sessions.begin() as session:
                    receipts += import_file(
                        session, file, released=released, source=source, mode=mode, force=force
                    )
            except UserError as error:
                refusals.append(error)
    if receipts:
        _report(receipts)
    elif not refusals:
        raise InvalidError(f"no CSV file or workbook in {', '.join(map(str, paths))}")
    for refusal in refusals:
        err.print(f"error: {refusal}")
    with working("Updating the nowcast"):
        publish_pending(sessions)
    if refusals:
        raise Exit(1)


def migrate() -> None:
    """Create the database's tables, or upgrade them to this version."""
    revision = db.migrate(db.make_engine(load_settings().database_url))
    out.print(f"The database is at schema {revision}.")


def _report(receipts: list[Receipt]) -> None:
    stored = [receipt.release for receipt in receipts if not receipt.repeat]
    line = f"Stored {counted(len(stored), 'release')}"
    if stored:
        kinds = ("new", "revised", "withdrawn")
        new, revised, withdrawn = (sum(getattr(each, kind) for each in stored) for kind in kinds)
        line += f": {counted(new, 'new value')}, {revised:,} revised, {withdrawn:,} withdrawn"
    if repeats := len(receipts) - len(stored):
        line += f"; {repeats:,} already stored"
    out.print(f"{line}.")
    if created := [series_id for receipt in receipts for series_id in receipt.created]:
        more = f" and {len(created) - _NAMES_SHOWN} more" if len(created) > _NAMES_SHOWN else ""
        out.print(f"New series, for the next training: {', '.join(created[:_NAMES_SHOWN])}{more}.")
