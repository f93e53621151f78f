"""Columns of text to numbers and dates. What cannot be read is refused with its row."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from app.errors import InvalidError
from app.feeds.tabular.dates import Dated, parse_date
from app.feeds.tabular.numbers import is_number, readings
from app.feeds.tabular.options import DateOrder, DecimalMark, ReadOptions, settled_by
from app.feeds.tabular.periods import UnsettledError, is_date, respelled
from app.feeds.tabular.plain import PlainRows
from app.feeds.tabular.sheets import Sheet, Stored
from model.arrays import Dates, Floats, Ints, Mask

_EPOCH = 719163  # the ordinal of 1970-01-01
_1904 = 1462  # the serial day from which some workbooks count
_DASHES = ("-", "–", "—")


class DateColumn(NamedTuple):
    days: Dates
    grains: Ints

    def take(self, rows: Sequence[int]) -> "DateColumn":
        return DateColumn(self.days[rows], self.grains[rows])


class Numbers(NamedTuple):
    values: Floats  # NaN is missing
    dashes: Mask  # which some offices write for zero
    dotted: bool = False  # whether dots mark the missing values, so that a dash is something else


@dataclass(frozen=True)
class Table:
    body: Sheet
    header: list[str]
    options: ReadOptions
    undated: Mapping[int, InvalidError] = field(default_factory=dict)  # by row

    def numbers(self, columns: Sequence[int]) -> Numbers:
        """These columns, which must ascend, one a row."""
        numbers = self.marked_numbers(columns)
        for column, values in zip(columns, numbers.values, strict=True):
            if fault := self.fault(column, values, range(len(values))):
                raise fault
        return numbers

    def marked_numbers(self, columns: Sequence[int]) -> Numbers:
        """Return the same, but with infinity for a cell that is no number."""
        rows, mark = self.body.rows, self.options.decimal
        plainly = mark is DecimalMark.POINT or (mark is None and self.body.separator == ",")
        if plainly and isinstance(rows, PlainRows) and (found := rows.numbers(columns)) is not None:
            return Numbers(found, np.zeros(found.shape, dtype=bool))
        cells = [[row[column] for column in columns] for row in rows]
        read = [[_readings(cell) for cell in row] for row in cells]
        choice = int((mark or self._decimal_mark(read, columns)) is DecimalMark.COMMA)
        values = np.array(
            [[math.inf if pair[choice] is None else pair[choice] for pair in row] for row in read],
            dtype=np.float64,
        )
        dashes = np.isnan(values)
        marks = [cells[row][n].strip() for row, n in np.argwhere(dashes).tolist()]
        dashes[dashes.copy()] = [mark in _DASHES for mark in marks]
        return Numbers(values.T, dashes.T, any(mark[:1] in (".", "…") for mark in marks))

    def fault(self, column: int, values: Floats, rows: Sequence[int]) -> InvalidError | None:
        """Return why a series' values, from these rows, cannot be taken, if there is a reason."""
        if np.isinf(values).any():
            row = rows[int(np.isinf(values).argmax())]
            like = " with the decimal mark of the others" * is_number(self.body.rows[row][column])
            return self.refusal(row, column, f"is not a finite number{like}")
        valued = (rows[int(at)] for at in np.flatnonzero(~np.isnan(values))) if self.undated else ()
        return next((self.undated[row] for row in valued if row in self.undated), None)

    def with_dates(
        self, column: int, *others: int, monthly: bool = False
    ) -> tuple["Table", list[DateColumn]]:
        """Read the dates. A bad one borrows another, and is a fault of the values in its row."""
        try:
            return self, self.dates(column, *others, monthly=monthly)
        except InvalidError:
            cells = self.body.column(column)
            bad = [n for n, cell in enumerate(cells) if not is_date(cell, numeric=True)]
            if not 0 < len(bad) < len(cells) / 2:
                raise
        undated = {row: self.refusal(row, column, "is not a date") for row in bad}
        rows = [list(row) for row in self.body.rows]
        borrowed = next(cell for n, cell in enumerate(cells) if n not in undated)
        for row in bad:
            rows[row][column] = borrowed
        table = replace(self, body=replace(self.body, rows=rows), undated=undated)
        return table, table.dates(column, *others, monthly=monthly)

    def dates(self, *columns: int, monthly: bool = False) -> list[DateColumn]:
        """With the year last, the order is the one that gives real dates in all these columns.

        If both do, it is the one that gives a date in most months, of several years or of a table
        that is known to be `monthly`.
        """
        cells = [cell for column in columns for cell in self._periods(column)]
        order, count = self.options.date_order, len(self.body.rows)
        orders = [order is DateOrder.DAY_FIRST] if order else [False, True]
        read = [[parse_date(cell, day_first) for cell in cells] for day_first in orders]
        best, *others = sorted(read, key=lambda days: (days.count(None), -_months(days)))

        def refusal(at: int, reason: str) -> InvalidError:
            return self.refusal(at % count, columns[at // count], reason)

        if None in best:
            raise refusal(best.index(None), "is not a date")
        for other in others:
            if None not in other and other != best:
                spans_years = len({each.day.year for each in best if each}) > 1
                if _months(best) == _months(other) or not (monthly or spans_years):
                    at = next(at for at, day in enumerate(best) if day != other[at])
                    raise refusal(
                        at, f"could be day or month first; {settled_by('date-order', *DateOrder)}"
                    )
        found = np.array([(each.day.toordinal() - _EPOCH, each.grain) for each in best if each])
        parts = found.reshape(len(columns), count, 2)
        return [DateColumn(part[:, 0].astype("datetime64[D]"), part[:, 1]) for part in parts]

    def _periods(self, column: int) -> list[str]:
        written = self.body.column(column)
        try:
            cells = respelled(written, self.header[column], self.options)
        except UnsettledError as error:
            raise self.refusal(written.index(error.args[0]), column, error.args[1]) from None
        if self.body.date1904:
            return [str(int(x) + _1904) if len(x) == 5 and x.isdigit() else x for x in cells]
        return cells

    def refusal(self, row: int, column: int, reason: str) -> InvalidError:
        name = self.header[column] or f"number {column + 1}"
        across = "column" if self.body.axis == "row" else "row"
        cell = self.body.rows[row][column].strip()[:40]
        return InvalidError(
            f"{self.body.axis} {self.body.lines[row]}, {across} {name}: {cell!r} {reason}"
        )

    def _decimal_mark(
        self, read: list[list[tuple[float | None, float | None]]], columns: Sequence[int]
    ) -> DecimalMark:
        """Most numbers settle it: 1,5 does, though 1,500 alone could be fifteen hundred."""
        pairs = [pair for row in read for pair in row]
        points = sum(comma is None and point is not None for point, comma in pairs)
        commas = sum(point is None and comma is not None for point, comma in pairs)
        if points or commas:
            return DecimalMark.COMMA if commas > points else DecimalMark.POINT
        # Beside 987, 1.012 is likely to be a thousand and twelve.
        hundreds = {
            at % len(columns)
            for at, (point, comma) in enumerate(pairs)
            if point == comma and abs(point or 0) >= 100
        }
        for at, (point, comma) in enumerate(pairs):
            if point is None or comma is None or math.isnan(point) or point == comma:
                continue
            row, place = divmod(at, len(columns))
            if abs(point) > abs(comma) or self.body.separator == ";" or place in hundreds:
                reason = f"could be {point:g} or {comma:g}; {settled_by('decimal', *DecimalMark)}"
                raise self.refusal(row, columns[place], reason)
        return DecimalMark.POINT


def _readings(cell: str) -> tuple[float | None, float | None]:
    return (float(cell), float(cell)) if type(cell) is Stored else readings(cell)


def _months(days: Sequence[Dated | None]) -> int:
    return len({(each.day.year, each.day.month) for each in set(days) if each})
