"""A simulated economy, and the forms in which statistical offices would publish its series."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from model.data.periods import Frequency
from model.data.transforms import Transform, Unit
from model.data.variables import Levels, PublishedAs, Variable

MONTHS = pd.period_range("2008-01", "2021-12", freq="M")


def adjusted_economy(seed=0, series=6, shock=None):
    """Return monthly levels that share one cycle. `shock` adds to its growth in some months."""
    rng = np.random.default_rng(seed)
    cycle = lfilter([1], [1, -0.6], rng.normal(0, 0.004, len(MONTHS)))
    for month, size in (shock or {}).items():
        cycle[MONTHS.get_loc(month)] += size
    growth = 0.002 + cycle[:, None] * rng.uniform(1, 2, series + 1)
    growth[:, 0] = 0.002 + cycle
    noise = rng.normal(0, 0.002, growth.shape)
    names = ["output", *(f"S{number}" for number in range(series))]
    return pd.DataFrame(100 * np.exp(growth.cumsum(axis=0) + noise), MONTHS, names)


def with_seasons(levels, seed=0):
    pattern = np.random.default_rng(seed).normal(0, 0.06, 12)
    return levels * np.exp(pattern - pattern.mean())[levels.index.month - 1]


def quarterly(levels):
    return levels.groupby(levels.index.asfreq("Q")).sum()


def periods_a_year(levels):
    return 12 if levels.index.freqstr == "M" else 4


def published(levels, published_as="level", year_to_date=False, january_with_february=False, **_):
    """Return unadjusted levels as an office would publish them under these fields."""
    if year_to_date:
        levels = levels.groupby(levels.index.year).cumsum()
    elif january_with_february:
        levels = levels + levels.shift().where(levels.index.month == 2, 0.0)
    if january_with_february:
        levels = levels.where(levels.index.month != 1)
    on_period, on_year = (levels / levels.shift(lag) for lag in (1, periods_a_year(levels)))
    return {
        "level": levels,
        "percent": 100 * (on_period - 1),
        "annual_rate": 100 * (on_period ** periods_a_year(levels) - 1),
        "year_on_year": 100 * (on_year - 1),
        "previous_period_100": 100 * on_period,
        "previous_year_100": 100 * on_year,
    }[published_as].dropna()


def as_levels(series):
    return Levels(series.index.start_time.to_numpy().astype("M8[D]"), series.to_numpy())


def variable_for(key, series, published_as="level", **fields):
    frequency = Frequency.MONTHLY if periods_a_year(series) == 12 else Frequency.QUARTERLY
    form = PublishedAs(published_as)
    unit = form.growth_unit or Unit.PERCENT
    return Variable(key, frequency, Transform.LOG_DIFF, unit, published_as=form, **fields)
