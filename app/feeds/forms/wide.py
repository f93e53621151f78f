"""Tables with a row for each date and a column for each series, or for each vintage of one."""

import re
from collections import defaultdict
from datetime import date

import numpy as np

from app import limits
from app.errors import InvalidError
from app.feeds import descriptions
from app.feeds.descriptions import FRED_MD, known
from app.feeds.forms.contents import Contents
from app.feeds.forms.described import fields_of
from app.feeds.forms.realtime import ALFRED, add_releases
from app.feeds.forms.single import QUARTERLY_SUFFIX, add_vintage
from app.feeds.tabular.dates import Grain
from app.feeds.tabular.headings import Layout
from app.feeds.tabular.numbers import is_number, readings
from app.feeds.tabular.table import DateColumn, Table
from app.feeds.tabular.vocabulary import meaning
from app.times import Span
from app.vintages.schemas import Cadence, SeriesFields
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.arrays import Floats
from model.panel import Levels
from model.periods import Period, month_of

FRED_QD = "fred-qd"
_VINTAGE_COLUMN = re.compile(r"(.+)[_ ]((?:19|20)\d{6})")
_ABOUT_SERIES = ("name", "group", "frequency", "transform", "delay_days")


def read_wide(contents: Contents, layout: Layout, columns: list[int]) -> None:
    limits.check(len(columns), limits.SERIES, "series")
    header = layout.ids(columns)
    columns = [column for column in columns if header[column] or column > layout.date_column]
    table = Table(layout.body, header, contents.options)
    codes = layout.labelled("transform")
    coded = codes is not None and codes[layout.date_column].lower().startswith("transform")
    theirs = header[layout.date_column].lower() == "sasdate"
    if theirs and not coded:
        raise InvalidError("a FRED-MD file needs its Transform: row under the header")
    (dates,) = table.dates(layout.date_column, monthly=theirs)
    names = [header[column] for column in columns]
    if len(names) == 1 and meaning(names[0]) == "value":
        names = [contents.only_series(layout.body.name)]
    elif len(layout.naming_rows(columns)) > 1 and columns:
        contents.notes.append(f"of several heading rows, that with {names[0]!r} names the series")
    values = {}
    for name, column, numbers in zip(names, columns, table.numbers(columns), strict=True):
        present = ~np.isnan(numbers)
        if name:
            values[name] = numbers
        elif present.any():
            raise table.refusal(int(present.argmax()), column, "is in a column with no name")
    if values and all(map(_VINTAGE_COLUMN.fullmatch, values)):
        _add_vintage_columns(contents, dates, values)
        return
    ids = contents.ids(list(values))
    found = {
        ids[name]: levels
        for name, numbers in values.items()
        if (levels := contents.levels(name, dates, numbers))
    }
    about = {sense: row for sense in _ABOUT_SERIES if (row := layout.labelled(sense))}
    given = {
        ids[name]: fields_of(name, {sense: row[column] for sense, row in about.items()})
        for name, column in zip(names, columns, strict=True)
        if about and ids.get(name) in found
    }
    if found and (theirs or (coded and 2 * len(found.keys() & known(FRED_MD).keys()) > len(found))):
        spaced = (
            descriptions.cadence_of(Levels(dates.days, np.zeros(len(dates.days))))
            is Cadence.QUARTERLY
        )
        _add_fred(contents, found, given, spaced or layout.labelled("factors") is not None)
    else:
        add_vintage(contents, found, given, "wide")


def data_columns(layout: Layout) -> tuple[list[int], list[int]]:
    """The columns that hold numbers, and those that hold only words."""
    others = set(range(len(layout.body.rows[0]))) - {layout.date_column}
    unsettled, words = set(others), set()
    for row in reversed(layout.body.rows):
        for column in [column for column in unsettled if row[column]]:
            cell = row[column].strip()
            if is_number(cell) or re.fullmatch(r"[-+.,]*\d[\d.,]* ?[^\d\s/-]*", cell):
                unsettled.remove(column)
            elif readings(cell)[0] is None:
                words.add(column)
        if not unsettled:
            break
    return sorted(others - unsettled), sorted(words & unsettled)


def _add_fred(
    contents: Contents,
    found: dict[str, tuple[Levels, Grain]],
    given: dict[str, SeriesFields],
    quarterly: bool,
) -> None:
    """Dated at the end of the month in its name, or else of the month after its last row.

    FRED-QD's averages of monthly series get ids of their own, and only its GDP is modelled.
    """
    series, described = {}, {}
    cadence = Cadence.QUARTERLY if quarterly else Cadence.MONTHLY
    for key, (levels, _) in found.items():
        if (transform := given[key].transform) is None:
            raise InvalidError(f"column {key} has no transform code")
        fields = known(FRED_MD).get(key) or descriptions.catalogued().get(key)
        usual = contents.stored.get(key, fields.frequency if fields else cadence)
        if quarterly and usual is not cadence:
            key, fields = key + QUARTERLY_SUFFIX, None
        fields = fields or SeriesFields(frequency=cadence)
        modelled = not quarterly or key in known(FRED_MD)
        series[key] = levels
        described[key] = fields.model_copy(update={"transform": transform, "modelled": modelled})
    last = Period(month_of(max(levels.dates.max() for levels in series.values()).item()))
    month = contents.named_month() or (last if _whole(last + 1).is_future() else last + 1)
    source, released = FRED_QD if quarterly else FRED_MD, contents.named_day() or _whole(month)
    contents.forms.append(source.upper())
    contents.submissions.append(Submission(source, released, Mode.SNAPSHOT, series, described))


def _add_vintage_columns(contents: Contents, dates: DateColumn, values: dict[str, Floats]) -> None:
    """A download may cover only some years, so each column is a partial release."""
    parts = [(name[:-9].upper().replace(" ", "_"), name[-8:], name) for name in values]
    ids = contents.ids([series for series, _, _ in parts])
    releases: dict[tuple[Span, str], dict[str, Levels]] = defaultdict(dict)
    before: dict[str, Floats] = {}
    for series, text, name in sorted(parts, key=lambda part: part[1]):
        try:
            day = date.fromisoformat(text)
        except ValueError:
            raise InvalidError(f"column {name}: {text} is not a date") from None
        key, numbers = ids[series], values[name]
        said = ~np.isnan(numbers) | ~np.isnan(before.get(key, numbers))
        before[key] = numbers
        if said.any():
            releases[Span.of_days(day, day), ALFRED][key] = Levels(dates.days[said], numbers[said])
    add_releases(contents, releases, "ALFRED, wide")


def _whole(month: Period) -> Span:
    return Span.of_days(month.first_day, month.last_day)
