"""Holding a release against the stored history: is it another series, or on another base?"""

import numpy as np

from app.errors import ChangeOfBaseError
from app.vintages import cells
from model.arrays import Floats, Ints
from model.data.converted_jumps import Form
from model.data.variables import Levels

BREAK = 8.0  # in robust deviations of the change from one period to the next
LEAST_FACTOR, LEAST_FACTOR_IF_SHORT = 1.05, 1.5
LEAST_FACTOR_IF_EXACT = 1.15
_OTHER_UNIT = 3.0  # no revision makes a history of growth rates so many times as large
_FEWEST_SHARED, _UNCHANGED = 6, 0.3
_SMALL_REVISION, _SAME_PATTERN, _SAME_LEVEL = 0.5, 0.6, 0.3
_SHORT, _WINDOW, _FURTHEST_SHIFT = 12, 60, 24


def check_base(
    series_id: str, before: Levels, incoming: Levels, remedy: str = "force=true"
) -> None:
    """Refuse values that restate some of the history by one large factor, and leave the rest."""
    places, shared = cells.matches(before, incoming)
    old, new = before.values[places[shared]], incoming.values[shared]
    untouched = np.ones(len(before.values), dtype=bool)
    untouched[places[shared][old != new]] = False
    with np.errstate(all="ignore"):
        restated = (old != new) & np.isfinite(logs := np.log(new / old))
        if not (abs(logs[restated]) > np.log(LEAST_FACTOR)).any():
            return
        if not before.values[untouched].any():
            return
        logs, factor = logs[restated], np.median(logs[restated])
        # One restated value shows a common factor only if the new ones carry on from it.
        added = incoming.values[incoming.dates > before.dates[-1]]
        carried = abs(np.log(added[:1] / before.values[-1]) - factor) < abs(factor) / 4
        common = (abs(logs - factor) < abs(factor) / 4).sum()
        least = LEAST_FACTOR if len(before.values) >= _SHORT else LEAST_FACTOR_IF_SHORT
        near = before.values[: places[shared][restated][-1] + 1][-_WINDOW:]
        usual = robust_deviation(np.diff(near)[None])[0] if len(near) > 1 else 0.0
        large = abs(factor) > np.log(least) and np.median(abs(new - old)[restated]) > BREAK * usual
        # A noisy or seasonal series hides the break, but no revision is so exactly proportional.
        exact = (abs(logs - factor) < abs(factor) / 20).sum() >= max(0.75 * len(logs), 3)
        large |= exact and abs(factor) > np.log(LEAST_FACTOR_IF_EXACT)
    if large and common + carried.sum() >= 2 and common >= 0.75 * len(logs):
        raise ChangeOfBaseError(
            f"{series_id}: the release restates {len(logs)} stored values by a factor of about "
            f"{np.exp(factor):.4g} and leaves {untouched.sum()} as they were. If the base or unit "
            f"has changed, send the whole history; {remedy} takes it as it is"
        )


def is_another_series(before: Levels, incoming: Levels) -> bool:
    """Whether values contradict nearly all of a history, and not as a revision or a new base does.

    A revision is small beside the series' moves (or its range, if most of the history is left
    alone), or it keeps their pattern. So does a change of base, and one factor then explains the
    gap about as well as one constant would.
    """
    places, shared = cells.matches(before, incoming)
    old, new = before.values[places[shared]], incoming.values[shared]
    with np.errstate(all="ignore"):
        if len(old) < _FEWEST_SHARED or np.isclose(old, new, rtol=1e-9, atol=0).mean() > _UNCHANGED:
            return False
        moves, gap = np.diff(old), abs(new - old).mean()
        recent = 2 * len(old) < len(before.values)
        if gap < max(_SMALL_REVISION * abs(moves).mean(), recent * before.values.std() / 16):
            return False
        factor = np.nan_to_num(abs(new).sum() / abs(old).sum(), nan=1.0, posinf=1.0)
        rest, offset = new - factor * old, new - old - (new - old).mean()
        pattern = _typical(np.diff(rest)) / factor < _SAME_PATTERN * _typical(moves)
        near = abs(rest).mean() / factor < max(_SAME_LEVEL * old.std(), 1e-9 * abs(old).max())
        shifted = abs(offset).mean() < abs(rest).mean() / 10 and gap > old.std() / 2
        exact = abs(rest).mean() < 1e-6 * abs(new).mean()
    return not (exact or (pattern and near and not shifted))


def periods_gained(before: Levels, after: Levels) -> int:
    """The values after the last one before, or minus those that are lost from the end."""
    if not len(before.dates) or not len(after.dates):
        return len(after.dates) - len(before.dates)
    gained = len(after.dates) - after.dates.searchsorted(before.dates[-1], "right")
    return int(gained or before.dates.searchsorted(after.dates[-1], "right") - len(before.dates))


def what_is_wrong(before: Levels, after: Levels, form: Form) -> str | None:
    """Why a series after a release cannot be the same one, brought up to date."""
    places, shared = cells.matches(before, after)
    revised = shared & (before.values[places] != after.values)
    count = np.count_nonzero(revised)
    if count >= _FEWEST_SHARED:
        if _is_shifted(before.values, places[revised], after.values[revised]):
            return "its earlier values under other dates, as if the year or the row were wrong"
        unlike = "a history unlike its stored one, as if it were another series or unit"
        if form.is_growth:
            no_change = form.published_as.no_change
            rates = (before.values[places[revised]], after.values[revised])
            small, large = sorted(np.median(abs(each - no_change)) for each in rates)
            if 2 * count > shared.sum() and large > _OTHER_UNIT * small:
                return unlike
            before, after = (Levels(x.dates, x.values + 100 - no_change) for x in (before, after))
        first = int(revised.argmax())
        restated = Levels(after.dates[first:], after.values[first:])
        restates_most = 2 * count > shared.sum() and is_another_series(before, restated)
        if restates_most and not _moves_alike(before.values[places[shared]], after.values[shared]):
            return unlike
    return None


def ends_earlier(before: Levels, after: Levels, *, among_stale: bool) -> str | None:
    """A snapshot that only drops its last value may be a correction."""
    lost = -periods_gained(before, after) if len(after.dates) else 0
    if lost > 1 or (lost == 1 and (among_stale or cells.compare(before, after).revised)):
        return "a history that ends earlier than before, as if an old snapshot had a new date"
    return None


def relative_gap(before: Levels, after: Levels, origin: float) -> float:
    """Between the last two years or so that both hold; infinite if those are too few."""
    recent = Levels(after.dates[-24:], after.values[-24:])
    places, shared = cells.matches(before, recent)
    old, new = before.values[places[shared]] - origin, recent.values[shared] - origin
    if len(old) < _FEWEST_SHARED or not np.ptp(new):
        return np.inf
    return float(abs(new - old).sum() / (abs(new) + abs(old)).sum())


def turns_negative(before: Levels, after: Levels, form: Form) -> bool:
    """As growth rates do in the place of levels."""
    return not form.is_rate and bool((before.values > 0).all() and (after.values <= 0).any())


def _moves_alike(old: Floats, new: Floats) -> bool:
    """As a new classification does: nearly in proportion, and up and down together."""
    old, new = old[-_WINDOW:], new[-_WINDOW:]
    with np.errstate(all="ignore"):
        low, high = np.quantile(new / old, [0.1, 0.9])
        ranks = [np.diff(each).argsort().argsort() for each in (old, new)]
        return bool(0 < high < 1.25 * low and np.corrcoef(ranks[0], ranks[1])[0, 1] > 0.5)


def _is_shifted(old: Floats, places: Ints, new: Floats) -> bool:
    """Whether most revised values are exactly those of a fixed number of periods away."""
    places, new = places[-_WINDOW:], new[-_WINDOW:]
    steps = np.arange(-_FURTHEST_SHIFT, _FURTHEST_SHIFT + 1)[:, None]
    same = old[(places + steps).clip(0, len(old) - 1)] == new
    best = same[same.sum(axis=1).argmax()]
    return bool(best.mean() > 0.6 and len(np.unique(new[best])) >= _FEWEST_SHARED)


def agrees(before: Levels, incoming: Levels) -> bool:
    """Whether most of the values that both hold are the same, and they are enough to tell."""
    places, shared = cells.matches(before, incoming)
    same = incoming.values[shared][before.values[places[shared]] == incoming.values[shared]]
    return bool(len(set(same.tolist())) >= _FEWEST_SHARED and 2 * len(same) > shared.sum())


def _typical(changes: Floats) -> float:
    """Their mean distance from the middle, without the largest tenth, which crises share."""
    sizes = np.sort(abs(changes - np.median(changes)))
    return float(sizes[: len(sizes) - len(sizes) // 10].mean())


def robust_deviation(steps: Floats) -> Floats:
    """Each row's standard deviation, if it were normal, from the size that 90% are within."""
    counts = (~np.isnan(steps)).sum(axis=1)
    sizes = np.sort(abs(steps), axis=1)[np.arange(len(steps)), (0.9 * (counts - 1)).astype(int)]
    return np.asarray(sizes / 1.645)
