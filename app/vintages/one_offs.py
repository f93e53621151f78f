"""True values that a person has set aside, like the output of a month with a strike.

A one-off belongs to a period, so it outlasts revisions. It has no time of release. It counts in the
vintages that hold every release which had come before it, and so does its undoing.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app import times
from app.actors import actor_of
from app.errors import NotFoundError
from app.vintages import positions, queries, series
from app.vintages.schemas import OneOffOut
from app.vintages.tables import OneOff, Release
from app.vintages.vintage import Vintage, in_store
from model.data.one_offs import without_one_offs
from model.data.variables import Levels, Observations, Variable

_ALL = select(OneOff).order_by(OneOff.series_id, OneOff.date, OneOff.id)


def set_aside(session: Session, series_id: str, period: str, reason: str) -> tuple[OneOff, bool]:
    """Return the one-off, and whether it is new. Another reason replaces the one that it had."""
    position = positions.begin_writing(session) + 1
    day = series.stored_date(session, series_id, period)
    if day not in published(session, queries.present(session), [series_id])[series_id]:
        raise NotFoundError(f"{series_id} has no value dated {day}")
    if earlier := _standing(session, series_id, day):
        if earlier.reason == reason:
            return earlier, False
        _mark_undone(session, earlier, position)
    one_off = OneOff(
        series_id=series_id,
        date=day,
        reason=reason,
        position=position,
        set_aside_at=times.now(),
        set_aside_by=actor_of(session),
    )
    session.add(one_off)
    session.flush()
    return one_off, True


def undo(session: Session, one_off_id: int) -> OneOff:
    """Let the value count again. The record stays, so that past estimates can be computed."""
    position = positions.begin_writing(session) + 1
    one_off = session.get(OneOff, one_off_id, populate_existing=True)
    if one_off is None:
        raise NotFoundError(f"there is no one-off {one_off_id}")
    if one_off.undone_position is None:
        _mark_undone(session, one_off, position)
    return one_off


def find(session: Session, series_id: str, period: str) -> OneOff:
    one_off = _standing(session, series_id, series.stored_date(session, series_id, period))
    if one_off is None:
        raise NotFoundError(f"{series_id} {period} is not set aside as a one-off")
    return one_off


def listed(session: Session, *, with_undone: bool = False) -> list[OneOffOut]:
    query = _ALL if with_undone else _ALL.filter_by(undone_position=None)
    return with_values(session, queries.present(session), session.scalars(query).all())


def with_values(session: Session, vintage: Vintage, rows: Sequence[OneOff]) -> list[OneOffOut]:
    values = published(session, vintage, {row.series_id for row in rows}) if rows else {}
    return [
        OneOffOut.model_validate(row).model_copy(
            update={"value": values[row.series_id].get(row.date)}
        )
        for row in rows
    ]


def published(
    session: Session, vintage: Vintage, series_ids: Collection[str]
) -> dict[str, dict[date, float]]:
    levels = queries.read(session, replace(vintage, as_published=True), series_ids)
    return {
        key: dict(zip(dates.tolist(), values.tolist(), strict=True))
        for key, (dates, values) in levels.items()
    }


def in_vintage(session: Session, vintage: Vintage, series_ids: Collection[str]) -> list[OneOff]:
    """Return the one-offs of these series that count in a vintage."""
    rows = [row for row in session.scalars(_ALL) if row.series_id in series_ids]
    if not rows:
        return []
    first_not_held = select(func.min(Release.position)).where(
        Release.released_at > vintage.as_of,
        in_store(vintage.position),
        vintage.scope.not_left_out(),
        vintage.scope.condition(),
    )
    reached = session.scalar(first_not_held) or vintage.position
    return [row for row in rows if row.position <= reached < (row.undone_position or reached + 1)]


def read(session: Session, vintage: Vintage, variables: Sequence[Variable]) -> dict[str, Levels]:
    """Return a vintage's values as a model of these variables takes them."""
    observations = queries.read(session, vintage, [variable.id for variable in variables])
    return left_out_of(observations, variables, in_vintage(session, vintage, observations))


def left_out_of(
    observations: Observations, variables: Iterable[Variable], rows: Sequence[OneOff]
) -> dict[str, Levels]:
    remaining = dict(observations)
    for variable in variables if rows else ():
        if days := [row.date for row in rows if row.series_id == variable.id]:
            dates = np.array(days, dtype="datetime64[D]")
            remaining[variable.id] = without_one_offs(variable, remaining[variable.id], dates)
    return remaining


def _standing(session: Session, series_id: str, day: date) -> OneOff | None:
    return session.scalar(_ALL.filter_by(series_id=series_id, date=day, undone_position=None))


def _mark_undone(session: Session, one_off: OneOff, position: int) -> None:
    one_off.undone_position = position
    one_off.undone_at, one_off.undone_by = times.now(), actor_of(session)
