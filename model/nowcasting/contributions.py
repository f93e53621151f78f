"""What an estimate is made of: its trend, and each series' distance from its mean."""

from dataclasses import dataclass

import numpy as np

from model.data.periods import Period
from model.data.transforms import Unit
from model.errors import NumericalError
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
    """
    check_period(model := state.model, series_id, period, now)
    state = state.reaching(period.month)
    column, row = model.columns[series_id], period.month - model.start
    parts, trend, curved = np.zeros(len(model.variables)), 0.0, 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isnan(value := float(state.published[row, column])):
            posterior = state.posterior
            rows, columns = np.nonzero(posterior.observed)
            value, weights = (
                posterior.estimate(column, row),
                posterior.weights(column, row, posterior.observed),
            )
            np.add.at(parts, columns, weights.sum(axis=0) * posterior.values[rows, columns])
            lost = float(cut_back(state.panel, posterior, column, row))
            value, parts[column] = value + lost, parts[column] + lost
            for number, member in enumerate(posterior.members):
                with_offsets = posterior.estimator(number, column, row).constants[0]
                without = posterior.linear_constant(number, column, row)
                linear = member.weight * without - weights[number] @ member.intercept[columns]
                whole = member.weight * with_offsets - weights[number] @ member.constants_at(
                    rows, columns
                )
                trend, curved = trend + linear, curved + whole - linear
        else:
            parts[column] = value
        variable = model.variables[column]
        ends = np.array([trend, value]) * model.scale[column] + model.mean[column]
        scale, shown = variable.slope(*ends) * model.scale[column], variable.display(ends).tolist()
        unit = variable.unit
        if found := state.converted(series_id, period, np.array([trend, value])):
            shown, scale, unit = found
            scale = (shown[1] - shown[0]) / (value - trend) if abs(value - trend) > 1e-8 else scale
    if not np.isfinite([*shown, *scale * parts]).all():
        raise NumericalError(f"the estimate of {series_id} for {period} is not finite")
    by_series = dict(zip(model.columns, (scale * parts + 0.0).tolist(), strict=True))
    return Contributions(unit, shown[1], shown[0], by_series, float(scale * curved))
