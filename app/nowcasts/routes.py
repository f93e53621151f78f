"""Routes for nowcasts and the indicator."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.nowcasts import answers, probabilities
from app.nowcasts.information_set import information_set
from app.nowcasts.parameters import (
    NO_AS_OF,
    AskedPeriod,
    AskedPeriodOrYear,
    AskedUnit,
    ModelId,
    Start,
)
from app.nowcasts.schemas import (
    EstimateOut,
    History,
    HistoryPoint,
    Indicator,
    IndicatorPoint,
    Nowcast,
    Probability,
)
from app.registry.parameters import NowcasterName
from app.web.as_csv import ALSO_CSV, Format, as_csv
from app.web.dependencies import AsOf, Db
from app.web.escaped_paths import SERIES_ID

router = APIRouter(tags=["nowcasts"])
# An id may hold slashes, so the routes that add a suffix to it come first.
NOWCAST = f"/nowcast/{SERIES_ID}"


@router.get(
    f"{NOWCAST}/history", response_model=History, responses=ALSO_CSV, dependencies=[NO_AS_OF]
)
def get_history(
    session: Db,
    series_id: str,
    period: AskedPeriod,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> History | Response:
    """Every estimate of one period that was published, in order."""
    history = answers.history(session, series_id, nowcaster=nowcaster, period=period)
    return as_csv(HistoryPoint, history.points) if form == "csv" else history


@router.get(f"{NOWCAST}/probability")
def get_probability(
    session: Db,
    series_id: str,
    as_of: AsOf,
    period: AskedPeriodOrYear,
    unit: AskedUnit,
    below: Annotated[float | None, Query(allow_inf_nan=False, description="By default 0")] = None,
    above: Annotated[float | None, Query(allow_inf_nan=False)] = None,
    periods: Annotated[int, Query(ge=1, le=12, description="In a row, ending with that one")] = 1,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
) -> Probability:
    """The chance that a series is below a value, or above one. It agrees with the bands."""
    info = information_set(session, series_id, as_of=as_of, model_id=model_id, nowcaster=nowcaster)
    info = info.in_units(session, series_id, unit, period)
    return probabilities.probability(
        session, info, series_id, period, periods=periods, below=below, above=above
    )


@router.get(NOWCAST, response_model=Nowcast, responses=ALSO_CSV)
def get_nowcast(
    session: Db,
    series_id: str,
    as_of: AsOf,
    period: AskedPeriodOrYear,
    unit: AskedUnit,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> Nowcast | Response:
    """The estimate of any modelled series, with its bands, for a period or a calendar year."""
    nowcast = answers.nowcast(
        session,
        series_id,
        as_of=as_of,
        period=period,
        unit=unit,
        model_id=model_id,
        nowcaster=nowcaster,
    )
    if form == "json":
        return nowcast
    return as_csv(
        EstimateOut, [EstimateOut.model_validate(vars(nowcast))] if period else nowcast.estimates
    )


@router.get("/indicator", response_model=Indicator, responses=ALSO_CSV)
def get_indicator(
    session: Db,
    as_of: AsOf,
    start: Start,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> Indicator | Response:
    """The composite indicator of the business cycle, to the last month with data."""
    indicator = answers.indicator(
        session, as_of=as_of, start=start, model_id=model_id, nowcaster=nowcaster
    )
    return as_csv(IndicatorPoint, indicator.points) if form == "csv" else indicator
