"""A series' history: as published, seasonally adjusted, or in another unit."""

from dataclasses import replace
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy.orm import Session

from app.errors import InvalidError, UserError
from app.nowcasts.information_set import information_set
from app.nowcasts.parameters import AskedUnit
from app.nowcasts.units import checked_unit
from app.registry.parameters import NowcasterName
from app.vintages import one_offs, queries, series
from app.vintages.routes import SERIES
from app.vintages.schemas import Observation, Observations, SeriesOut
from app.web.as_csv import ALSO_CSV, Format, as_csv
from app.web.dependencies import AsOf, Db
from model.data.figures import adjusted_history, history_in
from model.data.panel import monthly
from model.data.seasonal.estimation import with_factors
from model.data.transforms import Unit
from model.data.variables import Variable

router = APIRouter(tags=["series"])


@router.get(f"{SERIES}/observations", response_model=Observations, responses=ALSO_CSV)
def get_observations(
    session: Db,
    series_id: str,
    as_of: AsOf,
    unit: AskedUnit,
    by_month: Annotated[bool, Query(description="Aggregate weekly or daily values")] = False,
    adjusted: Annotated[
        bool, Query(description="The levels after chaining, decumulating and seasonal adjustment")
    ] = False,
    nowcaster: NowcasterName = None,
    form: Format = "json",
) -> Observations | Response:
    """The values that stood at `as_of`, each dated by its period's first day.

    They are as published, unless `adjusted` or a `unit` is asked for. Then they are by month or
    quarter and without the values that are set aside, as the nowcaster's model reads them.
    """
    answer = observations(
        session, series_id, as_of, unit, nowcaster, by_month=by_month, adjusted=adjusted
    )
    return as_csv(Observation, answer.observations) if form == "csv" else answer


def observations(
    session: Session,
    series_id: str,
    as_of: datetime | None,
    unit: Unit | None,
    nowcaster: str | None,
    *,
    by_month: bool,
    adjusted: bool,
) -> Observations:
    stored, present = series.get(session, series_id), queries.present(session)
    is_raw = not (adjusted or unit)
    vintage = replace(present, as_of=as_of or present.as_of, as_published=is_raw)
    levels = queries.read(session, vintage, [series_id])[series_id]
    is_adjusted, model_id = stored.seasonally_adjusted, None
    if is_raw:
        levels = monthly(levels, stored.aggregation) if by_month else levels
    else:
        variable, model_id = _variable(session, stored, nowcaster, as_of)
        levels = one_offs.read(session, vintage, [variable])[series_id]
        (variable,) = with_factors([variable], {series_id: levels})
        unit = checked_unit(variable, unit, None) or Unit.LEVEL
        if adjusted and unit is Unit.YEAR_ON_YEAR:
            raise InvalidError("adjusted: growth on the year before is given as published")
        if adjusted and unit is Unit.LEVEL:
            levels = adjusted_history(variable, levels)
            is_adjusted = variable.is_adjusted_in(Unit.CHANGE)
        else:
            levels, is_adjusted = history_in(variable, unit, levels), variable.is_adjusted_in(unit)
    pairs = zip(levels.dates.tolist(), levels.values.tolist(), strict=True)
    return Observations(
        series_id=series_id,
        as_of=as_of,
        observations=[Observation(date=day, value=value) for day, value in pairs],
        unit=unit or Unit.LEVEL,
        seasonally_adjusted=is_adjusted,
        model_id=model_id,
    )


def _variable(
    session: Session, stored: SeriesOut, nowcaster: str | None, as_of: datetime | None
) -> tuple[Variable, int | None]:
    """Return the series as a model has it, and that model's id if its factors are used.

    The stored description serves if no model has the series, or if only it asks for a conversion.
    """
    described = stored.variable()
    try:
        info = information_set(session, stored.id, nowcaster=nowcaster, as_of=as_of)
    except UserError:
        if nowcaster:
            raise
        return described, None
    if stored.id in info.fitted.columns:
        modelled = info.variable(session, stored.id)
        if nowcaster or modelled.is_converted or not described.is_converted:
            return modelled, info.model.id if modelled.is_adjusted else None
    return described, None
