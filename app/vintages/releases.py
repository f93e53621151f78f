"""Storing and retracting releases. The caller commits, so several can stand or fall together."""

from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app import times
from app.database import Turn, take_turn
from app.errors import ConflictError, InvalidError, NotFoundError
from app.vintages import cells, reading, series
from app.vintages.schemas import is_name
from app.vintages.submission import Submission, checked, content_hash
from app.vintages.tables import Release, Series, Statement, Status
from model.panel import Levels
from model.periods import Frequency


@dataclass(frozen=True)
class Receipt:
    release: Release
    repeat: bool
    created: list[str]  # the series that it brought


def ingest(session: Session, submission: Submission, *, force: bool = False) -> Receipt:
    """Store a release, unless it is a repeat. `force` takes a retracted one again."""
    _check_heading(submission)
    take_turn(session.connection(), Turn.INGEST)
    stated = submission.released
    released_at = stated.moment() if stated else times.now()
    frequencies, created = _admit_series(session, submission)
    said = {
        series_id: checked(series_id, levels, frequencies[series_id], released_at)
        for series_id, levels in submission.series.items()
    }
    digest = content_hash(submission.mode, said)
    twin = _twin(session, submission, digest)
    if twin and stated:
        if twin.status != Status.RETRACTED:
            return Receipt(twin, repeat=True, created=[])
        if not force:
            raise ConflictError(
                f"this repeats release {twin.id}, which was retracted; force=true takes it"
            )

    position = reading.last_position(session)
    changes = _changes(session, submission, said, reading.Vintage(released_at, position))
    if twin and twin.status != Status.RETRACTED and not any(changes):
        return Receipt(twin, repeat=True, created=[])  # no time was given, and nothing is new
    release = Release(
        source=submission.source,
        mode=submission.mode,
        released_at=released_at,
        stated_at=stated.ends if stated else released_at,
        ingested_at=times.now(),
        content_hash=digest,
        position=position + 1,
        status=Status.PENDING,
        **changes._asdict(),
    )
    session.add(release)
    session.flush()
    rows = [
        {"series_id": series_id, "release_id": release.id, "cells": cells.pack(levels)}
        for series_id, levels in said.items()
    ]
    session.execute(insert(Statement), rows)
    return Receipt(release, repeat=False, created=created)


def get(session: Session, release_id: int) -> Release:
    release = session.get(Release, release_id, populate_existing=True)
    if release is None:
        raise NotFoundError(f"there is no release {release_id}")
    return release


def retract(session: Session, release_id: int) -> Release:
    """From now on, the data is as if this release had never come."""
    take_turn(session.connection(), Turn.INGEST)
    release = get(session, release_id)
    if release.status != Status.RETRACTED:
        release.retracted_position = reading.last_position(session) + 1
        release.retracted_at = times.now()
        release.status = Status.RETRACTED
    return release


def newest_first(
    session: Session, *, below_id: int, status: Status | None, limit: int
) -> list[Release]:
    query = select(Release).where(Release.id < below_id).order_by(Release.id.desc()).limit(limit)
    return list(session.scalars(query.where(Release.status == status) if status else query))


def _check_heading(submission: Submission) -> None:
    if not is_name(submission.source):
        raise InvalidError(f"source: {submission.source!r} is not a short, printable name")
    if submission.released and submission.released.is_future():
        raise InvalidError(
            f"released_at: {times.written(submission.released.ends)} is in the future"
        )
    if not submission.series:
        raise InvalidError("the release holds no observations")


def _admit_series(
    session: Session, submission: Submission
) -> tuple[dict[str, Frequency], list[str]]:
    """Every series' frequency, and the series that had to be created."""
    frequencies = series.frequencies(session)
    created = []
    for series_id in submission.series:
        fields = submission.descriptions.get(series_id)
        if series_id not in frequencies:
            if fields is None:
                raise InvalidError(series.unknown(series_id, frequencies))
            described = series.described(series_id, fields)
            session.add(Series(**described.model_dump()))
            frequencies[series_id] = described.frequency
            created.append(series_id)
        elif fields and fields.frequency not in (None, frequencies[series_id]):
            raise InvalidError(
                f"{series_id} is {fields.frequency} here, but the stored series is "
                f"{frequencies[series_id]}"
            )
    return frequencies, created


def _twin(session: Session, submission: Submission, digest: str) -> Release | None:
    """The last release with the same source and content, and the same time if one was given."""
    query = select(Release).where(
        Release.content_hash == digest, Release.source == submission.source
    )
    if submission.released:
        query = query.where(Release.stated_at == submission.released.ends)
    return session.scalar(query.order_by(Release.position.desc()).limit(1))


def _changes(
    session: Session, submission: Submission, said: Mapping[str, Levels], vintage: reading.Vintage
) -> cells.Changes:
    earlier = reading.read_statements(session, vintage, said.keys())
    place = (vintage.as_of, vintage.position + 1)
    counts = []
    for series_id, levels in said.items():
        before = earlier.get(series_id, [])
        after = [*before, reading.Said(*place, submission.source, submission.mode, levels)]
        counts.append(cells.compare(reading.standing(before), reading.standing(after)))
    return cells.Changes(*map(sum, zip(*counts, strict=True)))
