"""What each column of a table holds: values, words, dates, or nothing of use."""

import re
from dataclasses import dataclass

from app.feeds.tabular.dates import parse_date
from app.feeds.tabular.layout import Layout
from app.feeds.tabular.numbers import is_number, is_word, readings
from app.feeds.tabular.periods import is_date
from app.feeds.tabular.vocabulary import labels, period_mark

_LIKE_A_NUMBER = re.compile(r"[-+.,]*\d[\d.,]* ?[^\d\s/-]{0,2}")
_ROWS_TO_JUDGE = 24


@dataclass(frozen=True)
class Columns:
    values: list[int]
    words: list[int]
    dates: list[int]  # besides the table's own
    passed_over: dict[int, str]  # all but the values, each with the reason


def classify(layout: Layout) -> Columns:
    body, header = layout.body, layout.header
    found = Columns([], [], [], {})
    numeric = _numeric(layout)
    for column in range(body.width):
        if column == layout.date_column:
            continue
        if column in numeric:
            if reason := _no_series(layout, column, header[column], numeric[column]):
                found.passed_over[column] = reason
            else:
                found.values.append(column)
            continue
        words = [cell for cell in body.column(column) if is_word(cell)]
        if 2 * sum(is_date(cell, numeric=False) for cell in words) > len(words):
            found.dates.append(column)
        elif words:
            found.words.append(column)
        found.passed_over[column] = "holds no values"
    return found


def _numeric(layout: Layout) -> dict[int, str]:
    """The columns that end with a number or are mostly numbers, each with its last one."""
    body = layout.body
    unsettled = set(range(body.width)) - {layout.date_column}
    found = {}
    for row in reversed(body.rows):
        for column in [column for column in unsettled if row[column]]:
            cell = row[column].strip()
            if is_number(cell):
                found[column] = cell
            elif not is_word(cell):
                continue
            else:
                cells = [each for each in body.column(column) if is_word(each) or is_number(each)]
                if 2 * sum(map(_like_a_number, cells)) >= len(cells):
                    found[column] = cell
            unsettled.remove(column)
        if not unsettled:
            break
    return found


def _like_a_number(cell: str) -> bool:
    return is_number(cell) or bool(_LIKE_A_NUMBER.fullmatch(cell) and not is_date(cell, False))


def _no_series(layout: Layout, column: int, heading: str, last: str) -> str | None:
    """Why a column of numbers is no series, if it is none."""
    if labels(heading, "flag") or labels(heading, "scale"):
        if len(set(layout.body.column(column))) <= 12:
            return "describes other values"
    elif column < layout.date_column and labels(heading, "counter"):
        cells = layout.body.column(column)
        if any(cells == list(map(str, range(n, n + len(cells)))) for n in (0, 1)):
            return "numbers the rows"
    timed = bool(period_mark(heading)) or labels(heading, "year") or labels(heading, "day")
    if (timed or re.match(r"(18|19|20)\d\d|\d{5}$", last)) and _restates(layout, column, timed):
        return "repeats the dates"
    return None


def _restates(layout: Layout, column: int, timed: bool) -> bool:
    """Whether it holds each row's year, month or date as a number."""
    body = layout.body
    stride = max(len(body.rows) // _ROWS_TO_JUDGE, 1)
    rows = [row for row in body.rows[::stride] if row[column].strip()]
    ways = set(range(7 if timed else 4))
    for row in rows:
        text, (point, comma) = row[layout.date_column].strip(), readings(row[column])
        value = comma if point is None else point
        days = [each.day for order in (False, True) if (each := parse_date(text, order))]
        if value is None or not days:
            return False
        ways &= {
            way
            for day in days
            for way, holds in enumerate(
                (
                    day.year <= value <= day.year + 1,
                    value == day.year,
                    value >= 10_000 and f"{value:.0f}".startswith(str(day.year)),
                    abs(value - (day.toordinal() - 693_594)) <= (92 if timed else 31),
                    value == day.month,
                    value == (day.month + 2) // 3,
                    value in (day.day, day.isocalendar().week),
                )
            )
            if holds
        }
        if not ways:
            return False
    return timed or len(rows) > 2
