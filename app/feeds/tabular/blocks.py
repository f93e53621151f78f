"""The last check of a table: that each column of values lines up with the table's own dates."""

from itertools import groupby

from app.errors import InvalidError
from app.feeds.tabular.columns import Columns
from app.feeds.tabular.dates import Grain, parse_date
from app.feeds.tabular.layout import Layout, counts_years
from app.feeds.tabular.numbers import is_number, is_word
from app.feeds.tabular.vocabulary import labels, meaning


def strays(layout: Layout, columns: Columns) -> dict[int, int]:
    """Return the columns of values that other dates or labels head, each with that column.

    Values belong to the dates before them, or to those after them if the table ends with dates
    and begins with values.
    """
    own, values = layout.date_column, columns.values
    rivals = _rival_dates(layout, columns)
    owners = _labelled_blocks(layout, columns)
    if rivals and values:
        starts = sorted([own, *rivals])
        trailing = values[0] < starts[0] and values[-1] < starts[-1]
        for column in values:
            before = max((n for n in starts if n <= column), default=starts[0])
            owners.setdefault(column, min(n for n in starts if n >= column) if trailing else before)
    return {column: owner for column, owner in owners.items() if owner != own}


def _rival_dates(layout: Layout, columns: Columns) -> list[int]:
    """Find the columns of other periods than the table's. Side by side, a heading must decide."""
    body, own = layout.body, layout.date_column
    last = body.rows[-1], body.rows[0]
    yearly = [n for n in columns.values if any(len(row[n]) == 4 for row in last)]
    rivals = []
    for column in [
        *columns.dates,
        *(n for n in yearly if _holds_years(body.column(n), body.column(own))),
    ]:
        pairs = zip(body.column(own), body.column(column), strict=True)
        if labels(layout.header[column], "event") or all(_overlap(a, b) for a, b in pairs if b):
            continue
        left, right = sorted((own, column))
        if column in yearly or any(left < n < right for n in columns.values):
            rivals.append(column)
        elif meaning(layout.header[own]) != "date":
            raise InvalidError(
                f"columns {left + 1} and {right + 1} both hold dates; head the periods' one `date`"
            )
    return rivals


def _holds_years(cells: list[str], dates: list[str]) -> bool:
    """Whether a column counts years, once each or beside the months or quarters of another table.

    Years that keep near the table's own `dates` only label its rows, as fiscal years do.
    """
    if counts_years(cells):
        return True
    if not counts_years([year for year, _ in groupby(filter(None, cells))]):
        return False
    pairs = ((parse_date(year), parse_date(day)) for year, day in zip(cells, dates, strict=True))
    return any(abs(year.day.year - day.day.year) > 1 for year, day in pairs if year and day)


def _labelled_blocks(layout: Layout, columns: Columns) -> dict[int, int]:
    """Find the values that empty columns set apart, and whose rows have labels of their own."""
    body, owners = layout.body, {}
    if not columns.words:
        return {}
    empty = {n for n in columns.passed_over if not (layout.header[n] or any(body.column(n)))}
    for _, run in groupby(range(body.width), key=empty.__contains__):
        first, *others = run
        if first not in columns.words or layout.date_column in others:
            continue
        for column in set(others).intersection(columns.values):
            names = [row[first] for row in body.rows if is_number(row[column])]
            if all(map(is_word, names)) and len(set(names)) == len(names):
                owners[column] = first
    return owners


def _overlap(first: str, second: str) -> bool:
    """Whether two dates can be in one month, or in one quarter if either is a quarter."""
    for order in (False, True):
        a, b = parse_date(first, order), parse_date(second, order)
        if a and b:
            months = {Grain.QUARTER: 3, Grain.YEAR: 12}.get(max(a.grain, b.grain), 1)
            if len({(x.day.year, (x.day.month - 1) // months) for x in (a, b)}) == 1:
                return True
    return False
