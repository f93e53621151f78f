"""ALFRED's long layout: a row for each value and the day from which it stood."""

from collections import defaultdict
from datetime import date, timedelta
from pathlib import PurePath

import numpy as np

from app.errors import InvalidError
from app.feeds.columns import Table
from app.feeds.descriptions import FRED_MD, NEW_YORK_FED, describe
from app.times import Span
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.panel import Levels

Rows = dict[str, list[tuple[date, float]]]  # by series


def read_alfred(table: Table, name: str) -> list[Submission]:
    """A partial release for each `realtime_start`. With no `series_id`, the file's name is it."""
    column = {heading.lower(): number for number, heading in enumerate(table.header)}
    if lacking := [heading for heading in ("date", "value") if heading not in column]:
        raise InvalidError(f"a table with realtime_start also needs a column named {lacking[0]}")
    dates = table.dates(column["date"]).tolist()
    starts = table.dates(column["realtime_start"]).tolist()
    values = table.numbers(column["value"]).tolist()
    ids = [PurePath(name).stem.upper()] * len(dates)
    if "series_id" in column:
        ids = table.cells(column["series_id"])
        if "" in ids:
            raise table.refusal(ids.index(""), column["series_id"], "names no series")

    releases: dict[date, Rows] = defaultdict(lambda: defaultdict(list))
    whole: Rows = defaultdict(list)
    for series_id, day, start, value in zip(ids, dates, starts, values, strict=True):
        releases[start][series_id].append((day, value))
        whole[series_id].append((day, value))
    if "realtime_end" in column:
        ends = table.dates(column["realtime_end"]).tolist()
        for series_id, day, withdrawn in _withdrawals(ids, dates, starts, ends):
            releases[withdrawn][series_id].append((day, np.nan))

    catalogs = (FRED_MD, NEW_YORK_FED)
    descriptions = {key: describe(key, levels, catalogs) for key, levels in _levels(whole).items()}
    return [
        Submission("alfred", Span.of_days(day, day), Mode.PARTIAL, _levels(rows), descriptions)
        for day, rows in sorted(releases.items())
    ]


def _withdrawals(
    ids: list[str], dates: list[date], starts: list[date], ends: list[date]
) -> list[tuple[str, date, date]]:
    """Values that ended with no successor. A series' last end is where its download stopped."""
    window: dict[str, date] = {}
    for series_id, end in zip(ids, ends, strict=True):
        window[series_id] = max(end, window.get(series_id, end))
    ended = {
        (series_id, day, end + timedelta(days=1))
        for series_id, day, end in zip(ids, dates, ends, strict=True)
        if end < window[series_id]
    }
    return sorted(ended - set(zip(ids, dates, starts, strict=True)))


def _levels(rows: Rows) -> dict[str, Levels]:
    return {
        series_id: Levels(
            np.array([day for day, _ in cells], dtype="datetime64[D]"),
            np.array([value for _, value in cells]),
        )
        for series_id, cells in rows.items()
    }
