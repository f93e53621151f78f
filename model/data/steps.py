"""Steps in a series' level that come from how it is measured, and not from the economy.

A change of base moves a series once, between ordinary changes, while the rest of the panel is calm.
A crisis moves most series, and for more than one month.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Ints, Mask, lagged
from model.data.groups import Group
from model.data.outliers import TAIL_SHARE, tail_level
from model.data.transforms import lags_read
from model.data.variables import Variable, quarterly_mask

# In deviations of a series' usual change.
_STEP, _STEP_OF_INDEX, _ORDINARY, _CALM = 10.0, 5.0, 4.5, 3.0
# In logarithms.
_LEAST, _LEAST_OF_INDEX, _LEAST_SHORTFALL = 0.1, 0.04, 0.15
_INDEX_RANGE = (80.0, 135.0)  # where an index lies on a base of the last few years
_WINDOW, _NEARBY, _LEAST_CHANGES = 240, 24, 12
_FEWEST_WITNESSES = 4  # calm series, to show that a month is no crisis
_REACH = 2  # periods on either side of a step that must be ordinary


class Step(NamedTuple):
    row: int
    column: int
    ratio: float  # of the level to the one before
    deviations: float
    is_shortfall: bool  # a total for part of a month, and no change of base


def find_steps(levels: Floats, variables: Sequence[Variable], first_month: int) -> list[Step]:
    """Find the steps in adjusted levels (T, n), which hold a quarter's in its last month."""
    quarterly = quarterly_mask(variables)
    strides = np.where(quarterly, 3, 1)
    logged = np.array([variable.transform.takes_logs for variable in variables])
    earlier = _earlier_levels(levels)
    changes = _changes(levels, earlier, logged)
    drifts, scales = _drift_and_scale(changes[-_WINDOW:].T)
    with np.errstate(all="ignore"):
        z = (changes - drifts) / scales
        rows, columns = np.nonzero(abs(z) > _STEP_OF_INDEX)
        after, before = levels[rows, columns], earlier[rows, columns]
        sizes = np.log(after / before)
    is_index = nears_a_base(before, after)
    is_large = abs(sizes) > np.where(is_index & ~quarterly[columns], _LEAST_OF_INDEX, _LEAST)
    kept = is_large & np.isfinite(sizes) & (logged[columns] | is_index)
    kept[kept] = [_can_step(variables[column]) for column in columns[kept]]
    rows, columns, sizes, is_index = rows[kept], columns[kept], sizes[kept], is_index[kept]
    if not len(rows):
        return []

    is_typical = is_index & ((first_month + rows) % 12 < strides[columns])  # as a year opens
    deviations, later = _isolated_sizes(z, rows, columns, strides[columns])
    is_last = later == 0
    is_step = deviations > np.where(is_index, _STEP_OF_INDEX, _STEP)
    background = z.copy() if is_step.any() else z
    background[rows[is_step & ~is_last], columns[is_step & ~is_last]] = np.nan
    steps = []
    for row in np.unique(rows[is_step]).tolist():
        here = is_step & (rows == row)
        signs = int(here.sum() > 1) + int(is_typical[here].all())
        if deviations[here].max() < _STEP - 2 * signs:
            continue
        span = min(_REACH + 2 * quarterly[columns[here]].any(), row)
        others = background[row - span : row + _REACH + 1].copy()
        others[:, columns[here]] = np.nan
        unmoved = np.sort(abs(others[span][~np.isnan(others[span])]))
        is_plain = signs == 2 and np.median(deviations[here]) > _STEP
        if tail_level(others).max() > (_ORDINARY if is_plain else _CALM) + 1:
            continue
        if not is_plain and (unmoved > _ORDINARY).sum() > TAIL_SHARE * len(unmoved):
            continue
        if here.sum() == 1 and later[here][0] < _REACH and len(unmoved) < _FEWEST_WITNESSES:
            continue
        is_minority = len(unmoved) >= here.sum()
        rebased = here & ~is_last & (is_minority | (is_typical & (len(unmoved) >= 2)))
        # With no later value, a step may be the start of a crisis, so it needs a further sign.
        newest, shortfalls = here & is_last & ~quarterly[columns], np.zeros_like(here)
        if here.sum() > 1 and len(unmoved) >= 2:
            rebased |= newest & is_typical
        if newest.sum() > 1 and is_minority and len(unmoved) >= _FEWEST_WITNESSES:
            falls = newest & (sizes < -_LEAST_SHORTFALL) & (deviations > _STEP)
            shortfalls = _alike(falls, sizes, scales[columns]) & ~rebased
            if is_index[newest].all() and abs(sizes[newest]).min() > _LEAST:
                rebased |= newest & ~shortfalls
        steps += [
            Step(row, int(columns[k]), float(np.exp(sizes[k])), z[row, columns[k]], not rebased[k])
            for k in np.flatnonzero(rebased | shortfalls)
        ]
    return steps


def nears_a_base(before: Floats, after: Floats) -> Mask:
    """Mark the moves that take a value towards 100, to where a newly based index would lie."""
    is_near = (after > _INDEX_RANGE[0]) & (after < _INDEX_RANGE[1])
    return np.asarray(is_near & (abs(after - 100) < abs(before - 100)))


def _can_step(variable: Variable) -> bool:
    """Growth and exchange rates have no base, and a series in levels has no change to lose."""
    if variable.group == Group.RATES:
        return False
    is_differenced = bool(lags_read(variable.transform, variable.frequency))
    return is_differenced and not variable.published_as.growth_unit and not variable.component


def _earlier_levels(levels: Floats) -> Floats:
    """Return the last level within three months before each cell, so that a gap hides no step."""
    earlier = lagged(levels, 1)
    for lag in (2, 3):
        earlier = np.where(np.isnan(earlier), lagged(levels, lag), earlier)
    return earlier


def _changes(levels: Floats, earlier: Floats, logged: Mask) -> Floats:
    with np.errstate(all="ignore"):
        changes = np.log(levels / earlier, out=levels - earlier, where=logged)
    changes[np.isinf(changes)] = np.nan
    return changes


def _drift_and_scale(changes: Floats) -> tuple[Floats, Floats]:
    """Return each row's median, and a normal's deviation with the same 90% quantile about it.

    The deviation is NaN for a row that is short, or that mostly stands still.
    """
    counts, rows = (~np.isnan(changes)).sum(axis=1), np.arange(len(changes))
    drifts = np.sort(changes)[rows, counts // 2]
    distances = np.sort(abs(changes - drifts[:, None]))
    scales = distances[rows, (0.9 * (counts - 1)).astype(int)] / 1.645
    moves = distances[rows, counts // 2] > 1e-6 * scales
    return drifts, np.where(moves & (counts >= _LEAST_CHANGES), scales, np.nan)


def _isolated_sizes(z: Floats, rows: Ints, columns: Ints, strides: Ints) -> tuple[Floats, Ints]:
    """Return each cell's |z| among the changes near it, and how many of the next two are known.

    It is zero for a jump that has another beside it, is soon undone, or recurs in other years.
    """
    places = rows[:, None] + strides[:, None] * np.arange(-_NEARBY, _NEARBY + 1)
    inside = (places >= 0) & (places < len(z))
    near = np.where(inside, z[places.clip(0, len(z) - 1), columns[:, None]], np.nan)
    jumps = near[:, _NEARBY].copy()
    near[:, _NEARBY] = np.nan
    drifts, scales = _drift_and_scale(near)
    later = (~np.isnan(near[:, _NEARBY + 1 : _NEARBY + _REACH + 1])).sum(axis=1)
    shares = np.nan_to_num((near - drifts[:, None]) / jumps[:, None])
    sizes = np.minimum(abs(jumps), abs(jumps - drifts) / np.maximum(scales, 1.0))
    beside = abs(shares[:, _NEARBY - _REACH : _NEARBY + _REACH + 1]).max(axis=1)
    is_alone = beside * sizes < _ORDINARY
    # A strike or a flood is made up within months, and the recovery is no step either.
    undone = -shares[:, _NEARBY - 6 : _NEARBY + 7].min(axis=1)
    made_up = -shares[:, _NEARBY + 1 : _NEARBY + 7].sum(axis=1)
    is_alone &= (undone < 0.5) | (undone * sizes < _CALM + 0.5)
    is_alone &= (made_up < 0.5) | (made_up * sizes < _STEP)
    years = _NEARBY + (12 // strides)[:, None] * np.array([-2, -1, 1, 2])
    is_alone &= np.take_along_axis(shares, years, axis=1).max(axis=1) < 0.6
    return np.where(is_alone, np.nan_to_num(sizes), 0.0), later


def _alike(falls: Mask, sizes: Floats, scales: Floats) -> Mask:
    """Mark the falls if there are several by one share, as when totals are cut off on one day."""
    if falls.sum() < 2:
        return np.zeros_like(falls)
    alike: Mask = falls & (abs(sizes - np.median(sizes[falls])) < np.minimum(_CALM * scales, 0.1))
    return alike if alike.sum() == falls.sum() else np.zeros_like(falls)
