"""The day on which a series' next value is likely to come out."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from statistics import median_low

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.cache import Cache
from app.vintages import cells, queries
from app.vintages.tables import Release, StatementRow
from model.data.periods import Period, month_of

_LOOK_BACK = timedelta(days=400)
_ENOUGH = 3  # past releases, to learn from
_MOSTLY = 0.7  # the share of them that makes a rule
_AT_ONCE = 5000  # parameters in one statement
# For a set of series: by the hash of a release's content, the last month that it gave of each.
_months_by_content = Cache[dict[str, dict[str, int]]](32)


def expected_days(
    session: Session, vintage: queries.Vintage, due: Mapping[str, tuple[Period, date]]
) -> dict[str, date]:
    """A weekday for each series' next period, given the day that its usual delay says.

    It is learned from the last year's first releases, unless most came at a month's end, as monthly
    vintages do. If most fell on one weekday, like a Friday's jobs report, so does this.
    """
    found = {}
    past = _first_releases(session, vintage, {key: each[0] for key, each in due.items()})
    for key, (period, day) in due.items():
        own = past.get(key, [])
        by_day = sum((out + timedelta(days=1)).day > 1 for _, out in own) > len(own) / 2
        weekday = None
        if len(own) >= _ENOUGH and by_day:
            day = period.last_day + median_low(out - end for end, out in own)
            ((commonest, count),) = Counter(out.weekday() for _, out in own).most_common(1)
            weekday = commonest if count >= _MOSTLY * len(own) and commonest < 5 else None
        if weekday is None:
            found[key] = day + timedelta(days={5: -1, 6: 1}.get(day.weekday(), 0))
        else:
            found[key] = day + timedelta(days=(weekday - day.weekday() + 3) % 7 - 3)
    return found


def _first_releases(
    session: Session, vintage: queries.Vintage, upcoming: Mapping[str, Period]
) -> dict[str, list[tuple[date, date]]]:
    """The last day of each period that came out straight after the one before, and its own day."""
    lengths = {key: period.frequency.months for key, period in upcoming.items()}
    newest: dict[str, int] = {}
    found = defaultdict(list)
    for day, last_months in _last_months(session, vintage, frozenset(upcoming)):
        for key, month in last_months.items():
            period = month // lengths[key]
            if period - 1 == (before := newest.get(key, period)):
                found[key].append((_last_day((period + 1) * lengths[key] - 1), day))
            newest[key] = max(period, before)
    return found


def _last_months(
    session: Session, vintage: queries.Vintage, series_ids: frozenset[str]
) -> list[tuple[date, dict[str, int]]]:
    """Each recent release's day, and the last month that it gave of each of these series."""
    recent = (
        select(Release.id, Release.released_at, Release.content_hash)
        .where(vintage.holds(), Release.released_at > vintage.as_of - _LOOK_BACK)
        .order_by(Release.released_at, Release.id)
    )
    releases, known = session.execute(recent).all(), _months_by_content.get(series_ids) or {}
    known = {content: known[content] for _, _, content in releases if content in known}
    unread = {release_id: content for release_id, _, content in releases if content not in known}
    known |= {content: {} for content in unread.values()}
    ids = list(unread)
    own = select(StatementRow.release_id, StatementRow.series_id, StatementRow.cells)
    own = own.where(StatementRow.series_id.in_(series_ids))
    for start in range(0, len(ids), _AT_ONCE):
        some = own.where(StatementRow.release_id.in_(ids[start : start + _AT_ONCE]))
        for release_id, key, packed in session.execute(some):
            if day := cells.last_day(packed):
                known[unread[release_id]][key] = month_of(day)
    _months_by_content.put(series_ids, known)
    return [(at.date(), known[content]) for _, at, content in releases]


@lru_cache(maxsize=256)
def _last_day(month: int) -> date:
    return Period(month).last_day
