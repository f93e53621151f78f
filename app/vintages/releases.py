"""Stored releases, and their retraction."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import InstrumentedAttribute, Session, selectinload

from app import times
from app.actors import actor_of
from app.errors import ConflictError, NotFoundError
from app.vintages import positions
from app.vintages.tables import Release, Status

_AT_ONCE = 5000  # parameters in one statement


def get(session: Session, release_id: int) -> Release:
    release = session.get(Release, release_id, populate_existing=True)
    if release is None:
        raise NotFoundError(f"there is no release {release_id}")
    return release


def retract(session: Session, release_id: int) -> Release:
    """From now on, the data is as if this release had never come."""
    position = positions.begin_writing(session)
    release = get(session, release_id)
    _mark_retracted(session, [release], position)
    return release


def retract_many(
    session: Session, release_ids: Collection[int], *, whole_import: bool = False
) -> list[int]:
    """Retract these releases, or all of their imports. Return the ids of those that stood."""
    position = positions.begin_writing(session)
    selected = _matching(session, Release.id, release_ids)
    if missing := set(release_ids).difference(release.id for release in selected):
        raise NotFoundError(f"there is no release {min(missing)}")
    if whole_import:
        if unrecorded := [release.id for release in selected if release.import_id is None]:
            raise ConflictError(
                f"release {unrecorded[0]} was stored before imports were recorded; list the "
                "releases to retract, as in `d2fm retract FIRST-LAST`"
            )
        selected = _matching(session, Release.import_id, {row.import_id for row in selected})
    return _mark_retracted(session, selected, position)


def ids_between(session: Session, first: int, last: int) -> list[int]:
    """Return the ids in an inclusive range. Both ends must exist, but ids may skip numbers."""
    query = select(Release.id).where(
        Release.id.between(get(session, first).id, get(session, last).id)
    )
    return list(session.scalars(query))


def _matching(
    session: Session, column: InstrumentedAttribute[Any], values: Collection[object]
) -> list[Release]:
    query, distinct = select(Release).execution_options(populate_existing=True), list(set(values))
    batches = (distinct[start : start + _AT_ONCE] for start in range(0, len(distinct), _AT_ONCE))
    rows = [row for batch in batches for row in session.scalars(query.where(column.in_(batch)))]
    return sorted(rows, key=lambda release: release.id)


def _mark_retracted(session: Session, releases: list[Release], last_position: int) -> list[int]:
    """Give each release that still stands the next position, and return their ids."""
    standing = [release for release in releases if release.status != Status.RETRACTED]
    now, actor = times.now(), actor_of(session)
    for position, release in enumerate(standing, start=last_position + 1):
        release.retracted_position, release.status = position, Status.RETRACTED
        release.retracted_at, release.retracted_by = now, actor
    return [release.id for release in standing]


def newest_first(
    session: Session, *, below_id: int, status: Status | None, limit: int
) -> list[Release]:
    query = select(Release).where(Release.id < below_id).order_by(Release.id.desc()).limit(limit)
    query = query.options(
        selectinload(Release.failures), selectinload(Release.stored_confirmations)
    )
    return list(session.scalars(query.where(Release.status == status) if status else query))
