"""The series that this process has read, so that the next vintage costs only what it adds.

Each read asks the database what lies between a kept state and the vintage. A state is passed over
if one of its statements has been retracted or confirmed in between, or if a late one belongs before
its last. Only committed data is kept, and only for the current history of the store.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Text, bindparam, cast, func, select, union
from sqlalchemy.orm import Session

from app.cache import Cache
from app.database import store_version
from app.limits import MB
from app.vintages import cells, positions, replay
from app.vintages.replay import Bounds
from app.vintages.statements import SeriesState, Statement
from app.vintages.tables import Failure, Release, Status
from app.vintages.vintage import Vintage

MOST_BYTES = 64 * MB  # about 4,000 series of 750 values
_STATES_A_SERIES = 4
_AT_ONCE = 1000  # statements in memory


class _Entry(NamedTuple):
    state: SeriesState
    bounds: Bounds  # the furthest at which it is known to hold
    size: int

    @property
    def recency(self) -> tuple[object, ...]:
        return self.state.last, self.bounds


# For each series, its newest state and the few that were last used, in order of use.
_entries = Cache[list[_Entry]](MOST_BYTES, lambda entries: sum(entry.size for entry in entries))


def states(
    session: Session, vintage: Vintage, series_ids: Collection[str], committed_position: int = 0
) -> dict[str, SeriesState]:
    """A series that has not changed keeps its `levels`, which are shared and so read-only.

    A transaction that has written keeps only vintages up to its `committed_position`.
    """
    bounds, version = bounds_of(session, vintage), store_version(session)
    view = (version.history, bounds.left_out, bounds.as_published)
    kept = {key: _entries.get((view, key)) or [] for key in series_ids}
    starts = {key: _starting_points(entries, bounds) for key, entries in kept.items()}
    nearest = {key: entries[-1].state for key, entries in starts.items() if entries}
    result: dict[str, SeriesState] = {}
    while untried := [key for key, entries in starts.items() if entries and key not in result]:
        by_bounds: dict[Bounds, dict[str, SeriesState]] = defaultdict(dict)
        for key in untried:
            entry = starts[key].pop()
            by_bounds[entry.bounds][key] = entry.state
        for old, known in by_bounds.items():
            result |= _advanced(session, known, old, bounds)
    if unread := {key: SeriesState() for key in starts if key not in result}:
        result |= _followed(unread, replay.statements(session, bounds, unread))
    for key, state in result.items():
        if state is not (before := nearest.get(key)):
            result[key] = state = _shareable(state, before)
        if version.is_committed or bounds.position <= committed_position:
            _entries.put((view, key), _with_state(kept[key], state, bounds))
    return {key: result[key] for key in starts}


def bounds_of(session: Session, vintage: Vintage) -> Bounds:
    """Return bounds that identify the vintage's data for good, within one history of the store."""
    *last_positions, failed = session.execute(_LIMITS, {"nowcaster": vintage.scope.nowcaster}).one()
    position = min(vintage.position, max(last or 0 for last in last_positions))
    left_out = tuple(sorted(map(int, failed.split(",")))) if failed else ()
    return Bounds(position, vintage.as_of, left_out, vintage.as_published)


def _starting_points(entries: list[_Entry], bounds: Bounds) -> list[_Entry]:
    """Return the states that hold nothing beyond the bounds, with the nearest last."""
    usable = [
        entry
        for entry in entries
        if entry.state.position <= bounds.position and entry.state.last[0] <= bounds.as_of
    ]
    return sorted(usable, key=lambda entry: entry.recency)


def _with_state(entries: list[_Entry], state: SeriesState, bounds: Bounds) -> list[_Entry]:
    others = [entry for entry in entries if entry.state is not state]
    if same := [entry for entry in entries if entry.state is state]:
        return [*others, _Entry(state, max(same[0].bounds, bounds), same[0].size)]
    if len(others) == _STATES_A_SERIES:
        newest = max(others, key=lambda entry: entry.recency)
        del others[1 if others[0] is newest else 0]
    return [*others, _Entry(state, bounds, state.size())]


def _advanced(
    session: Session, known: dict[str, SeriesState], old: Bounds, new: Bounds
) -> dict[str, SeriesState]:
    """Those of the states at the old bounds that can be brought to the new."""
    if old == new:
        return known
    reviewed = replay.reviewed(session, old, new)
    known = {key: state for key, state in known.items() if key not in reviewed}
    if not known or (new.position <= old.position and new.as_of <= old.as_of):
        return known
    broken = set()

    def added() -> Iterator[tuple[str, Statement]]:
        for key, statement in replay.statements(session, new, known, since=old):
            if not known[key].can_take(statement):
                broken.add(key)
            if key not in broken:
                yield key, statement

    return {key: state for key, state in _followed(known, added()).items() if key not in broken}


def _followed(
    known: dict[str, SeriesState], statements: Iterator[tuple[str, Statement]]
) -> dict[str, SeriesState]:
    known = dict(known)
    while batch := list(islice(statements, _AT_ONCE)):
        by_series = defaultdict(list)
        for key, statement in batch:
            by_series[key].append(statement)
        known |= {key: known[key].after(own) for key, own in by_series.items()}
    return known


def _shareable(state: SeriesState, before: SeriesState | None) -> SeriesState:
    if before and state.levels is not before.levels and cells.same(state.levels, before.levels):
        return replace(state, levels=before.levels)
    for array in state.levels:
        array.setflags(write=False)
    return state


# A failure takes no position, and changes every vintage that held the release.
_FAILED = union(
    select(Release.id).where(
        Release.status.in_([Status.FAILED, Status.RETRACTED]),
        Release.reason.is_not(None),
    ),
    select(Failure.release_id).filter_by(nowcaster=bindparam("nowcaster"), left_out=True),
).subquery()
_LIMITS = positions.LAST_POSITIONS.add_columns(
    select(func.aggregate_strings(cast(_FAILED.c.id, Text), ",")).scalar_subquery()
)
