"""Reading one file."""

from collections.abc import Mapping
from pathlib import PurePath

from app.errors import InvalidError, NoTableError
from app.feeds.files import DataFile
from app.feeds.forms.contents import Contents
from app.feeds.forms.described import is_description, read_descriptions
from app.feeds.forms.long import is_long, naming_columns, read_long
from app.feeds.forms.wide import data_columns, read_wide
from app.feeds.tabular.dates import is_date
from app.feeds.tabular.headings import Layout
from app.feeds.tabular.layout import below_heading, locate
from app.feeds.tabular.options import ReadOptions
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.text import GUESSED, csv_sheet, decode
from app.feeds.tabular.vocabulary import meaning, named_columns
from app.feeds.tabular.workbooks import is_workbook, workbook_sheets
from app.vintages.schemas import Cadence

_HEADER_ROWS = 30
_MOST_TABLES = 500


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
    contents.several_sheets = len(sheets) > 1
    for sheet in sheets:
        try:
            if not _read_sheet(contents, sheet) and contents.several_sheets:
                contents.notes.append(f"sheet {sheet.name} holds no table, and was passed over")
        except InvalidError as error:
            raise InvalidError(
                f"sheet {sheet.name}: {error}" if sheet.name else str(error)
            ) from None
    if not contents.submissions and not contents.described:
        lack = "no usable table: it needs a heading, dates like 2016-07-01 or 2016Q3, and numbers"
        raise NoTableError("; ".join([*contents.notes[:3], lack]))
    return contents


def _read_sheet(contents: Contents, sheet: Sheet) -> bool:
    """It may hold several tables, side by side or one below another."""
    waiting, found = [sheet], False
    for _ in range(_MOST_TABLES):
        found |= _read_table(contents, waiting.pop(), waiting)
        if not waiting:
            return found
    raise InvalidError(f"a sheet can hold at most {_MOST_TABLES} tables")


def _read_table(contents: Contents, sheet: Sheet, waiting: list[Sheet]) -> bool:
    """Read the first table, and leave the others `waiting`."""
    heading = list(enumerate(sheet.rows[:_HEADER_ROWS]))
    long_top = next((top for top, header in heading if is_long(header)), None)
    named = {} if long_top is None else named_columns(sheet.rows[long_top])
    layout = (
        locate(sheet) if long_top is None else below_heading(sheet, named["date"], long_top + 1)
    )
    if layout and layout.rest:
        waiting.append(layout.rest)
    if layout and named:
        read_long(contents, layout, naming_columns(layout), named["value"])
        return True
    numeric, worded = data_columns(layout) if layout else ([], [])
    if (
        not layout
        or not numeric
        or (layout.head and meaning(layout.head[-1][layout.date_column]) == "updated")
    ):
        top = next((top for top, header in heading if is_description(header)), -1)
        if top >= 0:
            read_descriptions(contents, sheet, top)
        elif layout and layout.head and worded and not sheet.name:
            read_wide(contents, layout, worded)  # which names the first cell that is no number
        return top >= 0
    if not layout.head:
        raise InvalidError("the table has no heading to name its series")
    if (split := _other_dates(layout, numeric, worded)) is not None:
        if layout.rest:
            sheet = sheet.take(range(len(sheet.rows) - len(layout.rest.rows)))
        waiting += [sheet.part(slice(split, None)), sheet.part(slice(split))]
        return False
    _read_values(contents, layout, numeric, worded)
    return True


def _read_values(contents: Contents, layout: Layout, numeric: list[int], worded: list[int]) -> None:
    """One column of values, and words that tell series apart, make a long table after all."""
    header = layout.head[-1]
    values = [column for column in numeric if meaning(header[column]) == "value"]
    dates = layout.body.column(layout.date_column)
    if (
        len(values or numeric) == 1
        and worded
        and (values or len(set(dates)) < len(dates))
        and (names := naming_columns(layout))
    ):
        read_long(contents, layout, names, (values or numeric)[0])
        return
    for column in sorted(set(range(len(header))) - {*numeric, layout.date_column}):
        if name := next((row[column] for row in reversed(layout.head) if row[column]), ""):
            contents.notes.append(f"column {name} holds no numbers, and was passed over")
    read_wide(contents, layout, numeric)


def _other_dates(layout: Layout, numeric: list[int], worded: list[int]) -> int | None:
    """The column at which a table beside this one begins."""
    header, first = layout.head[-1], layout.date_column
    for column in worded:
        cells = [cell for cell in layout.body.column(column) if cell]
        if 2 * sum(is_date(cell, bare=False) for cell in cells) <= len(cells):
            continue
        left, right = sorted((first, column))
        between = any(left < each < right for each in numeric)
        if between and numeric[-1] > right and meaning(header[column]) in (None, "date"):
            return right
        if meaning(header[first]) != "date":
            raise InvalidError(
                f"columns {left + 1} and {right + 1} both hold dates; head the periods' one `date`"
            )
    return None
