"""Each series' next release: when it is due, what the model expects, and how much it matters."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints
from model.data.panel import level_panel
from model.data.periods import Period
from model.data.projection import next_level
from model.data.schedule import next_release
from model.data.transforms import Unit
from model.data.variables import Observations
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.forecast import check_period, displayed_bands

_LOOK_BACK = 14  # periods of levels that the longest transform needs


@dataclass(frozen=True)
class ExpectedRelease:
    series_id: str
    period: Period
    due: date
    unit: Unit
    expected: float
    std: float
    expected_level: float | None  # the raw value that would be no surprise
    weight: float  # the move in the target's unit for a surprise of one


def calendar(
    state: Conditioned,
    now: int,
    series_id: str,
    period: Period,
    received: Observations | None = None,
) -> list[ExpectedRelease]:
    """The next release of each series still published, by date, with its weight in one estimate.

        the estimate's move ≈ weight × (actual − expected)        in the two series' units

    The weight is `Posterior.gains`: it holds if that release alone comes next. The estimate is of
    `series_id` for `period`; once that is published, every weight is zero. What is next follows
    from the values `received`, if the state leaves some of them out.
    """
    model = state.model
    check_period(model, series_id, period, now)
    next_releases = {
        column: found
        for column, variable in enumerate(model.variables)
        if (found := next_release(variable, (received or state.observations).get(variable.id), now))
        and found[0].month >= model.start + QUARTER_REACH
    }
    columns = np.array(list(next_releases), dtype=np.int64)
    months = np.array([each.month for each, _ in next_releases.values()], dtype=np.int64)
    state = state.reaching(int(months.max(initial=period.month)))
    means, variances = state.posterior.moments(columns, months - model.start)
    deviations = np.sqrt(variances) * state.widening(columns, months - model.start)
    shown = displayed_bands(model, columns, means, deviations)[:, :3].tolist()
    weights = _weights(state, series_id, period, columns, months - model.start).tolist()
    levels = _levels(state, [x for x, _ in next_releases.values()], columns, means)

    upcoming = []
    for k, (column, (next_period, due)) in enumerate(next_releases.items()):
        variable, (expected, low, high) = model.variables[column], shown[k]
        unit, slope, std = variable.display_unit, model.slope(column, means[k]), (high - low) / 2
        if converted := state.converted(variable.id, next_period, means[k : k + 1]):
            (expected,), converted_slope, unit = converted
            slope, std = converted_slope, std * converted_slope / slope
        upcoming.append(
            ExpectedRelease(
                variable.id, next_period, due, unit, expected, std, levels[k], weights[k] / slope
            )
        )
    return sorted(upcoming, key=lambda each: (each.due, -abs(each.weight * each.std)))


def _weights(
    state: Conditioned, series_id: str, period: Period, columns: Ints, rows: Ints
) -> Floats:
    """Of standardised surprises in those cells, on the estimate in its unit."""
    model, target = state.model, state.model.columns[series_id]
    if measure := state.measure(series_id, period):
        projection = state.projection(measure)
        months = projection.months
        slopes = projection.gradient(state.joint(series_id, months)[0]) * model.scale[target]
    elif np.isnan(state.published[period.month - model.start, target]):
        months = np.array([period.month])
        slopes = np.array(
            [model.slope(target, state.posterior.estimate(target, period.month - model.start))]
        )
    else:
        return np.zeros(len(columns))
    weights = np.zeros(len(columns))
    for row, slope in zip((months - model.start).tolist(), slopes.tolist(), strict=True):
        gains = state.posterior.gains(target, row, columns, rows)
        weights += slope * np.where((columns == target) & (rows == row), 1.0, gains)
    return weights


def _levels(
    state: Conditioned, periods: list[Period], columns: Ints, means: Floats
) -> list[float | None]:
    """The published values that standardised ones stand for, where the past allows."""
    model, found = state.model, np.full(len(columns), np.nan)
    transformed = means * model.scale[columns] + model.mean[columns]
    for period in set(periods):
        places = [k for k, each in enumerate(periods) if each == period]
        variables = [model.variables[column] for column in columns[places]]
        earlier = level_panel(state.observations, variables, period + -_LOOK_BACK, period + -1)
        with np.errstate(all="ignore"):
            for k, variable, own in zip(places, variables, earlier.T, strict=True):
                found[k] = next_level(variable, own, transformed[k])
    for k, column in enumerate(columns.tolist()):
        if (variable := model.variables[column]).is_converted:
            converted = state.converted(variable.id, periods[k], means[k : k + 1], Unit.LEVEL)
            found[k] = converted[0][0] if converted else np.nan
    return [each if np.isfinite(each) else None for each in found.tolist()]
