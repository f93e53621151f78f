"""Where a sheet's tables are: their dates, their rows of data, and the rows that head them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

from app import limits
from app.feeds.tabular.dates import parse_date
from app.feeds.tabular.numbers import is_number, is_word, readings
from app.feeds.tabular.periods import is_date, is_year
from app.feeds.tabular.reshaping import LEADING_COLUMNS, STEPS
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.vocabulary import is_whole_year, labels, meaning, named_columns

HEADER_ROWS = 30
_PLENTY = 30  # dates down a column that leave no doubt
_SUMMARY = re.compile(
    r"(grand )?(total|sum|summe|average|mean|median|min|max|weights?|latest"
    r"|(percent(age)? |% ?)?change)\b",
    re.IGNORECASE,
)
_FORECAST = re.compile(
    r".*\d\d.*?(?<![a-z])[(\[]?(f|fc|fcst|forecast|proj)\.?[)\]]?", re.IGNORECASE
)
_YEAR = re.compile(r"(19|20)\d\d")


@dataclass(frozen=True)
class Layout:
    """One table, with its dates down a column."""

    head: list[list[str]]
    body: Sheet
    date_column: int
    sections: list[str] = field(default_factory=list)  # each row's subheading, if any has one
    notes: list[str] = field(default_factory=list)
    indents: dict[int, int] = field(default_factory=dict)  # of each column's heading

    @property
    def header(self) -> list[str]:
        return self.head[-1] if self.head else [""] * self.body.width

    def heading(self, column: int) -> str:
        return next((row[column] for row in reversed(self.head) if row[column]), "")


def find_tables(sheet: Sheet) -> Iterator[Layout]:
    for part in _side_by_side(_upright(sheet)):
        column, top = _long_header(part) or (_date_column(part), None)
        yield from _one_below_another(part, column, top)


def is_long(header: list[str]) -> bool:
    named = named_columns(header)
    return {"date", "value"} <= named.keys() and bool({"id", "vintage"} & named.keys())


def counts_years(cells: list[str]) -> bool:
    """Tell whether a column holds one year after another, as no series' values do."""
    years = [int(match[0]) for cell in cells if (match := _YEAR.search(cell)) and is_year(cell)]
    steps = {b - a for a, b in pairwise(years)}
    return len(years) > max(3, sum(map(is_number, cells)) / 2) and steps in ({1}, {-1})


def _upright(sheet: Sheet) -> Sheet:
    """The sheet with its dates down a column: as it is, or turned or reshaped to show more."""
    (first,) = sheet.sample(1)
    if _count_dates(first) >= max(_PLENTY, 0.8 * len(first)):
        return sheet
    best, most = _reshaped(sheet)
    if most < _PLENTY and not _long_header(best):
        turned, count = _reshaped(sheet.transposed())
        if count > max(most, 2) or (count > most == 0):
            return turned
    return best


def _reshaped(sheet: Sheet) -> tuple[Sheet, int]:
    shapes = [*filter(None, (step(sheet) for step in STEPS)), sheet]
    counts = [max(map(_count_dates, each.sample(LEADING_COLUMNS))) for each in shapes]
    return shapes[counts.index(max(counts))], max(counts)


def _count_dates(cells: list[str]) -> int:
    """The different ones, since a column of metadata repeats a few. Numbers count if even."""
    distinct = dict.fromkeys(cells)
    if count := sum(is_date(cell, numeric=False) for cell in distinct):
        written = sum(map(bool, distinct))
        if 2 * count > written or count >= _PLENTY:
            return count
    found = (parse_date(cell) for cell in distinct if len(cell) > 4 and is_number(cell))
    steps = [abs((b.day - a.day).days) for a, b in pairwise(filter(None, found))]
    even = any(sum(n <= s <= n + 3 for s in steps) > 0.7 * len(steps) for n in (28, 89))
    daily = len(steps) > 10 and sum(step in (1, 7) for step in steps) > 0.7 * len(steps)
    return max(count, (len(steps) + 1) * (len(steps) > 2 and (even or daily)))


def _long_header(sheet: Sheet) -> tuple[int, int] | None:
    """The column of dates and the first row of data, in a table with a row for each value."""
    for number, row in enumerate(sheet.rows[:HEADER_ROWS]):
        if is_long(row):
            return named_columns(row)["date"], number + 1
    return None


def _date_column(sheet: Sheet) -> int:
    """The one with the most dates, or one that is headed so and has as many."""
    sample = sheet.sample(1)
    if _count_dates(sample[0]) < max(_PLENTY, 0.8 * len(sample[0])) or _of_events(sample[0]):
        sample = sheet.sample(LEADING_COLUMNS)
    written = [sum(is_date(cell, numeric=False) for cell in set(cells)) for cells in sample]
    counts = [(_count_dates(cells), count) for cells, count in zip(sample, written, strict=True)]
    events = list(map(_of_events, sample))
    others = [count for count, event in zip(counts, events, strict=True) if not event]
    best = max(others) if others and max(others)[0] >= max(0.8 * max(counts)[0], 1) else max(counts)
    column = min((n for n, count in enumerate(counts) if count == best), key=events.__getitem__)
    for row in sheet.rows[:HEADER_ROWS]:
        named = named_columns(row[:LEADING_COLUMNS])
        headed = named.get("date", None if max(counts)[0] else named.get("year"))
        if headed is not None and headed != column:
            cells = set(sheet.sample(headed + 1)[headed])
            if sum(is_date(cell, numeric=True) for cell in cells) >= max(counts[column][0], 1):
                return headed
    return column


def _of_events(cells: list[str]) -> bool:
    """Whether a column is headed like 'Release date', and so may not hold the periods."""
    return any(labels(cell, "event") for cell in cells[:HEADER_ROWS] if not cell[:1].isdigit())


def _side_by_side(sheet: Sheet) -> list[Sheet]:
    """A column of dates with values on both sides of it begins another table."""
    if _long_header(sheet):
        return [sheet]
    rows = sheet.rows[: 2 * HEADER_ROWS]
    ends = (next(filter(None, reversed(cells)), "") for cells in zip(*rows, strict=True))
    headed = sum(meaning(cell) == "date" for row in rows[:5] for cell in row if cell[:1].isalpha())
    dated = sum(is_date(cell, numeric=bool(_YEAR.match(cell))) for cell in ends)
    if max(dated, headed) < 2 and len(sheet.rows) > len(rows):
        return [sheet]  # the usual table, which is quick to tell
    starts: list[int] = []
    valued, leading, apart = False, False, True
    for column, cells in enumerate(zip(*rows, strict=True)):
        written = [cell.strip() for cell in cells if cell.strip()]
        dates = {cell for cell in written if is_date(cell, numeric=False)}
        numbers = sum(map(is_number, written))
        may_be_dates = apart or any(meaning(cell) == "date" for cell in written[:5])
        if counts_years(written) or (not dates and may_be_dates and _count_dates(written)):
            dates, numbers = {cell for cell in written if is_date(cell, numeric=True)}, 0
        apart = not written
        headings = [cell for cell in written[:HEADER_ROWS] if cell not in dates][-1:]
        aside = bool(starts) and any(labels(cell, "event") for cell in headings)
        if len(dates) > max(numbers, 1) and not aside:
            if valued or not starts:
                starts.append(column)
            valued = False
        elif numbers:
            valued, leading = bool(starts), leading or not starts
    if leading and not valued and len(starts) > 2:  # each table ends with its dates
        starts = [0, *(column + 1 for column in starts[:-1])]
    elif not valued:
        starts = starts[:-1]
    limits.check(len(starts), limits.SERIES, "tables")
    bounds = [0, *starts[1:], sheet.width]
    if not starts[1:]:
        return [sheet]
    whole = replace(sheet, rows=sheet.rows[:])  # split into cells once
    return [whole.part(slice(a, b)) for a, b in pairwise(bounds)]


def _one_below_another(sheet: Sheet, column: int, top: int | None) -> Iterator[Layout]:
    """Rows with no date and no number are notes or subheadings, unless they head another table."""
    cells = sheet.column(column)
    dated = [is_date(cell, numeric=True) for cell in cells]
    if not any(dated):
        return
    last = len(dated) - 1 - dated[::-1].index(True)
    top = _first_row(sheet, cells, dated, column) if top is None else top
    first = top
    while top and _lacks_its_date(sheet, top - 1, column):
        top -= 1
    head = range(top)
    rows: list[int] = []
    between: list[int] = []  # since the last row of data
    subheadings: dict[int, str] = {}
    notes: list[str] = []
    for n in range(top, len(dated)):
        if _FORECAST.fullmatch(cells[n]):
            notes.append(f"{cells[n]} is a forecast, and was passed over")
            continue
        if not dated[n] and not any(map(is_number, _others(sheet.rows[n], column))):
            flags = sheet.axis == "column" and max(len(x.strip()) for x in sheet.rows[n]) <= 3
            between += [] if flags and not cells[n] else [n]
            continue
        if not dated[n] and (_is_error(cells[n]) or (not cells[n] and n < first)):
            notes.append(f"{sheet.axis} {sheet.lines[n]} has no date, and was passed over")
            continue
        apart = n > last and (between or sheet.lines[n] > sheet.lines[n - 1] + 1)
        if not dated[n] and (apart or _SUMMARY.match(cells[n]) or is_whole_year(cells[n])):
            between += [n] * (n > last)
            place = f"{sheet.axis} {sheet.lines[n]}"
            notes.append(f"{place} ({cells[n][:40]!r}) is no period, and was passed over")
            continue
        if between and rows and _heads_a_table(sheet, between, head, n, column):
            yield _layout(sheet, head, rows, column, subheadings, notes)
            head, rows, subheadings, notes = range(between[0], n), [], {}, []
        elif between and rows:
            known = [_text(sheet.rows[k]) for k in head[-HEADER_ROWS:]]
            texts = [text for k in between if (text := _text(sheet.rows[k])) not in known]
            subheadings[n] = texts[-1] if texts else f"({len(subheadings) + 2})"
        rows.append(n)
        between = []
    if rows:
        yield _layout(sheet, head, rows, column, subheadings, notes)


def _first_row(sheet: Sheet, cells: list[str], dated: list[bool], column: int) -> int:
    """The first with a date and a number, or those just above it, though their dates be bad."""

    def has_numbers(n: int) -> bool:
        return any(map(is_number, _others(sheet.rows[n], column)))

    paired = [a and b for a, b in pairwise([*dated, False])]
    likely = (n for n, cell in enumerate(cells) if paired[n] or is_date(cell, numeric=False))
    top = next(filter(has_numbers, likely), None)
    if top is None:
        top = paired.index(True) if any(paired) else len(dated) - 1 - dated[::-1].index(True)
    while top:
        cell, others = cells[top - 1], _others(sheet.rows[top - 1], column)
        if dated[top - 1]:
            if top == 1 and any(map(is_word, others)) and not has_numbers(0):
                break  # a heading, with a date in its corner
        elif not (_like_a_date(cell) and has_numbers(top - 1)):
            break
        top -= 1
    return top


def _lacks_its_date(sheet: Sheet, number: int, column: int) -> bool:
    """Tell a row of data from a heading, where an error or nothing stands for its date.

    An error in an old workbook arrives as an empty cell. Then the numbers must be like the next.
    """
    row = sheet.rows[number]
    valued = [n for n, cell in enumerate(row) if n != column and is_number(cell)]
    if not valued or any(map(is_word, _others(row, column))):
        return False
    if date := row[column].strip():
        return _is_error(date)
    below = sheet.rows[number + 1 : number + 1 + HEADER_ROWS]
    return number > 0 and all(_is_among(row[n], [other[n] for other in below]) for n in valued)


def _is_error(cell: str) -> bool:
    return cell.startswith("#") and not is_date(cell, numeric=True) and len(cell) < 20


def _is_among(cell: str, others: list[str]) -> bool:
    value, *values = (
        next(reading for reading in readings(text) if reading is not None)
        for text in (cell, *filter(is_number, others))
    )
    low, high = min(values, default=value), max(values, default=value)
    margin = max(high - low, 0.1 * abs(high))
    return low - margin <= value <= high + margin


def _like_a_date(cell: str) -> bool:
    """A mistyped one, and not a label like 'Weights of 2021'."""
    dated = cell[:1].isdigit() or bool(_YEAR.search(cell))
    return dated and len(cell.split()) <= 3 and not _SUMMARY.match(cell)


def _heads_a_table(sheet: Sheet, between: list[int], head: range, first: int, column: int) -> bool:
    """Whether these rows name most of the values below them, and do not repeat the heading."""
    valued = [n for n, cell in enumerate(sheet.rows[first]) if n != column and not is_word(cell)]
    valued = [n for n in valued if sheet.rows[first][n].strip()] or valued
    known = [_text(sheet.rows[k]) for k in head[-HEADER_ROWS:]]
    repeated = [_text(sheet.rows[k]) in known for k in between]
    rows = [sheet.rows[k] for k, again in zip(between, repeated, strict=True) if not again]
    if any(labels(_text(row).partition(":")[0], "code") for row in rows):
        return True
    named = sum(any(is_word(row[n]) for row in rows) for n in valued)
    return 2 * named > len(valued) or any(meaning(row[column].strip()) == "date" for row in rows)


def _layout(
    sheet: Sheet,
    head: range,
    rows: list[int],
    column: int,
    subheadings: dict[int, str],
    notes: list[str],
) -> Layout:
    above = [sheet.rows[n] for n in head]
    if above and meaning(above[-1][column].strip()) == "date":
        names = {cell.strip() for cell in _others(above[-1], column)} - {""}
        legend = [n for n, row in enumerate(above[:-1]) if row[column].strip() in names]
        above = above[max(legend, default=-1) + 1 :]  # which lists the series, one a row
    indents = {
        n: len(cell) - len(cell.lstrip()) for row in above for n, cell in enumerate(row) if cell
    }
    layout = Layout([[" ".join(c.split()) for c in row] for row in above], sheet.take(rows), column)
    sections, current = [], ""
    for n in rows if subheadings else ():
        sections.append(current := subheadings.get(n, current))
    return replace(layout, sections=sections, notes=notes, indents=indents)


def _others(row: list[str], column: int) -> list[str]:
    return row[:column] + row[column + 1 :]


def _text(row: list[str]) -> str:
    return " ".join(" ".join(row).split())
