"""Which series and releases belong to which nowcaster, and which one answers for a series."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass, replace
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.cache import Cache
from app.database import Version, store_version
from app.errors import ConflictError
from app.registry import activations, nowcasters
from app.registry.spec import Spec, matching
from app.registry.tables import DEFAULT, Activation, Model, Nowcaster
from app.vintages.scope import Scope
from app.vintages.tables import Series


@dataclass(frozen=True)
class Entry:
    name: str
    spec: Spec
    model_id: int | None  # of its active model, as are the next two
    target: str | None
    modelled: frozenset[str]
    claimed: frozenset[str]  # by its spec's `include`
    retired_position: int | None

    @property
    def is_live(self) -> bool:
        return self.retired_position is None

    @cached_property
    def series(self) -> frozenset[str]:
        listed = () if self.model_id else filter(None, (*self.spec.series, self.spec.target))
        return self.modelled.union(self.claimed, listed)


@dataclass(frozen=True)
class Directory:
    entries: Mapping[str, Entry]

    def __getitem__(self, name: str) -> Entry:
        if name not in self.entries:
            raise nowcasters.unknown(name, [each.name for each in self.live])
        return self.entries[name]

    @cached_property
    def live(self) -> list[Entry]:
        return [each for each in self.entries.values() if each.is_live]

    def scope(self, name: str, also: Collection[str] = ()) -> Scope:
        """The releases of its series and of these. The default takes those of nobody's too."""
        if name not in self.entries:
            return Scope(name, frozenset(also))
        scope = self._scopes[name]
        if scope.series is None or scope.series.issuperset(also):
            return scope
        return replace(scope, series=scope.series.union(also))

    def concerned(self, position: int, series_ids: Set[str]) -> list[Entry]:
        """The live nowcasters that a release updates."""
        return [each for each in self.live if self._scopes[each.name].holds(position, series_ids)]

    def choose(self, name: str | None, series_id: str | None = None) -> str:
        """The nowcaster that answers, if none is named."""
        if name is not None:
            return self[name].name
        trained = [each for each in self.live if each.model_id]
        able = [each for each in trained if series_id is None or series_id in each.modelled]
        if not able or able[0].name == DEFAULT:
            return DEFAULT
        best = [each for each in able if each.target == series_id] or able
        if len(best) > 1:
            which = f"model {series_id}" if series_id else "could answer"
            raise ConflictError(
                f"several nowcasters {which}: {', '.join(each.name for each in able)}; "
                "name one with --nowcaster NAME (nowcaster= over HTTP)"
            )
        return best[0].name

    @cached_property
    def _scopes(self) -> dict[str, Scope]:
        scopes = {
            name: Scope(name, each.series, until=each.retired_position)
            for name, each in self.entries.items()
        }
        others = [each for each in self.entries.values() if each.name != DEFAULT and each.series]
        if not others:
            return scopes | {DEFAULT: replace(scopes[DEFAULT], series=None)}
        followed = frozenset[str]().union(*(each.series for each in others if each.is_live))
        retired = [(each.series, each.retired_position) for each in others if not each.is_live]
        return scopes | {DEFAULT: replace(scopes[DEFAULT], others=((followed, None), *retired))}


_directories = Cache[Directory](8)


def directory(session: Session, version: Version | None = None) -> Directory:
    """Every answer and update needs it, so it is built again only when the registry changes.

    A caller that has just read the store's `version` can give it, to save a query.
    """
    version = version or store_version(session)
    key = (version.history, version.registry)
    if version.is_committed and (known := _directories.get(key)):
        return known
    stored, active = session.scalars(select(Series.id)).all(), activations.all_active(session)
    entries = [_entry(each, active.get(each.name), stored) for each in nowcasters.every(session)]
    known = Directory({entry.name: entry for entry in entries})
    if version.is_committed and store_version(session) == version:
        _directories.put(key, known)
    return known


def claimed_by_others(session: Session, name: str) -> frozenset[str]:
    """The series that a spec with no `include` leaves out.

    A retired nowcaster's economy must not slip into another's refit, so it keeps its claim; but
    not to series that this one has modelled before. A trial, which includes this one's target,
    takes nothing from it.
    """
    entries = directory(session).entries
    target = entries[name].target if name in entries else None
    others = [x for x in entries.values() if x.name != name and target not in x.claimed]
    live = frozenset[str]().union(*(each.claimed for each in others if each.is_live))
    retired = frozenset[str]().union(*(each.claimed for each in others if not each.is_live))
    earlier = select(Model.summary).join(Activation).where(Activation.nowcaster == name)
    summaries = session.scalars(earlier).all() if retired else ()
    return live | retired.difference(*(each["series"] for each in summaries if each))


def _entry(nowcaster: Nowcaster, active: Model | None, stored: Collection[str]) -> Entry:
    spec, summary = nowcasters.spec_of(nowcaster, active), (active and active.summary) or {}
    return Entry(
        name=nowcaster.name,
        spec=spec,
        model_id=active.id if active else None,
        target=summary.get("target"),
        modelled=frozenset(summary.get("series", ())),
        claimed=frozenset(matching(spec.include, stored) - matching(spec.exclude, stored)),
        retired_position=nowcaster.retired_position,
    )
