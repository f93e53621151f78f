"""GDP's growth as the sum of its components' contributions."""

from dataclasses import dataclass

import numpy as np

from model.data import accounts
from model.data.panel import level_panel
from model.data.periods import Period
from model.data.projection import next_level
from model.data.transforms import Unit
from model.errors import ModelError, NumericalError
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.forecast import Estimate, check_period, estimates

_RESIDUAL_QUARTERS = 20  # whose median residual is expected again
_EARLIEST_BASE = 40  # quarters before


@dataclass(frozen=True)
class Component:
    estimate: Estimate  # its own, in its display unit
    share: float  # of GDP in the quarter before
    contribution: float  # in GDP's display unit
    adjustment: float  # the part of that which is its share of the gap


@dataclass(frozen=True)
class Breakdown:
    """gdp.value = Σ contribution + residual"""

    gdp: Estimate
    components: list[Component]
    residual: float
    gap: float  # GDP's own estimate less the sum of the components' own


def breakdown(state: Conditioned, now: int, period: Period) -> Breakdown:
    """Split the target's growth in one quarter among its components.

        contribution_j = ± ΔX_j / GDP_t-1 + gap × v_j / Σ_k v_k

    Levels that are not out are chained from the estimates. The target has an estimate of its own,
    and the gap to the components' sum is shared by their variances v (Stone, Champernowne and
    Meade, 1942). The residual is what chained volumes and undeclared components leave: its median
    over five years and, by its own variance, a part of the gap; once all are out, all of it.
    """
    check_period(state.model, state.model.target, period, now)
    with np.errstate(over="ignore", invalid="ignore"):
        return _breakdown(state.reaching(period.month), now, period)


def _breakdown(state: Conditioned, now: int, period: Period) -> Breakdown:
    model = state.model
    variables = [model.variables[model.columns[model.target]], *model.components]
    columns = np.array([model.columns[each.id] for each in variables])
    signs = np.array([accounts.sign(each) for each in model.components])
    levels = level_panel(state.observations, variables, period + -_EARLIEST_BASE, period)
    past = accounts.contributions(levels[:-1], signs).sum(axis=1)
    past = (levels[1:-1, 0] / levels[:-2, 0] - 1 - past)[-_RESIDUAL_QUARTERS:]

    usual = float(np.median(past)) if len(past := past[np.isfinite(past)]) else 0.0

    rows = period.month - model.start - 3 * np.arange(len(levels))[::-1]
    unknown = np.cumprod(np.isnan(levels[::-1]), axis=0)[::-1] > 0
    unknown[-2:] |= np.isnan(levels[-2:])
    quarters, places = np.nonzero(unknown & (rows >= 0)[:, None])
    means, variances = state.posterior.moments(columns[places], rows[quarters])
    means = means * model.scale[columns[places]] + model.mean[columns[places]]
    for quarter, place, mean in zip(quarters, places, means, strict=True):
        if quarter:
            levels[quarter, place] = next_level(variables[place], levels[:quarter, place], mean)
    if len(lost := np.flatnonzero(np.isnan(levels[-2:]).any(axis=0))):
        raise ModelError(f"{variables[lost[0]].id} has no level in the ten years before {period}")

    requested = [(each.id, period) for each in variables]
    gdp, *own_estimates = estimates(state, now, requested)
    times = 4 if variables[0].unit is Unit.ANNUAL_RATE else 1
    growth = np.expm1(np.log1p(gdp.value / 100) / times)
    factor = gdp.value / growth if abs(growth) > 1e-9 else 100 * times  # into the display unit
    if (sizes := abs(levels[-2, 1:] / levels[-2, 0])).max() > accounts.LARGEST_SHARE:
        raise ModelError(
            f"{variables[1 + sizes.argmax()].id} is not in the units of {model.target}"
        )
    own = factor * accounts.contributions(levels[-2:], signs)[0]
    spreads, last = np.zeros(len(variables)), quarters == len(levels) - 1
    spreads[places[last]] = variances[last] * model.scale[columns[places[last]]] ** 2
    spreads *= [
        accounts.growth_weight(x, *levels[-2, [k, 0]]) ** 2 for k, x in enumerate(variables)
    ]
    residual = gdp.value - own.sum()
    if spreads[1:].any():
        volatility = state.posterior.shares @ state.posterior.volatilities[:, rows[-1]]
        spread = (1.4826 * np.median(abs(past - usual)) * volatility) ** 2 if len(past) else 0.0
        residual += (factor * usual - residual) * spreads[1:].sum() / (spreads[1:].sum() + spread)
    gap = float(gdp.value - own.sum() - residual)
    adjustments = gap * spreads[1:] / (spreads[1:].sum() or 1.0)
    figures = np.column_stack(
        [signs * levels[-2, 1:] / levels[-2, 0], own + adjustments, adjustments]
    )
    if not np.isfinite(figures).all():
        raise NumericalError(f"the components of {model.target} for {period} are not finite")
    parts = [Component(x, *row) for x, row in zip(own_estimates, figures.tolist(), strict=True)]
    return Breakdown(gdp, parts, float(residual), gap)
