"""Reading statements from the database: all of a vintage's, or those that it adds to another.

The queries are built once, since building them takes longer than the usual answer.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Executable,
    Integer,
    Row,
    and_,
    bindparam,
    func,
    or_,
    select,
    union,
)
from sqlalchemy.orm import Session

from app.database import UtcTime
from app.vintages import cells
from app.vintages.statements import SetAside, Statement
from app.vintages.tables import Confirmation, Mode, Release, StatementRow, Suspect
from app.vintages.vintage import confirmed, in_store

_Row = Row[*tuple[Any, ...]]
Cutoffs = tuple[tuple[str, datetime], ...]  # sources, each with the time of its last snapshot


class Bounds(NamedTuple):
    """A vintage with its failed releases listed, so that its data can never change."""

    position: int
    as_of: datetime
    left_out: tuple[int, ...]
    as_published: bool


_POSITION, _OLD_POSITION = (bindparam(key, type_=Integer) for key in ("position", "old_position"))
_AS_OF, _OLD_AS_OF = (bindparam(key, type_=UtcTime) for key in ("as_of", "old_as_of"))
_WANTED = StatementRow.series_id.in_(bindparam("series_ids", expanding=True))
_HELD = and_(
    in_store(_POSITION),
    Release.released_at <= _AS_OF,
    Release.id.not_in(bindparam("left_out", expanding=True)),
)
_BETWEEN = or_(  # a short range of an index each, however large the store is
    and_(Release.position > _OLD_POSITION, Release.position <= _POSITION),
    and_(Release.released_at > _OLD_AS_OF, Release.released_at <= _AS_OF),
)
_ADDED = and_(_BETWEEN, _HELD)
_IS_SNAPSHOT = Release.mode == Mode.SNAPSHOT


def statements(
    session: Session, bounds: Bounds, series_ids: Collection[str], since: Bounds | None = None
) -> Iterator[tuple[str, Statement]]:
    """Each series' statements in order of release, less those that a snapshot plainly replaces.

    With `since`, only those of the releases that came, or came out, after it.
    """
    given = _parameters(bounds, since or bounds._replace(position=0))
    for cutoffs, ids in _by_cutoffs(session, given, series_ids).items():
        replaced = (and_(Release.source == key, Release.released_at < at) for key, at in cutoffs)
        query = _statements_of(and_(_ADDED, ~or_(*replaced))) if cutoffs else _STATEMENTS
        yield from _unpacked(_rows(session, query, given | {"series_ids": ids}), bounds)


def every_statement(
    session: Session, bounds: Bounds, series_ids: Collection[str], since: Bounds
) -> Iterator[tuple[str, Statement]]:
    """The same with those that are replaced, and in order of release across the series."""
    given = _parameters(bounds, since) | {"series_ids": list(series_ids)}
    return _unpacked(_rows(session, _STATEMENTS, given), bounds)


def reviewed(session: Session, old: Bounds, new: Bounds) -> set[str]:
    """The series of which a statement counts otherwise in the one than in the other."""
    low, high = sorted((old.position, new.position))
    early, late = sorted((old.as_of, new.as_of))
    given = {"low": low, "high": high, "early": early, "late": late}
    return {series_id for (series_id,) in _rows(session, _REVIEWED, given)}


def as_set_aside(row: Suspect | _Row, source: str) -> SetAside:
    levels, previous = cells.unpack(row.cells), cells.unpack(row.previous)
    about = (row.whole, row.deviations, row.reason, row.borne_out_at)
    return SetAside(row.id, row.release_id, source, row.series_id, levels, previous, *about)


def _parameters(bounds: Bounds, since: Bounds) -> dict[str, Any]:
    return {**bounds._asdict(), "old_position": since.position, "old_as_of": since.as_of}


def _unpacked(rows: Iterator[_Row], bounds: Bounds) -> Iterator[tuple[str, Statement]]:
    """A statement has a row for each of its suspects, or one with none."""
    for _, same in groupby(rows, key=itemgetter(0, 2)):
        own = list(same)
        series_id, released_at, position, source, mode, packed, suspect_id = own[0][:7]
        statement = Statement(released_at, position, source, mode, cells.unpack(packed))
        if suspect_id is not None and not bounds.as_published:
            for row in sorted(own, key=lambda row: row.id):
                statement = statement.less(as_set_aside(row, source))
        yield series_id, statement


def _by_cutoffs(
    session: Session, given: dict[str, Any], series_ids: Collection[str]
) -> dict[Cutoffs, list[str]]:
    """Nearly every series is in its source's last snapshot, and then no earlier one is sought."""
    last: dict[str, dict[str, datetime]] = {key: {} for key in series_ids}
    missing = defaultdict(list)
    if snapshots := list(_rows(session, _LAST_SNAPSHOTS, given)):
        for series_id, source, at in _rows(session, _IN_LAST, given | {"series_ids": list(last)}):
            last[series_id][source] = at
    for source, _, count in snapshots:
        if count > 1:
            missing[tuple(key for key in last if source not in last[key])].append(source)
    for ids, sources in missing.items():
        asked = given | {"series_ids": ids, "sources": sources}
        for series_id, source, at in _rows(session, _OWN_SNAPSHOTS, asked) if ids else ():
            last[series_id][source] = at
    found = defaultdict(list)
    for series_id, by_source in last.items():
        found[tuple(sorted(by_source.items()))].append(series_id)
    return found


def _rows(session: Session, query: Executable, given: dict[str, Any]) -> Iterator[_Row]:
    """A few at a time. The session itself would fetch them all first."""
    session.flush()
    with session.connection().execute(query, given) as result:
        for rows in result.partitions(200):
            yield from rows


def _statements_of(releases: ColumnElement[bool]) -> Executable:
    own = and_(Suspect.release_id == Release.id, Suspect.series_id == StatementRow.series_id)
    about = (Release.released_at, Release.position, Release.source, Release.mode)
    suspect = (Suspect.id, Suspect.release_id, Suspect.cells, Suspect.previous, Suspect.whole)
    why = (Suspect.deviations, Suspect.reason, Suspect.borne_out_at)
    return (
        select(StatementRow.series_id, *about, StatementRow.cells.label("said"), *suspect, *why)
        .join_from(StatementRow, Release)
        .outerjoin(Suspect, and_(own, ~confirmed(_POSITION, _HELD)))
        .where(_WANTED, StatementRow.release_id.in_(select(Release.id).where(releases)))
        .order_by(Release.released_at, Release.position, StatementRow.series_id)
    )


def _reviewed() -> Executable:
    """A release that bears a value out does so only in the vintages that hold it."""
    low, high = (bindparam(key, type_=Integer) for key in ("low", "high"))
    early, late = (bindparam(key, type_=UtcTime) for key in ("early", "late"))
    retracted = and_(Release.retracted_position > low, Release.retracted_position <= high)
    came_out = and_(Release.released_at > early, Release.released_at <= late)
    gone = select(Release.id).where(retracted, Release.position <= low)
    bearer = select(or_(retracted, came_out)).where(Release.id == Confirmation.release_id)
    differs = or_(Confirmation.position > low, bearer.scalar_subquery())
    return union(
        select(StatementRow.series_id).where(StatementRow.release_id.in_(gone)),
        select(Suspect.series_id).join(Confirmation).where(Confirmation.position <= high, differs),
    )


_STATEMENTS, _REVIEWED = _statements_of(_ADDED), _reviewed()
_LAST_SNAPSHOTS = (
    select(Release.source, func.max(Release.released_at).label("at"), func.count())
    .where(_ADDED, _IS_SNAPSHOT)
    .group_by(Release.source)
)
_LAST = _LAST_SNAPSHOTS.subquery()
_IS_LAST = and_(Release.source == _LAST.c.source, Release.released_at == _LAST.c.at)
_IN_LAST = (
    select(StatementRow.series_id, Release.source, Release.released_at)
    .join(Release)
    .where(
        _WANTED,
        StatementRow.release_id.in_(
            select(Release.id).join(_LAST, _IS_LAST).where(_HELD, _IS_SNAPSHOT)
        ),
    )
)
_OWN_SNAPSHOTS = (
    select(StatementRow.series_id, Release.source, func.max(Release.released_at))
    .join(Release)
    .where(_ADDED, _IS_SNAPSHOT, _WANTED, Release.source.in_(bindparam("sources", expanding=True)))
    .group_by(StatementRow.series_id, Release.source)
)
