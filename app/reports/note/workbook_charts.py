"""The workbook's own charts, which read its sheets. Users' text reaches them only by reference."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

from xlsxwriter import Workbook

from app.reports.note.charts import ACCENT, COLOURS, INK, MUTED
from app.reports.note.parts import REST
from app.reports.note.record import Note
from app.reports.note.sheets import FIRST_GROUP_COLUMN, Sheet

HEADING_ROW = 2  # of every sheet but the first
WIDTH, HEIGHT = 900, 340
_MOST_RIVALS = 8
_BAND = {"color": "#8fb4d3", "width": 1, "dash_type": "dash"}


def charts(book: Workbook, note: Note, sheets: Mapping[str, Sheet]) -> Iterator[Any]:
    if path := sheets.get("Path"):
        yield _path(book, note, path)
        if path.columns[FIRST_GROUP_COLUMN:]:
            yield _moves(book, path)
    yield _history(book, sheets["History"])


def _path(book: Workbook, note: Note, sheet: Sheet) -> Any:
    chart = book.add_chart({"type": "scatter", "subtype": "straight"})
    chart.add_series(_series(sheet, 1) | {"line": {"color": ACCENT, "width": 2.25}})
    for column in (2, 3):
        chart.add_series(_series(sheet, column) | {"line": _BAND})
    row = HEADING_ROW + 1
    for rival, colour in zip(note.rivals[:_MOST_RIVALS], cycle(COLOURS[1:])):
        last = row + len(rival.forecasts) - 1
        chart.add_series(
            {
                "name": ["Other forecasts", row, 0],
                "categories": ["Other forecasts", row, 1, last, 1],
                "values": ["Other forecasts", row, 2, last, 2],
                "line": {"none": True},
                "marker": _marker(colour),
            }
        )
        row = last + 1
    days = {"min": note.path[0].as_of.date(), "max": note.until.date()}
    if note.headline.is_out:
        days["max"] = note.path[-1].as_of.date()
    title = f"The estimate of {note.headline.now.period}"
    return _finished(chart, title, {"num_format": "d mmm", **days})


def _moves(book: Workbook, sheet: Sheet) -> Any:
    chart = book.add_chart({"type": "column", "subtype": "stacked"})
    colours = cycle([*COLOURS, "#8c7ae6", "#cbbf2c", "#882255", "#44aa99"])
    for column in range(FIRST_GROUP_COLUMN, len(sheet.columns)):
        colour = MUTED if sheet.columns[column].heading == REST else next(colours)
        chart.add_series(_series(sheet, column) | {"fill": {"color": colour}, "gap": 40})
    return _finished(chart, "What moved it", {"num_format": "d mmm", "text_axis": True})


def _history(book: Workbook, sheet: Sheet) -> Any:
    chart = book.add_chart({"type": "line"})
    for column, colour in ((2, INK), (3, ACCENT)):
        line = {"color": colour, "width": 1.75}
        chart.add_series(_series(sheet, column) | {"line": line, "marker": _marker(colour)})
    for column in (4, 5):
        chart.add_series(_series(sheet, column) | {"line": _BAND})
    return _finished(chart, "History and outlook", {})


def _series(sheet: Sheet, column: int) -> dict[str, Any]:
    first, last = HEADING_ROW + 1, HEADING_ROW + len(sheet.rows)
    return {
        "name": [sheet.name, HEADING_ROW, column],
        "categories": [sheet.name, first, 0, last, 0],
        "values": [sheet.name, first, column, last, column],
    }


def _marker(colour: str) -> dict[str, Any]:
    return {"type": "circle", "size": 6, "fill": {"color": colour}, "border": {"color": colour}}


def _finished(chart: Any, title: str, x_axis: dict[str, Any]) -> Any:
    grid = {"visible": True, "line": {"color": "#e0e5ea"}}
    chart.set_title({"name": title, "name_font": {"size": 12}})
    chart.set_x_axis({"label_position": "low", "line": {"color": MUTED}, **x_axis})
    chart.set_y_axis({"major_gridlines": grid, "line": {"none": True}, "num_format": "General"})
    chart.set_legend({"position": "bottom"})
    chart.set_chartarea({"border": {"none": True}})
    chart.set_size({"width": WIDTH, "height": HEIGHT})
    return chart
