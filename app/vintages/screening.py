"""Judging a release on arrival: what it has that is suspect, and what it bears out.

`model.data.screening` judges single values. A statement that is wrong as a whole is found here.
"""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.errors import ChangeOfBaseError
from app.vintages import cells, consistency, queries, suspects
from app.vintages.schemas import SeriesFrequency
from app.vintages.statements import SeriesState, SetAside
from app.vintages.tables import Mode, Release, Series, StatementRow, Suspect
from model.data.converted_jumps import Form, jumps_of
from model.data.jumps import Jumps
from model.data.screening import ORDINARY, Run, screen, tail_levels, tail_near
from model.data.transforms import Transform
from model.data.variables import Levels, PublishedAs

_NEAR = timedelta(days=200)  # a release says nothing of values further from its own
_OLD, _REVERTED = timedelta(days=20), 6  # an earlier release is resent, and no correction
_FEWEST_PEERS = 8
FORM_COLUMNS = (
    Series.frequency,
    Series.transform,
    Series.published_as,
    Series.year_to_date,
    Series.january_with_february,
)


@cache
def form_of(
    frequency: str, transform: str, published_as: str, year_to_date: bool, with_february: bool
) -> Form:
    """Return a series' form, given its `FORM_COLUMNS`."""
    takes_logs, months = Transform(transform).takes_logs, SeriesFrequency(frequency).period.months
    return Form(takes_logs, PublishedAs(published_as), year_to_date, with_february, months)


class Change(NamedTuple):
    """One series of a release."""

    stated: Levels
    before: Levels  # as it counted
    after: Levels  # as it would count if nothing of this release were suspect
    waiting: Sequence[SetAside]  # before the release
    left: Sequence[SetAside]  # of those, what it does not restate


@dataclass
class Screening:
    """Of a release that has just been stored."""

    session: Session
    release: Release
    changes: Mapping[str, Change]
    forms: Mapping[str, Form]
    read: Callable[[Set[str]], Mapping[str, SeriesState]]  # other series, as they stood before it

    def run(self) -> tuple[list[Suspect], list[Suspect]]:
        """Store its suspects, and confirm the earlier ones that it bears out."""
        runs = [each for each in self._runs if not self._in_crisis(each)]
        found = [*self._whole_suspects, *self._stated_suspects(runs)]
        self.session.add_all(found)
        borne_out = {*self._continued(runs), *self._followed_by_crisis()}
        rows = [self.session.get_one(Suspect, each) for each in sorted(borne_out)]
        suspects.let_count(self.session, rows, self.release.position, self.release.id)
        return found, rows

    @cached_property
    def _whole_suspects(self) -> list[Suspect]:
        changed = {k: x for k, x in self.changes.items() if len(x.before.dates) >= 12}
        gained = {k: consistency.periods_gained(x.before, x.after) for k, x in changed.items()}
        advances = 2 * sum(each > 0 for each in gained.values()) > len(gained)
        retreats = 2 * sum(each < 0 for each in gained.values()) >= max(len(gained), 6)
        resent = None if any(each > 0 for each in gained.values()) else self._resent()
        found = []
        for key, (stated, before, after, waiting, _) in changed.items():
            swapped = self._taken_from(key)
            reason = swapped or resent or consistency.what_is_wrong(before, after, self.forms[key])
            if (
                not reason
                and self.release.mode == Mode.SNAPSHOT
                and not np.isnan(stated.values[-1])
            ):
                reason = consistency.ends_earlier(before, after, among_stale=retreats)
            if not reason or not len((change := cells.difference(before, after)).dates):
                continue
            again = any(each.whole and each.reason == reason for each in waiting)
            again &= not swapped and not consistency.turns_negative(before, after, self.forms[key])
            if again and (advances if gained[key] < 0 else self._goes_on(key)):
                continue
            found.append(self._suspect(key, change, before, reason, whole=True))
        return found

    def _taken_from(self, key: str) -> str | None:
        """Whether its history is now that of another series of the release."""
        _, before, after, *_ = self.changes[key]
        origin = self.forms[key].published_as.no_change
        if (own := consistency.relative_gap(before, after, origin)) < 0.01 or own == inf:
            return None
        for other, change in self.changes.items():
            if other != key and consistency.relative_gap(change.before, after, origin) < min(
                own / 20, 0.01
            ):
                return f"the history of {other}, as if the columns were swapped"
        return None

    def _goes_on(self, key: str) -> bool:
        _, before, after, waiting, _ = self.changes[key]
        published = cells.merge([before, *(each.levels for each in waiting)])
        return consistency.periods_gained(published, after) > 0

    def _resumes(self, key: str) -> bool:
        """Whether a new value carries on from the history that waits."""
        stated, before, _, waiting, _ = self.changes[key]
        published = cells.merge([before, *(each.levels for each in waiting)])
        if not self._goes_on(key) or consistency.turns_negative(before, published, self.forms[key]):
            return False
        if not len(before.dates) or any(each.reason.endswith("swapped") for each in waiting):
            return False
        new = stated.values[-1]
        return bool(2 * abs(new - published.values[-1]) < abs(new - before.values[-1]))

    def _resent(self) -> str | None:
        """Whether the series that it revises most goes back to a statement of weeks ago."""
        counts = {key: cells.compare(x.before, x.after).revised for key, x in self.changes.items()}
        key = max(counts, key=counts.__getitem__)
        if sum(counts.values()) < _REVERTED or len(self.changes[key].stated.dates) < _REVERTED:
            return None
        same = select(func.max(Release.released_at)).join(StatementRow)
        last = self.session.scalar(
            same.where(
                StatementRow.series_id == key,
                StatementRow.cells == cells.pack(self.changes[key].stated),
                Release.released_at <= self.release.released_at,
                Release.id != self.release.id,
                Release.id.not_in(select(Suspect.release_id).filter_by(series_id=key)),
            )
        )
        if last is None or self.release.released_at - last < _OLD:
            return None
        return f"the values of {last:%Y-%m-%d} again, as if an old release had a new date"

    @cached_property
    def _jumps(self) -> dict[str, Jumps]:
        """With the values that wait, since the new ones may carry on from them."""
        wrong, found = {each.series_id for each in self._whole_suspects}, {}
        for key, (_, before, after, _, left) in self.changes.items():
            waiting = [each.levels for each in left if not each.whole or self._resumes(key)]
            levels = cells.merge([after, *waiting])
            if key not in wrong and (jumps := jumps_of(levels, before, self.forms[key])):
                found[key] = jumps
        return found

    @cached_property
    def _runs(self) -> list[Run]:
        """Those that the screen finds, and those that wait with no later value to go by."""
        waiting = {
            key: {day for each in change.waiting for day in each.levels.dates.tolist()}
            for key, change in self.changes.items()
        }
        runs = screen(self._jumps, waiting, self.release.released_at.date())
        for key, jumps in self._jumps.items():
            for each in (each for each in self.changes[key].waiting if not each.whole):
                rows, held = cells.matches(jumps.levels, each.levels)
                rows = rows[held & (jumps.levels.values[rows] == each.levels.values)].tolist()
                own = [run for run in runs if run.series_id == key]
                is_new = rows and not any(rows[0] in run.rows for run in own)
                if is_new and (not self._goes_on(key) or any(run.explained for run in own)):
                    level = inf if each.borne_out_at is None else each.borne_out_at
                    about = (each.deviations, each.reason, True, level)
                    runs.append(Run(key, rows[0], rows[-1], *about))
        return runs

    def _stated_suspects(self, runs: list[Run]) -> list[Suspect]:
        found = []
        for run in runs:
            jumps, (stated, before, *_) = self._jumps[run.series_id], self.changes[run.series_id]
            dates, values = jumps.levels.dates[run.rows], jumps.levels.values[run.rows]
            own = cells.matches(stated, Levels(dates, values))[1] & jumps.changed[run.rows]
            if own.any() and not self._is_rebased(run.series_id):
                previous = before if jumps.keeps_base(run.first) else cells.EMPTY
                levels = Levels(dates[own], values[own])
                suspect = self._suspect(run.series_id, levels, previous, run.reason, whole=False)
                suspect.deviations = run.deviations
                suspect.borne_out_at = None if run.borne_out_at == inf else run.borne_out_at
                found.append(suspect)
        return found

    def _is_rebased(self, key: str) -> bool:
        """A change of base gets this far only as an archive's own history."""
        if self.forms[key].is_growth:
            return False
        try:
            consistency.check_base(key, self.changes[key].before, self.changes[key].stated)
        except ChangeOfBaseError:
            return self.release.mode == Mode.PARTIAL
        return False

    def _suspect(
        self, key: str, levels: Levels, before: Levels, reason: str, *, whole: bool
    ) -> Suspect:
        replaces = self.release.mode == Mode.SNAPSHOT
        return Suspect(
            release_id=self.release.id,
            series_id=key,
            first_date=levels.dates[0].item(),
            cells=cells.pack(levels),
            previous=cells.pack(cells.at(before, levels) if replaces else cells.EMPTY),
            whole=whole,
            deviations=0.0,
            reason=reason,
        )

    def _continued(self, runs: list[Run]) -> list[int]:
        """The values that waited, and that the series' next value has made ordinary."""
        doubted = {(each.series_id, self._date(each, row)) for each in runs for row in each.rows}
        return [
            each.id
            for key in self._jumps
            for each in self.changes[key].left
            if not each.whole or self._resumes(key)
            if doubted.isdisjoint((key, day) for day in each.levels.dates.tolist())
        ]

    def _followed_by_crisis(self) -> list[int]:
        """The earlier suspects of any series that this release's jumps bear out."""
        days = [
            day
            for jumps in self._jumps.values()
            for day in jumps.levels.dates[jumps.changed & (abs(jumps.z) > ORDINARY - 0.5)].tolist()
        ]
        if not days:
            return []
        later = select(Suspect).where(
            Suspect.first_date.between(min(days) - _NEAR, max(days) + _NEAR),
            Suspect.borne_out_at.is_not(None),
            Suspect.release_id != self.release.id,
            Suspect.series_id.in_(self._peers),
            ~queries.Vintage(self.release.released_at, self.release.position).confirms(),
        )
        return [
            each.id
            for each in self.session.scalars(later)
            if any(abs(each.first_date - day) < _NEAR for day in days)
            and tail_near(self._tail_levels, each.first_date) >= (each.borne_out_at or inf)
        ]

    def _in_crisis(self, run: Run) -> bool:
        day = self._date(run, run.first)
        return run.borne_out_at < inf and tail_near(self._tail_levels, day) >= run.borne_out_at

    def _date(self, run: Run, row: int) -> date:
        day: date = self._jumps[run.series_id].levels.dates[row].item()
        return day

    @cached_property
    def _all_forms(self) -> dict[str, Form]:
        """Of every series."""
        rows = self.session.execute(select(Series.id, *FORM_COLUMNS))
        return {key: form_of(*columns) for key, *columns in rows}

    @cached_property
    def _peers(self) -> set[str]:
        """The series of the release's economy: those with its prefix, like `FR.`, or with none."""
        by_prefix: dict[str, set[str]] = {}
        for key in self._all_forms:
            by_prefix.setdefault(key.partition(".")[0], set()).add(key)
        groups = [ids for ids in by_prefix.values() if len(ids) >= _FEWEST_PEERS]
        groups.append(set(self._all_forms).difference(*groups))
        return set(self.changes).union(*(ids for ids in groups if not ids.isdisjoint(self.changes)))

    @cached_property
    def _tail_levels(self) -> dict[int, float]:
        """Other series' values that wait are included, but for those that a cause explains."""
        others = self._peers.difference(self._jumps)
        known = self.read(others)
        series = dict(self._jumps)
        for key in others:
            plausible = [each.levels for each in known[key].set_aside if each.is_plausible]
            levels = cells.merge([known[key].levels, *plausible])
            if jumps := jumps_of(levels, cells.EMPTY, self._all_forms[key]):
                series[key] = jumps
        return tail_levels(series, self._runs)
