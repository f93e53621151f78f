"""Tables with a row a date and a column a series: FRED-MD, the New York Fed's, and the like."""

import re
from collections import Counter
from datetime import date

import numpy as np

from app.errors import InvalidError
from app.feeds.columns import Table
from app.feeds.descriptions import FRED_MD, NEW_YORK_FED, describe, known
from app.times import Span
from app.vintages.schemas import SeriesFields
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.panel import Levels
from model.periods import Frequency, Period, months_of
from model.transforms import FRED_MD_CODES

_NAMED_MONTH = re.compile(
    r"(?<!\d)((?:19|20)\d\d)(?:-rev)?[-_m](0?[1-9]|1[0-2])(?!\d)", re.IGNORECASE
)
_NAMED_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?!\d)")
_VINTAGE_COLUMN = re.compile(r".+_(19|20)\d{6}")


def read_fred_md(table: Table, codes: list[str], name: str) -> Submission:
    """Dated at the end of the month in its name, or else of the month after its last row."""
    series = _series(table)
    descriptions = {}
    for series_id, code in zip(table.header, codes, strict=True):
        if series_id in series:
            if not (match := re.fullmatch(r"\s*([1-7])([.,]0*)?\s*", code)):
                raise InvalidError(f"column {series_id}: {code!r} is not a transform code, 1 to 7")
            fields = known(FRED_MD).get(series_id, SeriesFields(frequency=Frequency.MONTHLY))
            transform = FRED_MD_CODES[int(match[1])]
            descriptions[series_id] = fields.model_copy(update={"transform": transform})
    last = Period(max(int(months_of(levels.dates).max()) for levels in series.values()))
    if named := _NAMED_MONTH.search(name):
        month = Period.parse(f"{named[1]}-{int(named[2]):02d}")
    else:
        month = last if _whole(last + 1).is_future() else last + 1
    return Submission(
        FRED_MD, _named_day(name) or _whole(month), Mode.SNAPSHOT, series, descriptions
    )


def read_wide(table: Table, name: str) -> Submission:
    """The New York Fed's files are whole vintages. Any other may be an extract: partial."""
    if vintage := next(filter(_VINTAGE_COLUMN.fullmatch, table.header), None):
        raise InvalidError(f"column {vintage} is a vintage; download ALFRED's long layout instead")
    series = _series(table)
    theirs = len(series.keys() & known(NEW_YORK_FED).keys()) > 0.8 * len(known(NEW_YORK_FED))
    catalogs = (NEW_YORK_FED, FRED_MD) if theirs else (FRED_MD, NEW_YORK_FED)
    descriptions = {key: describe(key, levels, catalogs) for key, levels in series.items()}
    source, mode = (NEW_YORK_FED, Mode.SNAPSHOT) if theirs else ("file", Mode.PARTIAL)
    return Submission(source, _named_day(name), mode, series, descriptions)


def _series(table: Table) -> dict[str, Levels]:
    if twice := [name for name, count in Counter(table.header[1:]).items() if name and count > 1]:
        raise InvalidError(f"two columns are named {twice[0]}")
    dates = table.dates(0)
    series = {}
    for column, series_id in enumerate(table.header[1:], start=1):
        values = table.numbers(column)
        present = ~np.isnan(values)
        if present.any():
            if not series_id:
                raise table.refusal(int(present.argmax()), column, "is in a column with no name")
            series[series_id] = Levels(dates[present], values[present])
    if not series:
        raise InvalidError("the table holds no values")
    return series


def _whole(month: Period) -> Span:
    return Span.of_days(month.first_day, month.last_day)


def _named_day(name: str) -> Span | None:
    if not (match := _NAMED_DAY.search(name)):
        return None
    try:
        day = date(*map(int, match.groups()))
    except ValueError:
        return None
    return Span.of_days(day, day)
