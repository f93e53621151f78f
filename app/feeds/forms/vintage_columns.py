"""Tables with a column for each vintage of a series, or a row for each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from app import limits
from app.errors import InvalidError
from app.feeds.forms.contents import ALFRED, FILE, Contents, FileSeries, Form, Publication
from app.feeds.forms.dating import span_of
from app.feeds.forms.observations import finest_periods
from app.feeds.tabular import metadata
from app.feeds.tabular.dates import full_year
from app.feeds.tabular.headings import label, naming_rows, stacked, varying
from app.feeds.tabular.layout import Layout
from app.feeds.tabular.periods import is_date
from app.feeds.tabular.sheets import Sheet
from app.feeds.tabular.table import DateColumn, Table
from app.times import Span
from model.arrays import Dates, Floats
from model.data.variables import Levels

_ALFRED = re.compile(r"(.+)[_ ]((?:19|20)\d{6})")
_SUFFIXED = re.compile(
    r"(.+?)[_ .]?((?:19|20)?\d\d[_ :]?(?:Q[1-4]|M\d\d?)|(?<=[_ ])(?:19|20)\d\d-?\d\d(?:-\d\d)?)",
    re.IGNORECASE,
)
_NOT_PUBLICATION = re.compile("start|end|first|last|next|begin|開始|終了", re.IGNORECASE)


class _Headings(NamedTuple):
    ids: list[str]  # empty where the table does not name its series
    vintages: list[str]
    form: Form
    certain: bool  # if not, the values decide whether they are vintages


def read_vintages(
    contents: Contents, layout: Layout, columns: list[int]
) -> list[FileSeries] | None:
    """None if the columns are no vintages. No vintage can hold a period later than itself."""
    if not (headings := _suffixed(layout, columns) or _dated(layout, columns)):
        return None
    limits.check(len(columns), limits.RELEASES, "releases")
    table = Table(layout.body, layout.header, contents.options)
    (down,), values = table.dates(layout.date_column), table.marked_numbers(columns).values
    every = range(values.shape[1])
    faults = {
        key: fault
        for key, column, cells in zip(headings.ids, columns, values, strict=True)
        if (fault := table.fault(column, cells, every))
    }
    if faults.keys() == set(headings.ids) and (headings.certain or not any(headings.ids)):
        raise next(iter(faults.values()))
    lines = [column + 1 for column in columns]
    turned = Sheet([[cell] for cell in headings.vintages], lines, axis="column")
    turned = replace(turned, date1904=layout.body.date1904)
    (across,) = Table(turned, ["of vintages"], contents.options).dates(0)
    ids = headings.ids
    if headings.form is Form.VINTAGES and (early := _too_early(down, across, values)):
        if not any(ids) and not _too_early(across, down, values.T):
            down, across, values, ids = across, down, values.T, [""] * len(down.days)
        elif headings.certain:
            raise InvalidError(f"both the rows and the columns are dated, but {early}")
        else:
            return None
    spans = _spans(across)
    columns_of = defaultdict(list)
    for column in sorted(range(len(spans)), key=lambda column: spans[column].ends):
        columns_of[ids[column]].append(column)
    lone = metadata.of_lone_series(layout) if len(columns_of) == 1 else metadata.Metadata()
    source = ALFRED if headings.form is Form.ALFRED_WIDE else FILE
    found = []
    for key, own in columns_of.items():
        name = key or contents.options.series_id or lone.code or contents.lone_id(layout.body.name)
        if key in faults:
            contents.pass_over(layout.body.name, name, faults[key])
            continue
        present = np.count_nonzero(~np.isnan(values[own]), axis=0) > 0
        if periods := finest_periods(contents, name, down, present):
            rows = np.flatnonzero(periods.kept)
            publications = [Publication(spans[column], source) for column in own]
            vintages = _vintages(contents, publications, periods.days[rows], values[own][:, rows])
            unnamed = not key and not lone.code and contents.names_after_itself
            series = FileSeries(name, headings.form, vintages, periods.grain, layout.body.name)
            found.append(replace(series, metadata=lone, named_after_file=unnamed))
    return found


def _suffixed(layout: Layout, columns: list[int]) -> _Headings | None:
    """Headings like PAYEMS_20160708 or ROUTPUT16Q3."""
    for row in reversed(naming_rows(layout, columns)):
        alfred = [match for column in columns if (match := _ALFRED.fullmatch(row[column]))]
        if len(alfred) == len(columns):
            ids = [match[1].upper().replace(" ", "_") for match in alfred]
            return _Headings(ids, [match[2] for match in alfred], Form.ALFRED_WIDE, certain=True)
        found = [match for column in columns if (match := _SUFFIXED.fullmatch(row[column]))]
        ids = [match[1] for match in found]
        if len(found) == len(columns) > len(set(ids)):
            vague = all(re.fullmatch("v|x|vintage|edition|release", key.lower()) for key in ids)
            ids = [""] * len(ids) if vague else ids
            days = [re.sub(r"^\d\d(?!\d)", lambda m: str(full_year(m[0])), x[2]) for x in found]
            return _Headings(ids, days, Form.VINTAGES, certain=False)
    return None


def _dated(layout: Layout, columns: list[int]) -> _Headings | None:
    """A heading row of dates, where no other tells the columns apart."""
    named = naming_rows(layout, columns)
    for row in reversed(layout.head):
        cells = [_first_date(row[column]) for column in columns]
        own = label(layout, row)
        if not all(cells) or (named and _NOT_PUBLICATION.search(own)):
            continue
        others = [each for each in named if each is not row]
        apart = any(len({each[n] for n in columns} - {""}) == len(columns) for each in others)
        if apart and not re.search("vintage|edition", own, re.IGNORECASE):
            return None
        ids = [""] * len(columns)
        if len(set(cells)) < len(cells) and (upper := _above(layout, others, row)):
            ids = list(stacked(layout, [*varying(layout, upper), row], columns).values())
            ids = [key.removesuffix(row[n]).strip() for key, n in zip(ids, columns, strict=True)]
        if 2 * len(set(cells)) > len(cells) / len(set(ids)) and len(set(ids)) < max(len(ids), 2):
            return _Headings(ids, cells, Form.VINTAGES, certain=True)
    return None


def _above(layout: Layout, rows: list[list[str]], row: list[str]) -> list[list[str]]:
    return [each for each in rows if layout.head.index(each) < layout.head.index(row)]


def _first_date(cell: str) -> str:
    """A heading's date, without remarks like '[2016 prices]' or '1st estimate' after it."""
    start = re.split(r" ?[\[(]| (?=\d(?:st|nd|rd)\b|[A-Z]{1,3}\d?$)", cell)[0]
    dates = (x for x in (cell, start) if is_date(x, numeric=len(x) in (5, 6, 8) and x.isdigit()))
    return next(dates, "")


def _spans(dates: DateColumn) -> list[Span]:
    return list(map(span_of, dates.days.tolist(), dates.grains.tolist()))


def _too_early(periods: DateColumn, vintages: DateColumn, values: Floats) -> str:
    """Which vintage holds a period that had not begun, if any does."""
    ends = np.array([span.ends.date() for span in _spans(vintages)], dtype="datetime64[D]")
    early = np.argwhere(~np.isnan(values) & (periods.days > ends[:, None]))
    if not len(early):
        return ""
    return f"the vintage of {ends[early[0, 0]]} has a value for {periods.days[early[0, 1]]}"


def _vintages(
    contents: Contents, publications: Sequence[Publication], days: Dates, values: Floats
) -> dict[Publication, Levels]:
    """A download may cover only some years, so a vintage withdraws only what the last one held."""
    vintages: dict[Publication, Levels] = {}
    before = np.zeros(len(days), dtype=bool)
    for publication, numbers in zip(publications, values, strict=True):
        present = ~np.isnan(numbers)
        if not present.any() and publication.source != ALFRED:
            continue
        said, before = present | before, present
        if publication in vintages and publication.released:
            day: date = publication.released.ends.date()
            contents.notes.append(f"of two vintages of {day}, the second was taken")
            said |= np.isin(days, vintages[publication].dates)
        if said.any():
            vintages[publication] = Levels(days[said], numbers[said])
    return vintages
