"""Routes that explain."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from app.explanations import (
    calendar,
    components,
    contributions,
    factors,
    news,
    panel,
    path,
    predictors,
    scenarios,
)
from app.explanations.schemas import (
    Calendar,
    CalendarItem,
    ComponentMove,
    Components,
    Contributions,
    Detail,
    FactorLoading,
    FactorPoint,
    Factors,
    GroupContribution,
    GroupTotal,
    News,
    Panel,
    Path,
    Predictor,
    Predictors,
    RevisedSeries,
    Scenario,
    ScenarioIn,
    SeriesContribution,
    Step,
)
from app.nowcasts.information_set import information_set
from app.nowcasts.parameters import AskedPeriod, AskedPeriodOrYear, AskedUnit, ModelId, Start, Until
from app.nowcasts.routes import NOWCAST
from app.registry.parameters import NowcasterName
from app.times import parse_as_of
from app.web.as_csv import ALSO_CSV, Format, as_csv, csv_response
from app.web.dependencies import AsOf, Db
from app.web.preconditions import check_preconditions

router = APIRouter(tags=["explanations"])
_WHICH_TABLE = Query(description="The table to give as CSV")


@router.get(f"{NOWCAST}/news", response_model=News, responses=ALSO_CSV)
def get_news(
    session: Db,
    series_id: str,
    period: AskedPeriodOrYear,
    unit: AskedUnit,
    until: Until,
    since: Annotated[
        str | None, Query(alias="from", description="By default, the update before")
    ] = None,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
    table: Annotated[
        Literal["details", "revised", "groups", "components"], _WHICH_TABLE
    ] = "details",
) -> News | Response:
    """Why an estimate moved between two times."""
    found = news.news(
        session,
        series_id,
        since=parse_as_of(since, "from"),
        until=until,
        period=period,
        unit=unit,
        model_id=model_id,
        nowcaster=nowcaster,
    )
    if form == "json":
        return found
    kinds: dict[str, type[BaseModel]] = {
        "details": Detail,
        "revised": RevisedSeries,
        "groups": GroupTotal,
        "components": ComponentMove,
    }
    return as_csv(kinds[table], getattr(found, table))


@router.get(f"{NOWCAST}/path", response_model=Path, responses=ALSO_CSV)
def get_path(
    session: Db,
    series_id: str,
    as_of: AsOf,
    period: AskedPeriodOrYear,
    unit: AskedUnit,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> Path | Response:
    """One period's estimate after each release, computed from the vintages, and what moved it."""
    found = path.path(
        session,
        series_id,
        as_of=as_of,
        period=period,
        unit=unit,
        model_id=model_id,
        nowcaster=nowcaster,
    )
    return as_csv(Step, found.steps) if form == "csv" else found


@router.get(f"{NOWCAST}/components", response_model=Components, responses=ALSO_CSV)
def get_components(
    session: Db,
    series_id: str,
    as_of: AsOf,
    period: AskedPeriod,
    unit: AskedUnit,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> Components | Response:
    """GDP's estimate as the sum of its components' contributions."""
    info = information_set(session, series_id, as_of=as_of, model_id=model_id, nowcaster=nowcaster)
    found = components.components(
        session, info.in_units(session, series_id, unit), series_id, period
    )
    return csv_response(*components.rows_of(found)) if form == "csv" else found


@router.get(f"{NOWCAST}/contributions", response_model=Contributions, responses=ALSO_CSV)
def get_contributions(
    session: Db,
    series_id: str,
    as_of: AsOf,
    period: AskedPeriod,
    unit: AskedUnit,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
    table: Annotated[Literal["groups", "series"], _WHICH_TABLE] = "groups",
) -> Contributions | Response:
    """An estimate's level, as its trend plus each group's and each series' contribution."""
    info = information_set(session, series_id, as_of=as_of, model_id=model_id, nowcaster=nowcaster)
    found = contributions.contributions(
        session, info.in_units(session, series_id, unit), series_id, period
    )
    if form == "json":
        return found
    return as_csv(
        GroupContribution if table == "groups" else SeriesContribution, getattr(found, table)
    )


@router.get(f"{NOWCAST}/predictors", response_model=Predictors, responses=ALSO_CSV)
def get_predictors(
    session: Db,
    series_id: str,
    as_of: AsOf,
    period: AskedPeriod,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> Predictors | Response:
    """Each candidate series' correlation, delay and weight in an estimate, or why it is unused."""
    info = information_set(session, series_id, as_of=as_of, model_id=model_id, nowcaster=nowcaster)
    answer = predictors.predictors(session, info, series_id, period)
    return as_csv(Predictor, answer.items) if form == "csv" else answer


@router.get("/panel", response_model=Panel, responses=ALSO_CSV)
def get_panel(
    session: Db,
    as_of: AsOf,
    months: Annotated[int, Query(ge=1, le=1200)] = 13,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> Panel | Response:
    """The ragged edge: each modelled series' standardised values, to the month of `as_of`."""
    found = panel.panel(
        session,
        information_set(session, as_of=as_of, model_id=model_id, nowcaster=nowcaster),
        months,
    )
    if form == "json":
        return found
    rows = ([each.series_id, each.name, each.group, *each.values] for each in found.series)
    return csv_response(["series_id", "name", "group", *found.periods], rows)


@router.post(f"{NOWCAST}/scenario", dependencies=[Depends(check_preconditions)])
def try_scenario(
    session: Db,
    series_id: str,
    body: ScenarioIn,
    as_of: AsOf,
    period: AskedPeriodOrYear,
    unit: AskedUnit,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    force: Annotated[bool, Query(description="Take a change of base")] = False,
) -> Scenario:
    """The nowcast and news that would follow a release. It stores nothing, and is a read."""
    return scenarios.scenario(
        session,
        series_id,
        body,
        as_of=as_of,
        period=period,
        unit=unit,
        model_id=model_id,
        nowcaster=nowcaster,
        force=force,
    )


@router.get("/calendar", response_model=Calendar, responses=ALSO_CSV)
def get_calendar(
    session: Db,
    as_of: AsOf,
    period: AskedPeriod,
    unit: AskedUnit,
    series_id: Annotated[str | None, Query(description="By default, the model's target")] = None,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> Calendar | Response:
    """Each series' next release, what the model expects of it, and its weight on an estimate."""
    info = information_set(session, series_id, as_of=as_of, model_id=model_id, nowcaster=nowcaster)
    found = calendar.calendar(
        session, info.in_units(session, series_id or info.fitted.target, unit), series_id, period
    )
    return as_csv(CalendarItem, found.items) if form == "csv" else found


@router.get("/factors", response_model=Factors, responses=ALSO_CSV)
def get_factors(
    session: Db,
    as_of: AsOf,
    start: Start,
    member: Annotated[int | None, Query(ge=1, description="By default, the weightiest")] = None,
    model_id: ModelId = None,
    nowcaster: NowcasterName = None,
    form: Format = "json",
    table: Annotated[Literal["points", "loadings"], _WHICH_TABLE] = "points",
) -> Factors | Response:
    """The smoothed factors and the loadings of one member of the ensemble."""
    found = factors.factors(
        session,
        information_set(session, as_of=as_of, model_id=model_id, nowcaster=nowcaster),
        member,
        start,
    )
    if form == "json":
        return found
    kind = FactorPoint if table == "points" else FactorLoading
    rows = [
        kind(factor=each.factor, **vars(row))
        for each in found.factors
        for row in getattr(each, table)
    ]
    return as_csv(kind, rows)
