"""The command that writes the note."""

from pathlib import Path
from typing import Annotated

from typer import Option

from app.cli.console import database, out, working
from app.cli.options import AskedPeriod, AskedUnit, ModelId, NowcasterOption, SeriesId
from app.errors import InvalidError
from app.nowcasts.parsing import parse_asked_unit, parse_period
from app.reports.note.content import compose
from app.reports.note.files import FileFormat, render
from app.times import parse_as_of

_ENDINGS: dict[str, FileFormat] = {".html": "html", ".htm": "html", ".xlsx": "xlsx"}


def report(
    series_id: SeriesId,
    path: Annotated[Path, Option("--out", help="A file that ends in .html or .xlsx.")],
    since: Annotated[
        str | None, Option("--from", help="The earlier time; by default a week before the later.")
    ] = None,
    until: Annotated[
        str | None, Option("--to", help="The later time; by default the newest release.")
    ] = None,
    period: AskedPeriod = None,
    unit: AskedUnit = None,
    model_id: ModelId = None,
    nowcaster: NowcasterOption = None,
) -> None:
    """Write the weekly note, as a page to print or as a workbook."""
    if (form := _ENDINGS.get(path.suffix.lower())) is None:
        raise InvalidError(
            f"--out: {path} must end in .html or .xlsx; for a PDF, print the page from a browser"
        )
    if path.is_dir() or not path.parent.is_dir():
        raise InvalidError(f"--out: {path} must be a file in a folder that exists")
    with database()() as session, working("Writing the note"):
        note = compose(
            session,
            series_id,
            nowcaster=nowcaster,
            since=parse_as_of(since, "--from"),
            until=parse_as_of(until, "--to"),
            period=parse_period(period),
            unit=parse_asked_unit(unit),
            model_id=model_id,
        )
    path.write_bytes(render(note, form))
    out.print(f"Wrote {path}.")
