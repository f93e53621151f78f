"""Economies whose truth is known, simulated without the model's own assumptions.

GDP's growth has a quarterly autoregressive error, with no monthly GDP behind it. Prices are daily
random walks. A model is scored on many draws of the future, after one history.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from model.data.history import History, month_end, published_by
from model.data.panel import monthly
from model.data.periods import Frequency, Period, Year
from model.data.transforms import Transform, Unit
from model.data.variables import Levels, Variable
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.forecast import estimates
from model.selection.selection import SelectionPolicy, select_model
from model.tasks import TaskRunner

START = 180  # January 1985
LAST_YEAR, LAST_MONTH = 2014, START + 359
INDICATORS = 5


def autoregression(shocks, persistence):
    """Return an AR(1) with unit variance, from standard normal shocks."""
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks, axis=0)


@dataclass(frozen=True)
class Economy:
    """Its history ends in `LAST_MONTH`, and it has three more years."""

    seed: int
    persistence: float = 0.7  # of the error in GDP's growth
    loading: float = 0.7  # of GDP's growth on the cycle
    prices: int = 0  # every second one is aggregated by its last value, and the others by the mean

    @property
    def variables(self):
        growth = (Frequency.MONTHLY, Transform.LOG_DIFF, Unit.PERCENT)
        return [
            Variable("GDP", Frequency.QUARTERLY, Transform.LOG_DIFF, Unit.ANNUAL_RATE),
            *(Variable(f"S{n}", *growth, delay_days=15) for n in range(INDICATORS)),
            *(
                Variable(f"P{n}", *growth, delay_days=0, aggregation=("mean", "last")[n % 2])
                for n in range(self.prices)
            ),
        ]

    def observations(self, draw=0, crisis=None):
        """Draw the future. `crisis` is the month in which a collapse and a rebound begin."""
        past, future = (np.random.default_rng([self.seed, key]) for key in (0, draw + 1))

        def shocks(dates, columns):
            values = past.normal(size=(len(dates), columns))
            later = dates >= np.datetime64(LAST_MONTH - 2, "M")  # the last quarter is not out yet
            values[later] = future.normal(size=values[later].shape)
            return values

        months = np.arange(START, LAST_MONTH + 37).astype("M8[M]").astype("M8[D]")
        cycle = autoregression(shocks(months, 1), 0.6)
        if crisis:
            cycle[crisis - START :][:6, 0] += [-12, -20, -4, 16, 10, 6]
        error = autoregression(shocks(months[::3], 1)[:, 0], self.persistence)
        growth = 0.003 + 0.005 * (self.loading * cycle.reshape(-1, 3).mean(axis=1) + error)
        series = {"GDP": Levels(months[::3], 100 * np.exp(growth.cumsum()))}
        for n, column in enumerate((cycle + shocks(months, INDICATORS)).T):
            series[f"S{n}"] = Levels(months, 100 * np.exp(0.005 * column.cumsum()))
        days = np.arange(months[0], months[-1])
        days = days[np.is_busday(days)]
        for n, column in enumerate(shocks(days, self.prices).T):
            series[f"P{n}"] = Levels(days, 100 * np.exp(0.01 * column.cumsum()))
        return series

    def known_on(self, observations, day):
        """Return the vintage of a day. A price is out on the day that it is quoted."""
        known = dict(published_by(observations, self.variables, day))
        for n in range(self.prices):
            dates, values = observations[f"P{n}"]
            known[f"P{n}"] = Levels(*(x[dates <= np.datetime64(day)] for x in (dates, values)))
        return known

    def model(self, spec):
        """Train and validate a spec on the history."""
        observations, variables = self.observations(), self.variables
        history = History(
            lambda as_of: self.known_on(observations, as_of.date()),
            variables,
            variables[0],
            month_end(LAST_MONTH),
        )
        policy = SelectionPolicy(spec.settings, spec.selection, search=False)
        return select_model(history, policy, TaskRunner())

    def gdp_outcomes(self, model, draws):
        """Return by kind of figure its estimates and outcomes, from the next quarter's months."""
        outcomes, quarter = defaultdict(list), Period(LAST_MONTH + 3, Frequency.QUARTERLY)
        for draw in range(draws):
            observations, now = self.observations(draw), LAST_MONTH + 1 + draw % 3
            # The four quarters of the last year of the history, and the four of the next.
            levels = observations["GDP"].values[(LAST_MONTH - START) // 3 - 3 :][:8]
            ratios = {
                "nowcast": (Unit.PERCENT, quarter, levels[4] / levels[3]),
                "forecast": (Unit.PERCENT, quarter + 2, levels[6] / levels[5]),
                "year on year": (Unit.YEAR_ON_YEAR, quarter + 3, levels[7] / levels[3]),
                "year": (Unit.PERCENT, Year(LAST_YEAR + 1), levels[4:].sum() / levels[:4].sum()),
            }
            figures = {kind: (*asked, 100 * (x - 1)) for kind, (*asked, x) in ratios.items()}
            figures["level"] = (Unit.LEVEL, quarter + 2, levels[6])
            known = self.known_on(observations, month_end(now).date())
            shared = Conditioned(model, known, LAST_MONTH + 12)
            for kind, (unit, period, outcome) in figures.items():
                state = Conditioned(model, known, shared.end, {"GDP": unit})
                state.panel, state.posterior = shared.panel, shared.posterior
                outcomes[kind].append((*estimates(state, now, [("GDP", period)]), outcome))
        return outcomes

    def price_outcomes(self, model, draws, day):
        """Return each price's estimate on this day of a month, its outcome, and a random walk's."""
        outcomes = []
        for draw in range(draws):
            observations, period = self.observations(draw), Period(LAST_MONTH + 4 + draw % 12)
            today = period.first_day.replace(day=day)
            state = Conditioned(model, self.known_on(observations, today))
            prices = self.variables[1 + INDICATORS :]
            made = estimates(state, period.month, [(price.id, period) for price in prices])
            for price, estimate in zip(prices, made, strict=True):
                dates, values = observations[price.id]
                is_later = dates > np.datetime64(today)
                carried = np.where(is_later, values[~is_later][-1], values)
                pairs = (
                    monthly(Levels(dates, path), price.aggregation).values[
                        period.month - START - 1 :
                    ]
                    for path in (values, carried)
                )
                outcomes.append((estimate, *(100 * (pair[1] / pair[0] - 1) for pair in pairs)))
        return outcomes


def coverage(outcomes):
    """Return the shares of the outcomes that are inside the 68% and the 90% bands."""
    inside = [
        (estimate.lower_68 < x < estimate.upper_68, estimate.lower_90 < x < estimate.upper_90)
        for estimate, x, *_ in outcomes
    ]
    return np.mean(inside, axis=0)


def error_over_random_walk(outcomes):
    """Return the RMSE of estimates of prices, over that of carrying the last value forward."""
    errors = [(estimate.value - x, carried - x) for estimate, x, carried in outcomes]
    ours, theirs = np.mean(np.square(errors), axis=0)
    return float(np.sqrt(ours / theirs))
