"""Stored releases, and their retraction."""

from collections.abc import Collection, Iterator
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from app import times
from app.actors import actor_of
from app.errors import NotFoundError
from app.vintages import cells, positions
from app.vintages.tables import Mode, Release, StatementRow, Status


def get(session: Session, release_id: int) -> Release:
    release = session.get(Release, release_id, populate_existing=True)
    if release is None:
        raise NotFoundError(f"there is no release {release_id}")
    return release


def retract(session: Session, release_id: int) -> Release:
    """From now on, the data is as if this release had never come."""
    position = positions.begin_writing(session)
    release = get(session, release_id)
    if release.status != Status.RETRACTED:
        release.retracted_position = position + 1
        release.retracted_at, release.retracted_by = times.now(), actor_of(session)
        release.status = Status.RETRACTED
    return release


def retracted_spans(
    session: Session, series_ids: Collection[str]
) -> Iterator[tuple[datetime, int, int]]:
    """Each retracted release's time, and from and until which position a value of it counted.

    One that was put back is left out.
    """
    retracted = select(Release).where(Release.retracted_position.is_not(None))
    for release in session.scalars(retracted.where(Release.reason.is_(None))).all():
        same = select(Release.id).filter_by(
            content_hash=release.content_hash,
            released_at=release.released_at,
            retracted_position=None,
        )
        if session.scalar(same.limit(1)) is None:
            yield release.released_at, release.position, _end_of(session, release, series_ids)


def _end_of(session: Session, release: Release, series_ids: Collection[str]) -> int:
    """The position by which all its values had been restated, or else that of its retraction."""
    end = release.retracted_position or 0
    own = select(StatementRow).where(StatementRow.series_id.in_(series_ids))
    left = {
        row.series_id: cells.unpack(row.cells)
        for row in session.scalars(own.filter_by(release_id=release.id))
    }
    later = select(Release).where(
        Release.position.between(release.position + 1, end),
        Release.released_at >= release.released_at,
    )
    reached = release.position
    for each in session.scalars(later.order_by(Release.position)).all():
        if not left:
            break
        reached, replaces = (
            each.position,
            (each.mode, each.source) == (Mode.SNAPSHOT, release.source),
        )
        for row in session.scalars(own.filter_by(release_id=each.id)):
            rest = cells.without(left.pop(row.series_id, cells.EMPTY), cells.unpack(row.cells))
            left |= {row.series_id: rest} if len(rest.dates) and not replaces else {}
    return end if left else reached


def newest_first(
    session: Session, *, below_id: int, status: Status | None, limit: int
) -> list[Release]:
    query = select(Release).where(Release.id < below_id).order_by(Release.id.desc()).limit(limit)
    query = query.options(
        selectinload(Release.failures), selectinload(Release.stored_confirmations)
    )
    return list(session.scalars(query.where(Release.status == status) if status else query))
