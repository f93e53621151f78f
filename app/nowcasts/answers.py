"""Nowcasts and the indicator: as published where that is what was asked, and else computed."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, TypeVar

from sqlalchemy import select
from sqlalchemy.orm import Session

from app import times
from app.cache import Cache
from app.database import cached
from app.nowcasts import data_status, published, unscored
from app.nowcasts.information_set import InformationSet, information_set
from app.nowcasts.schemas import (
    EstimateOut,
    History,
    HistoryPoint,
    Indicator,
    IndicatorPoint,
    Nowcast,
)
from app.nowcasts.tables import LastDataStatus, Update, last_update
from app.vintages.tables import Release
from model.arrays import Floats
from model.data.periods import Period, Year
from model.data.transforms import Unit
from model.errors import NumericalError
from model.nowcasting.forecast import check_frequency, estimates, usual_periods

Answer = TypeVar("Answer")
_indicators = Cache[Floats](512)


def nowcast(
    session: Session,
    series_id: str,
    *,
    nowcaster: str | None = None,
    as_of: datetime | None = None,
    period: Period | Year | None = None,
    unit: Unit | None = None,
    model_id: int | None = None,
) -> Nowcast:
    def answer(info: InformationSet) -> Nowcast:
        return nowcast_from(
            session, info.in_units(session, series_id, unit, period), series_id, period
        )

    info = information_set(session, series_id, nowcaster=nowcaster, as_of=as_of, model_id=model_id)
    return _with_fallback(session, answer, info, model_id)


def nowcast_from(
    session: Session, info: InformationSet, series_id: str, period: Period | Year | None
) -> Nowcast:
    variable = info.variable(session, series_id)
    current = Period.containing(info.month, variable.frequency)
    periods: list[Period | Year] = [*usual_periods(current), period or current]
    if isinstance(period, Year):
        periods[:-1] = [Year(info.vintage.as_of.year) + step for step in (-1, 0, 1)]
    *usual, asked = _estimates(session, info, series_id, periods)
    status = status_of(session, info)
    return Nowcast(
        **status,
        late=list(data_status.days_late(status, info.asked_as_of or times.now())),
        **info.provenance(),
        **asked.model_dump(),
        series_id=series_id,
        **info.unit_fields(series_id, period),
        estimates=usual,
    )


def status_of(session: Session, info: InformationSet) -> dict[str, Any]:
    if update := _published(session, info):
        last = session.scalar(select(LastDataStatus).filter_by(update_id=update.id))
        if last and "due" in last.status:  # older updates lack it
            return last.status
    return data_status.of(session, info)


def indicator(
    session: Session,
    *,
    nowcaster: str | None = None,
    as_of: datetime | None = None,
    start: int | None = None,
    model_id: int | None = None,
) -> Indicator:
    def answer(info: InformationSet) -> Indicator:
        points = IndicatorPoint.series(_indicator(session, info), info.fitted.start, start)
        return Indicator(**info.provenance(), points=points)

    info = information_set(session, nowcaster=nowcaster, as_of=as_of, model_id=model_id)
    return _with_fallback(session, answer, info, model_id)


def history(
    session: Session, series_id: str, *, nowcaster: str | None = None, period: Period | None = None
) -> History:
    info = information_set(session, series_id, nowcaster=nowcaster)
    variable = info.variable(session, series_id)
    period = period or Period.containing(info.month, variable.frequency)
    check_frequency(variable, period)
    about = (Update.as_of, Update.published_at, Update.model_id, Update.release_id, Update.position)
    hindsight = unscored.with_hindsight().label("hindsight")
    updates = session.execute(
        select(Update.id, *about, hindsight, Release.source)
        .join(Release)
        .where(Update.nowcaster == info.nowcaster, published.estimating(period))
        .order_by(Update.id)
    ).all()
    ids = [each.id for each in updates]
    found = published.read(session, ids, series_id, period.frequency, [str(period)])
    retracted = unscored.from_retracted(session, info.nowcaster)
    points = [
        HistoryPoint(**update._asdict(), **estimate._asdict(), retracted=update.id in retracted)
        for update in updates
        for estimate in found[update.id]
    ]
    return History(
        nowcaster=info.nowcaster,
        series_id=series_id,
        **info.unit_fields(series_id),
        period=str(period),
        points=points,
    )


def _with_fallback(
    session: Session,
    answer: Callable[[InformationSet], Answer],
    info: InformationSet,
    model_id: int | None,
) -> Answer:
    """Until the scheduler has failed a release that breaks the update, answer without it."""
    try:
        return answer(info)
    except NumericalError:
        if (last := last_update(session, info.nowcaster)) is None:
            raise
        return answer(info.at(session, info.asked_as_of, model_id, last.position))


def _published(session: Session, info: InformationSet) -> Update | None:
    if info.scenario_data is not None:
        return None
    last, vintage = last_update(session, info.nowcaster), info.vintage
    wanted = (info.model.id, vintage.as_of, vintage.position)
    return last if last and (last.model_id, last.as_of, last.position) == wanted else None


def _indicator(session: Session, info: InformationSet) -> Floats:
    """It is not stored, so each process computes it once for an information set."""
    key = info.cache_key(session)
    return cached(session, _indicators, key, lambda: info.forecast(session, requested=[]).indicator)


def _estimates(
    session: Session, info: InformationSet, series_id: str, periods: Sequence[Period | Year]
) -> list[EstimateOut]:
    if series_id not in info.units and (update := _published(session, info)):
        names, frequency = list(map(str, periods)), info.variable(session, series_id).frequency
        rows = published.read(session, [update.id], series_id, frequency, names)[update.id]
        stored = {row.period: EstimateOut(**row._asdict()) for row in rows}
        if stored.keys() >= set(names):
            return [stored[name] for name in names]
    state = info.state(session, max(periods, key=lambda each: each.month))
    found = estimates(state, info.month, [(series_id, period) for period in periods])
    return [EstimateOut.model_validate(estimate) for estimate in found]
