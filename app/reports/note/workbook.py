"""The note as a workbook: the summary and charts, and then a sheet for each table."""

import io
from collections.abc import Sequence
from datetime import date
from functools import cache
from math import ceil
from typing import Any

from xlsxwriter import Workbook

from app.reports.note import formats, sheets, summary, workbook_charts
from app.reports.note.record import Note
from app.reports.note.sheets import Cell, Sheet
from app.reports.note.workbook_charts import HEADING_ROW

_WIDEST, _NUMBER_WIDTH = 46, 11  # in characters
_LINE_LENGTH, _LINE_HEIGHT = 120, 15  # of the summary, in characters and points
_ROW_PIXELS = 20
_QUIET = {"font_color": "#56636f"}


class _Writer:
    def __init__(self, book: Workbook, digits: int) -> None:
        self.book, self.style = book, cache(lambda **properties: book.add_format(properties))
        fine = _decimals(digits + 1)
        self._number_formats = {
            sheets.DATE: "d mmm yyyy",
            sheets.FIGURE: _decimals(digits),
            sheets.MOVE: f"+{fine};-{fine};{fine}",
            sheets.ANY_SIZE: _decimals(2),
            sheets.WEIGHT: _decimals(5),
        }

    def cell(self, page: Any, row: int, column: int, value: Cell, **properties: object) -> None:
        """Text is written as text, whatever it looks like."""
        style = self.style(**properties)
        if value is None:
            page.write_blank(row, column, None, style)
        elif isinstance(value, date):
            page.write_datetime(row, column, value, style)
        elif not isinstance(value, str):
            page.write_number(row, column, value, style)
        elif value.startswith("<r>"):  # XlsxWriter would take it for its own XML
            page.write_rich_string(row, column, value[:1], self.style(), value[1:], style)
        else:
            page.write_string(row, column, value, style)

    def table(self, page: Any, top: int, sheet: Sheet) -> None:
        heading = {"bold": True, "bg_color": "#e8f1f9", "bottom": 1}
        for k, (name, kind) in enumerate(sheet.columns):
            look: dict[str, object] = {"align": "left", "indent": int(k > 0)}
            if kind == sheets.DATE:
                look["num_format"] = self._number_formats[kind]
            elif kind != sheets.TEXT:
                look = {"align": "right", "num_format": self._number_formats[kind]}
            self.cell(page, top, k, name, **look, **heading)
            for row, cells in enumerate(sheet.rows, top + 1):
                self.cell(page, row, k, cells[k], **look)
            if sheet.total:
                self.cell(
                    page, top + len(sheet.rows) + 1, k, sheet.total[k], **look, bold=True, top=1
                )
            page.set_column(k, k, _width(name, [cells[k] for cells in sheet.rows]))

    def paragraph(self, page: Any, row: int, columns: int, text: str, **properties: object) -> None:
        look = {"text_wrap": True, "valign": "top", **properties}
        page.merge_range(row, 0, row, columns - 1, "", self.style(**look))
        self.cell(page, row, 0, text, **look)
        page.set_row(row, _LINE_HEIGHT * ceil(len(text) / _LINE_LENGTH) + 4)


def render(note: Note) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        title = f"{note.name}, {formats.period_name(note.headline.now.period)}"
        # Dated by the note, so that the same note is the same bytes.
        book.set_properties({"title": title, "created": note.until.replace(tzinfo=None)})
        writer, front = _Writer(book, formats.digits_of(note)), book.add_worksheet("Note")
        tables = {sheet.name: sheet for sheet in sheets.sheets(note)}
        for sheet in tables.values():
            _add_sheet(writer, sheet)
        row = _write_front(writer, front, note, title)
        for chart in workbook_charts.charts(book, note, tables):
            front.insert_chart(row, 0, chart)
            row += workbook_charts.HEIGHT // _ROW_PIXELS + 1
    return file.getvalue()


def _write_front(writer: _Writer, page: Any, note: Note, title: str) -> int:
    """Returns the first free row."""
    page.hide_gridlines(2)
    page.fit_to_pages(1, 1)
    writer.cell(page, 0, 0, title, bold=True, font_size=16)
    page.set_row(0, 24)
    row = 1
    for name, moment in (("From", note.since), ("To" if note.since else "As of", note.until)):
        if moment:
            writer.cell(page, row, 0, name, **_QUIET)
            writer.cell(
                page, row, 1, moment.date(), num_format="d mmm yyyy", align="left", indent=1
            )
            row += 1
    figures = sheets.key_figures(note)
    writer.table(page, row + 1, figures)
    page.set_column(1, 1, 15)
    row += len(figures.rows) + 3
    if chance := note.chance:
        for name, value in (
            (f"Chance of a fall in {chance.period}", chance.fall),
            ("Chance of two in a row", chance.two_falls),
        ):
            writer.cell(page, row, 0, name)
            writer.cell(page, row, 2, value, num_format="0%")
            if note.unit not in formats.ON_PERIOD_BEFORE:
                writer.cell(page, row, 3, formats.on_period_before(note), **_QUIET, indent=1)
            row += 1
        row += 1
    for text in summary.paragraphs(note):
        writer.paragraph(page, row, len(figures.columns), text)
        row += 1
    small_print = " ".join([summary.source(note), *summary.caveats(note)])
    writer.paragraph(page, row, len(figures.columns), small_print, **_QUIET, font_size=9)
    return row + 2


def _add_sheet(writer: _Writer, sheet: Sheet) -> None:
    page = writer.book.add_worksheet(sheet.name)
    writer.cell(page, 0, 0, sheet.about, bold=True)
    writer.table(page, HEADING_ROW, sheet)
    page.freeze_panes(HEADING_ROW + 1, 0)
    page.repeat_rows(HEADING_ROW)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _decimals(digits: int) -> str:
    return f"#,##0.{'0' * digits}".rstrip(".")


def _width(heading: str, cells: Sequence[Cell]) -> float:
    lengths = [
        len(f"{each:,.4f}" if isinstance(each, float) else str(each)) for each in cells if each
    ]
    return min(max(_NUMBER_WIDTH, len(heading) + 3, *(each + 3 for each in lengths)), _WIDEST)
