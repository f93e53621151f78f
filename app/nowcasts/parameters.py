"""Query parameters that the nowcast routes share."""

from typing import Annotated

from fastapi import Depends, Query

from app.errors import InvalidError
from app.vintages.schemas import SeriesFrequency
from app.vintages.series import parse_date
from app.web.dependencies import LARGEST_ID
from model.data.periods import Period, Year, month_of, parse_span
from model.data.transforms import SHORT_NAMES, Unit, parse_unit
from model.errors import ModelError


def parse_month(text: str, field: str) -> Period:
    """A month or a quarter."""
    try:
        return Period.parse(text)
    except ModelError as error:
        raise InvalidError(f"{field}: {error}") from None


def parse_period(text: str | None) -> Period | None:
    return None if text is None else parse_month(text, "period")


def parse_period_or_year(text: str | None) -> Period | Year | None:
    try:
        return None if text is None else parse_span(text)
    except ModelError as error:
        raise InvalidError(f"period: {error}, or a year") from None


def parse_asked_unit(text: str | None) -> Unit | None:
    try:
        return None if text is None else parse_unit(text)
    except ValueError as error:
        raise InvalidError(f"unit: {error}") from None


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


AskedPeriod = Annotated[Period | None, Depends(_period)]
AskedPeriodOrYear = Annotated[Period | Year | None, Depends(_period_or_year)]
AskedUnit = Annotated[Unit | None, Depends(_unit)]
Start = Annotated[int | None, Depends(_start)]
ModelId = Annotated[
    int | None, Query(ge=0, le=LARGEST_ID, description="Use this model, not the one that holds")
]
