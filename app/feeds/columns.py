"""Columns of text to numbers and dates. What cannot be read is refused with its row."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from app import times
from app.errors import InvalidError
from app.feeds.plain import PlainRows
from app.feeds.sheets import Sheet
from model.arrays import Dates, Floats
from model.errors import ModelError
from model.periods import Period

_MISSING = frozenset(["", ".", "..", "-", "na", "n/a", "#n/a", "nan", "null"])
_TIME = r"(?:[ T]\d{1,2}:\d{2}.*)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})" + _TIME)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})" + _TIME)
_COMMA_NUMBER = re.compile(
    r"[-+]?(\d*|\d{1,3}(\.\d{3})+),\d+([eE][-+]?\d+)?|[-+]?\d+([eE][-+]?\d+)?"
)


@dataclass(frozen=True)
class Table:
    """The rows of a sheet from `top` down, under a header."""

    sheet: Sheet
    header: list[str]
    top: int

    def __post_init__(self) -> None:
        if self.top >= len(self.sheet.rows):
            raise InvalidError("the table has a header and no rows")

    def cells(self, column: int) -> list[str]:
        return [cell.strip() for cell in self.sheet.column(column, self.top)]

    def numbers(self, column: int) -> Floats:
        """NaN where the value is missing."""
        if column and self._plain_numbers is not None:
            return np.asarray(self._plain_numbers[column - 1])
        return np.array([self._number(*cell, column) for cell in enumerate(self.cells(column))])

    @cached_property
    def _plain_numbers(self) -> Floats | None:
        rows = self.sheet.rows
        plain = isinstance(rows, PlainRows) and not self.sheet.decimal_comma
        return rows.numeric_columns(self.top) if plain and isinstance(rows, PlainRows) else None

    def dates(self, column: int) -> Dates:
        """With the year last, the order is the one that gives real dates in the most months."""
        cells = self.cells(column)
        readings = [[_day(cell, day_first=False) for cell in cells]]
        if any(_YEAR_LAST.fullmatch(cell) for cell in cells):
            readings.append([_day(cell, day_first=True) for cell in cells])
        days = min(readings, key=lambda days: (days.count(None), -_month_count(days)))
        if None in days:
            raise self.refusal(days.index(None), column, "is not a date")
        for other in readings:
            if other != days and None not in other and _month_count(other) == _month_count(days):
                row = next(row for row, day in enumerate(days) if day != other[row])
                raise self.refusal(row, column, "could be day or month first; write 2016-07-01")
        return np.array(days, dtype="datetime64[D]")

    def refusal(self, row: int, column: int, reason: str) -> InvalidError:
        name = self.header[column] or f"number {column + 1}"
        cell = self.cells(column)[row][:40]
        return InvalidError(
            f"row {self.sheet.lines[self.top + row]}, column {name}: {cell!r} {reason}"
        )

    def _number(self, row: int, cell: str, column: int) -> float:
        text = cell.replace("−", "-")
        if text.lower() in _MISSING:
            return math.nan
        if self.sheet.decimal_comma:
            if not _COMMA_NUMBER.fullmatch(text):
                raise self.refusal(
                    row, column, "is not a number with a decimal comma, as others are"
                )
            text = text.replace(".", "").replace(",", ".")
        try:
            value = float(text)
        except ValueError:
            raise self.refusal(row, column, "is not a plain number like 1234.5") from None
        if not math.isfinite(value):
            raise self.refusal(row, column, "is not a finite number")
        return value


def is_date(text: str) -> bool:
    return any(_day(text.strip(), day_first) for day_first in (False, True))


@lru_cache(maxsize=1 << 16)
def _day(text: str, day_first: bool) -> date | None:
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return date(*map(int, match.groups()))
        if match := _YEAR_LAST.fullmatch(text):
            first, second, year = map(int, match.groups())
            if len(match[3]) == 2:
                year += 2000 if 2000 + year <= times.now().year + 1 else 1900
            return date(year, second, first) if day_first else date(year, first, second)
        return Period.parse(text).first_day
    except (ModelError, ValueError):
        return None


def _month_count(days: Sequence[date | None]) -> int:
    return len({(day.year, day.month) for day in days if day})
