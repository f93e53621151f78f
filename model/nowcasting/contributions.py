"""What an estimate is made of: its trend, and each series' distance from its mean."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from model.arrays import QUARTER_REACH, Floats
from model.data.periods import Period
from model.data.projection import Projection
from model.data.transforms import Unit
from model.errors import ModelError, NumericalError
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.forecast import check_period
from model.nowcasting.update import cut_back


@dataclass(frozen=True)
class Contributions:
    """value = trend + Σ series + nonlinearity, in the series' unit if it can be."""

    unit: Unit
    value: float
    trend: float
    series: dict[str, float]
    nonlinearity: float


def contributions(state: Conditioned, now: int, series_id: str, period: Period) -> Contributions:
    """Split the level of one estimate among the series.

        E[y | data] = trend + Σ_i Σ_t w_ti x_ti

    Koopman and Harvey (2003). The values x are standardised, so `trend` is the estimate if every
    one were at its series' mean. A published value owes all its distance from the mean to itself.
    A figure that spans several periods counts the earlier ones that are published in its trend.
    """
    check_period(model := state.model, series_id, period, now)
    state = state.reaching(period.month)
    column, variable = model.columns[series_id], state.variable(series_id)
    projection = _projection(state, series_id, period)
    months = projection.months.tolist() if projection else [period.month]
    with np.errstate(over="ignore", invalid="ignore"):
        cells = [_of_cell(state, column, max(x - model.start, QUARTER_REACH)) for x in months]
        trends, values, curved, parts = (np.array(each) for each in zip(*cells, strict=True))
        ends = np.column_stack([trends, values]) * model.scale[column] + model.mean[column]
        if projection:
            unit, slopes = projection.measure.unit, projection.slopes(*ends.T)
            trend, value = projection(ends).tolist()
        else:
            unit, slopes = variable.display_unit, np.array([variable.slope(*ends[0])])
            trend, value = variable.display(ends[0]).tolist()
        slopes = slopes * model.scale[column]
        by_series = slopes @ parts + 0.0
    if not np.isfinite([trend, value, *by_series]).all():
        raise NumericalError(f"the estimate of {series_id} for {period} is not finite")
    series = dict(zip(model.columns, by_series.tolist(), strict=True))
    return Contributions(unit, value, trend, series, float(slopes @ curved))


def _projection(state: Conditioned, series_id: str, period: Period) -> Projection | None:
    """Return the figure as a function of transformed values, if it is no display of one."""
    with suppress(ModelError):
        if measure := state.measure(series_id, period):
            projection = state.projection_before_release(measure)
            projection(state.joint(series_id, projection.months)[0][:, None])  # which may refuse
            return projection
    return None


def _of_cell(state: Conditioned, column: int, row: int) -> tuple[float, float, float, Floats]:
    """Return a standardised cell's trend, value and nonlinearity, and each series' part (n,)."""
    parts, trend, curved = np.zeros(len(state.model.variables)), 0.0, 0.0
    if not np.isnan(value := float(state.published[row, column])):
        parts[column] = value
        return trend, value, curved, parts
    posterior = state.posterior
    rows, columns = np.nonzero(posterior.observed)
    weights = posterior.weights(column, row, posterior.observed)
    np.add.at(parts, columns, weights.sum(axis=0) * posterior.values[rows, columns])
    lost = float(cut_back(state.panel, posterior, column, row))
    parts[column] += lost
    for number, member in enumerate(posterior.members):
        with_offsets = posterior.estimator(number, column, row).constants[0]
        without = posterior.linear_constant(number, column, row)
        linear = member.weight * without - weights[number] @ member.intercept[columns]
        whole = member.weight * with_offsets - weights[number] @ member.constants_at(rows, columns)
        trend, curved = trend + linear, curved + whole - linear
    return trend, posterior.estimate(column, row) + lost, curved, parts
