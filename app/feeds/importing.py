"""From a file to stored releases. Its form is recognised from its content."""

from dataclasses import replace
from pathlib import PurePath

from sqlalchemy.orm import Session

from app.errors import InvalidError, UserError
from app.feeds.alfred import read_alfred
from app.feeds.columns import Table, is_date
from app.feeds.files import DataFile
from app.feeds.sheets import read_sheet
from app.feeds.wide import read_fred_md, read_wide
from app.times import Span
from app.vintages import releases
from app.vintages.submission import Submission
from app.vintages.tables import Mode

_TITLE_ROWS = 30  # how far down the header may be


def read_file(file: DataFile) -> list[Submission]:
    sheet = read_sheet(file.content)
    name = PurePath(file.name).name
    for row, cells in enumerate(sheet.rows[:_TITLE_ROWS]):
        header = [cell.strip() for cell in cells]
        below = sheet.rows[row + 1] if row + 1 < len(sheet.rows) else [""]
        label = below[0].strip().lower().rstrip(":")
        if "realtime_start" in (heading.lower() for heading in header):
            return read_alfred(Table(sheet, header, row + 1), name)
        if label == "factors":
            raise InvalidError("this is FRED-QD, which cannot be read; use ALFRED's long layout")
        if label == "transform":
            return [read_fred_md(Table(sheet, header, row + 2), below, name)]
        if header[0].lower() == "sasdate":
            raise InvalidError("a FRED-MD file needs its Transform: row under the header")
        if is_date(label) and not is_date(header[0]) and any(header[1:]):
            return [read_wide(Table(sheet, header, row + 1), name)]
    raise InvalidError(
        "no table found: expected FRED-MD, ALFRED's long layout (realtime_start, date, value), or "
        "a header over dates like 2016-07-01 in the first column and a series in each other"
    )


def import_file(
    session: Session,
    file: DataFile,
    *,
    released: Span | None = None,
    source: str | None = None,
    mode: Mode | None = None,
    force: bool = False,
) -> list[releases.Receipt]:
    """Store all of a file's releases. The arguments override what the file says or implies."""
    try:
        submissions = read_file(file)
        if released and len(submissions) > 1:
            raise InvalidError(f"it dates its own {len(submissions)} releases; give no released-at")
        return [
            releases.ingest(
                session,
                replace(
                    each,
                    released=released or each.released,
                    source=source or each.source,
                    mode=mode or each.mode,
                ),
                force=force,
            )
            for each in submissions
        ]
    except UserError as error:
        raise type(error)(f"{file.name}: {error}") from None
