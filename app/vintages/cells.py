"""One series' dates and values: how they are stored, merged and compared. NaN withdraws a value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import zstandard

from model.panel import Levels

EMPTY = Levels(np.array([], dtype="datetime64[D]"), np.array([]))


class Changes(NamedTuple):
    new: int = 0
    revised: int = 0
    withdrawn: int = 0


def raw_bytes(levels: Levels) -> bytes:
    """Little-endian: int32 days since the date before (the first since 1970), then float64s."""
    steps = levels.dates.view(np.int64).astype("<i4")
    steps[1:] -= steps[:-1].copy()
    return steps.tobytes() + levels.values.astype("<f8", copy=False).tobytes()


def pack(levels: Levels) -> bytes:
    return zstandard.compress(raw_bytes(levels), level=1)


def unpack(packed: bytes) -> Levels:
    raw = zstandard.decompress(packed)
    count = len(raw) // 12
    days = np.frombuffer(raw, "<i4", count).cumsum(dtype=np.int64)
    return Levels(days.view("datetime64[D]"), np.frombuffer(raw, "<f8", count, 4 * count))


def merge(statements: Sequence[Levels]) -> Levels:
    """The values that stand when each statement overrides those before it."""
    dates, values = statements[0] if statements else EMPTY
    if len(statements) > 1:
        all_dates, all_values = zip(*reversed(statements), strict=True)
        dates, latest = np.unique(np.concatenate(all_dates), return_index=True)
        values = np.concatenate(all_values)[latest]
    standing = ~np.isnan(values)
    return Levels(dates[standing], values[standing])


def compare(before: Levels, after: Levels) -> Changes:
    if not len(before.dates):
        return Changes(new=len(after.dates))
    places = np.minimum(np.searchsorted(before.dates, after.dates), len(before.dates) - 1)
    kept = before.dates[places] == after.dates
    common = int(kept.sum())
    revised = int((kept & (before.values[places] != after.values)).sum())
    return Changes(len(after.dates) - common, revised, len(before.dates) - common)
