"""Commands that bring data in, and take it out."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from sqlalchemy.orm import Session
from typer import Argument, Exit, Option

from app import database as db
from app.cli.console import counted, database, err, listed, out, print_table, working
from app.errors import InvalidError, UserError
from app.feeds.exporting import HEADER, export_rows
from app.feeds.files import DataFile, data_files, paths_in
from app.feeds.fred.syncing import Connector, sync
from app.feeds.importing import Imported, Overrides, import_file, understood
from app.feeds.tabular.options import DateOrder, DecimalMark, ReadOptions
from app.nowcasts.publishing import publish_pending
from app.settings import load_settings
from app.times import parse_time
from app.vintages.intake import Receipt
from app.vintages.tables import Mode
from app.web.as_csv import write_csv


def import_(
    paths: Annotated[list[Path], Argument(help="Files, folders, and zip or tar archives.")],
    released_at: Annotated[
        str | None, Option(help="When it was published, in place of the file's own date.")
    ] = None,
    source: Annotated[str | None, Option(help="Who published it; by default the form.")] = None,
    mode: Annotated[
        Mode | None, Option(help="A snapshot withdraws what its source no longer says.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Take a change of base, or a retracted release.")
    ] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show what was understood, and store nothing.")
    ] = False,
    encoding: Annotated[str | None, Option(help="Of text that is not Unicode: cp1251.")] = None,
    date_order: Annotated[DateOrder | None, Option(help="Of dates like 01/02/2016.")] = None,
    decimal: Annotated[DecimalMark | None, Option(help="Of numbers like 1,234.")] = None,
    series_id: Annotated[str | None, Option(help="Of a file that names no series.")] = None,
) -> None:
    """Store CSV files and workbooks. Each is taken whole or not at all."""
    released = parse_time(released_at, "--released-at") if released_at is not None else None
    reading = ReadOptions(encoding, date_order, decimal, series_id)
    overrides = Overrides(released, source, mode, force, reading)
    for path in paths:
        if not path.exists():
            raise InvalidError(f"{path}: no such file or folder")
    sessions = database()
    receipts: list[Receipt] = []
    refusals: list[UserError] = []
    described = 0
    with working("Importing") as show:
        for file in _files(paths, refusals):
            show(f"Importing {file.name}")
            try:
                with sessions() as session:
                    imported = import_file(session, file, overrides)
                    if dry_run:
                        _show(session, imported)
                    else:
                        session.commit()
            except UserError as error:
                refusals.append(error)
                continue
            receipts += imported.receipts
            described += len(imported.described)
            for note in imported.notes:
                out.print(f"Note: {file.name}: {note}.")
    if not (receipts or refusals or described):
        raise InvalidError(f"no CSV file or workbook in {', '.join(map(str, paths))}")
    if described:
        out.print(f"{'Would describe' if dry_run else 'Described'} {described} series.")
    if receipts:
        _report(receipts, "Would store" if dry_run else "Stored")
    _finish(refusals, None if dry_run else sessions)


def fetch(
    connector: Annotated[
        Connector | None, Argument(help="By default, those that the settings turn on.")
    ] = None,
) -> None:
    """Download what is new from FRED's web API, or FRED-MD's latest vintage."""
    settings, sessions = load_settings(), database()
    connectors = [connector] if connector else Connector.turned_on(settings)
    if not connectors:
        raise InvalidError("set D2FM_FRED_API_KEY, or run `d2fm fetch fred-md`, which needs no key")
    with working("Fetching") as show:
        results = [sync(each, sessions, settings, show) for each in connectors]
    receipts = [receipt for found, _ in results for receipt in found]
    refusals = [refusal for _, failed in results for refusal in failed]
    if receipts or not refusals:
        _report(receipts, "Stored")
    _finish(refusals, sessions)


def export(
    path: Annotated[Path | None, Argument(help="A CSV file; by default standard output.")] = None,
    also: Annotated[Path | None, Option("--out", help="The same.")] = None,
) -> None:
    """Write every vintage, in a form that import reads back."""
    with database()() as session:
        if (path := path or also) is None:
            write_csv(sys.stdout, HEADER, export_rows(session))
            return
        with working("Exporting"), path.open("w", encoding="utf-8-sig", newline="") as file:
            write_csv(file, HEADER, export_rows(session))
    out.print(f"Wrote {path}.")


def migrate() -> None:
    """Create the database's tables, or upgrade them to this version."""
    revision = db.migrate(db.make_engine(load_settings().database_url))
    out.print(f"The database is at schema {revision}.")


def _files(paths: list[Path], refusals: list[UserError]) -> Iterator[DataFile]:
    for path in (inner for outer in paths for inner in paths_in(outer)):
        try:
            yield from data_files(path)
        except UserError as error:
            refusals.append(error)


def _finish(refusals: list[UserError], sessions: db.Sessions | None) -> None:
    for refusal in refusals:
        err.print(f"error: {refusal}")
    if sessions:
        with working("Updating the nowcast"):
            publish_pending(sessions)
    if refusals:
        raise Exit(1)


def _show(session: Session, imported: Imported) -> None:
    out.print(f"{imported.name}: {', '.join(dict.fromkeys(imported.forms))}", style="bold")
    if releases := [receipt.release for receipt in imported.receipts]:
        ends = dict.fromkeys(f"{each.released_at:%Y-%m-%d}" for each in (releases[0], releases[-1]))
        out.print(f"Source {releases[0].source}, {releases[0].mode}, released {' to '.join(ends)}.")
        rows = [list(map(str, dict(each).values())) for each in understood(session, imported)]
        print_table(["series", "frequency", "transform"], ["values", "from", "to", "last"], rows)
    session.expunge_all()


def _report(receipts: list[Receipt], verb: str) -> None:
    stored = [receipt.release for receipt in receipts if not receipt.repeat]
    line = f"{verb} {counted(len(stored), 'release')}"
    if stored:
        kinds = ("new", "revised", "withdrawn")
        new, revised, withdrawn = (sum(getattr(each, kind) for each in stored) for kind in kinds)
        line += f": {counted(new, 'new value')}, {revised:,} revised, {withdrawn:,} withdrawn"
    if repeats := len(receipts) - len(stored):
        line += f"; {repeats:,} already stored"
    out.print(f"{line}.")
    if created := [series_id for receipt in receipts for series_id in receipt.created]:
        out.print(f"New series, for the next training: {listed(created)}.")
    if flags := [f"{flag['series_id']} {flag['date']}" for each in stored for flag in each.flags]:
        out.print(f"Flagged as extreme: {listed(list(dict.fromkeys(flags)))}.")
