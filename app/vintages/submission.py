"""A release on its way in, and the checks that it must pass."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache

import numpy as np

from app.errors import InvalidError
from app.times import Span, iso_time
from app.vintages import cells
from app.vintages.schemas import SeriesFields, SeriesFrequency
from app.vintages.tables import Mode
from model.arrays import Dates
from model.data.periods import Frequency, Period, first_days, months_of
from model.data.variables import Levels

EARLIEST_DATE = np.datetime64("1800-01-01")


@dataclass(frozen=True)
class Submission:
    """Dates may be any day of their period, in any order. NaN withdraws a value."""

    source: str
    released: Span | None  # None means now
    mode: Mode
    series: Mapping[str, Levels]
    descriptions: Mapping[str, SeriesFields] = field(default_factory=dict)  # of series to create
    trusted: bool = False  # a publisher's own record, which is not checked for a change of base


def checked(
    series_id: str, levels: Levels, frequency: SeriesFrequency, released_at: datetime | None
) -> Levels:
    """The values in order, one a period, dated by its first day."""
    order = levels.dates.view(np.int64).argsort(kind="stable")
    dates = levels.dates[order]
    if not frequency.is_aggregated:
        dates = _first_days(dates.tobytes(), frequency.period)
    values = levels.values[order] + 0.0  # and -0.0 is 0.0

    def refuse(row: int, reason: str) -> InvalidError:
        period = Period.containing(int(months_of(dates)[row]), frequency.period)
        return InvalidError(f"{series_id} {period} ({levels.dates[order][row]}): {reason}")

    if dates[0] < EARLIEST_DATE:
        raise refuse(0, f"the date is before {EARLIEST_DATE}")
    if released_at and dates[-1] > np.datetime64(released_at.date()):
        raise refuse(-1, f"the period is in the future at released_at, {iso_time(released_at)}")
    if np.isinf(values).any():
        raise refuse(int(np.isinf(values).argmax()), "the value is not finite")
    repeated = dates.view(np.int64)[1:] == dates.view(np.int64)[:-1]
    if repeated.any():
        withdrawn = np.isnan(values)
        clash = repeated & (values[1:] != values[:-1]) & ~(withdrawn[1:] & withdrawn[:-1])
        if clash.any():
            raise refuse(
                int(clash.argmax()) + 1, f"two values for one period of a {frequency} series"
            )
        first = np.append(True, ~repeated)
        dates, values = dates[first], values[first]
    return Levels(dates, values)


@lru_cache(maxsize=16)
def _first_days(dates: bytes, frequency: Frequency) -> Dates:
    """Numpy's calendar is slow, and most of a file's series have the same dates."""
    return first_days(np.frombuffer(dates, "datetime64[D]"), frequency)


def content_hash(mode: Mode, series: Mapping[str, Levels]) -> str:
    digest = hashlib.sha256(mode.encode())
    for series_id, levels in sorted(series.items()):
        digest.update(f"\0{series_id}\0{len(levels.dates)}\0".encode())
        digest.update(cells.raw_bytes(levels))
    return digest.hexdigest()
