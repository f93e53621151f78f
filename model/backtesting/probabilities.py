"""The chances of a fall, and of two in a row, scored against how often they had happened."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from model.arrays import Floats
from model.backtesting.outcomes import published_figures
from model.backtesting.track_record import PastForecast
from model.data.periods import Period
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.distribution import probability

Event = Literal["negative", "negative_twice"]
EVENTS: tuple[Event, ...] = ("negative", "negative_twice")


@dataclass(frozen=True)
class BrierScore:
    """The mean squared error of probabilities (Brier, 1950), against first figures."""

    event: Event
    horizon: int
    count: int
    occurred: int
    brier: float
    historical: float  # the same of the event's frequency in the vintage of the day


def add_probabilities(forecasts: Sequence[PastForecast], state: Conditioned) -> None:
    """Fill in those of the target's forecasts that were made from this state, in place."""
    model = state.model
    variable = state.variable(model.target)
    shown = published_figures(state.observations, [variable], model.start, state.end)[:, 0]
    own = {Period.parse(each.period): each for each in forecasts if each.series_id == model.target}
    months = np.unique([(period + -back).month for period in own for back in (0, 1)])
    state.joint(model.target, months.astype(np.int64))  # once, for all that follow
    for period, row in own.items():
        row.negative = probability(state, model.target, [period], below=0)
        row.negative_twice = probability(state, model.target, [period + -1, period], below=0)
        step, before = period.frequency.months, (period + -1).month - model.start
        if np.isfinite(shown).sum() > 1:
            chances = historical_chances(shown[before % step :: step], shown[before])
            row.usually_negative, row.usually_negative_twice = chances


def historical_chances(values: Floats, previous: float) -> tuple[float, float]:
    """Return the frequency of a negative value among `values` (P,), and that of two in a row.

    If the `previous` period is published, the second is conditional on it: zero after a rise, and
    otherwise how often one fall has been followed by another.
    """
    frequency = float((values[~np.isnan(values)] < 0).mean())
    if previous >= 0:
        return frequency, 0.0
    first, second = values[:-1], values[1:]
    counted = ~np.isnan(second) & (~np.isnan(first) if np.isnan(previous) else first < 0)
    twice = ((first < 0) & (second < 0))[counted]
    return frequency, float(twice.mean()) if len(twice) else frequency


def brier_scores(forecasts: Sequence[PastForecast]) -> list[BrierScore]:
    """Of one series, by the last forecast of each month."""
    fell = {Period.parse(x.period): x.first < 0 for x in forecasts if x.first is not None}
    last = {
        (x.horizon, Period.parse(x.period)): x for x in sorted(forecasts, key=lambda x: x.as_of)
    }
    rows = defaultdict(list)
    for (horizon, period), row in last.items():
        for length, event in enumerate(EVENTS, start=1):
            outcomes = [fell.get(period + -back) for back in range(length)]
            chances = getattr(row, event), getattr(row, f"usually_{event}")
            if None not in (*outcomes, *chances):
                rows[event, horizon].append((all(outcomes), *chances))
    found = []
    for (event, horizon), own in sorted(rows.items(), key=lambda item: (item[0][0], -item[0][1])):
        occurred, ours, usual = np.array(own, dtype=np.float64).T
        errors = (float(((each - occurred) ** 2).mean()) for each in (ours, usual))
        found.append(BrierScore(event, horizon, len(own), int(occurred.sum()), *errors))
    return found
