"""The order of arrivals and of people's reviews: where it ends, and who may extend it."""

from sqlalchemy import Executable, Integer, Select, bindparam, desc, func, select, union_all
from sqlalchemy.orm import Session

from app.database import Lock, acquire_lock
from app.vintages.scope import EVERYTHING, Scope
from app.vintages.tables import Confirmation, OneOff, Release, StatementRow, Suspect

_NO_END = 2**31 - 1

# These run at every update, and SQLAlchemy takes longer to build them than the database to answer.
_UNTIL = bindparam("until", type_=Integer)
LAST_POSITIONS = select(
    select(func.max(Release.position)).scalar_subquery(),
    select(func.max(Release.retracted_position)).scalar_subquery(),
    select(func.max(Confirmation.position)).scalar_subquery(),
    select(func.max(func.coalesce(OneOff.undone_position, OneOff.position))).scalar_subquery(),
)
_LAST_ARRIVAL = select(Release).where(Release.position <= _UNTIL)
_LAST_ARRIVAL = _LAST_ARRIVAL.order_by(Release.position.desc()).limit(1)
_LAST_RETRACTION = select(Release).where(Release.retracted_position <= _UNTIL)
_LAST_RETRACTION = _LAST_RETRACTION.order_by(Release.retracted_position.desc()).limit(1)
# A review's position, the position that decides its scope, and its series.
_BY_PERSON: Executable = union_all(
    select(Confirmation.position.label("reviewed"), Release.position, Suspect.series_id)
    .join_from(Confirmation, Suspect)
    .join(Release, Release.id == Suspect.release_id)
    .where(Confirmation.release_id.is_(None), Confirmation.position <= _UNTIL)
    .where(Confirmation.position > Release.position),  # or else it was forced on arrival
    *(
        select(position, OneOff.position, OneOff.series_id).where(position <= _UNTIL)
        for position in (OneOff.position, OneOff.undone_position)
    ),
).order_by(desc("reviewed"))
_SERIES_OF = select(StatementRow.series_id).filter_by(release_id=bindparam("release_id"))


def last_position(session: Session, scope: Scope = EVERYTHING) -> int:
    """Of the last arrival or review."""
    if scope.series is None and scope.until is None:
        return max(end or 0 for end in session.execute(LAST_POSITIONS).one())
    last = first_in_scope(session, _LAST_ARRIVAL, scope, until=_end_of(scope))
    return max(last.position if last else 0, last_review(session, scope))


def last_review(session: Session, scope: Scope) -> int:
    """The position of a person's last retraction, confirmation or change to the one-offs."""
    last = first_in_scope(session, _LAST_RETRACTION, scope, until=_end_of(scope))
    retracted = (last.retracted_position or 0) if last else 0
    for position, arrival, series_id in session.execute(
        _BY_PERSON, {"until": _end_of(scope)}
    ).all():
        if scope.holds(arrival, {series_id}):
            return max(retracted, int(position))
    return retracted


def first_in_scope(
    session: Session, query: Select[Release], scope: Scope, **parameters: object
) -> Release | None:
    """It is often the first of all, which is quicker to find than to list the scope's series."""
    first = session.scalar(query, parameters)
    if first is None or scope.series is None:
        return first
    if scope.holds(first.position, set(session.scalars(_SERIES_OF, {"release_id": first.id}))):
        return first
    return session.scalar(query.where(scope.condition()), parameters)


def begin_writing(session: Session) -> int:
    """Take the right to add positions until this transaction ends. Returns the last one."""
    acquire_lock(session.connection(), Lock.INGEST)
    return last_position(session)


def _end_of(scope: Scope) -> int:
    return _NO_END if scope.until is None else scope.until
