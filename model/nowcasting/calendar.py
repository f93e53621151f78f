"""Each series' next release: when it is due, what the model expects, and how much it matters."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints
from model.data.panel import Observations, level_for
from model.data.periods import Period
from model.data.schedule import next_release
from model.ensemble.fitted import FittedModel
from model.nowcasting.forecast import check_period, displayed_bands, last_month
from model.nowcasting.update import Posterior, update

_BATCH_SIZE = 64  # upcoming cells widen the band matrix, so they are taken in batches


@dataclass(frozen=True)
class ExpectedRelease:
    series_id: str
    period: Period
    due: date
    expected: float  # in the series' display unit
    std: float
    expected_level: float | None  # the raw value that would be no surprise
    weight: float  # the move in the target's display unit for a surprise of one


def calendar(
    model: FittedModel, observations: Observations, now: int, series_id: str, period: Period
) -> list[ExpectedRelease]:
    """The next release of each series still published, by date, with its weight in one estimate.

        the estimate's move ≈ weight × (actual − expected)        in the two display units

    The weight is `Posterior.gains`: it holds if that release alone comes next. The estimate is of
    `series_id` for `period`; once that is published, every weight is zero.
    """
    check_period(model, series_id, period, now)
    next_releases = {
        column: found
        for column, variable in enumerate(model.variables)
        if (found := next_release(variable, observations.get(variable.id), now))
        and found[0].month >= model.start + QUARTER_REACH
    }
    periods = [next_period for next_period, _ in next_releases.values()]
    panel = model.standardised(observations, last_month(observations, now, [period, *periods]))
    posterior = update(model, panel)
    columns = np.array(list(next_releases), dtype=np.int64)
    rows = np.array([each.month - model.start for each in periods], dtype=np.int64)
    means, variances = posterior.moments(columns, rows)
    shown = displayed_bands(model, columns, means, np.sqrt(variances))[:, :3]

    target, row = model.columns[series_id], period.month - model.start
    weights = np.zeros(len(columns))
    if np.isnan(panel.published[row, target]):
        for chunk in np.array_split(np.arange(len(columns)), len(columns) // _BATCH_SIZE + 1):
            weights[chunk] = _gains(posterior, target, row, columns[chunk], rows[chunk])
        weights[(columns == target) & (rows == row)] = 1.0
        weights *= model.slope(target, posterior.estimate(target, row))

    upcoming = []
    for k, (column, (next_period, due)) in enumerate(next_releases.items()):
        variable, (expected, low, high) = model.variables[column], shown[k].tolist()
        transformed = float(means[k] * model.scale[column] + model.mean[column])
        upcoming.append(
            ExpectedRelease(
                series_id=variable.id,
                period=next_period,
                due=due,
                expected=expected,
                std=(high - low) / 2,
                expected_level=level_for(observations, variable, next_period, transformed),
                weight=float(weights[k]) / model.slope(column, means[k]),
            )
        )
    return sorted(upcoming, key=lambda each: (each.due, -abs(each.weight * each.std)))


def _gains(posterior: Posterior, target: int, row: int, columns: Ints, rows: Ints) -> Floats:
    upcoming = np.zeros_like(posterior.observed)
    upcoming[rows, columns] = True
    wider = Posterior(posterior.members, posterior.panel, upcoming=upcoming, weighted_as=posterior)
    return wider.gains(target, row, columns, rows)
