"""Tables with a row for each value, or for each date of each country or sector."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from app import limits
from app.errors import InvalidError
from app.feeds.forms.contents import ALFRED, FILE, Contents, FileSeries, Form, Publication
from app.feeds.forms.dating import named_day, span_of
from app.feeds.forms.described import describing_columns, fields_of
from app.feeds.forms.keys import Key, holds_changes, is_sdmx, metadata_of, series_keys
from app.feeds.forms.observations import Periods, finest_periods, with_zeros
from app.feeds.realtime import Row, by_release, withdrawals
from app.feeds.tabular import metadata
from app.feeds.tabular.columns import Columns
from app.feeds.tabular.headings import column_names
from app.feeds.tabular.layout import Layout, is_long
from app.feeds.tabular.periods import is_date
from app.feeds.tabular.table import DateColumn, Numbers, Table
from app.feeds.tabular.vocabulary import meaning, named_columns
from app.times import Span, parse_time
from app.vintages.schemas import SeriesFields
from app.web.csv_text import unguarded
from model.arrays import Floats
from model.data.variables import Levels


def read_long(contents: Contents, layout: Layout, columns: Columns) -> list[FileSeries] | None:
    """None if the table has only one row for each date, and is a wide one."""
    named = _named(layout)
    times = [layout.date_column, *(named[sense] for sense in ("vintage", "end") if sense in named)]
    headed = [named["value"]] if "value" in named else []
    dates = layout.body.column(layout.date_column)
    repeats = 1 - len(set(dates)) / len(dates)
    certain = is_long(layout.header) or bool(headed and is_sdmx(layout.header))
    lone = len(headed or columns.values) == 1 and columns.words and (headed or repeats)
    blocks = holds_changes(layout) or (repeats and (layout.sections or columns.words))
    if not (certain or lone or blocks or repeats > 0.2):
        return None
    if _is_export(layout.header):
        keys = [layout.body.column(named["id"])]
    else:
        keys = series_keys(layout, columns, headed, times[:2])
    if not (keys or certain or (headed and headed == columns.values)):
        return None
    if not (certain or lone or repeats > 0.2) and len(set(zip(dates, *keys, strict=True))) < len(
        dates
    ):
        return None  # a few rows are there twice
    rows_of = _rows_of(contents, layout, keys)
    if not (values := headed or _measures(layout, columns, keys, rows_of)):
        return []
    limits.check(len(rows_of) * len(values), limits.SERIES, "series")
    several = len(values) > 1 or "" in rows_of  # else the keys are enough
    names = column_names(layout, values) if several else dict.fromkeys(values, "")
    if several and meaning(names[values[0]]) == "value":
        names[values[0]] = metadata.of_lone_series(layout).code or contents.lone_id(
            layout.body.name
        )
    table = Table(layout.body, layout.header, contents.options)
    table, (periods, *real_time) = table.with_dates(*times)
    numbers = table.marked_numbers(values)
    found = []
    for at, column in enumerate(values):
        for key, rows in rows_of.items():
            own = Numbers(numbers.values[at, rows], numbers.dashes[at, rows], numbers.dotted)
            series = _described(contents, layout, key, names[column], rows)
            fault = table.fault(column, own.values, rows)
            if list(names.values()).count(names[column]) > 1:
                fault = InvalidError(f"two columns are named {names[column]}; rename one")
            if fault:
                contents.pass_over(layout.body.name, series.id, fault, series.metadata)
                continue
            cells = with_zeros(contents, series.id, periods.days[rows], own)
            said = ~np.isin(rows, list(table.undated)) if real_time else ~np.isnan(cells)
            if not (kept := finest_periods(contents, series.id, periods.take(rows), said)):
                continue
            if real_time:
                found.append(_in_real_time(layout, series, rows, kept, cells, real_time))
            elif (levels := _levels(contents, series.id, kept, cells, len(rows_of))) is not None:
                publication = Publication(named_day(contents.name), FILE)
                found.append(replace(series, vintages={publication: levels}, grain=kept.grain))
    if not keys and len(found) == 1:
        about, above = found[0].metadata, metadata.of_lone_series(layout)
        name = contents.options.series_id or above.code or found[0].id
        return [
            replace(
                found[0],
                id=name,
                metadata=about if about.title or about.code else above,
                named_after_file=contents.names_after_itself and not above.code,
            )
        ]
    return found


def _named(layout: Layout) -> dict[str, int]:
    named = named_columns(layout.header)
    column = named.get("vintage")
    edition = column is not None and layout.header[column].lower().startswith("edi")
    undated = edition and not is_date(layout.body.column(column or 0)[0], numeric=True)
    if undated or column is None or not is_long(layout.header):
        return {sense: n for sense, n in named.items() if sense not in ("vintage", "end")}
    return named


def _is_export(header: list[str]) -> bool:
    return {"id", "vintage", "source", "transform", "modelled"} <= named_columns(header).keys()


def _rows_of(contents: Contents, layout: Layout, keys: list[Key]) -> dict[str, list[int]]:
    """Each series' rows. It is named by its keys, or else by the file."""
    if not keys:
        code = metadata.of_lone_series(layout).code
        return {code or contents.lone_id(layout.body.name): list(range(len(layout.body.rows)))}
    by_key = defaultdict(list)
    for row, key in enumerate(zip(*keys, strict=True)):
        by_key[key].append(row)
    rows_of: dict[str, list[int]] = defaultdict(list)
    own = named_columns(layout.header).get("id")
    for key, rows in by_key.items():
        name = unguarded(" ".join(filter(None, key)))
        if not name and own is not None:
            raise Table(layout.body, layout.header, contents.options).refusal(
                rows[0], own, "names no series"
            )
        rows_of[name] += rows
    return rows_of


def _measures(
    layout: Layout, columns: Columns, keys: list[Key], rows_of: dict[str, list[int]]
) -> list[int]:
    """The columns of numbers, less the keys and others that are the same all through a series."""

    def varies(cells: Key) -> bool:
        return any(len({cells[row] for row in rows}) > 1 for rows in rows_of.values())

    cells = {column: layout.body.column(column) for column in columns.values}
    measures = [column for column, own in cells.items() if own not in keys]
    return [column for column in measures if varies(cells[column])] or measures


def _described(
    contents: Contents, layout: Layout, key: str, measure: str, rows: list[int]
) -> FileSeries:
    """A series with all but its values."""
    exported = _is_export(layout.header)
    about = describing_columns(layout.header)
    about = {sense: n for sense, n in about.items() if exported or sense not in ("unit", "origin")}
    cells = (layout.body.rows[row] for row in rows)
    first = (
        next((row for row in cells if any(row[n] for n in about.values())), None) if about else None
    )
    stated = fields_of(key, {s: first[n] for s, n in about.items()}) if first else SeriesFields()
    said = metadata.Metadata() if exported else metadata_of(layout, rows)
    if measure:
        said = replace(said, title=said.title and f"{said.title} {measure}", code="")
    name = f"{key} {measure}".strip()
    form = Form.EXPORT if exported else Form.LONG
    return FileSeries(name, form, {}, sheet=layout.body.name, metadata=said, stated=stated)


def _levels(
    contents: Contents, name: str, periods: Periods, values: Floats, series: int
) -> Levels | None:
    """None for rows that belong to several series, with nothing to say which is whose."""
    days, values = periods.days[periods.kept], values[periods.kept]
    pairs = set(zip(days.tolist(), values.tolist(), strict=True))
    if series > 1 and len(pairs) > max(1.5 * len(np.unique(days)), 3):
        contents.notes.append(
            f"{name} has several values for each period and no column that tells them apart, "
            "and was left out"
        )
        return None
    return Levels(days, values)


def _in_real_time(
    layout: Layout,
    series: FileSeries,
    rows: Sequence[int],
    periods: Periods,
    values: Floats,
    real_time: list[DateColumn],
) -> FileSeries:
    """Each row says from when its value stood, and perhaps until when."""
    named, exported = named_columns(layout.header), series.form is Form.EXPORT
    chosen = np.asarray(rows)[periods.kept].tolist()
    starts, *ends = (each.take(chosen) for each in real_time)
    spans: dict[str, Span] = {}
    said = []
    for row, day, value, start, grain in zip(
        chosen,
        periods.days[periods.kept].tolist(),
        values[periods.kept].tolist(),
        starts.days.tolist(),
        starts.grains.tolist(),
        strict=True,
    ):
        cells = layout.body.rows[row]
        if (text := cells[named["vintage"]].strip()) not in spans:
            spans[text] = _span(text, start, grain)
        source = unguarded(cells[named["source"]].strip()) if exported else ALFRED
        said.append(Row(series.id, day, value, spans[text], source))
    if ends:
        last = ends[0].days.tolist()
        said += withdrawals(said, last, {series.id: max(last)})
    vintages = {Publication(*key): each[series.id] for key, each in by_release(said).items()}
    form = Form.EXPORT if exported else Form.ALFRED_LONG
    return replace(series, form=form, vintages=vintages, grain=periods.grain)


def _span(text: str, day: date, grain: int) -> Span:
    """A time where one is given. A spreadsheet's midnight is only a date."""
    try:
        return parse_time(text.removesuffix(" 00:00:00").removesuffix("T00:00:00"), "")
    except InvalidError:
        return span_of(day, grain)
