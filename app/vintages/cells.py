"""One series' dates and values: how they are stored, merged and compared. NaN withdraws a value."""

from collections.abc import Sequence
from datetime import date
from math import isnan
from typing import NamedTuple

import numpy as np
import zstandard

from model.arrays import Ints, Mask
from model.data.variables import NO_LEVELS, Levels

EMPTY = NO_LEVELS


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


def last_day(packed: bytes) -> date | None:
    """Of the last value that is not a withdrawal."""
    dates, values = unpack(packed)
    if len(values) and isnan(values[-1]):
        dates = dates[~np.isnan(values)]
    return dates[-1].item() if len(dates) else None


def overlay(statements: Sequence[Levels]) -> Levels:
    """Each statement overrides those before it. Withdrawals are kept."""
    if len(statements) < 2:
        return statements[0] if statements else EMPTY
    all_dates, all_values = zip(*reversed(statements), strict=True)
    days, latest = np.unique(np.concatenate(all_dates).view(np.int64), return_index=True)
    return Levels(days.view("datetime64[D]"), np.concatenate(all_values)[latest])


def merge(statements: Sequence[Levels]) -> Levels:
    """The latest values, when each statement overrides those before it."""
    dates, values = levels = overlay(statements)
    withdrawn = np.isnan(values)
    return Levels(dates[~withdrawn], values[~withdrawn]) if withdrawn.any() else levels


def same(one: Levels, other: Levels) -> bool:
    return all(a.tobytes() == b.tobytes() for a, b in zip(one, other, strict=True))


def matches(before: Levels, after: Levels) -> tuple[Ints, Mask]:
    """For each of the later dates, its place among the earlier, and whether it is there at all."""
    if not len(before.dates):
        return np.zeros(len(after.dates), dtype=np.int64), np.zeros(len(after.dates), dtype=bool)
    earlier, later = before.dates.view(np.int64), after.dates.view(np.int64)
    places = np.minimum(earlier.searchsorted(later), len(earlier) - 1)
    return places, earlier[places] == later


def at(levels: Levels, other: Levels) -> Levels:
    """The values whose dates the other has too."""
    shared = matches(other, levels)[1]
    return Levels(levels.dates[shared], levels.values[shared])


def without(levels: Levels, other: Levels) -> Levels:
    """The values whose dates the other lacks."""
    own = ~matches(other, levels)[1]
    return Levels(levels.dates[own], levels.values[own])


def compare(before: Levels, after: Levels) -> Changes:
    if not len(before.dates):
        return Changes(new=len(after.dates))
    places, kept = matches(before, after)
    common = int(np.count_nonzero(kept))
    revised = int(np.count_nonzero(kept & (before.values[places] != after.values)))
    return Changes(len(after.dates) - common, revised, len(before.dates) - common)


def difference(before: Levels, after: Levels) -> Levels:
    """The smallest statement that turns the one into the other."""
    dates, values = overlay([Levels(before.dates, np.full(len(before.dates), np.nan)), after])
    places, same = matches(before, Levels(dates, values))
    same[same] = before.values[places[same]] == values[same]
    return Levels(dates[~same], values[~same])
