"""Reading one file."""

from collections.abc import Mapping
from pathlib import PurePath

from app.errors import InvalidError
from app.feeds.files import DataFile
from app.feeds.forms.contents import Contents
from app.feeds.forms.described import is_description, read_descriptions
from app.feeds.forms.long import is_long, read_long
from app.feeds.forms.wide import data_columns, read_wide
from app.feeds.tabular.layout import Layout, below_heading, locate, meaning, named_columns
from app.feeds.tabular.options import ReadOptions
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.text import GUESSED, csv_sheet, decode
from app.feeds.tabular.workbooks import is_workbook, workbook_sheets
from app.vintages.schemas import Cadence

_HEADER_ROWS = 30
_NOT_A_NAME = ("status", "flag", "comment", "note", "remark", "conf", "update")


def read_file(
    file: DataFile, options: ReadOptions | None = None, stored: Mapping[str, Cadence] | None = None
) -> Contents:
    contents = Contents(PurePath(file.name).name, options or ReadOptions(), stored or {})
    if is_workbook(file.content):
        sheets = workbook_sheets(file.content)
    else:
        text, encoding = decode(file.content, contents.options.encoding)
        contents.guessed_encoding = encoding == GUESSED and not contents.options.encoding
        if contents.guessed_encoding:
            contents.notes.append("it is not UTF-8, and was read as Windows-1252")
        sheets = [csv_sheet(text)]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InvalidError("the file is empty")
    for sheet in sheets:
        try:
            if not _read_sheet(contents, sheet) and len(sheets) > 1:
                contents.notes.append(f"sheet {sheet.name} holds no table, and was passed over")
        except InvalidError as error:
            raise InvalidError(
                f"sheet {sheet.name}: {error}" if sheet.name else str(error)
            ) from None
    if not contents.submissions and not contents.described:
        lack = "no table found: it needs a heading, dates like 2016-07-01 or 2016Q3, and numbers"
        raise InvalidError("; ".join([*contents.notes[:3], lack]))
    return contents


def _read_sheet(contents: Contents, sheet: Sheet) -> bool:
    heading = list(enumerate(sheet.rows[:_HEADER_ROWS]))
    for top, header in heading:
        named = named_columns(header)
        if is_long(header):
            if layout := below_heading(sheet, named["date"], top + 1):
                read_long(contents, layout, [named["id"]] if "id" in named else [], named["value"])
            return layout is not None
    layout = locate(sheet)
    numeric, worded = data_columns(layout) if layout else ([], [])
    if not layout or not numeric:
        top = next((top for top, header in heading if is_description(header)), -1)
        if top >= 0:
            read_descriptions(contents, sheet, top)
        elif layout and layout.head and worded and not sheet.name:
            read_wide(contents, layout, worded)  # which names the first cell that is no number
        return top >= 0
    if not layout.head:
        raise InvalidError("the table has no heading to name its series")
    if long := _long_columns(layout, numeric, worded):
        read_long(contents, layout, *long)
        return True
    for column in worded:
        name = next((row[column] for row in reversed(layout.head) if row[column]), column + 1)
        contents.notes.append(f"column {name} holds no numbers, and was passed over")
    read_wide(contents, layout, numeric)
    return True


def _long_columns(
    layout: Layout, numeric: list[int], worded: list[int]
) -> tuple[list[int], int] | None:
    """Dates that repeat beside one column of values, and the words that tell the series apart."""
    header, dates = layout.head[-1], layout.body.column(layout.date_column)
    values = [column for column in numeric if meaning(header[column]) == "value"] or numeric
    names = [
        column
        for column in worded
        if not any(word in header[column].lower() for word in _NOT_A_NAME)
        and all(cells := layout.body.column(column))
        and len(set(cells)) > 1
    ]
    repeats = len(set(dates)) < len(dates)
    return (names, values[0]) if len(values) == 1 and names and repeats else None
