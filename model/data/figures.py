"""A series' past figures in any unit, for all periods at once; see `measures` for the rules."""

import numpy as np

from model.arrays import QUARTER_REACH, Floats, lagged
from model.data.conversion import adjusted, unadjusted, valid_values
from model.data.measures import GROWTH_RATES, compared, published_offset, restored
from model.data.panel import build_panel, comparable_months, level_panel
from model.data.partial_months import usual_value_count, values_to_come
from model.data.periods import Period, months_of
from model.data.transforms import ANY_SERIES, Unit
from model.data.variables import Levels, Variable


def figures(variable: Variable, unit: Unit, published: Levels, first: int, last: int) -> Floats:
    """Return the figures (T,) that are out, for the months `first` to `last`.

    A quarter's lies in its last month. A month of which only some weeks are out has none.
    """
    step, per_year = variable.frequency.months, 12 // variable.frequency.months
    by_month = np.full(last - first + 1, np.nan)
    if not len(published.dates):
        return by_month
    if (offset := published_offset(variable, unit)) is not None:
        dates, values = valid_values(variable, published)
        months, values = months_of(dates) + step - 1, values - offset
    elif unit in ANY_SERIES:
        start, end = (Period.containing(month, variable.frequency) for month in (first - 12, last))
        levels = level_panel({variable.id: published}, [variable], start, end)
        months = start.month + step * np.arange(len(levels))
        levels = restored(variable, published, unit, levels, months)[:, 0]
        lag = {Unit.LEVEL: 0, Unit.YEAR_ON_YEAR: per_year}.get(unit, 1)
        base = lagged(levels, lag)
        unlinked = months_of(unadjusted(variable, published).unlinked)
        breaks = np.searchsorted(unlinked, months, side="right").astype(np.float64)
        base[(breaks != lagged(breaks, lag)) | ((base <= 0) & (unit in GROWTH_RATES))] = np.nan
        with np.errstate(all="ignore"):
            values = compared(levels, base, unit, per_year)
    else:
        panel = build_panel({variable.id: published}, [variable], first - QUARTER_REACH, last)
        months, values = np.arange(first - QUARTER_REACH, last + 1), variable.display(panel[:, 0])
    kept = (months >= first) & (months <= last) & np.isfinite(values)
    if variable.aggregation and len(published.dates) > 1 and values_to_come(published):
        kept &= months < months_of(published.dates[-1:])
    by_month[months[kept] - first] = values[kept]
    return by_month


def history_in(variable: Variable, unit: Unit, published: Levels) -> Levels:
    """Return all the figures that are out in a unit."""
    if not len(published.dates):
        return published
    step, months = variable.frequency.months, months_of(published.dates)
    first, last = int(months[0]) - step, int(months[-1]) + step - 1
    values = figures(variable, unit, published, first, last)
    rows = np.flatnonzero(~np.isnan(values))
    return Levels((first + rows - step + 1).astype("M8[M]").astype("M8[D]"), values[rows])


def adjusted_history(variable: Variable, published: Levels) -> Levels:
    """Return the adjusted level of each period. A summed month has the usual number of values."""
    levels = adjusted(variable, published).levels
    if not variable.aggregation:
        return levels
    dates, values = comparable_months(levels, variable.aggregation)
    return Levels(
        dates, values * (usual_value_count(levels) if variable.aggregation == "sum" else 1)
    )
