"""The series that this process has read, so that the next vintage costs only what it adds.

Each read asks the database what lies between a kept state and the vintage, so nothing has to tell
the cache of a change. A state is passed over if one of its statements has been retracted or
confirmed in between, or if a late one belongs before its last. Only committed data is kept.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from threading import Lock
from weakref import WeakKeyDictionary

from sqlalchemy import ColumnElement, Integer, Text, bindparam, cast, func, select, union
from sqlalchemy.orm import Session

from app.limits import MB
from app.vintages import cells, positions, replay
from app.vintages.replay import Bounds
from app.vintages.statements import SeriesState, Statement
from app.vintages.tables import Confirmation, Failure, Release, Status
from app.vintages.vintage import Vintage

MOST_BYTES = 64 * MB  # about 4,000 series of 750 values
_STATES_A_SERIES = 4
_AT_ONCE = 1000  # statements in memory

_Key = tuple[str, tuple[int, ...], bool]  # a series, `Bounds.left_out` and `Bounds.as_published`


@dataclass(eq=False)
class _Entry:
    key: _Key
    state: SeriesState
    bounds: Bounds  # the furthest at which it is known to hold
    used: int  # the number of the last read that gave it


class _Cache:
    """One database's states. Of each series it has the newest, and the few that were last used."""

    def __init__(self) -> None:
        self.newest: tuple[int, datetime | None] = (0, None)  # a position, and when it was taken
        self._by_key: dict[_Key, list[_Entry]] = {}
        self._sizes: OrderedDict[_Entry, int] = OrderedDict()
        self._bytes = self._reads = 0
        self._lock = Lock()

    def starts(self, bounds: Bounds, series_ids: Iterable[str]) -> dict[str, list[_Entry]]:
        """Each series' states that hold nothing beyond the bounds, the nearest last."""
        position, as_of, left_out, as_published = bounds
        with self._lock:
            return {
                series_id: [
                    each
                    for each in self._by_key.get((series_id, left_out, as_published), ())
                    if each.state.position <= position and each.state.last[0] <= as_of
                ]
                for series_id in series_ids
            }

    def keep(self, bounds: Bounds, taken_at: datetime, states: dict[str, SeriesState]) -> None:
        with self._lock:
            self._reads += 1
            if bounds.position > self.newest[0]:
                self.newest = (bounds.position, taken_at)
            for series_id, state in states.items():
                self._keep((series_id, bounds.left_out, bounds.as_published), state, bounds)
            while self._bytes > MOST_BYTES:
                self._drop(next(iter(self._sizes)))

    def _keep(self, key: _Key, state: SeriesState, bounds: Bounds) -> None:
        own = self._by_key.setdefault(key, [])
        for each in own:
            if each.state is state:
                each.bounds, each.used = max(each.bounds, bounds), self._reads
                self._sizes.move_to_end(each)
                return
        entry = _Entry(key, state, bounds, self._reads)
        self._sizes[entry] = size = state.size()
        self._bytes += size
        own.append(entry)
        own.sort(key=lambda each: (each.state.last, each.bounds))
        if len(own) > _STATES_A_SERIES:
            self._drop(min(own[:-1], key=lambda each: each.used))

    def _drop(self, entry: _Entry) -> None:
        self._bytes -= self._sizes.pop(entry)
        self._by_key[entry.key].remove(entry)
        if not self._by_key[entry.key]:
            del self._by_key[entry.key]


_caches: WeakKeyDictionary[object, _Cache] = WeakKeyDictionary()  # by database


def states(
    session: Session, vintage: Vintage, series_ids: Collection[str]
) -> dict[str, SeriesState]:
    """A series that has not changed keeps its `levels`, which are shared and so read-only."""
    cache, bounds, taken_at = _checked(session, vintage)
    starts, found = cache.starts(bounds, series_ids), dict[str, SeriesState]()
    nearest = {key: own[-1].state for key, own in starts.items() if own}
    while untried := [key for key, own in starts.items() if own and key not in found]:
        by_bounds: dict[Bounds, dict[str, SeriesState]] = defaultdict(dict)
        for key in untried:
            entry = starts[key].pop()
            by_bounds[entry.bounds][key] = entry.state
        for old, known in by_bounds.items():
            found |= _advanced(session, known, old, bounds)
    if unread := {key: SeriesState() for key in starts if key not in found}:
        found |= _followed(unread, replay.statements(session, bounds, unread))
    for key, state in found.items():
        if state is not (before := nearest.get(key)):
            found[key] = _shareable(state, before)
    if taken_at and bounds.position <= positions.last_committed(session):
        cache.keep(bounds, taken_at, found)
    return {key: found[key] for key in starts}


def bounds_of(session: Session, vintage: Vintage) -> Bounds:
    return _checked(session, vintage)[1]


def _checked(session: Session, vintage: Vintage) -> tuple[_Cache, Bounds, datetime | None]:
    """The cache, the vintage's bounds, and when its position was taken, if it has been.

    The cache starts afresh if the database has lost what it held, as when a backup is restored.
    """
    database = session.get_bind()
    cache = _caches.get(database) or _caches.setdefault(database, _Cache())
    newest, expected = cache.newest
    given = {"kept": newest, "asked": vintage.position, "nowcaster": vintage.scope.nowcaster}
    stored, taken_at, failed = session.execute(_CHECK, given).one()
    if stored != expected:
        cache = _caches[database] = _Cache()
    left_out = tuple(sorted(map(int, failed.split(",")))) if failed else ()
    return cache, Bounds(vintage.position, vintage.as_of, left_out, vintage.as_published), taken_at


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


def _taken_at(name: str) -> ColumnElement[datetime]:
    position = bindparam(name, type_=Integer)
    return func.coalesce(
        select(Release.ingested_at).filter_by(position=position).scalar_subquery(),
        select(Release.retracted_at).filter_by(retracted_position=position).scalar_subquery(),
        select(func.min(Confirmation.confirmed_at)).filter_by(position=position).scalar_subquery(),
    )


# A failure takes no position, and changes every vintage that held the release.
_FAILED = union(
    select(Release.id).where(
        Release.status.in_([Status.FAILED, Status.RETRACTED]),
        Release.reason.is_not(None),
    ),
    select(Failure.release_id).filter_by(nowcaster=bindparam("nowcaster"), left_out=True),
).subquery()
_CHECK = select(
    _taken_at("kept"),
    _taken_at("asked"),
    select(func.aggregate_strings(cast(_FAILED.c.id, Text), ",")).scalar_subquery(),
)
