"""Rows that each say from when a value stood: ALFRED's long layout, FRED's replies, and exports."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from app import limits
from app.times import Span
from model.data.variables import Levels


class Row(NamedTuple):
    series_id: str
    day: date
    value: float  # NaN withdraws it
    released: Span
    source: str


def by_release(rows: Iterable[Row]) -> dict[tuple[Span, str], dict[str, Levels]]:
    grouped: dict[tuple[Span, str], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        grouped[row.released, row.source][row.series_id].append(row)
    limits.check(len(grouped), limits.RELEASES, "releases")
    return {
        release: {
            key: Levels(
                np.array([row.day for row in own], "M8[D]"), np.array([row.value for row in own])
            )
            for key, own in series.items()
        }
        for release, series in sorted(grouped.items(), key=lambda item: item[0][0].ends)
    }


def withdrawals(rows: list[Row], ends: list[date], window: Mapping[str, date]) -> list[Row]:
    """For the values that ended with no successor, before their series' download stopped."""
    started = {(row.series_id, row.day, row.released) for row in rows}
    gone = []
    for row, end in zip(rows, ends, strict=True):
        if end < window[row.series_id]:
            after = Span.of_days(end + timedelta(days=1), end + timedelta(days=1))
            if (row.series_id, row.day, after) not in started:
                gone.append(row._replace(value=np.nan, released=after))
    return gone
