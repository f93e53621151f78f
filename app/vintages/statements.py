"""Each period's latest value, after a run of statements: what releases said of one series.

A snapshot replaces all that its source said before of the series that it holds. Among the
statements that remain, the latest `released_at` gives each value, and then the later arrival.
A value that is set aside is left out of its statement, and so the one before it remains.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from app.vintages import cells
from app.vintages.said import Said
from app.vintages.tables import Mode
from model.data.screening import CRISIS
from model.data.variables import Levels

_MOST_RECENT = 16  # statements that are kept as they came
_OVERHEAD = 600  # bytes of Python objects, for a state or a statement


class SetAside(NamedTuple):
    """A row of `Suspect` that does not count."""

    id: int
    release_id: int
    source: str
    series_id: str
    levels: Levels
    previous: Levels
    whole: bool
    deviations: float
    reason: str
    borne_out_at: float | None

    @property
    def is_plausible(self) -> bool:
        """Whether it is only a large jump, with no sign of a mistake."""
        return self.borne_out_at is not None and self.borne_out_at < CRISIS


class Statement(NamedTuple):
    """A statement, with what its release adds to it. Statements sort in order of release."""

    released_at: datetime
    position: int
    source: str
    mode: str
    levels: Levels
    set_aside: tuple[SetAside, ...] = ()

    def less(self, suspect: SetAside) -> "Statement":
        levels = cells.overlay([cells.without(self.levels, suspect.levels), suspect.previous])
        return self._replace(levels=levels, set_aside=(*self.set_aside, suspect))


@dataclass(frozen=True)
class SeriesState:
    """One series after a run of statements. One more costs the same, however long the run is."""

    levels: Levels = cells.EMPTY
    set_aside: tuple[SetAside, ...] = ()  # the suspect values that nothing has restated since
    last: tuple[datetime, int] = (datetime.min.replace(tzinfo=UTC), 0)  # the last one's place
    position: int = 0  # the highest
    doubted: frozenset[str] = frozenset()  # the sources with suspect values, restated or not
    recent: tuple[Statement, ...] = ()  # in force, on top of `older`
    older: Said = Said()  # noqa: RUF009

    def after(self, statements: Sequence[Statement]) -> "SeriesState":
        """They are given in order of release, and follow those that it has."""
        older, recent = self.older, list(self.recent)
        waiting, doubted = self.set_aside, self.doubted
        for each in statements:
            if each.mode == Mode.SNAPSHOT:
                older, doubted = older.without(each.source), doubted - {each.source}
                recent = [earlier for earlier in recent if earlier.source != each.source]
            recent.append(each)
            if each.set_aside:
                doubted |= {each.source}
            if each.set_aside or waiting:
                waiting = _left_by(waiting, each)
        replaces = any(each.mode == Mode.SNAPSHOT for each in statements)
        below, above = (older.levels, recent) if replaces else (self.levels, statements)
        levels = cells.merge([below] * bool(len(below.dates)) + [each.levels for each in above])
        stated = sum(len(each.levels.dates) for each in recent[1:])
        if len(recent) > _MOST_RECENT or stated > len(levels.dates):
            older, recent = older.then([(each.source, each.levels) for each in recent]), []
        position = max(self.position, *(each.position for each in statements))
        last = statements[-1][:2]
        return SeriesState(levels, waiting, last, position, doubted, tuple(recent), older)

    def can_take(self, statement: Statement) -> bool:
        """Not a late one, nor a snapshot that may undo the correction of another's mistake."""
        undoes = statement.mode == Mode.SNAPSHOT and self.doubted - {statement.source}
        return statement[:2] > self.last and not undoes

    def as_published(self) -> Levels:
        waiting = [each.levels for each in self.set_aside]
        return cells.merge([self.levels, *waiting]) if waiting else self.levels

    def size(self) -> int:
        """Roughly, in bytes."""
        held = [self.levels, *(x.levels for x in self.recent), *(x.levels for x in self.set_aside)]
        own = {id(levels): 20 * len(levels.dates) + _OVERHEAD for levels in held}
        return sum(own.values()) + 24 * len(self.older.sources) + _OVERHEAD


class LatestValues:
    """The latest values, as statements are added in order of release."""

    def __init__(self, earlier: Mapping[str, SeriesState] | None = None) -> None:
        self.states = defaultdict(SeriesState, earlier or {})

    def add(self, series_id: str, statement: Statement) -> None:
        self.states[series_id] = self.states[series_id].after([statement])

    def let_count(self, series_id: str, suspect_id: int) -> None:
        state = self.states[series_id]
        for each in state.set_aside:
            if each.id == suspect_id:
                self.add(series_id, Statement(*state.last, each.source, Mode.PARTIAL, each.levels))

    def of(self, series_id: str) -> Levels:
        return self.states[series_id].levels


def latest_values(statements: Iterable[Statement]) -> Levels:
    """The latest values after these statements, given in order of release."""
    return SeriesState().after(given).levels if (given := list(statements)) else cells.EMPTY


def _left_by(waiting: Sequence[SetAside], statement: Statement) -> tuple[SetAside, ...]:
    stated = cells.overlay([statement.levels, *(each.levels for each in statement.set_aside)])
    left = [
        each._replace(levels=cells.without(each.levels, stated))
        for each in waiting
        if statement.mode != Mode.SNAPSHOT or each.source != statement.source
    ]
    return tuple(each for each in (*left, *statement.set_aside) if len(each.levels.dates))
