"""An economy with 60% inflation, whose recessions come with devaluations."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from model.data.transforms import Transform, Unit
from tests.support.simulated import as_series

MONTHS = 240
CRISES = (70, 170)  # the months of the devaluations
REAL = ("Industrial production", "Construction", "Retail volume", "Electricity", "Employment")
NOMINAL = (
    *("CPI", "Core CPI", "Food prices", "Producer prices", "Wages", "M1", "M2", "Bank loans"),
    *("Exchange rate", "Tax revenue", "Retail sales, pesos"),
)


def inflationary_levels(seed=0):
    """Return the true cycle, the months of recession, and monthly levels by title, GDP's last."""
    random = np.random.default_rng(seed)
    devaluation = np.isin(np.arange(MONTHS), CRISES).astype(float)
    slump = lfilter(np.ones(8), [1], devaluation)
    cycle = lfilter([0.4], [1, -0.7], random.normal(size=MONTHS)) - 2 * slump
    inflation = 0.036 + lfilter([1], [1, -0.8], 0.003 * random.normal(size=MONTHS))
    inflation += lfilter([0.05], [1, -0.75], devaluation)
    growth = {x: 0.002 + 0.008 * (cycle + 0.8 * random.normal(size=MONTHS)) for x in REAL}
    growth |= {x: inflation + 0.003 * random.normal(size=MONTHS) for x in NOMINAL}
    growth["Exchange rate"] += 0.3 * devaluation + 0.01 * random.normal(size=MONTHS)
    growth["Retail sales, pesos"] += growth["Retail volume"]
    growth["GDP"] = 0.003 + 0.004 * (cycle + 0.3 * random.normal(size=MONTHS))
    return cycle, slump > 0, {title: 100 * np.exp(x.cumsum()) for title, x in growth.items()}


def inflationary_series(seed=0):
    """The same as observations and ungrouped variables. The first is quarterly GDP."""
    cycle, recession, levels = inflationary_levels(seed)
    panel = np.column_stack([levels.pop("GDP"), *levels.values()])
    panel[:, 0] = lfilter(np.ones(3) / 3, [1], panel[:, 0])
    panel[np.arange(MONTHS) % 3 != 2, 0] = np.nan
    observations, variables = as_series(panel, quarterly=1)
    variables = [replace(x, transform=Transform.LOG_DIFF, unit=Unit.PERCENT) for x in variables]
    return cycle, recession, observations, variables
