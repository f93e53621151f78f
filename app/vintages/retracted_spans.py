"""The ranges of positions in which the data held a value that was retracted later."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session, aliased

from app.vintages import cells
from app.vintages.tables import Mode, Release, StatementRow
from model.arrays import Dates, Ints

_NEVER = 2**31 - 1  # a position
_SERIES_PER_QUERY, _RELEASES_PER_QUERY = 32, 5000


class RetractedSpan(NamedTuple):
    first: int  # the release's position
    end: int  # the position by which all its values had been restated, or else of its retraction
    released_at: datetime


class _Heading(NamedTuple):
    position: int
    released_at: datetime
    source: str
    mode: str


def retracted_spans(session: Session, series_ids: Collection[str]) -> list[RetractedSpan]:
    """Return the span of each retracted release of these series, in order of position.

    A release that failed, or that was put back, has none.
    """
    retractions = _retractions(session)
    if not retractions:
        return []
    headings = _arrivals_during(session, retractions)
    restated_by: dict[int, int] = defaultdict(int)
    for statements in _statements_by_series(session, headings, series_ids):
        series_headings, dates = zip(*statements, strict=True)
        ends = np.minimum(_restated(series_headings, dates), _replaced(series_headings))
        for heading, end in zip(series_headings, ends.tolist(), strict=True):
            restated_by[heading.position] = max(restated_by[heading.position], end)
    return [
        RetractedSpan(position, min(restated_by[position], retractions[position]), released_at)
        for position, released_at, *_ in headings.values()
        if position in retractions and position in restated_by
    ]


def _retractions(session: Session) -> dict[int, int]:
    """Map the position of each release that has a span to the position of its retraction."""
    is_retracted = Release.retracted_position.is_not(None)
    query = select(
        Release.content_hash, Release.released_at, Release.position, Release.retracted_position
    )
    rows = session.execute(query.where(is_retracted, Release.reason.is_(None))).all()
    if not rows:
        return {}
    copy = aliased(Release)
    copies = select(copy.content_hash, copy.released_at).where(
        copy.retracted_position.is_(None),
        copy.content_hash.in_(select(Release.content_hash).where(is_retracted)),
    )
    put_back = {tuple(row) for row in session.execute(copies)}
    return {
        position: end or 0
        for content, released_at, position, end in rows
        if (content, released_at) not in put_back
    }


def _arrivals_during(session: Session, retractions: dict[int, int]) -> dict[int, _Heading]:
    """Return by id the retracted releases, and those that arrived before one was retracted."""
    query = select(Release.id, Release.position, Release.released_at, Release.source, Release.mode)
    query = query.where(Release.position.between(min(retractions), max(retractions.values())))
    headings, last_end = {}, 0
    rows = session.execute(query.order_by(Release.position))
    for release_id, position, released_at, source, mode in rows:
        last_end = max(last_end, retractions.get(position, 0))
        if position < last_end:
            headings[release_id] = _Heading(position, released_at, source, mode)
    return headings


def _statements_by_series(
    session: Session, headings: dict[int, _Heading], series_ids: Collection[str]
) -> Iterator[list[tuple[_Heading, Dates]]]:
    """Yield the dates that these releases state of each series, in order of position."""
    stated = select(StatementRow.series_id).join(Release).distinct()
    in_retracted = session.scalars(stated.where(Release.retracted_position.is_not(None)))
    wanted, release_ids = sorted(set(in_retracted).intersection(series_ids)), list(headings)
    for first_series in range(0, len(wanted), _SERIES_PER_QUERY):
        batch = wanted[first_series : first_series + _SERIES_PER_QUERY]
        query = select(StatementRow.series_id, StatementRow.release_id, StatementRow.cells)
        query = query.where(StatementRow.series_id.in_(batch))
        by_series = defaultdict(list)
        for first in range(0, len(release_ids), _RELEASES_PER_QUERY):
            in_batch = StatementRow.release_id.in_(release_ids[first : first + _RELEASES_PER_QUERY])
            statements = session.connection().execute(query.where(in_batch)).all()
            for series_id, release_id, packed in statements:
                by_series[series_id].append((headings[release_id], packed))
        for rows in by_series.values():
            yield [(heading, cells.unpack(packed).dates) for heading, packed in sorted(rows)]


def _restated(headings: Sequence[_Heading], dates: Sequence[Dates]) -> Ints:
    """Return for each statement of one series the position by which all its dates were restated.

    A value is restated by the next one of the same date that was not released earlier.
    """
    days = np.concatenate(dates).view(np.int64)
    order = days.argsort(kind="stable")
    statement = np.repeat(np.arange(len(dates)), list(map(len, dates)))[order]
    # One more value, at the end, stands for "never": it is released after all others.
    never = len(days)
    times = np.append(np.array([x.released_at.timestamp() for x in headings])[statement], np.inf)
    positions = np.append(np.array([x.position for x in headings])[statement], _NEVER)
    successor = np.arange(1, never + 1)
    successor[:-1][np.diff(days[order]) != 0] = never
    # If a successor was released too early, then so were all the values that it skips itself.
    unresolved = np.arange(never)
    while len(unresolved := unresolved[times[successor[unresolved]] < times[unresolved]]):
        successor[unresolved] = successor[successor[unresolved]]
    ends = np.zeros(len(dates), dtype=np.int64)
    np.maximum.at(ends, statement, positions[successor])
    return ends


def _replaced(headings: Sequence[_Heading]) -> list[int]:
    """Return for each statement of one series the position of the snapshot that replaces it."""
    ends = [_NEVER] * len(headings)
    in_force: dict[str, list[tuple[datetime, int]]] = defaultdict(list)  # a heap for each source
    for index, (position, released_at, source, mode) in enumerate(headings):
        heap = in_force[source]
        while mode == Mode.SNAPSHOT and heap and heap[0][0] <= released_at:
            ends[heappop(heap)[1]] = position
        heappush(heap, (released_at, index))
    return ends
