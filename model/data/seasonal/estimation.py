"""A series' seasonal and calendar factors, from one vintage."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Ints
from model.data.conversion import unadjusted
from model.data.panel import comparable_months
from model.data.partial_months import values_to_come
from model.data.periods import Frequency, months_of
from model.data.repeats import carried_forward, without_runs
from model.data.seasonal.calendar import LEAP_DAY, WEEKDAYS, Regressors, calendar_regressors
from model.data.seasonal.pattern import fixed_pattern
from model.data.seasonal.regression import fit_calendar
from model.data.seasonal.x13 import X13Error, seasonal_effects
from model.data.seasonal_factors import SeasonalFactors
from model.data.transforms import Transform
from model.data.variables import NO_LEVELS, Levels, Observations, Variable

_LEAST_YEARS, _MOST_YEARS, _YEARS_AHEAD = 4, 30, 6
_LARGEST = 1e100
_FIXED = "a fixed seasonal pattern is removed"


class _Effects(NamedTuple):
    """What the season and the calendar add to a series, or to its logarithm, in each period."""

    first_period: int
    values: Floats
    note: str = ""


def with_factors(variables: Sequence[Variable], observations: Observations) -> list[Variable]:
    """Estimate the factors of those variables that need them and have none."""
    return [
        replace(variable, seasonal_factors=estimate_factors(variable, published))
        if variable.is_adjusted and variable.seasonal_factors is None
        else variable
        for variable in variables
        for published in [observations.get(variable.id, NO_LEVELS)]
    ]


def estimate_factors(variable: Variable, published: Levels) -> SeasonalFactors:
    """Estimate a series' factors from its published values, and project them ahead.

    Any data gets factors. Where X-13 was asked for and not used, their note says why.
    """
    series = {variable.id: published}
    published = without_runs(series, carried_forward(series, [variable]))[variable.id]
    levels = _whole_periods(variable, published)
    step = variable.frequency.months
    multiplicative = variable.transform.takes_logs or variable.transform is Transform.GROWTH_DIFF
    months, per_year = months_of(levels.dates), 12 // step
    usable = (abs(levels.values) < _LARGEST) & ((levels.values > 0) | (not multiplicative))
    periods, values = months[usable] // step, levels.values[usable]
    values = np.log(values) if multiplicative else values
    if variable.seasonal_adjustment == "x13":
        effects = _moving_effects(periods, values, variable, multiplicative)
    else:
        effects = _Effects(0, fixed_pattern(periods, values, per_year))
    factors = np.exp(effects.values.clip(-100, 100)) if multiplicative else effects.values
    reference = zip(months.tolist(), levels.values.tolist(), strict=True)
    return SeasonalFactors(
        first_month=effects.first_period * step,
        step=step,
        values=tuple(float(f"{factor:.8g}") for factor in factors),
        multiplicative=multiplicative,
        note=effects.note,
        reference_index=tuple(reference) if variable.is_year_on_year else (),
    )


def _whole_periods(variable: Variable, published: Levels) -> Levels:
    """Return the level of each month or quarter, except for a last month that is partial."""
    levels = unadjusted(variable, published).levels
    if not variable.aggregation:
        return levels
    dates, values = comparable_months(levels, variable.aggregation)
    is_partial = len(levels.dates) > len(dates) and values_to_come(levels) > 0
    return Levels(dates[:-1], values[:-1]) if is_partial else Levels(dates, values)


def _moving_effects(
    periods: Ints, values: Floats, variable: Variable, multiplicative: bool
) -> _Effects:
    """Return the seasonal and calendar effects together, through the data and years ahead.

    They are fitted to the latest decades. Earlier years take the first of those years' seasons.
    """
    per_year = 12 // variable.frequency.months
    all_periods, recent = periods, periods > periods[-1:] - _MOST_YEARS * per_year
    periods, values = periods[recent], values[recent]
    if len(periods) < _LEAST_YEARS * per_year:
        pattern = fixed_pattern(periods, values, per_year)
        outcome = _FIXED if pattern.any() else "it is not seasonally adjusted"
        return _Effects(0, pattern, f"it has too few values for X-13, so {outcome}")
    if not np.ptp(values) > 1 / _LARGEST:
        return _Effects(0, np.zeros(per_year))

    # Whole years, of which the rows `fitted` run from the first value to the last.
    first_year = max(all_periods[0], periods[0] - _MOST_YEARS * per_year) // per_year
    last_year = periods[-1] // per_year + _YEARS_AHEAD
    grid = np.arange(first_year * per_year, (last_year + 1) * per_year)
    fitted = slice(periods[0] - grid[0], periods[-1] - grid[0] + 1)
    series = np.full(len(grid), np.nan)
    series[periods - grid[0]] = values
    joint = _joint_januaries(series, variable)
    causes, regressors = calendar_regressors(grid, per_year)
    regressors = _shared(regressors, joint)

    fit = fit_calendar(series[fitted], Regressors(causes, regressors[fitted]), per_year)
    calendar, cleaned = regressors @ fit.slopes, fit.cleaned
    leap = causes.index(LEAP_DAY)
    if multiplicative and fit.slopes[causes.index(WEEKDAYS)] > 0 and not fit.slopes[leap]:
        # Leap years are too few to estimate. What grows with the weekdays grows with a leap day.
        leap_effect = regressors[:, leap] / (365.25 / per_year)
        calendar, cleaned = calendar + leap_effect, cleaned - leap_effect[fitted]

    def on_grid(effects: Floats) -> Floats:
        step = variable.frequency.months
        return SeasonalFactors(int(periods[0]) * step, step, tuple(effects), False).at(grid * step)

    try:
        effects = seasonal_effects(cleaned, int(periods[0]), per_year, is_fixed=fit.is_fixed)
        seasonal, note = on_grid(effects), ""
    except X13Error as error:
        seasonal = fixed_pattern(grid[fitted], cleaned, per_year)[grid % per_year]
        note = f"{error}, so {_FIXED}"
    return _Effects(int(grid[0]), _shared(seasonal + on_grid(fit.breaks), joint) + calendar, note)


def _joint_januaries(series: Floats, variable: Variable) -> Ints:
    """Return the places of the Januaries that share a value with February, in whole years.

    A year without the two values is taken to be like the last year that has them.
    """
    januaries = np.arange(0, len(series), 12)
    may_share = variable.january_with_february or variable.year_to_date
    if not may_share or variable.frequency is not Frequency.MONTHLY:
        return januaries[:0]
    differences = abs(series[januaries] - series[januaries + 1])
    known = np.flatnonzero(~np.isnan(differences))
    if not len(known):
        return januaries[:0]
    latest = np.maximum(np.searchsorted(known, np.arange(len(januaries)), side="right") - 1, 0)
    return januaries[differences[known[latest]] <= 1e-12 * np.nanmax(abs(series))]


def _shared(rows: Floats, januaries: Ints) -> Floats:
    """Give each of these Januaries and its February their mean."""
    rows = rows.copy()
    rows[januaries] = rows[januaries + 1] = (rows[januaries] + rows[januaries + 1]) / 2
    return rows
