"""Tables with a row for each value."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from app.errors import InvalidError
from app.feeds.forms.contents import Contents
from app.feeds.forms.described import DESCRIBING, fields_of
from app.feeds.forms.realtime import ALFRED, Row, add_releases, by_release, withdrawals
from app.feeds.forms.single import add_vintage
from app.feeds.tabular.dates import is_date
from app.feeds.tabular.headings import Layout
from app.feeds.tabular.numbers import is_number
from app.feeds.tabular.table import DateColumn, Table
from app.feeds.tabular.vocabulary import meaning, named_columns
from app.times import Span, parse_time
from app.vintages.schemas import SeriesFields
from app.web.as_csv import unguarded

_NOT_A_NAME = re.compile("status|flag|comment|note|remark|conf|update|bemerk", re.IGNORECASE)


def is_long(header: list[str]) -> bool:
    named = named_columns(header)
    return {"date", "value"} <= named.keys() and bool({"id", "vintage"} & named.keys())


def naming_columns(layout: Layout) -> list[int]:
    """The column of ids, and each column of words that tells more series apart, like a country."""
    header, body = layout.head[-1], layout.body
    own = named_columns(header).get("id")
    chosen = [own] if own is not None and any(body.column(own)) else []
    names = body.column(chosen[0]) if chosen else [""] * len(body.rows)
    for column, heading in enumerate(header):
        if column in (own, layout.date_column) or meaning(heading) not in (None, "id", "name"):
            continue
        first = body.rows[0][column].strip()
        if is_number(first) or is_date(first, bare=False) or _NOT_A_NAME.search(heading):
            continue
        if all(cells := body.column(column)):
            finer = [f"{name}\n{cell}" for name, cell in zip(names, cells, strict=True)]
            if len(set(finer)) > len(set(names)):
                chosen, names = [*chosen, column], finer
    return sorted(chosen)


def read_long(contents: Contents, layout: Layout, id_columns: Sequence[int], value: int) -> None:
    """A series is named by its cells in the `id_columns`, or else by the file."""
    header = layout.head[-1] if layout.head else [""] * len(layout.body.rows[0])
    table, named = Table(layout.body, header, contents.options), named_columns(header)
    if id_columns:
        parts = zip(*map(layout.body.column, id_columns), strict=True)
        names = [unguarded(" ".join(filter(None, part))) for part in parts]
        if "" in names:
            raise table.refusal(names.index(""), id_columns[0], "names no series")
    else:
        names = [contents.only_series(layout.body.name)] * len(layout.body.rows)
    ids = list(map(contents.ids(names).__getitem__, names))
    rows_of = defaultdict(list)
    for row, key in enumerate(ids):
        rows_of[key].append(row)
    (values,) = table.numbers([value])
    exported = {"vintage", "source", "transform", "modelled"} <= named.keys()
    about = {
        sense: named[sense]
        for sense in DESCRIBING
        if sense in named and (exported or sense != "unit")
    }
    given: dict[str, SeriesFields] = {}
    for key, rows in rows_of.items() if about else ():
        cells = (layout.body.rows[row] for row in rows)
        first = next((row for row in cells if any(row[n] for n in about.values())), None)
        if first:
            given[key] = fields_of(key, {sense: first[column] for sense, column in about.items()})

    if "vintage" in named:
        _add_vintages(contents, table, named, ids, values.tolist(), given if exported else None)
        return
    (dates,) = table.dates(layout.date_column)
    found = {
        key: levels
        for key, rows in rows_of.items()
        if (
            levels := contents.levels(
                key, DateColumn(dates.days[rows], dates.grains[rows]), values[rows]
            )
        )
    }
    add_vintage(contents, found, given, "long")


def _add_vintages(
    contents: Contents,
    table: Table,
    named: dict[str, int],
    ids: list[str],
    values: list[float],
    exported: dict[str, SeriesFields] | None,
) -> None:
    columns = [named[sense] for sense in ("date", "vintage", "end") if sense in named]
    days, starts, *ends = (each.days.tolist() for each in table.dates(*columns))
    written = table.body.column(named["vintage"])
    spans = {
        text: _span(text, day) for text, day in dict(zip(written, starts, strict=True)).items()
    }
    sources = [ALFRED] * len(ids)
    if exported:
        sources = list(map(unguarded, table.body.column(named["source"])))
    rows = list(map(Row, ids, days, values, map(spans.__getitem__, written), sources))
    if ends:
        window: dict[str, date] = {}
        for key, end in zip(ids, ends[0], strict=True):
            window[key] = max(end, window.get(key, end))
        rows += withdrawals(rows, ends[0], window)
    add_releases(contents, by_release(rows), "export" if exported else "ALFRED, long", exported)


def _span(text: str, day: date) -> Span:
    """A time where one is given. A spreadsheet's midnight is only a date."""
    try:
        return parse_time(text.removesuffix(" 00:00:00").removesuffix("T00:00:00"), "")
    except InvalidError:
        return Span.of_days(day, day)
