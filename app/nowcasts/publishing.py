"""Applying releases: the Kalman update of each nowcaster that they concern, and its record."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from time import monotonic, sleep
from typing import Any

from sqlalchemy import insert, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from app import times
from app.cache import Cache
from app.database import OUTAGES, Lock, Sessions, Version, acquire_lock, store_version
from app.errors import NoDataError, UserError
from app.nowcasts import data_status, pending, published
from app.nowcasts.information_set import InformationSet
from app.nowcasts.tables import LastDataStatus, PackedEstimates, Update, last_update
from app.registry import models
from app.registry.directory import Directory, directory
from app.registry.tables import Model, ModelStatus
from app.vintages import queries
from app.vintages.scope import Scope
from app.vintages.tables import Failure, Release
from model.data.periods import Frequency
from model.errors import ModelError, NewerFormatError, NumericalError
from model.nowcasting.forecast import Forecast

LONGEST_BACKLOG = 64  # beyond this many pending releases, the oldest share one update
RETRY_SECONDS = 5.0  # of a nowcaster whose update fails through no release's fault
PAUSES_SECONDS = (0.2, 1.0)  # before the second and third try of an update
log = logging.getLogger(__name__)


@dataclass
class _Progress:
    """What this process has seen published, so that it need not ask after every nowcaster."""

    position: int | None = None
    retry_at: dict[str, float] = field(default_factory=dict)


_progress = Cache[_Progress](8)  # by the store's history and registry


def publish_pending(sessions: Sessions) -> int:
    """Catch up with releases, retractions and activations. Returns how many steps it took.

    Nowcasters take a step each in turn. One that another scheduler is updating is left to the
    last, and one that fails holds up no other.
    """
    steps = 0
    while True:
        with sessions() as session:
            position, version = queries.last_position(session), store_version(session)
            known, key = directory(session, version), (version.history, version.registry)
            if (progress := _progress.get(key)) is None:
                models.check_formats(session)
                _progress.put(key, progress := _Progress())
            waiting = _possibly_behind(session, known, position, progress)
            if not waiting and not pending.any_pending(session):
                progress.position = position
                return steps
        while waiting:
            stepped = {
                name: _try_publishing(sessions, name, progress, wait=False) for name in waiting
            }
            if not any(stepped.values()) and (busy := [n for n, x in stepped.items() if x is None]):
                stepped[busy[0]] = _try_publishing(sessions, busy[0], progress, wait=True)
            steps += sum(map(bool, stepped.values()))
            waiting = [name for name, step in stepped.items() if step is not False]
            if len(known.live) > len(waiting) > 0 and _store_has_advanced(sessions, position):
                break  # so that a long backlog of one does not keep the others waiting
        else:
            with sessions.begin() as session:
                if pending.any_pending(session):
                    acquire_lock(session.connection(), Lock.PUBLISH)
                    pending.mark_finished(session, directory(session))
            progress.position = position
            if not _store_has_advanced(sessions, position):
                return steps


def _store_has_advanced(sessions: Sessions, position: int) -> bool:
    with sessions() as session:
        return queries.last_position(session) != position


def _possibly_behind(
    session: Session, known: Directory, position: int, progress: _Progress
) -> list[str]:
    if progress.position is None:
        return [each.name for each in known.live if each.model_id]
    names = {name for name, due in progress.retry_at.items() if due <= monotonic()}
    if position > progress.position:
        for release, ids in pending.changed_since(session, progress.position):
            names.update(each.name for each in known.concerned(release, ids))
    return [each.name for each in known.live if each.model_id and each.name in names]


def _try_publishing(
    sessions: Sessions, name: str, progress: _Progress, *, wait: bool
) -> bool | None:
    """Whether there was a step to take. None if another process has it in hand, or took it."""
    progress.retry_at.pop(name, None)
    try:
        with sessions.begin() as session:
            if not acquire_lock(session.connection(), Lock.UPDATE, name, wait=wait):
                return None
            return _publish_next(session, name)
    except (*OUTAGES, NewerFormatError):
        progress.retry_at[name] = monotonic()
        raise
    except Exception as error:
        expected = isinstance(error, ModelError | UserError)
        log.error("the update of %s failed: %s", name, _reason(error), exc_info=not expected)
        progress.retry_at[name] = monotonic() + RETRY_SECONDS
        with sessions.begin() as session:
            acquire_lock(session.connection(), Lock.PUBLISH)
            pending.record_failure(session, name, _reason(error))
        return False


def _publish_next(session: Session, name: str) -> bool | None:
    """Publish one update, or find what stands in its way. Nothing is written until it is computed.

    A release or a retraction that comes meanwhile belongs to the next step.
    """
    known = directory(session, version := store_version(session))
    entry, scope = known[name], known.scope(name)
    if entry.model_id is None or not entry.is_live:
        return False
    model = models.get(session, entry.model_id)
    if reason := models.artifact_error(model):
        log.error("model %d is refused, and the one before it holds: %s", model.id, reason)
        model.status, model.reason = ModelStatus.FAILED, reason
        return True
    last, newest = last_update(session, name), queries.last_position(session, scope)
    if last and (last.model_id, last.position) == (model.id, newest):
        return False
    waiting = pending.positions(session, scope, last.position if last else 0, newest)
    position = _next_position(session, model, waiting, scope, newest)
    try:
        vintage, release = queries.find_vintage(session, position=position, scope=scope)
    except NoDataError:
        return False
    info = InformationSet(name, model, vintage, release)
    try:
        found = _forecast(session, info)
    except DBAPIError:
        raise
    except Exception:
        failure = _find_failing_release(session, info, [x for x in waiting if x <= position])
        if not _lock_if_unchanged(session, name, version, last):
            return None
        if failure is None:
            raise
        log.error("%s cannot apply release %d: %s", name, failure.release_id, failure.reason)
        session.merge(failure)
        return True
    figures, status = published.packed(info.fitted, found.estimates), data_status.of(session, info)
    if not _lock_if_unchanged(session, name, version, last):
        return None
    _record(session, info, figures, status)
    pending.mark_finished(session, known)
    return True


def _lock_if_unchanged(session: Session, name: str, version: Version, last: Update | None) -> bool:
    """Take the lock for publishing. Return False if the update in hand has been overtaken.

    Under this lock, updates are also committed in order of id, which the webhook follows.
    """
    acquire_lock(session.connection(), Lock.PUBLISH)
    now = store_version(session)
    is_same_registry = (now.history, now.registry) == (version.history, version.registry)
    return now == version or (is_same_registry and last_update(session, name) is last)


def _forecast(session: Session, info: InformationSet) -> Forecast:
    """Tried again, unless it is the numbers that fail."""
    for pause in PAUSES_SECONDS:
        try:
            return info.forecast(session)
        except (DBAPIError, NumericalError):
            raise
        except Exception as error:
            log.warning("the update of %s is tried again: %s", info.nowcaster, _reason(error))
            sleep(pause)
    return info.forecast(session)


def _next_position(
    session: Session, model: Model, waiting: Sequence[int], scope: Scope, newest: int
) -> int:
    """The oldest pending release, but never before the model's own data or a person's review."""
    oldest = waiting[max(len(waiting) - LONGEST_BACKLOG, 0)] if waiting else newest
    if oldest == newest:
        return newest
    return min(max(oldest, model.position or 0, queries.last_review(session, scope)), newest)


def _find_failing_release(
    session: Session, info: InformationSet, waiting: Sequence[int]
) -> Failure | None:
    """The first release that the update works without and breaks with, to be left out."""
    if not waiting or _error_at(session, info, waiting[0] - 1):
        return None
    for position in waiting:
        if reason := _error_at(session, info, position):
            key = session.scalar(select(Release.id).filter_by(position=position))
            return Failure(release_id=key, nowcaster=info.nowcaster, reason=reason, left_out=True)
    return None


def _error_at(session: Session, info: InformationSet, position: int) -> str | None:
    try:
        info.at(session, None, info.model.id, position).forecast(session)
    except NoDataError:
        pass
    except DBAPIError:
        raise
    except Exception as error:
        return _reason(error)
    return None


def _reason(error: Exception) -> str:
    return str(error) or type(error).__name__


def _record(
    session: Session, info: InformationSet, figures: dict[Frequency, bytes], status: dict[str, Any]
) -> None:
    last = session.get(LastDataStatus, info.nowcaster) or LastDataStatus(nowcaster=info.nowcaster)
    row = Update(
        nowcaster=info.nowcaster,
        model_id=info.model.id,
        as_of=info.vintage.as_of,
        position=info.vintage.position,
        release_id=info.release.id,
        published_at=times.now(),
        data_status={"doubted": data_status.newly_set_aside(status, last.status)},
    )
    session.add(row)
    session.flush()
    last.update_id, last.status = row.id, status
    session.add(last)
    rows = [{"update_id": row.id, "frequency": key, "figures": x} for key, x in figures.items()]
    session.connection().execute(insert(PackedEstimates), rows)
    log.info(
        "published update %d of %s: model %d as of %s",
        *(row.id, row.nowcaster, row.model_id, times.iso_time(row.as_of)),
    )
