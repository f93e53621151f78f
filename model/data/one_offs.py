"""Leaving a one-off out of a series, in whatever form the series is published."""

import numpy as np

from model.arrays import Dates
from model.data.periods import months_of
from model.data.variables import Levels, Variable


def without_one_offs(variable: Variable, published: Levels, dates: Dates) -> Levels:
    """Return the published values less those of these dates, and those that would carry them in.

    A growth rate that has a one-off for its base shows the rebound, so it goes too. So does the
    February after a January, wherever it would then be read as covering both months.
    """
    left_out = np.isin(published.dates, dates)
    if not variable.aggregation:
        months = months_of(dates)
        if variable.published_as.growth_unit:
            lag = 12 if variable.is_year_on_year else variable.frequency.months
            months = np.append(months, months + lag)
        if variable.year_to_date or variable.january_with_february:
            months = np.append(months, months[months % 12 == 0] + 1)
        left_out = np.isin(months_of(published.dates), months)
    return Levels(published.dates[~left_out], published.values[~left_out])
