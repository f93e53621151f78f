"""The part of the store that one nowcaster follows."""

from collections.abc import Set
from dataclasses import dataclass

from sqlalchemy import ColumnElement, and_, exists, or_, select, true

from app.vintages.tables import Failure, Release, StatementRow


@dataclass(frozen=True)
class Scope:
    """The releases that move a nowcaster's present. By default all do.

    They are those of its `series` and, if it has `others`, those of none of these. Each of the
    others holds for releases up to a position, or for all.
    """

    nowcaster: str | None = None  # whose failed releases are left out
    series: frozenset[str] | None = None
    others: tuple[tuple[frozenset[str], int | None], ...] | None = None
    until: int | None = None  # the position at which it was retired

    def holds(self, position: int, series_ids: Set[str]) -> bool:
        if self.series is None or not self.series.isdisjoint(series_ids):
            return True
        return self.others is not None and all(
            ids.isdisjoint(series_ids) or (until is not None and position > until)
            for ids, until in self.others
        )

    def condition(self) -> ColumnElement[bool]:
        """The same as `holds`, of a row of `Release`."""
        if self.series is None:
            return true()
        if self.others is None:
            return _has_any(self.series)
        theirs = (
            _has_any(ids) if until is None else and_(Release.position <= until, _has_any(ids))
            for ids, until in self.others
        )
        return or_(_has_any(self.series), ~or_(*theirs))

    def not_left_out(self) -> ColumnElement[bool]:
        return true() if self.nowcaster is None else not_left_out(self.nowcaster)


EVERYTHING = Scope()


def not_left_out(nowcaster: str | ColumnElement[str]) -> ColumnElement[bool]:
    failed = select(Failure.release_id).filter_by(nowcaster=nowcaster, left_out=True)
    return Release.id.not_in(failed)


def _has_any(series_ids: frozenset[str]) -> ColumnElement[bool]:
    own = (StatementRow.release_id == Release.id, StatementRow.series_id.in_(series_ids))
    return exists().where(*own)
