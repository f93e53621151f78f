"""Query parameters that the nowcast routes share."""

from datetime import datetime
from typing import Annotated

from fastapi import Depends, Query

from app.errors import InvalidError
from app.nowcasts.parsing import parse_asked_unit, parse_period, parse_period_or_year
from app.times import parse_as_of, parse_time
from app.vintages.schemas import SeriesFrequency
from app.vintages.series import parse_date
from app.web.dependencies import LARGEST_ID
from app.web.unsupported_parameters import refusing
from model.data.periods import Period, Year, month_of
from model.data.transforms import SHORT_NAMES, Unit


async def _period_or_year(
    period: Annotated[
        str | None,
        Query(description="Like 2016Q3, 2016-07 or 2016; by default the period that holds as_of"),
    ] = None,
) -> Period | Year | None:
    return parse_period_or_year(period)


async def _unit(
    unit: Annotated[
        str | None, Query(description=f"{', '.join(SHORT_NAMES)}; by default the series' own")
    ] = None,
) -> Unit | None:
    return parse_asked_unit(unit)


async def _period(
    period: Annotated[
        str | None, Query(description="Like 2016Q3 or 2016-07; by default the one that holds as_of")
    ] = None,
) -> Period | None:
    return parse_period(period)


async def _start(
    start: Annotated[str | None, Query(description="The first month, like 2000-01")] = None,
) -> int | None:
    try:
        return None if start is None else month_of(parse_date(start, SeriesFrequency.QUARTERLY))
    except ValueError as error:
        raise InvalidError(f"start: {error}") from None


async def _until(
    to: Annotated[str | None, Query(description="By default, the newest release")] = None,
    as_of: Annotated[str | None, Query(description="Another name for `to`")] = None,
) -> datetime | None:
    if to is None:
        return parse_as_of(as_of)
    if as_of is not None and parse_time(as_of, "as_of").ends != parse_time(to, "to").ends:
        raise InvalidError("as_of: here it is another name for `to`, and the two differ; give one")
    return parse_as_of(to, "to")


NO_AS_OF = refusing(
    ["as_of"],
    "this route answers only for now; for an earlier time, use GET /nowcast/{id}?as_of= or "
    "GET /nowcast/{id}/path?as_of=",
    in_body=False,
)
Until = Annotated[datetime | None, Depends(_until)]
AskedPeriod = Annotated[Period | None, Depends(_period)]
AskedPeriodOrYear = Annotated[Period | Year | None, Depends(_period_or_year)]
AskedUnit = Annotated[Unit | None, Depends(_unit)]
Start = Annotated[int | None, Depends(_start)]
ModelId = Annotated[
    int | None, Query(ge=0, le=LARGEST_ID, description="Use this model, not the one that holds")
]
