"""The change in an estimate between two information sets."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from math import fsum
from typing import Any

from sqlalchemy import and_, or_, select
from sqlalchemy.orm import Session

from app.errors import InvalidError, NoDataError
from app.explanations import components
from app.explanations.schemas import Detail, GroupTotal, News, RevisedSeries
from app.nowcasts.information_set import InformationSet, information_set
from app.nowcasts.tables import Update
from app.times import iso_time
from app.vintages import one_offs, queries
from model.data.periods import Period, Year, parse_span
from model.data.transforms import Unit
from model.ensemble.fitted import FittedModel
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.explanation import explain


def news(
    session: Session,
    series_id: str,
    *,
    nowcaster: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    period: Period | Year | None = None,
    unit: Unit | None = None,
    model_id: int | None = None,
) -> News:
    """By default the latest update. With `until` alone, the last release by then."""
    new = information_set(session, series_id, nowcaster=nowcaster, as_of=until, model_id=model_id)
    new = new.in_units(session, series_id, unit, period)
    if since is None:
        old = None if until else _update_before(session, new, model_id)
        old = old or _release_before(session, new, model_id)
        if series_id in old.fitted.columns and not old.can_estimate(session, series_id):
            old = new  # the series has only now been loaded
    elif until and since > until:
        raise InvalidError(f"from: {iso_time(since)} is later than to, {iso_time(until)}")
    else:
        old = new.at(session, since, model_id)
        old = replace(old, vintage=replace(old.vintage, as_of=min(since, new.vintage.as_of)))
    return with_components(session, old, new, between(session, old, new, series_id, period))


def with_components(
    session: Session, old: InformationSet, new: InformationSet, found: News
) -> News:
    moves, residual = components.moves(session, old, new, found.series_id, parse_span(found.period))
    return found.model_copy(update={"components": moves, "residual": residual})


def between(
    session: Session,
    old: InformationSet,
    new: InformationSet,
    series_id: str,
    period: Period | Year | None,
) -> News:
    variable = new.variable(session, series_id)
    old.variable(session, series_id)
    period = period or Period.containing(new.month, variable.frequency)
    before, after = old.fitted, new.fitted
    state = new.state(session, period)
    if new.scenario_data is None and before.columns.keys() - after.columns.keys():
        dropped = [variable for variable in before.variables if variable.id not in after.columns]
        data = one_offs.read(session, new.vintage, [*dropped, *after.variables])
        state = Conditioned(after, data, state.end, new.units)  # the old model sees it too
    found = explain(old.state(session, period), state, series_id, period, new.month)
    details = [
        Detail(**about(before, x.series_id) | vars(x) | old.unit_fields(x.series_id, unit=x.unit))
        for x in found.news
    ]
    revised = [
        RevisedSeries(**vars(item), **about(before, item.series_id)) for item in found.revisions
    ]
    return News(
        nowcaster=new.nowcaster,
        series_id=series_id,
        **new.unit_fields(series_id, period),
        period=str(period),
        since=old.vintage.as_of,
        to=new.vintage.as_of,
        old_model_id=old.model.id,
        new_model_id=new.model.id,
        old=found.old,
        new=found.new,
        news=fsum(item.impact for item in details),
        revisions=fsum(item.impact for item in revised),
        reweighting=found.reweighting,
        nonlinearity=found.nonlinearity,
        reestimation=found.reestimation,
        unit_factor=found.unit_factor,
        details=details,
        revised=revised,
        groups=_by_group(details, revised),
    )


def about(model: FittedModel, series_id: str) -> dict[str, Any]:
    variable = model.variables[model.columns[series_id]]
    return {"name": variable.name, "group": variable.group}


def _by_group(details: list[Detail], revised: list[RevisedSeries]) -> list[GroupTotal]:
    totals: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for detail in details:
        totals[detail.group][0] += detail.impact
    for series in revised:
        totals[series.group][1] += series.impact
    groups = [
        GroupTotal(group=group, news=arrivals, revisions=revisions, impact=arrivals + revisions)
        for group, (arrivals, revisions) in totals.items()
    ]
    return sorted(groups, key=lambda each: -abs(each.impact))


def _update_before(
    session: Session, new: InformationSet, model_id: int | None
) -> InformationSet | None:
    """The last information set that was published and is not this one."""
    differs = Update.position < new.vintage.position
    if model_id is None:
        refitted = and_(Update.position == new.vintage.position, Update.model_id != new.model.id)
        differs = or_(differs, refitted)
    last = session.scalar(
        select(Update)
        .filter_by(nowcaster=new.nowcaster)
        .where(differs)
        .order_by(Update.id.desc())
        .limit(1)
    )
    if last is None:
        return None
    return new.at(session, last.as_of, model_id or last.model_id, last.position)


def _release_before(session: Session, new: InformationSet, model_id: int | None) -> InformationSet:
    position = new.vintage.position
    just_before = new.release.released_at - timedelta(microseconds=1)
    try:
        _, release = queries.find_vintage(
            session, as_of=just_before, position=position, scope=new.vintage.scope
        )
    except NoDataError:
        return new
    return new.at(session, release.released_at, model_id)
