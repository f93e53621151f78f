"""A series' seasonal and calendar factors, from one vintage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.data.conversion import unadjusted
from model.data.panel import monthly
from model.data.periods import months_of
from model.data.seasonal_factors import SeasonalFactors
from model.data.transforms import Transform
from model.data.variables import NO_LEVELS, Levels, Observations, Variable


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
    """Estimate a series' factors from its published values, and project them ahead."""
    levels = unadjusted(variable, published).levels
    if variable.aggregation:
        levels = monthly(levels, "last" if variable.aggregation == "last" else "mean")
    step = variable.frequency.months
    multiplicative = variable.transform.takes_logs or variable.transform is Transform.GROWTH_DIFF
    months, year = months_of(levels.dates), 12 // step
    kept = levels.values > 0 if multiplicative else np.ones(len(months), dtype=bool)
    x = np.log(levels.values[kept]) if multiplicative else levels.values[kept]
    pattern = np.zeros(year)
    if len(x) > 2 * year:
        grid = np.arange(months[kept][0], months[kept][-1] + 1, step)
        changes, seasons = np.diff(np.interp(grid, months[kept], x)), grid[1:] % 12 // step
        usual = np.array([np.median(changes[seasons == season]) for season in range(year)])
        pattern = np.cumsum(usual - usual.mean())
        pattern -= pattern.mean()
    reference = zip(months.tolist(), levels.values.tolist(), strict=True)
    return SeasonalFactors(
        first_month=0,
        step=step,
        values=tuple((np.exp(pattern) if multiplicative else pattern).tolist()),
        multiplicative=multiplicative,
        reference_index=tuple(reference) if variable.is_year_on_year else (),
    )
