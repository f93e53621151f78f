"""Simulated panels, as the observations that the model reads."""

from datetime import date

import numpy as np
from scipy.signal import lfilter

from model.data.history import History, published_by
from model.data.periods import Frequency
from model.data.transforms import Transform, Unit
from model.data.variables import Levels, Variable
from model.ensemble.spec import ModelSpec

START = 240  # January 1990
QUICK = ModelSpec(factors=(2, 3), seeds=1, pretrain_epochs=30, epochs=20, max_iterations=3)


def simulate(seed=0, series=12, months=180, factors=2, rho=0.5, alpha=0.0, quarterly=1):
    """The paper's linear design. Returns the factors and the panel, quarterly columns first."""
    rng = np.random.default_rng(seed)
    burn = 60
    f = lfilter([1], [1, -rho], rng.normal(size=(months + burn, factors)), axis=0)
    loadings = rng.normal(size=(series, factors))
    share = rng.uniform(0.1, 0.9, series)
    variance = share / (1 - share) / (1 - rho**2) * (loadings**2).sum(axis=1)
    shocks = rng.normal(size=(months + burn, series)) * np.sqrt((1 - alpha**2) * variance)
    panel = f @ loadings.T + lfilter([1], [1, -alpha], shocks, axis=0)
    panel[:, :quarterly] = lfilter([1, 2, 3, 2, 1], [1], panel, axis=0)[:, :quarterly]
    panel = panel[burn:]
    panel[np.arange(months) % 3 != 2, :quarterly] = np.nan
    return f[burn:], panel


def as_series(panel, quarterly=1):
    """Observations and variables named S0, S1, ..., all modelled in levels."""
    observations, variables = {}, []
    for column, values in enumerate(panel.T):
        frequency = Frequency.QUARTERLY if column < quarterly else Frequency.MONTHLY
        rows = np.flatnonzero(~np.isnan(values))
        months = (START + rows - frequency.months + 1).astype("datetime64[M]")
        observations[f"S{column}"] = Levels(months.astype("datetime64[D]"), values[rows])
        variables.append(Variable(f"S{column}", frequency, Transform.LEVEL, Unit.LEVEL))
    return observations, variables


def history_of(vintages, variables):
    """Return the history of these vintages, whose target is the first variable."""

    def read(moment):
        known = [vintage for at, vintage in vintages.items() if at <= moment]
        return (
            known[-1]
            if known
            else published_by(vintages[max(vintages)], variables, date(1900, 1, 1))
        )

    return History(read, variables, variables[0], max(vintages))
