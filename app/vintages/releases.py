"""Stored releases, and their retraction."""

from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from app import times
from app.actors import actor_of
from app.errors import NotFoundError
from app.vintages import positions
from app.vintages.tables import Release, Status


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


def newest_first(
    session: Session, *, below_id: int, status: Status | None, limit: int
) -> list[Release]:
    query = select(Release).where(Release.id < below_id).order_by(Release.id.desc()).limit(limit)
    query = query.options(
        selectinload(Release.failures), selectinload(Release.stored_confirmations)
    )
    return list(session.scalars(query.where(Release.status == status) if status else query))
