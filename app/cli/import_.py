"""The command that stores files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from sqlalchemy.orm import Session
from typer import Argument, Option

from app.cli.console import database, err, listed, out, print_table, working
from app.cli.receipts import finish, report, report_doubts, report_forced
from app.database import Lock, acquire_lock
from app.errors import InvalidError, UserError
from app.feeds.files import DataFile, data_files, paths_in
from app.feeds.importing import Imported, Overrides, SeriesPreview, import_contents, preview
from app.feeds.reading import read_files
from app.feeds.tabular.options import Dash, DatedBy, DateOrder, DecimalMark, ReadOptions
from app.times import parse_time
from app.vintages.force import NO_FORCE, Force
from app.vintages.ingestion import Receipt
from app.vintages.schemas import SeriesFrequency
from app.vintages.tables import Mode
from model.data.periods import Period, month_of

_PARTLY_READ = "the rest was read; --skip leaves out a series, and --sheet picks sheets"
_MOST_NOTES = 12  # of a file; a dry run shows all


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
        bool,
        Option("--force", help="Take a change of base, suspect values or a retracted release."),
    ] = False,
    force_series: Annotated[
        list[str] | None, Option(help="Force only this series; may be repeated.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show what was understood, and store nothing.")
    ] = False,
    encoding: Annotated[str | None, Option(help="Of text that is not Unicode: cp1251.")] = None,
    date_order: Annotated[DateOrder | None, Option(help="Of dates like 01/02/2016.")] = None,
    decimal: Annotated[DecimalMark | None, Option(help="Of numbers like 1,234.")] = None,
    series_id: Annotated[str | None, Option(help="Of a file that names no series.")] = None,
    sheet: Annotated[
        list[str] | None, Option(help="Read only this sheet; a pattern, or given again for more.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(help="Store only this series; a pattern, or given again for more.")
    ] = None,
    skip: Annotated[
        list[str] | None, Option(help="Leave out this series; a pattern, or given again for more.")
    ] = None,
    prefix: Annotated[str, Option(help="Put this before each id: FR.")] = "",
    frequency: Annotated[SeriesFrequency | None, Option(help="Of periods like 2016:3.")] = None,
    fiscal_year_start: Annotated[
        int | None, Option(min=1, max=12, help="The first month of years like 2022-23.")
    ] = None,
    dash: Annotated[Dash | None, Option(help="What - stands for among numbers.")] = None,
    dated_by: Annotated[
        DatedBy | None, Option(help="Whether days like 2016-07-15 are those of release.")
    ] = None,
) -> None:
    """Store CSV files and workbooks. Try --dry-run first."""
    released = parse_time(released_at, "--released-at") if released_at is not None else None
    picked = (tuple(sheet or ()), tuple(only or ()), prefix)
    reading = ReadOptions(
        encoding, date_order, decimal, series_id, *picked, frequency, fiscal_year_start, dash
    )
    reading = replace(reading, skip=tuple(skip or ()), dated_by=dated_by)
    forced = Force(force, frozenset(force_series or ()))
    overrides = Overrides(released, source, mode, forced, reading)
    for path in paths:
        if not path.exists():
            raise InvalidError(f"{path}: no such file or folder")
    sessions = database()
    receipts: list[Receipt] = []
    refusals: list[UserError] = []
    doubts: dict[str, tuple[str, ...]] = {}
    sent: set[str] = set()
    described = files = 0
    with working("Importing") as show, sessions() as session:
        for file, contents in read_files(_files(paths, refusals), reading):
            show(f"Importing {file.name}")
            files += 1
            try:
                with _whole_or_not_at_all(session, dry_run):
                    imported = import_contents(session, file, contents, overrides)
            except UserError as error:
                refusals.append(error)
                continue
            if dry_run and imported.forms:
                _show(session, imported)
            session.expunge_all()
            receipts += imported.receipts
            sent.update(*(submission.series for submission in imported.submissions))
            described += len(imported.described)
            _print_notes(imported, None if dry_run else _MOST_NOTES)
            doubts |= imported.doubts
            if imported.has_unread:
                refusals.append(InvalidError(f"{imported.name}: {_PARTLY_READ}"))
    if not (receipts or refusals or described):
        lack = "no usable table" if files else "no CSV file or workbook"
        raise InvalidError(f"{lack} in {', '.join(map(str, paths))}")
    if described:
        out.print(f"{'Would describe' if dry_run else 'Described'} {described} series.")
    if receipts:
        report(receipts, "Would store" if dry_run else "Stored")
        if forced != NO_FORCE:
            report_forced(receipts, "Would confirm" if dry_run else "Confirmed")
    report_doubts(doubts, brief=not dry_run)
    if not dry_run and (stored := [row.release.id for row in receipts if not row.repeat]):
        out.print(f"`d2fm retract {stored[0]} --whole-import` takes these releases back.")
    finish(refusals, None if dry_run else sessions)
    forced.check_named(sent)


def _files(paths: list[Path], refusals: list[UserError]) -> Iterator[DataFile]:
    for outer in paths:
        for path in paths_in(outer):
            try:
                yield from data_files(path, among_others=path != outer)
            except UserError as error:
                refusals.append(error)


@contextmanager
def _whole_or_not_at_all(session: Session, dry_run: bool) -> Iterator[None]:
    """A dry run is one transaction that is never committed, so each file sees those before it."""
    if dry_run:
        acquire_lock(session.connection(), Lock.INGEST)
    with session.begin_nested() if dry_run else session.begin():
        yield


def _print_notes(imported: Imported, most: int | None) -> None:
    notes = [note for note in imported.notes if note not in imported.passed_over]
    for fault in imported.passed_over:
        err.print(f"Warning: {imported.name}: {fault}.", style="yellow")
    for note in notes[:most]:
        out.print(f"Note: {imported.name}: {note}.")
    if most and (more := len(notes) - most) > 0:
        out.print(f"Note: {imported.name}: --dry-run shows {more} more notes.")


def _show(session: Session, imported: Imported) -> None:
    out.print(f"{imported.name}: {', '.join(imported.forms)}", style="bold")
    if not (releases := [receipt.release for receipt in imported.receipts]):
        return
    ends = dict.fromkeys(f"{each.released_at:%Y-%m-%d}" for each in (releases[0], releases[-1]))
    out.print(f"Source {releases[0].source}, {releases[0].mode}, released {' to '.join(ends)}.")
    previews = preview(session, imported)
    rows = list(map(_row, previews))
    shown = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    at = shown.index("values")
    print_table(shown[:at], shown[at:], [[row[heading] for heading in shown] for row in rows])
    for series in (series for series in previews if series.unconvertible):
        values = listed(series.unconvertible, _MOST_NOTES)
        out.print(f"Cannot be converted, and counts as missing: {series.series_id} {values}.")


def _row(series: SeriesPreview) -> dict[str, str]:
    days = (series.first_date, series.last_date)
    period = series.frequency.period
    first, last = (
        day if series.frequency.is_aggregated else Period.containing(month_of(day), period)
        for day in days
    )
    return {
        "sheet": series.sheet or "",
        "series": series.series_id,
        "": "" if series.new else "(stored)",
        "name": _shortened(series.name, 60) if series.name != series.series_id else "",
        "group": series.group if series.group != "Other" else "",
        "unit": _shortened(series.unit_of_measure or "", 24),
        "adjusted": {True: "yes", False: "no", None: ""}[series.seasonally_adjusted],
        "frequency": series.frequency,
        "read as": series.read_as if series.read_as != "levels" else "",
        "transform": series.transform,
        "values": str(series.values),
        "vintages": str(series.vintages) if series.vintages > 1 else "",
        "from": str(first),
        "to": str(last),
        "last": "none" if series.last_value is None else f"{series.last_value:.12g}",
    }


def _shortened(text: str, most: int) -> str:
    """Titles differ at either end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
