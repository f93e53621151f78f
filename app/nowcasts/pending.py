"""Pending releases. One is applied once each nowcaster that it concerns has published or failed."""

from collections import defaultdict
from functools import cache

from sqlalchemy import Result, bindparam, func, select, union_all, update
from sqlalchemy.orm import Session

from app import times
from app.nowcasts.tables import last_update
from app.registry.directory import Directory, directory
from app.vintages.scope import Scope
from app.vintages.tables import (
    Confirmation,
    Failure,
    OneOff,
    Release,
    StatementRow,
    Status,
    Suspect,
)

_IS_PENDING = Release.status == Status.PENDING
_AT_ONCE = 5000  # parameters in one statement

# These run between each post and its nowcast, and take longer to build than to answer.
_SERIES = select(Release.position, StatementRow.series_id).join(StatementRow)
_PENDING_SERIES = _SERIES.where(_IS_PENDING)
_CHANGED = union_all(
    select(Release.id).where(Release.position > bindparam("since")),
    select(Release.id).where(Release.retracted_position > bindparam("since")),
    select(Suspect.release_id).join(Confirmation).where(Confirmation.position > bindparam("since")),
)
_CHANGED_SERIES = union_all(
    _SERIES.where(Release.id.in_(_CHANGED)),
    select(OneOff.position, OneOff.series_id).where(
        func.coalesce(OneOff.undone_position, OneOff.position) > bindparam("since")
    ),
)
_FAILURES = select(Release.position, Failure).join(Failure).where(_IS_PENDING)


def any_pending(session: Session) -> bool:
    return session.scalar(select(Release.id).where(_IS_PENDING).limit(1)) is not None


def positions(session: Session, scope: Scope, reached: int, newest: int) -> list[int]:
    """Of the releases that one nowcaster has yet to take in, in order."""
    since = Release.position.between(reached + 1, newest)
    found = _by_position(session.execute(_PENDING_SERIES.where(since, scope.not_left_out())))
    return sorted(position for position, ids in found if scope.holds(position, ids))


def changed_since(session: Session, position: int) -> list[tuple[int, set[str]]]:
    """The position and the series of each release or one-off that came or changed since."""
    return _by_position(session.execute(_CHANGED_SERIES, {"since": position}))


def mark_finished(session: Session, known: Directory) -> None:
    """Mark what is done. A release that every nowcaster has had to leave out is failed."""
    found = _by_position(session.execute(_PENDING_SERIES))
    failures: dict[int, dict[str, Failure]] = defaultdict(dict)
    for at, each in session.execute(_FAILURES):
        failures[at][each.nowcaster] = each

    @cache
    def reached(name: str) -> int:
        return last.position if (last := last_update(session, name)) else 0

    done = []
    for position, ids in found:
        failed = failures[position]
        trained = [each.name for each in known.concerned(position, ids) if each.model_id]
        if any(name not in failed and reached(name) < position for name in trained):
            continue
        if trained and all(name in failed and failed[name].left_out for name in trained):
            this = update(Release).where(_IS_PENDING, Release.position == position)
            session.execute(this.values(status=Status.FAILED, reason=failed[trained[0]].reason))
        else:
            done.append(position)
    for start in range(0, len(done), _AT_ONCE):
        taken = update(Release).where(_IS_PENDING, Release.position.in_(done[start:][:_AT_ONCE]))
        session.connection().execute(taken.values(status=Status.APPLIED, applied_at=times.now()))


def record_failure(session: Session, name: str, reason: str) -> None:
    """Record that a nowcaster's update fails, so that releases which it shares do not wait for it.

    They stay in its data, and it tries again.
    """
    known = directory(session)
    for position, ids in _by_position(session.execute(_PENDING_SERIES)):
        names = [each.name for each in known.concerned(position, ids) if each.model_id]
        release_id = session.scalar(select(Release.id).filter_by(position=position))
        if name in names and len(names) > 1 and not session.get(Failure, (release_id, name)):
            session.add(
                Failure(release_id=release_id, nowcaster=name, reason=reason, left_out=False)
            )
    session.flush()
    mark_finished(session, known)


def _by_position(rows: Result[int, str]) -> list[tuple[int, set[str]]]:
    ids: dict[int, set[str]] = defaultdict(set)
    for position, series_id in rows:
        ids[position].add(series_id)
    return list(ids.items())
