"""Each series' next release: when it is due, what the model expects, and how much it matters."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints
from model.fitted import FittedModel
from model.inference.forecast import check_question, last_month
from model.inference.update import Posterior, update
from model.panel import Observations, level_for
from model.periods import Period, months_of

_AT_ONCE = 64  # awaited cells widen the band, so a large panel's are taken in turn


@dataclass(frozen=True)
class Awaited:
    series_id: str
    period: Period
    due: date
    expected: float  # in the series' display unit
    std: float
    expected_level: float | None  # the raw value that would be no surprise
    weight: float  # the move in the target's display unit for a surprise of one


def calendar(
    model: FittedModel, observations: Observations, now: int, series_id: str, period: Period
) -> list[Awaited]:
    """The next release of every series, by date, weighed on one estimate."""
    check_question(model, series_id, period, now)
    periods = [_next_period(model, observations, column) for column in range(len(model.variables))]
    panel = model.standardised(observations, last_month(observations, now, [period, *periods]))
    posterior = update(model, panel)
    columns = np.arange(len(periods))
    rows = np.array([each.month - model.start for each in periods])
    means, variances = posterior.moments(columns, rows)
    shown = model.displayed(columns, means[:, None] + np.outer(np.sqrt(variances), [0, -1, 1]))

    target, row = model.columns[series_id], period.month - model.start
    weights = np.zeros(len(columns))
    if np.isnan(panel[row, target]):
        for chunk in np.array_split(columns, len(columns) // _AT_ONCE + 1):
            weights[chunk] = _gains(posterior, target, row, chunk, rows[chunk])
        if rows[target] == row:
            weights[target] = 1.0
        weights *= model.slope(target, posterior.estimate(target, row))

    awaited = []
    for column, (variable, next_period) in enumerate(zip(model.variables, periods, strict=True)):
        expected, low, high = shown[column].tolist()
        transformed = float(means[column] * model.scale[column] + model.mean[column])
        awaited.append(
            Awaited(
                series_id=variable.id,
                period=next_period,
                due=next_period.last_day + timedelta(days=variable.delay_days),
                expected=expected,
                std=(high - low) / 2,
                expected_level=level_for(observations, variable, next_period, transformed),
                weight=float(weights[column]) / model.slope(column, means[column]),
            )
        )
    return sorted(awaited, key=lambda each: (each.due, -abs(each.weight * each.std)))


def _next_period(model: FittedModel, observations: Observations, column: int) -> Period:
    variable = model.variables[column]
    earliest = Period.containing(model.start + QUARTER_REACH, variable.frequency)
    levels = observations.get(variable.id)
    if levels is None or not len(levels.dates):
        return earliest
    return max(
        Period.containing(int(months_of(levels.dates)[-1]), variable.frequency) + 1, earliest
    )


def _gains(posterior: Posterior, target: int, row: int, columns: Ints, rows: Ints) -> Floats:
    awaited = np.zeros_like(posterior.observed)
    awaited[rows, columns] = True
    wider = Posterior(posterior.members, posterior.values, awaited=awaited)
    return wider.gains(target, row, columns, rows)
