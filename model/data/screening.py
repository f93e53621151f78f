"""Values that are more likely mistakes than news.

A mistake is told from a true jump in two ways. Most have a cause that undoes them: a power of ten,
another series' place, another year. And in a true crisis many series jump together in a way that
no such cause explains. So the values that a cause explains never vouch for each other.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace
from datetime import date
from math import ceil, exp, inf, log, log10

import numpy as np

from model.arrays import Floats
from model.data.jumps import Jumps
from model.data.periods import month_of, months_of
from model.data.steps import nears_a_base

# All in deviations of a series' usual change.
ORDINARY = 3.5
EXPLAINED = 5.0  # the least jump that is suspect if a cause explains it
UNEXPLAINED = 9.0  # and if none does
INCREDIBLE = 100.0  # a jump of this size and a large ratio is never borne out
CRISIS = 6.0  # the tail level at which even an explained jump may be true
_ODD = 2.5
_LARGE_RATIO = 4.0
_LONGEST_RUN, _RECENT_YEARS = 12, 2
_COINCIDENCE = 0.002  # the chance below which a value does not recur by accident
_TAIL_SHARE, _MIN_TAIL, _BREADTH = 0.1, 3, 4.0
_LARGEST_PART = 0.9  # of a period's total, that can be told from the whole
_LASTING_QUARTER = 15.0  # a larger jump of a quarterly series needs more than its next value


@dataclass(frozen=True)
class Run:
    """Suspect values of one series, from `first` to `last` row."""

    series_id: str
    first: int
    last: int
    deviations: float
    reason: str
    explained: bool
    borne_out_at: float  # the tail level at which it counts

    @property
    def rows(self) -> range:
        return range(self.first, self.last + 1)


def screen(
    series: Mapping[str, Jumps], waiting: Mapping[str, Set[date]], today: date = date.max
) -> list[Run]:
    """The suspect runs among the new and revised values, if there is no crisis.

    `waiting` has the dates of values that an earlier release gave, and that are still set aside.
    `today` is the day of the release.
    """
    found = {
        (key, each.first): each
        for key, jumps in series.items()
        for each in _runs(key, jumps, waiting.get(key, frozenset()))
    }
    for each in (
        *_last_zeros(series),
        *_repeats(series),
        *_swaps(series),
        *_unfinished(series, today),
    ):
        own = (x for x in found.values() if x.series_id == each.series_id)
        run = next((x for x in own if x.first <= each.last and each.first <= x.last), None)
        if run and run.first != each.first:
            continue
        if not (run and run.explained and run.reason.endswith("power of ten")):
            found[each.series_id, each.first] = replace(
                each,
                last=run.last if run else each.last,
                borne_out_at=max(each.borne_out_at, run.borne_out_at if run else 0),
            )
    return list(found.values())


def tail_levels(series: Mapping[str, Jumps], suspects: list[Run]) -> dict[int, float]:
    """For each month, the |z| that a tenth of the series, and at least three, reach.

    It is at most four times the median |z|, because a crisis moves most series and typing errors
    do not. The jumps into and out of explained runs are left out, and so are changes of base.
    """
    sizes = {key: _sizes_on_one_base(jumps) for key, jumps in series.items()}
    for each in suspects:
        if each.explained:
            end = each.last + 2 + series[each.series_id].is_cumulated
            sizes[each.series_id][each.first : end] = np.nan
    months = {key: months_of(jumps.levels.dates) for key, jumps in series.items()}
    first = min((int(each[0]) for each in months.values()), default=0)
    last = max((int(each[-1]) for each in months.values()), default=0)
    table = np.full((len(series), last - first + 3), np.nan)
    for row, (key, jumps) in zip(table, series.items(), strict=True):
        np.fmax.at(row, months[key] - first + 2 * (jumps.periods_a_year < 12), sizes[key])
    counts = np.count_nonzero(~np.isnan(table), axis=0).tolist()
    descending = -np.sort(-table, axis=0)
    ranks = [max(ceil(_TAIL_SHARE * count), _MIN_TAIL) for count in counts]

    def median(column: int) -> float:
        """With earlier months too, until a third of the series are in."""
        enough = np.cumsum(counts[column::-1]) >= len(series) / 3
        return float(np.nanmedian(table[:, column - enough.argmax() : column + 1]))

    return {
        first + column: min(float(descending[rank - 1, column]), _BREADTH * median(column))
        for column, (count, rank) in enumerate(zip(counts, ranks, strict=True))
        if count >= rank and descending[rank - 1, column] > ORDINARY - 0.5
    }


def _sizes_on_one_base(jumps: Jumps) -> Floats:
    """Return |z|, without an index's lone steps to a new base: in January, or that have lasted."""
    sizes, (dates, values) = abs(jumps.z), jumps.levels
    rows = np.flatnonzero(sizes > UNEXPLAINED)
    if jumps.is_growth or not len(rows):
        return sizes
    for row in rows[nears_a_base(values[rows - 1], values[rows])].tolist():
        is_alone = (abs(jumps.z[max(row - 2, 0) : row + 3]) > EXPLAINED).sum() == 1
        if is_alone and (dates[row].item().month == 1 or row + 2 < len(sizes)):
            sizes[row] = np.nan
    return sizes


def tail_near(levels: Mapping[int, float], day: date) -> float:
    """A quarter is dated by its first day, and series differ in how soon they show a crisis."""
    return max(levels.get(month_of(day) + step, 0.0) for step in range(-3, 4))


def _runs(key: str, jumps: Jumps, waiting: Set[date]) -> Iterator[Run]:
    """Changed values that leave the series' path, and come back to it or are its last."""
    count, after = len(jumps.z), 0
    for first in np.flatnonzero(jumps.changed & (abs(jumps.z) > EXPLAINED)).tolist():
        if first < after or (size := jumps.size(first)) <= EXPLAINED:
            continue
        was = jumps.z_before(first)
        if abs(was - jumps.z[first]) < ORDINARY:
            continue  # the jump already counted
        if _returns(jumps, first) or (last := _end_of_run(jumps, first)) is None:
            continue
        if _recovers(jumps, first) or _is_slump(jumps, first, last):
            continue
        ratio = jumps.ratio(first)
        large = not 1 / _LARGE_RATIO < ratio < _LARGE_RATIO
        recent = count - first <= _RECENT_YEARS * jumps.periods_a_year
        reason = _other_form(jumps, first, size) or _power_of_ten(jumps, first, last, size)
        if not reason and not 1 / 20 < ratio < 20 and (recent or first == last):
            reason = _times(ratio) + ", as if it were a growth rate" * (0 < abs(ratio) < 1)
        needed = ORDINARY - 0.5 + size / 25
        incredible = (large and size > INCREDIBLE) or not (ratio <= 0 or 1 / 300 < ratio < 50)
        if not reason:
            earlier = jumps.levels.dates[first].item() in waiting or not jumps.revised[first]
            lasting = first < last and (earlier or last < count - 1)
            quarterly = jumps.periods_a_year < 12
            lasting &= not (quarterly and size > _LASTING_QUARTER and last == count - 1)
            unusual = size > UNEXPLAINED or quarterly or jumps.is_record(first)
            new_spike = first == last and abs(was) < ORDINARY
            if not unusual or not (recent or new_spike) or (lasting and not incredible):
                continue
        needed = inf if incredible else max(needed, CRISIS if reason or large else 0.0)
        text = reason or (_times(ratio) if large else f"a jump of {size:.0f} times its usual move")
        yield Run(key, first, last, float(jumps.z[first]), text, bool(reason) or large, needed)
        after = last + 2


def _returns(jumps: Jumps, row: int) -> bool:
    """Whether a jump only undoes one of the last few."""
    return any(
        (jumps.z[left] * jumps.z[row] < 0 or jumps.is_cumulated)
        and abs(jumps.z[left]) > EXPLAINED
        and jumps.size_across(row, left - 1) < max(ORDINARY, abs(jumps.z[row]) / 10)
        for left in range(max(row - 3, 1), row)
    )


def _is_slump(jumps: Jumps, first: int, last: int) -> bool:
    """Whether a fall that comes with its history and its sequel has the shape of a true one.

    A mistake is a clean cut: the changes before, within and after it are ordinary, and the series
    comes back to its path. A true collapse builds up, or recovers by stages.
    """
    count, year = len(jumps.z), jumps.periods_a_year
    is_new = (jumps.changed & ~jumps.revised)[max(first - year, 0) :].all()
    if not is_new or first == count - 1 or jumps.z[first] > 0 or jumps.is_growth:
        return False
    if jumps.floor is None or (jumps.levels.values[first : last + 1] < 0).any():
        return False
    stages = [row for row in range(first + 1, min(last + 3, count)) if row != last + 1]
    if jumps.is_cumulated:
        stages = [row for row in stages if row > last + 2]
    builds_up = jumps.z[first - 1] < 0 and jumps.size(first - 1) > ORDINARY
    stays_low = last < count - 1 and jumps.size_across(last + 1, first - 1) > EXPLAINED
    return builds_up or stays_low or any(jumps.size(row) > EXPLAINED for row in stages)


def _recovers(jumps: Jumps, row: int) -> bool:
    """Whether a rise only makes up part of a collapse in the last two years."""
    past = jumps.x[max(row - _RECENT_YEARS * jumps.periods_a_year, 0) : row]
    if jumps.floor is None or jumps.z[row] < 0 or jumps.x[row] > past.max() + jumps.scale:
        return False
    fell = jumps.z[row - len(past) : row].min() < -UNEXPLAINED
    return bool(fell and np.ptp(past) > log(_LARGE_RATIO))


def _last_zeros(series: Mapping[str, Jumps]) -> Iterator[Run]:
    """Last values that jump to exactly zero, in series that have never been there."""
    for key, jumps in series.items():
        values, row = jumps.levels.values, len(jumps.z) - 1
        if values[row] == 0 and jumps.changed[row] and values[:row].all():
            z = float(jumps.z_of(values[row], row, row - 1))
            if abs(z) > _ODD:
                yield Run(key, row, row, z, _times(0.0), True, CRISIS)


def _unfinished(series: Mapping[str, Jumps], today: date) -> Iterator[Run]:
    """Values for a period that is not over, which fall short by the part that is still to come."""
    for key, jumps in series.items():
        row, year = len(jumps.z) - 1, jumps.periods_a_year
        if year not in (4, 12) or jumps.floor is None or not jumps.changed[row]:
            continue
        start = jumps.levels.dates[row].item()
        elapsed = ((today - start).days + 1) / (365.25 / year)
        if month_of(today) >= month_of(start) + 12 // year:
            continue
        earlier, scale = jumps.earlier_years(row), jumps.scale
        z = float(jumps.z[row])
        if len(earlier) > 1:
            spread = 1.5 * float(np.median(abs(jumps.z[year:] - jumps.z[:-year])[-5 * year :]))
            if spread < 1:  # a seasonal series is better judged by its earlier years
                z, scale = (z - float(np.median(jumps.z[earlier]))), scale * spread
        shortfall = z * jumps.scale
        highest = min(log(elapsed + 0.05) + 2 * scale, log(_LARGEST_PART), -_ODD * scale)
        if log(elapsed / _LARGE_RATIO) < shortfall < highest:
            reason = f"{exp(shortfall):.0%} of its usual size, as if it were a total so far"
            yield Run(key, row, row, z, f"{reason} for a period that is not over", True, CRISIS)


def _end_of_run(jumps: Jumps, first: int) -> int | None:
    """None if the series stays where it has jumped to."""
    values = jumps.levels.values
    for last in range(first, len(values) if jumps.revised[first] else first + _LONGEST_RUN):
        if last == len(values) - 1:
            return last
        across = jumps.size_across(last + 1, first - 1)
        back = jumps.z[last + 1] * jumps.z[first] < 0 and abs(jumps.z[last + 1]) > ORDINARY
        if back and across < max(ORDINARY, abs(jumps.z[first]) / 10):
            return last
        if not jumps.changed[last + 1]:
            break
    return None


def _other_form(jumps: Jumps, row: int, size: float) -> str:
    for reason, meant in jumps.in_other_forms(row).items():
        if abs(jumps.z_of(np.array(meant), row, row - 1)) < min(ORDINARY, size / 3):
            return reason
    return ""


def _power_of_ten(jumps: Jumps, first: int, last: int, size: float) -> str:
    values, powers = jumps.levels.values, jumps.powers_of_ten
    if jumps.floor is None and abs(values[first - 1]) < 4 * jumps.scale:
        return ""  # near zero, any value is an ordinary one times some power of ten
    if jumps.is_growth and values[first] * values[first - 1] <= 0:
        return ""  # no power of ten changes a sign
    if values[first - 1] == 0:
        return ""
    worst = np.zeros(len(powers))
    for row in range(first, min(last, first + 2) + 1):
        worst = np.maximum(worst, abs(jumps.z_of(values[row] / 10**powers, row, first - 1)))
    if worst.min() > max(ORDINARY, min(size / 10, UNEXPLAINED)) or size < 3 * worst.min():
        return ""
    return (
        f"{_times(float(values[first] / values[first - 1]))}, as if it were out by a power of ten"
    )


def _times(ratio: float) -> str:
    if ratio <= 0:
        return (
            "zero, which may stand for no value"
            if ratio == 0
            else "of the other sign than its last value"
        )
    factor = max(ratio, 1 / ratio)
    if factor > 1e12:
        return "over a trillion times " + (
            "its last value" if ratio > 1 else "less than its last value"
        )
    shown = f"{round(factor, 1 - int(log10(factor))):,.{int(factor < 9.95)}f}"
    return f"{shown} times its last value" if ratio > 1 else f"1/{shown} of its last value"


def _swaps(series: Mapping[str, Jumps]) -> Iterator[Run]:
    """Values that jump in their own places, and would be ordinary in each other's."""
    cells = [
        (key, jumps, row)
        for key, jumps in series.items()
        if (row := _newest_jump(jumps)) is not None
    ]
    values = np.array([jumps.levels.values[row] for _, jumps, row in cells])
    own = np.array([abs(jumps.z[row]) for _, jumps, row in cells])
    far = np.flatnonzero(own > ORDINARY)
    if not len(far) or len(cells) < 2:
        return
    # [i, j]: the size of value j in the place of far value i, and of value i in the place of j
    into = np.array([abs(cells[i][1].z_of(values, cells[i][2], cells[i][2] - 1)) for i in far])
    out = np.array([abs(jumps.z_of(values[far], row, row - 1)) for _, jumps, row in cells]).T
    # Some other growth rate fits almost any place, so it must be odd in its own to be a partner.
    innocent = np.array([jumps.is_growth for _, jumps, _ in cells]) & (own < _ODD)
    partners: dict[int, int] = {}
    for at, i in enumerate(far.tolist()):
        gain = _surprise(own[i]) + _surprise(own) - _surprise(into[at]) - _surprise(out[at])
        gain[(np.maximum(into[at], out[at]) > ORDINARY) | (np.arange(len(cells)) == i)] = 0.0
        gain[innocent] = 0.0
        if gain.max() > _surprise(np.array(UNEXPLAINED - 2)) + log(max(len(cells) / 10, 1)):
            partners |= {i: int(gain.argmax()), int(gain.argmax()): i}
    fits = (into[:, far] < ORDINARY) & (own[far] > EXPLAINED) & (own[far, None] > EXPLAINED)
    while (linked := fits & np.outer(fits.any(axis=0), fits.any(axis=1))).sum() < fits.sum():
        fits = linked  # until only cycles are left
    partners = {int(far[j]): int(far[i]) for i, j in np.argwhere(fits)} | partners
    for i, j in partners.items():
        key, jumps, row = cells[i]
        reason = f"an ordinary value of {cells[j][0]}, as if the series were swapped"
        last = len(jumps.z) - 1 if jumps.changed[row:].all() else row
        needed = max(CRISIS, ORDINARY - 0.5 + own[i] / 25)
        yield Run(key, row, last, float(jumps.z[row]), reason, True, needed)


def _newest_jump(jumps: Jumps) -> int | None:
    """The row of the largest move among its last three values that have changed."""
    rows = [row for row in range(len(jumps.z) - 3, len(jumps.z)) if jumps.changed[row]]
    far = [row for row in rows if abs(jumps.z[row]) > ORDINARY]
    if far and (
        _end_of_run(jumps, far[0]) != len(jumps.z) - 1 or not jumps.changed[far[0] :].all()
    ):
        return None
    return far[0] if far else rows[-1] if rows else None


def _surprise(z: Floats) -> Floats:
    """Minus the log density of Student's t with four degrees of freedom."""
    return 2.5 * np.log1p(z.clip(-1e9, 1e9) ** 2 / 4)


def _repeats(series: Mapping[str, Jumps]) -> Iterator[Run]:
    """New values that are exactly older ones, where that is unlikely to be chance."""
    by_lag: dict[int, list[Run]] = defaultdict(list)
    new = {key: x for key, x in series.items() if x.changed[-1] and not x.revised[-1]}
    for key, jumps in new.items():
        values, a_year = jumps.levels.values, min(jumps.periods_a_year, 12)
        lags = 1 + np.flatnonzero(values[-2 : -_RECENT_YEARS * a_year - 2 : -1] == values[-1])
        if not len(lags):
            continue
        lag, row, past = a_year if a_year in lags else int(lags[0]), len(values) - 1, values[-61:-1]
        reason = f"exactly its value of {jumps.levels.dates[row - lag]}, as if that were resent"
        each = Run(key, row, row, float(jumps.z[row]), reason, True, CRISIS)
        if len(np.unique(past)) > 0.9 * len(past):
            by_lag[lag * 12 // a_year].append(each)
        elif lag == a_year and abs(each.deviations) > ORDINARY - 0.5:
            yield each
    for months, alike in by_lag.items():
        together = len(alike) >= max(3, min(len(new) / 4, 6))
        for each in alike:
            jumps, a_year = series[each.series_id], months % 12 == 0
            past = np.unique(jumps.x[-61:-1])
            chance = np.diff(past).min() / (2.5 * jumps.scale * np.sqrt(max(months, 1)))
            exact = chance < _COINCIDENCE and (a_year or jumps.x[-1] == jumps.x[-2])
            if together or abs(each.deviations) >= (1.0 if exact else 2.5 if a_year else EXPLAINED):
                yield each
