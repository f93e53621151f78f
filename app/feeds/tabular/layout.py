"""Where a sheet's table is: its dates, its rows of data, and the rows that head it."""

import re
from dataclasses import replace
from itertools import pairwise

from app.feeds.tabular.dates import Grain, is_date, parse_date
from app.feeds.tabular.headings import Layout
from app.feeds.tabular.numbers import is_number, readings
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.vocabulary import QUARTER_WORDS, folded, meaning, named_columns

_TITLE_ROWS, _LEADING_COLUMNS = 200, 20  # how far in the table may start
_PLENTY = 30  # dates down a column that leave no doubt
_SUMMARY = re.compile(r"(grand )?(total|sum|summe|average|mean|median|min|max)\b", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")


def locate(sheet: Sheet) -> Layout | None:
    """Dates run down a column or, if more of them do so, along a row."""
    down = _with_joined_periods(sheet)
    counts = _date_counts(down)
    if max(counts) < _PLENTY:
        across = _with_joined_periods(sheet.transposed())
        if max(across_counts := _date_counts(across)) > max(*counts, 2):
            down, counts = across, across_counts
    column = counts.index(max(counts))
    for row in down.rows[:_PLENTY]:
        named = named_columns(row[:_LEADING_COLUMNS]).get("date")
        if named not in (None, column) and named is not None:
            cells = down.column(named)[:_TITLE_ROWS]
            column = (
                named
                if sum(is_date(cell, bare=True) for cell in cells) >= counts[column]
                else column
            )
    return below_heading(down, column)


def below_heading(sheet: Sheet, column: int, top: int | None = None) -> Layout | None:
    """Rows with no date and no number are notes, unless they head another table."""
    cells = sheet.column(column)
    dated = [is_date(cell, bare=True) for cell in cells]
    if not any(dated):
        return None
    last = len(dated) - 1 - dated[::-1].index(True)
    if top is None:
        top = next((row for row, pair in enumerate(pairwise(dated)) if all(pair)), last)
        while top and _is_data(sheet.rows[top - 1], column):
            top -= 1
    head = [[" ".join(cell.split()) for cell in row] for row in sheet.rows[:top]]
    rows, rest = [], None
    for n in range(top, len(dated)):
        others = [] if dated[n] else _others(sheet.rows[n], column)
        if dated[n] or (any(map(is_number, others)) and not _SUMMARY.match(cells[n])):
            rows.append(n)
        elif (
            rows
            and n < last
            and _is_heading(cells[n], others)
            and [c.strip() for c in sheet.rows[n]] not in head
        ):
            rest = sheet.take(range(n, len(dated)))
            break
    return Layout(head, sheet.take(rows), column, rest) if rows else None


def _date_counts(sheet: Sheet) -> list[int]:
    first = sum(is_date(cell, bare=False) for cell in sheet.column(0)[:_TITLE_ROWS])
    if first >= _PLENTY:
        return [first]
    corner = [row[:_LEADING_COLUMNS] for row in sheet.rows[:_TITLE_ROWS]]
    return [sum(is_date(cell, bare=False) for cell in cells) for cells in zip(*corner, strict=True)]


def _others(row: list[str], column: int) -> list[str]:
    return row[:column] + row[column + 1 :]


def _is_heading(label: str, cells: list[str]) -> bool:
    worded = meaning(label) == "date" or any(readings(cell) == (None, None) for cell in cells)
    return worded and not any(map(is_number, cells))


def _is_data(row: list[str], column: int) -> bool:
    """Though its date may be a bad one."""
    cell = row[column].strip()
    return bool(cell[:1].isdigit() or _YEAR.search(cell)) and any(
        map(is_number, _others(row, column))
    )


def _with_joined_periods(sheet: Sheet) -> Sheet:
    """A column of years, perhaps filled only where they change, and one of months or quarters."""
    corner = [[cell.strip() for cell in row[:_LEADING_COLUMNS]] for row in sheet.rows[:_PLENTY]]
    for top, cells in enumerate(corner):
        for year, (left, right) in enumerate(pairwise(cells)):
            headed = meaning(left) == "year" and meaning(right) == "date"
            named = (
                _YEAR.fullmatch(left)
                and re.search("[A-Za-z]", right)
                and parse_date(f"2000 {right}")
            )
            if headed or (named and named.grain is not Grain.YEAR):
                return _joined(sheet, top + headed, year, "Q" * (folded(right) in QUARTER_WORDS))
    return sheet


def _joined(sheet: Sheet, top: int, year: int, mark: str) -> Sheet:
    rows, last = [list(row) for row in sheet.rows], ""
    for number, row in enumerate(rows):
        last, part = row[year].strip() or last, row[year + 1].strip()
        if number >= top and part and not is_date(part, bare=False):
            row[year + 1] = f"{last}-{mark * part.isdigit()}{part}"
        row[year], row[year + 1] = "", row[year + 1].strip() or row[year]
    return replace(sheet, rows=rows)
