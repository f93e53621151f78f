"""The day on which a series' next value is likely to come out."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from statistics import median_low

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.vintages import cells, queries
from app.vintages.tables import Release, StatementRow
from model.data.periods import Period, month_of

_LOOK_BACK = timedelta(days=400)
_ENOUGH = 3  # past releases, to learn from
_MOSTLY = 0.7  # the share of them that makes a rule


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
            day = period.last_day + median_low(out - each.last_day for each, out in own)
            ((commonest, count),) = Counter(out.weekday() for _, out in own).most_common(1)
            weekday = commonest if count >= _MOSTLY * len(own) and commonest < 5 else None
        if weekday is None:
            found[key] = day + timedelta(days={5: -1, 6: 1}.get(day.weekday(), 0))
        else:
            found[key] = day + timedelta(days=(weekday - day.weekday() + 3) % 7 - 3)
    return found


def _first_releases(
    session: Session, vintage: queries.Vintage, upcoming: Mapping[str, Period]
) -> dict[str, list[tuple[Period, date]]]:
    """Each period that came out straight after the one before, with its day."""
    rows = session.execute(
        select(StatementRow.series_id, Release.released_at, StatementRow.cells)
        .join(Release)
        .where(vintage.holds(), Release.released_at > vintage.as_of - _LOOK_BACK)
        .where(StatementRow.series_id.in_(upcoming))
        .order_by(Release.released_at)
    )
    newest: dict[str, Period] = {}
    found = defaultdict(list)
    for key, released_at, packed in rows:
        dates, values = cells.unpack(packed)
        if len(dates := dates[~np.isnan(values)]):
            period = Period.containing(month_of(dates.max().item()), upcoming[key].frequency)
            if key in newest and period == newest[key] + 1:
                found[key].append((period, released_at.date()))
            newest[key] = max(period, newest.get(key, period))
    return found
