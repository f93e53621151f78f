"""Routes for other people's forecasts."""

from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.accuracy import forecasts
from app.accuracy.forecast_checks import checked_unit
from app.accuracy.forecast_json import period_of
from app.accuracy.schemas import (
    ForecastItem,
    Forecasts,
    ForecastsIn,
    SourceForecasts,
    StoredForecasts,
)
from app.errors import InvalidError
from app.feeds.tabular.options import DateOrder, DecimalMark, ReadOptions
from app.nowcasts.routes import NOWCAST
from app.times import parse_time
from app.vintages import series
from app.vintages.schemas import Label
from app.web.access import WRITE
from app.web.as_csv import ALSO_CSV, Format, as_csv
from app.web.dependencies import Db
from app.web.escaped_paths import SOURCE_NAME
from app.web.preconditions import Conditional
from model.backtesting.rivals import Rival

# It comes before the other routes of a nowcast, so that a source may be named `news` or `path`.
router = APIRouter(tags=["nowcasts"])
SOURCE = f"{NOWCAST}/forecasts/{SOURCE_NAME}"
AskedUnit = Annotated[str | None, Query(description="Convert to `percent` or `annual_rate`")]


async def _made_by(
    as_of: Annotated[
        str | None, Query(description="Only those made by this UTC time, or the end of this day")
    ] = None,
) -> datetime | None:
    # Not cut back to now: a forecast that is dated today stands at the end of the day.
    return None if as_of is None else parse_time(as_of, "as_of").ends


MadeBy = Annotated[datetime | None, Depends(_made_by)]


def _body() -> dict[str, Any]:
    """The route reads its own body, so its schema is not among the document's components."""
    schema = ForecastsIn.model_json_schema()
    schema["properties"]["forecasts"]["items"] = schema.pop("$defs")["ForecastIn"]
    content = {"application/json": {"schema": schema}, "text/csv": {"schema": {"type": "string"}}}
    return {"required": True, "content": content}


async def _read_options(
    encoding: Annotated[str | None, Query(pattern=r"^[\w-]{1,40}$")] = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: Label | None = None,
) -> ReadOptions:
    return ReadOptions(encoding, date_order, decimal, sheets=(sheet,) if sheet else ())


@router.put(
    SOURCE,
    dependencies=WRITE,
    responses={201: {"model": StoredForecasts, "description": "The source is new"}},
    openapi_extra={"requestBody": _body()},
)
async def put_forecasts(
    request: Request,
    response: Response,
    series_id: str,
    source: str,
    precondition: Conditional,
    options: Annotated[ReadOptions, Depends(_read_options)],
    unit: Annotated[str | None, Query(description="Of the values; else the series' own")] = None,
) -> StoredForecasts:
    """Replace all of one source's forecasts of a series, from JSON or a CSV file."""
    content = await request.body()

    def store() -> StoredForecasts:
        with request.app.state.sessions.begin() as session:
            precondition.recheck(lambda: forecasts.get_for_update(session, series_id, source))
            return forecasts.put(session, series_id, source, content, checked_unit(unit), options)

    stored = await run_in_threadpool(store)
    response.status_code = 200 if stored.replaced else 201
    return stored


@router.get(SOURCE, response_model=SourceForecasts, responses=ALSO_CSV)
def get_forecasts(
    session: Db,
    series_id: str,
    source: str,
    made_by: MadeBy,
    unit: AskedUnit = None,
    form: Format = "json",
) -> SourceForecasts | Response:
    """One source's forecasts, in a form that PUT takes back."""
    stored = forecasts.get(session, series_id, source)
    asked = checked_unit(unit) or stored.unit
    if (rival := stored.in_unit(asked)) is None:
        raise InvalidError(
            f"unit: the forecasts of {source} are in '{stored.unit}', which does not convert to "
            f"'{asked}'; only percent and annual_rate convert, to each other"
        )
    if made_by:
        rival = replace(rival, forecasts=[row for row in rival.forecasts if row.as_of <= made_by])
    if form == "csv":
        return as_csv(ForecastItem, _items(rival))
    return SourceForecasts(series_id=series_id, **vars(rival))


@router.delete(SOURCE, status_code=204, dependencies=WRITE)
def delete_forecasts(session: Db, series_id: str, source: str, precondition: Conditional) -> None:
    """Remove one source's forecasts of a series."""
    precondition.recheck(lambda: forecasts.get_for_update(session, series_id, source))
    forecasts.remove(session, series_id, source)
    session.commit()


@router.get(f"{NOWCAST}/forecasts", response_model=Forecasts, responses=ALSO_CSV)
def list_forecasts(
    session: Db,
    series_id: str,
    made_by: MadeBy,
    period: Annotated[str | None, Query(description="Like 2016Q3; by default all")] = None,
    unit: AskedUnit = None,
    form: Format = "json",
) -> Forecasts | Response:
    """Every source's forecasts, in order of source and time."""
    described = series.get(session, series_id)
    asked = None if period is None else period_of(period, described, "period")
    found = forecasts.rivals(session, series_id, asked, made_by)
    converted, others = forecasts.in_unit(found, checked_unit(unit))
    items = [item for rival in converted for item in _items(rival)]
    if form == "csv":
        return as_csv(ForecastItem, items)
    return Forecasts(series_id=series_id, items=items, not_comparable=others)


def _items(rival: Rival) -> list[ForecastItem]:
    return [
        ForecastItem(source=rival.source, unit=rival.unit, **vars(row)) for row in rival.forecasts
    ]
