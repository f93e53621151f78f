"""Series that stopped, and whose last value was carried forward."""

from collections.abc import Sequence

import numpy as np

from model.data.groups import Group
from model.data.variables import NO_LEVELS, Levels, Observations, Variable

_WINDOW, _LEAST_HISTORY = 60, 18  # changes, from which the chance of a repeat is measured
_HABIT, _HABIT_WINDOW = 4, 240  # a series that has made so many repeats in a row may do so again
_SHORTEST = np.timedelta64(55, "D")
# The highest chance of one repeat, and of the whole run. Rates rest more often than amounts do.
_AMOUNT, _RATE = (1 / 3, 3e-4), (0.1, 1e-5)
_RESUMED = 0.01  # a run within a history needs this much less chance, as there are many
_RATE_STEP, _HIGHEST_RATE = 0.25, 50.0


def carried_forward(
    observations: Observations, variables: Sequence[Variable]
) -> list[tuple[Variable, slice]]:
    """Find the runs of repeats that are too long for chance, as rows of their series.

    With r repeats in the n changes before it, a run of k has the chance ((r + 1) / (n + 2))^k.
    """
    series = [observations.get(variable.id, NO_LEVELS) for variable in variables]
    offsets = np.cumsum([0, *(len(levels.values) for levels in series)])
    values = np.concatenate([NO_LEVELS.values, *(levels.values for levels in series)])
    is_repeat = np.zeros(len(values) + 1, dtype=bool)
    is_repeat[1:-1] = values[1:] == values[:-1]
    is_repeat[offsets] = False
    repeats = np.flatnonzero(is_repeat)
    starts, stops = repeats[~is_repeat[repeats - 1]], repeats[~is_repeat[repeats + 1]] + 1
    columns, lengths = offsets.searchsorted(starts, side="right") - 1, stops - starts
    history = np.minimum(starts - offsets[columns] - 1, _WINDOW)
    earlier = repeats.searchsorted(starts) - repeats.searchsorted(starts - history)
    single = (earlier + 1) / (history + 2)
    chances = single**lengths / np.where(stops == offsets[columns + 1], 1.0, _RESUMED)
    possible = (history >= _LEAST_HISTORY) & (single <= _AMOUNT[0]) & (chances < _AMOUNT[1])
    runs = []
    for run in np.flatnonzero(possible & (values[starts] != 0)).tolist():
        column, start, value = columns[run], starts[run], values[starts[run]]
        variable, dates = variables[column], series[column].dates
        rows = slice(int(start - offsets[column]), int(stops[run] - offsets[column]))
        if variable.group == Group.RATES:
            continue  # which a central bank may hold or peg at any figure
        is_level = not variable.published_as.growth_unit
        is_amount = is_level and (variable.transform.takes_logs or abs(value) > _HIGHEST_RATE)
        if not is_amount and (single[run] > _RATE[0] or chances[run] > _RATE[1]):
            continue
        if is_level and abs(value) < _HIGHEST_RATE and not value % _RATE_STEP and not is_amount:
            continue  # a rate that is held at a round figure
        before = (columns == column) & (starts < start) & (starts > start - _HABIT_WINDOW)
        is_habit = (lengths[before & ~(possible & is_amount)] >= _HABIT).any()
        if not is_habit and dates[rows.stop - 1] - dates[rows.start - 1] >= _SHORTEST:
            runs.append((variable, rows))
    return runs


def without_runs(
    observations: Observations, runs: Sequence[tuple[Variable, slice]]
) -> Observations:
    """Return the observations less the runs that `carried_forward` found in them."""
    kept = dict(observations)
    for variable, rows in reversed(runs):
        dates, values = kept[variable.id]
        kept[variable.id] = Levels(np.delete(dates, rows), np.delete(values, rows))
    return kept
