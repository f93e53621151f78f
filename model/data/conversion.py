"""From a series' published values to its seasonally adjusted levels.

    as published ─▶ decumulated ─▶ chained to an index ─▶ seasonally adjusted

`panel.build_panel` continues to stationary values, and `measures` goes back the same way.
"""

from typing import NamedTuple

import numpy as np

from model.arrays import Dates, Floats, Mask
from model.data.periods import Period, months_of
from model.data.transforms import Unit
from model.data.variables import NO_LEVELS, Levels, Variable

BASE = 100.0  # of a chained index, before its first growth rate
_ANCHOR_AGE_MONTHS = 30  # growth rates older than this are seldom revised


class Unconvertible(NamedTuple):
    """A published value that counts as missing."""

    period: Period
    value: float
    reason: str


class Conversion(NamedTuple):
    levels: Levels
    # The periods of an index whose growth on the period before is unknown. Their levels are
    # placeholders, from which the chain continues.
    unlinked: Dates = NO_LEVELS.dates
    unconvertible: tuple[Unconvertible, ...] = ()


def adjusted(variable: Variable, published: Levels) -> Conversion:
    """Return the levels that the variable's transform applies to.

    They are adjusted only once the variable has seasonal factors. A weekly or daily series keeps
    its dates, and each value takes the factor of its month.
    """
    conversion = unadjusted(variable, published)
    if (factors := variable.seasonal_factors) is None:
        return conversion
    levels = conversion.levels
    if factors.reference_index:
        levels = _anchored(levels, np.array(factors.reference_index))
    values = factors.remove(levels.values, months_of(levels.dates))
    return conversion._replace(levels=Levels(levels.dates, values))


def unadjusted(variable: Variable, published: Levels) -> Conversion:
    """Return the level of each single period, with its seasonal pattern."""
    growth_unit = variable.published_as.growth_unit
    is_cumulated = variable.year_to_date or variable.january_with_february
    if not len(published.dates) or not (growth_unit or is_cumulated):
        return Conversion(published)
    step = variable.frequency.months
    months, per_year = months_of(published.dates), 12 // step
    # Whole years, from the one before the data, in which a chained index has its base.
    grid = np.arange(months[0] // 12 * 12 - 12, months[-1] // 12 * 12 + 12, step)
    valid = valid_values(variable, published)
    places = (months_of(valid.dates) - grid[0]) // step
    values = np.full(len(grid), np.nan)
    values[places] = valid.values
    if growth_unit:
        values = 1 + (values - variable.published_as.no_change) / 100
    if is_cumulated:
        values = _decumulated(values.reshape(-1, per_year), variable).ravel()
    places, unlinked = (months - grid[0]) // step, np.zeros(len(grid), dtype=bool)
    is_valid = np.isin(published.dates, valid.dates)
    reasons = {"the year-to-date total before it is missing": is_valid & np.isnan(values[places])}
    if growth_unit:
        is_impossible = ~is_valid & ~_is_blank(variable, published)
        reasons["growth of −100% or less leaves no level"] = is_impossible | (values[places] <= 0)
        with np.errstate(all="ignore"):
            logs = np.log(np.where(values > 0, values, np.nan))
            logs /= per_year if growth_unit is Unit.ANNUAL_RATE else 1
            values, unlinked = _chained(logs, per_year if variable.is_year_on_year else 1)
    dates, known = grid.astype("M8[M]").astype("M8[D]"), np.isfinite(values)
    unconvertible = tuple(
        Unconvertible(Period.containing(int(month), variable.frequency), float(value), reason)
        for reason, failed in reasons.items()
        for month, value in zip(months[failed], published.values[failed], strict=True)
    )
    return Conversion(Levels(dates[known], values[known]), dates[unlinked], unconvertible)


def valid_values(variable: Variable, published: Levels) -> Levels:
    """Return the published values, less impossible growth rates and zeros for a blank January."""
    dates, values = published
    valid = ~_is_blank(variable, published)
    if variable.published_as.growth_unit:
        valid &= values > variable.published_as.no_change - 100
    return Levels(dates[valid], values[valid])


def _is_blank(variable: Variable, published: Levels) -> Mask:
    """Mark the zeros that stand for a January which is published with February."""
    is_january = months_of(published.dates) % 12 == 0
    return np.asarray(variable.january_with_february & is_january & (published.values == 0))


def _decumulated(table: Floats, variable: Variable) -> Floats:
    """Return each period's own value, from a table with a row for each year.

    Growth in the year to date is taken as the mean of its periods' growth, since their weights are
    not published. January and February share equally in a value that covers both.
    """
    is_growth = variable.published_as.growth_unit is not None
    table = table.copy()
    if table.shape[1] == 12:
        joint = np.isnan(table[:, 0]) & ~np.isnan(table[:, 1])
        table[joint, 0] = table[joint, 1] / (1 if is_growth else 2)
        if not variable.year_to_date:
            table[joint, 1] = table[joint, 0]
    if not variable.year_to_date:
        return table
    totals = table * np.arange(1, table.shape[1] + 1) if is_growth else table
    return np.diff(totals, prepend=0.0)


def _chained(log_growth: Floats, lag: int) -> tuple[Floats, Mask]:
    """Chain growth over `lag` periods to an index. Return it, and its unlinked periods.

    The chain continues over a missing rate with an imputed one. On the year before, that period
    then has no level, and neither has the flat base year.
    """
    known = ~np.isnan(log_growth)
    if not known.any():
        return log_growth, known
    places, rows = np.arange(len(known)), np.flatnonzero(known)
    if lag > 1:
        imputed = np.interp(places, rows, log_growth[rows], left=0.0)
    else:
        imputed = np.where(places < rows[0], 0.0, np.median(log_growth[rows]))
    steps = np.where(known, log_growth, imputed)
    index = BASE * np.exp(steps.reshape(-1, lag).cumsum(axis=0).ravel())
    if lag > 1:
        return np.where(known, index, np.nan), np.zeros_like(known)
    inside = (places >= rows[0] - 1) & (places <= rows[-1])
    return np.where(inside, index, np.nan), inside & ~known & (places >= rows[0])


def _anchored(levels: Levels, reference: Floats) -> Levels:
    """Rescale each season of an index to agree with the `reference` (K, 2) in one past year.

    Growth on the year before links only the same seasons. So a revision long ago, or a history
    that now begins in another year, would change the pattern that the factors were fitted to. A
    season that the reference lacks is dropped.
    """
    months, reference_months = months_of(levels.dates), reference[:, 0].astype(np.int64)
    shared, here, there = np.intersect1d(months, reference_months, return_indices=True)
    distances = abs(shared - (reference_months[-1] - _ANCHOR_AGE_MONTHS))
    nearest_first = np.argsort(distances, kind="stable")
    seasons, firsts = np.unique(shared[nearest_first] % 12, return_index=True)
    scales = np.full(12, np.nan)
    scales[seasons] = (reference[there, 1] / levels.values[here])[nearest_first[firsts]]
    values = levels.values * scales[months % 12]
    known = np.isfinite(values)
    return Levels(levels.dates[known], values[known])
