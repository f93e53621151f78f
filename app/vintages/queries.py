"""The data as it stood at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date, datetime

import numpy as np
from sqlalchemy import Integer, bindparam, func, select
from sqlalchemy.orm import Session

from app import times
from app.errors import NoDataError
from app.times import iso_time
from app.vintages import cache, cells, replay
from app.vintages.positions import first_in_scope
from app.vintages.positions import last_position as last_position
from app.vintages.positions import last_review as last_review
from app.vintages.scope import EVERYTHING, Scope, not_left_out
from app.vintages.statements import LatestValues, Statement
from app.vintages.tables import Confirmation, Mode, Release, StatementRow
from app.vintages.vintage import Vintage as Vintage
from app.vintages.vintage import in_store
from model.data.variables import Levels

_USABLE = select(Release).limit(1)
_USABLE = _USABLE.where(
    in_store(bindparam("position", type_=Integer)), not_left_out(bindparam("nowcaster"))
)
_OLDEST = _USABLE.order_by(Release.released_at)
_NEWEST = _USABLE.order_by(Release.released_at.desc(), Release.id.desc())  # ids follow positions
_NEWEST_BY = _NEWEST.where(Release.released_at <= bindparam("as_of"))
_LAST_CHANGES = select(  # the last arrival, retraction and confirmation that can alter a vintage
    *(
        select(column)
        .where(column <= bindparam("position"), Release.released_at <= bindparam("as_of"))
        .order_by(column.desc())
        .limit(1)
        .scalar_subquery()
        for column in (Release.position, Release.retracted_position)
    ),
    select(func.max(Confirmation.position))
    .where(Confirmation.position <= bindparam("position"))
    .scalar_subquery(),
)


def find_vintage(
    session: Session,
    *,
    as_of: datetime | None = None,
    position: int | None = None,
    scope: Scope = EVERYTHING,
) -> tuple[Vintage, Release]:
    """A vintage and its newest release. By default it holds all that is stored."""
    position = last_position(session, scope) if position is None else position
    given = {"position": position, "nowcaster": scope.nowcaster, "as_of": as_of}
    newest = first_in_scope(session, _NEWEST_BY if as_of else _NEWEST, scope, **given)
    if newest is None:
        if as_of and (first := first_in_scope(session, _OLDEST, scope, **given)):
            raise NoDataError(
                f"no data had been released by {iso_time(as_of)}; "
                f"it starts {first.released_at:%Y-%m-%d}"
            )
        raise NoDataError("no data yet; import or post some")
    return Vintage(as_of or newest.released_at, position, scope), newest


def present(session: Session, scope: Scope = EVERYTHING) -> Vintage:
    """Return all that is stored, even a release from a process whose clock is ahead of ours."""
    newest = session.scalar(select(func.max(Release.released_at)))
    now = times.now()
    return Vintage(max(now, newest or now), last_position(session), scope)


def release_times(
    session: Session,
    vintage: Vintage,
    begins: datetime | None = None,
    ends: datetime | None = None,
) -> list[datetime]:
    """List the times of a vintage's releases from `begins` and before `ends`, in order."""
    query = select(Release.released_at).where(vintage.holds(), vintage.scope.condition())
    query = query.where(Release.released_at >= begins) if begins else query
    query = query.where(Release.released_at < ends) if ends else query
    return list(session.scalars(query.distinct().order_by(Release.released_at)))


def earliest_bounds(session: Session, vintage: Vintage) -> replay.Bounds:
    """Return bounds of the same data that stay the same when later releases arrive."""
    given = {"position": vintage.position, "as_of": vintage.as_of}
    position = max(last or 0 for last in session.execute(_LAST_CHANGES, given).one())
    return cache.bounds_of(session, replace(vintage, position=position))


def read(session: Session, vintage: Vintage, series_ids: Collection[str]) -> dict[str, Levels]:
    """The arrays are read-only. A series that is as it was in the last read is the same object."""
    return {key: each.levels for key, each in cache.states(session, vintage, series_ids).items()}


def read_statements(
    session: Session, vintage: Vintage, series_ids: Collection[str]
) -> dict[str, list[Statement]]:
    """Each series' statements in order of release, less those that are plainly replaced."""
    found = defaultdict(list)
    for key, each in replay.statements(session, cache.bounds_of(session, vintage), series_ids):
        found[key].append(each)
    return found


def all_statements(session: Session, position: int) -> Iterator[tuple[str, Statement]]:
    """As published, in order of release, a release at a time."""
    about = (Release.released_at, Release.position, Release.source, Release.mode)
    releases = select(Release.id, *about).where(in_store(position)).order_by(*about[:2])
    own = select(StatementRow.series_id, StatementRow.cells)
    for release_id, *place in session.execute(releases).all():
        for key, packed in session.execute(own.filter_by(release_id=release_id)).all():
            yield key, Statement._make((*place, cells.unpack(packed), ()))


def statements_between(
    session: Session, after: datetime, vintage: Vintage, series_ids: Collection[str]
) -> list[tuple[str, Statement]]:
    """All of them, whether or not a later one replaces them."""
    bounds = cache.bounds_of(session, vintage)
    return list(replay.every_statement(session, bounds, series_ids, bounds._replace(as_of=after)))


def revisions(session: Session, series_id: str, day: date) -> list[tuple[Release, float | None]]:
    """Each release that changed one value, and what it became."""
    rows = session.execute(
        select(Release, StatementRow.cells)
        .join(StatementRow)
        .where(StatementRow.series_id == series_id, in_store(last_position(session)))
        .order_by(Release.released_at, Release.position)
    )
    history: list[tuple[Release, float | None]] = []
    latest = LatestValues()
    for release, packed in rows:
        dates, values = cells.unpack(packed)
        here = dates == np.datetime64(day)
        if here.any() or release.mode == Mode.SNAPSHOT:
            levels = Levels(dates[here], values[here])
            statement = Statement(
                release.released_at, release.position, release.source, release.mode, levels
            )
            latest.add(series_id, statement)
            value = next(iter(latest.of(series_id).values.tolist()), None)
            if value != (history[-1][1] if history else None):
                history.append((release, value))
    return history
