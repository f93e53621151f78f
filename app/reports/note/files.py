"""The note as a file of either format."""

import re
from typing import Literal

from app.reports.note.record import Note

FileFormat = Literal["html", "xlsx"]
MEDIA_TYPES: dict[FileFormat, str] = {
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def render(note: Note, form: FileFormat) -> bytes:
    """Jinja2 and XlsxWriter are imported here, so that nothing else waits for them."""
    if form == "html":
        from app.reports.note import page

        return page.render(note)
    from app.reports.note import workbook

    return workbook.render(note)


def file_name(note: Note, form: FileFormat) -> str:
    """Of letters that are safe in a header and on any disk."""
    series = re.sub(r"[^A-Za-z0-9]+", "-", note.series_id)[:60].strip("-")
    words = ("nowcast", series, note.headline.now.period, f"{note.until:%Y-%m-%d}")
    return f"{'-'.join(filter(None, words))}.{form}"
