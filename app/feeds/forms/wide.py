"""Tables with a row for each date and a column for each series."""

from collections import Counter
from dataclasses import replace

import numpy as np

from app import limits
from app.errors import InvalidError
from app.feeds.forms.contents import FILE, Contents, FileSeries, Form, Publication
from app.feeds.forms.dating import named_day
from app.feeds.forms.described import fields_of
from app.feeds.forms.observations import finest_periods, with_zeros
from app.feeds.tabular import metadata
from app.feeds.tabular.headings import Names, column_names, labelled, names_by_position
from app.feeds.tabular.layout import Layout
from app.feeds.tabular.table import Numbers, Table
from app.feeds.tabular.vocabulary import PUBLICATION, labels, meaning
from app.vintages.schemas import SeriesFields
from model.arrays import Floats
from model.data.variables import Levels

_ABOUT_SERIES = ("name", "group", "frequency", "transform", "delay_days", *PUBLICATION)
_LONGEST_SHEET_NAME = 31
_AGGREGATIONS = ("", "mean", "last", "sum")


def read_wide(contents: Contents, layout: Layout, columns: list[int]) -> list[FileSeries]:
    limits.check(len(columns), limits.SERIES, "series")
    names = _names(contents, layout, columns)
    if not names:
        return []
    header = [names.get(n) or layout.heading(n) for n in range(layout.body.width)]
    header[layout.date_column] = _date_heading(layout)
    table = Table(layout.body, header, contents.options)
    table, (dates,) = table.with_dates(layout.date_column, monthly=is_fred_md(layout))
    names, numbers = _numbers(contents, table, names)
    former_ids = names_by_position(layout, columns) if len(layout.head) > 1 else {}
    corner: dict[str, str] = {}  # a title above the dates of values that have no heading
    about, unnamed = dict.fromkeys(names, metadata.Metadata()), False
    if not is_fred_md(layout):  # whose catalog knows better
        about = metadata.of_columns(layout, list(names))
    if len(names) == 1 and _names_nothing(contents, *names.values()):
        (column,) = names
        about[column] = lone = metadata.of_lone_series(layout)
        names[column] = (
            contents.options.series_id or lone.code or contents.lone_id(layout.body.name)
        )
        unnamed = contents.names_after_itself and not lone.code
        if _is_cut_from(title := layout.heading(layout.date_column), names[column]):
            former_ids[column], names[column] = names[column], title
        elif not (lone.title or layout.heading(column) or meaning(title)):
            corner = {"name": title}
    elif len(names) == 1 and (preamble := metadata.of_lone_series(layout)).title:
        ((column, name),) = names.items()
        if about[column].title in ("", name):
            unit = about[column].unit or preamble.unit
            about[column] = replace(about[column], title=f"{preamble.title}, {name}", unit=unit)
    rows = {sense: row for sense in _ABOUT_SERIES if (row := labelled(layout, sense))}
    if (row := labelled(layout, "aggregation")) and all(row[n] in _AGGREGATIONS for n in names):
        rows["aggregation"] = row
    if "name" in rows and all(metadata.is_code(rows["name"][column]) for column in names):
        del rows["name"]
    publication = Publication(named_day(contents.name), FILE)
    file_series, counts = [], Counter(names.values())
    for at, (column, name) in enumerate(names.items()):
        own = Numbers(numbers.values[at], numbers.dashes[at], numbers.dotted)
        values = with_zeros(contents, name, dates.days, own)
        present = ~np.isnan(values)
        if not name and present.any():
            raise table.refusal(int(present.argmax()), column, "is in a column with no name")
        cells = corner | {sense: row[column] for sense, row in rows.items()}
        try:
            if fault := table.fault(column, own.values, range(len(values))):
                raise fault
            if counts[name] > 1:
                _check_alike(name, numbers.values[[other == name for other in names.values()]])
            stated = fields_of(name, cells) if cells else SeriesFields()
        except InvalidError as error:
            contents.pass_over(layout.body.name, name, error, about[column])
            continue
        if periods := finest_periods(contents, name, dates, present):
            levels = Levels(periods.days[periods.kept], values[periods.kept])
            file_series.append(
                FileSeries(
                    name,
                    Form.WIDE,
                    {publication: levels},
                    periods.grain,
                    layout.body.name,
                    about[column],
                    stated,
                    unnamed,
                    former_ids.get(column, ""),
                )
            )
    return file_series


def is_fred_md(layout: Layout) -> bool:
    return any(row[layout.date_column].lower() == "sasdate" for row in layout.head)


def _names(contents: Contents, layout: Layout, columns: list[int]) -> Names:
    """Numbers with no heading are an index if they come before the dates.

    After them, in a text file, they may be the halves of numbers that a comma has split.
    """
    if not layout.head:
        if len(columns) == 1 and (contents.options.series_id or layout.body.axis == "column"):
            return {columns[0]: "value"}
        raise InvalidError("the table has no heading to name its series")
    names = column_names(layout, columns)
    title = layout.heading(layout.date_column)
    if len(names) > 1 and not (any(names.values()) or layout.body.separator or meaning(title)):
        after = [column for column in columns if column > layout.date_column and title]
        names |= {n: f"{title} ({at + 1})" if at else title for at, n in enumerate(after)}
    for column in [column for column, name in names.items() if not name]:
        if column < layout.date_column or (any(names.values()) and not layout.body.separator):
            del names[column]
            across = "column" if layout.body.axis == "row" else "row"
            contents.notes.append(f"{across} {column + 1} has no heading, and was passed over")
    if len(names) == 1 and not any(names.values()):
        return dict.fromkeys(names, "value")
    return names


def _numbers(contents: Contents, table: Table, names: Names) -> tuple[Names, Numbers]:
    """Series that were not asked for may show the decimal mark, but cannot put it in doubt."""
    try:
        return names, table.marked_numbers(list(names))
    except InvalidError:
        asked = {column: name for column, name in names.items() if contents.options.wants(name)}
        if not asked:
            raise
        return asked, table.marked_numbers(list(asked))


def _check_alike(name: str, columns: Floats) -> None:
    """Refuse the columns under one heading, unless they are copies."""
    if not all(np.array_equal(column, columns[0], equal_nan=True) for column in columns):
        raise InvalidError(f"two columns are named {name}; rename one")


def _is_cut_from(title: str, sheet: str) -> bool:
    return len(sheet) >= _LONGEST_SHEET_NAME - 1 and title != sheet and title.startswith(sheet)


def _names_nothing(contents: Contents, heading: str) -> bool:
    generic = labels(heading, "generic") and bool(contents.options.series_id)
    return generic or meaning(heading) == "value"


def _date_heading(layout: Layout) -> str:
    """Not a title that stands above it."""
    beside = [row[layout.date_column] for row in layout.head if sum(map(bool, row)) > 1]
    headings = sorted(filter(None, beside), key=lambda cell: meaning(cell) == "date")
    return headings[-1] if headings else ""
