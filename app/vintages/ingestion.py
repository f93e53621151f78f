"""Storing releases. The caller commits, so several can stand or fall together."""

from collections import deque
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import datetime
from secrets import token_hex

import numpy as np
from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session
from sqlalchemy.orm.attributes import set_committed_value

from app import limits, times
from app.actors import actor_of
from app.database import store_version
from app.errors import ChangeOfBaseError, ConflictError, InvalidError
from app.vintages import (
    cache,
    cells,
    consistency,
    flags,
    positions,
    queries,
    releases,
    replay,
    series,
    suspects,
)
from app.vintages.force import NO_FORCE, Force, how_to_force
from app.vintages.schemas import ForcedValue, SeriesFrequency, is_name
from app.vintages.screening import FORM_COLUMNS, Change, Screening, form_of
from app.vintages.statements import LatestValues, SeriesState, Statement
from app.vintages.submission import Submission, checked, content_hash
from app.vintages.tables import Mode, Release, Series, StatementRow, Status
from model.data.variables import Levels

_REBASED = "on another base than the values that the release leaves as they were"
_DESCRIPTIONS = select(Series.id, *FORM_COLUMNS)
_DESCRIPTIONS = _DESCRIPTIONS.where(Series.id.in_(bindparam("ids", expanding=True)))
_SAME = select(Release).filter_by(content_hash=bindparam("digest"), source=bindparam("source"))
_SAME = _SAME.order_by(Release.position.desc()).limit(1)
_SAME_AND_AT = _SAME.filter_by(stated_at=bindparam("stated_at"))


@dataclass(frozen=True)
class Receipt:
    release: Release
    repeat: bool
    created: list[str]  # the series that it brought
    confirmed: Sequence[ForcedValue] = ()  # by force


def new_import_id() -> str:
    return token_hex(8)


def ingest(session: Session, submission: Submission, *, force: bool = False) -> Receipt:
    return ingest_all(session, [submission], force=Force(force))[0]


def ingest_all(
    session: Session,
    submissions: Sequence[Submission],
    *,
    force: Force = NO_FORCE,
    skip_retracted: bool = False,
    import_id: str | None = None,
) -> list[Receipt]:
    """Store releases in order of their times, unless they are repeats.

    `force` takes a change of base and suspect values of the series that it covers. Of everything,
    it also takes a repeat of a retracted release. A change of base between two of these releases is
    an archive's own history, and needs none. The releases are an import of their own, unless
    `import_id` joins them to others.
    """
    if not submissions:
        return []
    for submission in submissions:
        _check_heading(submission)
    position = positions.begin_writing(session)
    timed = [
        (each.released.moment() if each.released else times.now(), each) for each in submissions
    ]
    timed.sort(key=lambda pair: pair[0])
    intake = _Ingestion(
        session, position, timed, force, skip_retracted, import_id or new_import_id()
    )
    return [intake.take(submission, released_at) for released_at, submission in timed]


def put_back(session: Session, release_id: int) -> Release:
    """Retract a release that failed, and store its values as a new one of the same time.

    The copy belongs to the same import, and the values that had been confirmed stay confirmed.
    """
    positions.begin_writing(session)
    old = releases.get(session, release_id)
    left_out = any(each.left_out for each in old.failures)
    if old.status in (Status.PENDING, Status.APPLIED) and not left_out:
        raise ConflictError(f"release {release_id} is {old.status}, and is in the data already")
    releases.retract(session, release_id)
    session.flush()
    rows = session.scalars(select(StatementRow).filter_by(release_id=release_id))
    values = {row.series_id: cells.unpack(row.cells) for row in rows}
    again = Submission(old.source, None, Mode(old.mode), values, trusted=True)
    position, timed = positions.last_position(session), [(old.released_at, again)]
    intake = _Ingestion(
        session,
        position,
        timed,
        force=Force(bool(old.forced)),
        skip_retracted=False,
        import_id=old.import_id,
    )
    receipt = intake.take(again, old.released_at)
    if not receipt.repeat:
        receipt.release.stated_at = old.stated_at
        if not old.forced:
            suspects.copy_confirmations(session, old, receipt.release)
    return receipt.release


class _Ingestion:
    """The stored data is read once and then followed, so a file's cost is in proportion to it."""

    def __init__(
        self,
        session: Session,
        position: int,
        timed: list[tuple[datetime, Submission]],
        force: Force,
        skip_retracted: bool,
        import_id: str | None,
    ) -> None:
        self.session, self.force, self.skip_retracted = session, force, skip_retracted
        self.position, self.import_id = position, import_id
        self.committed_position = position if store_version(session).is_committed else 0
        self.followed = ids = {key for _, submission in timed for key in submission.series}
        limits.check(len(ids), limits.SERIES, "series")
        rows = session.execute(_DESCRIPTIONS, {"ids": list(filter(is_name, ids))}).all()
        self.frequencies = {key: SeriesFrequency(frequency) for key, frequency, *_ in rows}
        self.forms = {key: form_of(*columns) for key, *columns in rows}
        if len(rows) < len(ids):
            limits.check(len(ids | series.frequencies(session).keys()), limits.SERIES, "series")
        first, last = (queries.Vintage(timed[end][0], self.position) for end in (0, -1))
        self.latest = LatestValues(cache.states(session, first, self.frequencies.keys()))
        self.seen: set[str] = set()  # by an earlier one of these releases
        self.later = deque(
            queries.statements_between(session, first.as_of, last, ids) if first != last else []
        )

    def take(self, submission: Submission, released_at: datetime) -> Receipt:
        created = self._create_series(submission)
        stated_values = {
            series_id: checked(series_id, levels, self.frequencies[series_id], released_at)
            for series_id, levels in submission.series.items()
        }
        digest, stated = content_hash(submission.mode, stated_values), submission.released
        first_stated = stated_values.keys() - self.seen
        self.seen |= first_stated
        duplicate = _duplicate(self.session, submission, digest)
        if duplicate and stated:
            if duplicate.status != Status.RETRACTED or self.skip_retracted:
                return self._repeat(duplicate)
            if not self.force.everything:
                raise ConflictError(
                    f"this repeats release {duplicate.id}, which was retracted; force=true takes it"
                )
        place = (released_at, self.position + 1, submission.source, submission.mode)
        statements = {key: Statement(*place, levels) for key, levels in stated_values.items()}
        while self.later and self.later[0][1].released_at <= released_at:
            self.latest.add(*self.later.popleft())
        confirmed = []
        if submission.mode is Mode.PARTIAL and not submission.trusted:
            confirmed = self._check_bases({key: stated_values[key] for key in sorted(first_stated)})
        tried = {key: self.latest.states[key].after([each]) for key, each in statements.items()}
        effects, changed = self._effects(statements, tried)
        counts = [cells.compare(*pair) for pair in changed.values()]
        changes = cells.Changes(*map(sum, zip(*counts, strict=True)))
        if duplicate and duplicate.status != Status.RETRACTED and not any(changes):
            return self._repeat(duplicate)  # no time was given, and nothing is new
        self.position += 1
        release = Release(
            source=submission.source,
            mode=submission.mode,
            released_at=released_at,
            stated_at=stated.ends if stated else released_at,
            ingested_at=times.now(),
            posted_by=actor_of(self.session),
            import_id=self.import_id,
            forced=self.force.everything,
            content_hash=digest,
            position=self.position,
            status=Status.PENDING,
            flags=flags.extremes(changed, self.forms),
            **changes._asdict(),
        )
        self.session.add(release)
        self.session.flush()
        set_committed_value(release, "failures", [])  # which saves the reply a query
        rows = [
            {"series_id": series_id, "release_id": release.id, "cells": cells.pack(levels)}
            for series_id, levels in stated_values.items()
        ]
        self.session.connection().execute(insert(StatementRow), rows)
        screened, forced = self._screened(release, statements, effects)
        for key, statement in statements.items():
            if key in screened or effects[key].waiting:  # which the release may have borne out
                self.latest.add(key, screened.get(key, statement))
            else:
                self.latest.states[key] = tried[key]
        return Receipt(release, repeat=False, created=created, confirmed=confirmed + forced)

    def _check_bases(self, stated: Mapping[str, Levels]) -> list[ForcedValue]:
        """Refuse the changes of base that are not forced. Return the last value of each other."""
        refused, forced = {}, []
        for key, levels in stated.items():
            try:
                if not self.forms[key].is_growth:  # which has no base
                    consistency.check_base(key, self.latest.of(key), levels, how_to_force([key]))
            except ChangeOfBaseError as error:
                if self.force.covers(key):
                    dates, values = cells.merge([levels])
                    last = {"date": dates[-1].item(), "value": values[-1]}
                    forced.append(ForcedValue(series_id=key, reason=_REBASED, **last))
                else:
                    refused[key] = str(error)
        if refused:
            first, *others = refused
            also = f". The same holds for {len(others)} more: {', '.join(others[:20])}"
            refusal = ChangeOfBaseError(refused[first] + also * bool(others))
            refusal.by_series = refused
            raise refusal
        return forced

    def _repeat(self, release: Release) -> Receipt:
        confirmed = []
        if self.force != NO_FORCE and release.status in (Status.PENDING, Status.APPLIED):
            confirmed = self._forced(release)
            named = None if self.force.everything else {value.series_id for value in confirmed}
            suspects.confirm(self.session, release.id, named)
            self.position = queries.last_position(self.session)
        return Receipt(release, repeat=True, created=[], confirmed=confirmed)

    def _forced(self, release: Release) -> list[ForcedValue]:
        """Return the release's values that are set aside, and that the force covers."""
        return [
            ForcedValue(**flag)
            for flag in release.flags
            if flag.get("set_aside") and self.force.covers(flag["series_id"])
        ]

    def _effects(
        self, statements: Mapping[str, Statement], tried: Mapping[str, SeriesState]
    ) -> tuple[dict[str, Change], dict[str, tuple[Levels, Levels]]]:
        """Each series before and after the release: as it counts, and as published."""
        counted, published = {}, {}
        for key, statement in statements.items():
            before, after = self.latest.states[key], tried[key]
            waiting = (before.set_aside, after.set_aside)
            counted[key] = Change(statement.levels, before.levels, after.levels, *waiting)
            published[key] = (before.as_published(), after.as_published())
        return counted, published

    def _screened(
        self, release: Release, statements: Mapping[str, Statement], effects: Mapping[str, Change]
    ) -> tuple[dict[str, Statement], list[ForcedValue]]:
        """Return the statements that have suspect values, less those, and the values forced."""

        def read(ids: Set[str]) -> Mapping[str, SeriesState]:
            if ids <= self.followed:
                return self.latest.states
            vintage = queries.Vintage(release.released_at, release.position - 1)
            return cache.states(self.session, vintage, ids, self.committed_position)

        screening = Screening(self.session, release, effects, self.forms, read)
        with np.errstate(over="ignore"):  # a value may be as large as any float
            found, borne_out = screening.run()
        for row in borne_out:
            self.latest.let_count(row.series_id, row.id)
        screened: dict[str, Statement] = {}
        flagged = []
        for each in (replay.as_set_aside(row, release.source) for row in found):
            key = each.series_id
            if not self.force.covers(key):
                screened[key] = screened.get(key, statements[key]).less(each)
            flagged += flags.of_suspect(each, effects[key].after)
        if flagged:
            release.flags = flags.joined(flagged, release.flags)
        forced = self._forced(release)
        if vouched := [row for row in found if self.force.covers(row.series_id)]:
            suspects.let_count(self.session, vouched, release.position)
        return screened, forced

    def _create_series(self, submission: Submission) -> list[str]:
        """Returns the series that had to be created."""
        created = []
        for series_id in submission.series:
            fields, stored = submission.descriptions.get(series_id), self.frequencies.get(series_id)
            misfit = stored and fields and fields.frequency and not fields.frequency.fits(stored)
            if stored is None or (misfit and not series.has_data(self.session, series_id)):
                if fields is None:
                    raise InvalidError(series.unknown(series_id, series.frequencies(self.session)))
                described = series.described(series_id, fields)
                self.session.merge(Series(**described.model_dump()))
                self.frequencies[series_id] = described.frequency
                columns = (getattr(described, column.key) for column in FORM_COLUMNS)
                self.forms[series_id] = form_of(*columns)
                created.append(series_id)
            elif misfit and fields:
                raise InvalidError(
                    f"{series_id} is {fields.frequency} here, but the stored series is {stored}; "
                    "if it is another series, give --prefix TEXT (prefix= over HTTP)"
                )
        return created


def _check_heading(submission: Submission) -> None:
    if not is_name(submission.source):
        raise InvalidError(f"source: {submission.source!r} is not a short, printable name")
    if submission.released and submission.released.is_future():
        raise InvalidError(
            f"released_at: {times.iso_time(submission.released.ends)} is in the future"
        )
    if not submission.series:
        raise InvalidError("the release holds no observations")


def _duplicate(session: Session, submission: Submission, digest: str) -> Release | None:
    """The last release with the same source and content, and the same time if one was given."""
    given = {"digest": digest, "source": submission.source}
    if submission.released:
        return session.scalar(_SAME_AND_AT, {**given, "stated_at": submission.released.ends})
    return session.scalar(_SAME, given)
