"""FRED's web API: a series' vintages, each as the release of its day."""

import math
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Annotated, Generic, TypeVar

from pydantic import AliasChoices, BaseModel, BeforeValidator, Field, ValidationError

from app.errors import InvalidError, UpstreamError
from app.feeds import delays, descriptions
from app.feeds.conclusions import Evidence, conclusions
from app.feeds.descriptions import FRED, FRED_MD, NEW_YORK_FED
from app.feeds.fred.client import Client
from app.feeds.grouping import Clues, groups
from app.feeds.realtime import Row, by_release, withdrawals
from app.feeds.tabular.metadata import Metadata, adjustment
from app.times import Span
from app.vintages.schemas import SeriesFields, SeriesFrequency
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.data.variables import NO_LEVELS, Levels

ROWS_A_PAGE, DATES_A_PAGE, VINTAGES_A_REQUEST = 100_000, 10_000, 1_998
_FREQUENCIES = {
    "Q": SeriesFrequency.QUARTERLY,
    "M": SeriesFrequency.MONTHLY,
    "W": SeriesFrequency.WEEKLY,
    "BW": SeriesFrequency.WEEKLY,
    "D": SeriesFrequency.DAILY,
}
Item = TypeVar("Item")


class _Observation(BaseModel):
    realtime_start: date
    realtime_end: date
    date: date
    value: Annotated[float, BeforeValidator(lambda text: math.nan if text == "." else text)]


class _About(BaseModel):
    title: str
    frequency_short: str
    units: str = ""
    seasonal_adjustment: str = ""


class _Page(BaseModel, Generic[Item]):
    count: int = 0
    items: list[Item] = Field(
        validation_alias=AliasChoices("observations", "vintage_dates", "seriess")
    )


def vintage_dates(client: Client, series_id: str, since: date | None) -> list[date]:
    query = {"series_id": series_id} | ({"realtime_start": str(since)} if since else {})
    return sorted(_all(client, "series/vintagedates", query, _Page[date], DATES_A_PAGE))


def releases(
    client: Client, series_id: str, dates: list[date], *, whole_first: bool
) -> Iterator[list[Submission]]:
    """The changes on each of these vintage dates, a window at a time.

    FRED clips a value's start to the window, so each window opens a day early and what starts then
    is old. With `whole_first`, the first date gives all the values that stood.
    """
    for offset in range(0, len(dates), VINTAGES_A_REQUEST):
        window = dates[offset : offset + VINTAGES_A_REQUEST]
        opens = window[0] - timedelta(days=0 if whole_first and not offset else 1)
        query = {
            "series_id": series_id,
            "realtime_start": str(opens),
            "realtime_end": str(window[-1]),
        }
        found = _all(client, "series/observations", query, _Page[_Observation], ROWS_A_PAGE)
        rows = [
            Row(series_id, each.date, each.value, Span.of_days(*[each.realtime_start] * 2), FRED)
            for each in found
        ]
        rows += withdrawals(rows, [each.realtime_end for each in found], {series_id: window[-1]})
        new = (row for row in rows if row.released.ends.date() >= window[0])
        yield [
            Submission(FRED, released, Mode.PARTIAL, series, trusted=True)
            for (released, _), series in by_release(new).items()
        ]


def describe(client: Client, series_id: str, levels: Levels, day: date) -> SeriesFields:
    (about, *_) = _all(client, "series", {"series_id": series_id}, _Page[_About], 1)
    if (frequency := _FREQUENCIES.get(about.frequency_short.upper())) is None:
        raise InvalidError("its periods are longer than a quarter")
    if fields := descriptions.listed(series_id, frequency, (NEW_YORK_FED, FRED, FRED_MD)):
        return fields
    said = descriptions.from_metadata(
        Metadata(about.title, "", about.units, adjustment([about.seasonal_adjustment]))
    )
    ends = [descriptions.last_day(levels, frequency)] if len(levels.dates) else []
    delay = delays.guess([(delays.day_made(ends, day), levels)], frequency)
    timing = SeriesFields(frequency=frequency, delay_days=delay)
    grouped = groups([Clues(series_id, about.title, NO_LEVELS)])[series_id]
    guess = conclusions({series_id: Evidence(levels, frequency, said)})[series_id]
    return descriptions.updated(timing, guess.fields, grouped.fields, said)


def _all(
    client: Client, path: str, query: Mapping[str, str], kind: type[_Page[Item]], size: int
) -> list[Item]:
    items: list[Item] = []
    while True:
        paging = {"limit": size, "offset": len(items)} if size > 1 else {}
        try:
            page = kind.model_validate_json(client.get(path, {**query, **paging}))
        except ValidationError:
            raise UpstreamError(f"the reply for {path} is not FRED's JSON") from None
        items += page.items
        if len(items) >= page.count and (items or size > 1):
            return items
        if not page.items:
            raise UpstreamError(f"the reply for {path} stops short")
