"""GDP's growth as the sum of its components' contributions."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, observed_mean
from model.data import accounts
from model.data.panel import Observations, level_panel
from model.data.periods import Period
from model.ensemble.fitted import FittedModel
from model.errors import ModelError, NumericalError
from model.nowcasting.forecast import Estimate, check_period, estimates_of, last_month
from model.nowcasting.update import Posterior, update

_RESIDUAL_QUARTERS = 20  # whose mean residual is expected again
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


def breakdown(
    model: FittedModel, observations: Observations, now: int, period: Period
) -> Breakdown:
    """Split the target's growth in one quarter among its components.

        contribution_j = ± ΔX_j / GDP_t-1 + gap × v_j / Σ_k v_k

    Levels that are not out are chained from the estimates. The target has an estimate of its own,
    and the gap to the components' sum is shared by their variances v (Stone, Champernowne and
    Meade, 1942). The residual is what chained volumes and undeclared components leave: its mean
    over five years until all the components are out, and then all that is left.
    """
    check_period(model, model.target, period, now)
    with np.errstate(over="ignore", invalid="ignore"):
        panel = model.standardised(observations, last_month(observations, now, [period]))
        return breakdown_of(model, observations, panel.published, update(model, panel), now, period)


def breakdown_of(
    model: FittedModel,
    observations: Observations,
    published: Floats,
    posterior: Posterior,
    now: int,
    period: Period,
) -> Breakdown:
    """`breakdown`, from the exact values of a standardised panel and the posterior given it."""
    variables = [model.variables[model.columns[model.target]], *model.components]
    columns = np.array([model.columns[each.id] for each in variables])
    signs = np.array([accounts.sign(each) for each in model.components])
    levels = level_panel(observations, variables, period + -_EARLIEST_BASE, period)
    past = accounts.contributions(levels[:-1], signs).sum(axis=1)
    past = (levels[1:-1, 0] / levels[:-2, 0] - 1 - past)[-_RESIDUAL_QUARTERS:]

    rows = period.month - model.start - 3 * np.arange(len(levels))[::-1]
    unknown = np.cumprod(np.isnan(levels[::-1]), axis=0)[::-1] > 0
    unknown[-2:] |= np.isnan(levels[-2:])
    quarters, places = np.nonzero(unknown & (rows >= 0)[:, None])
    means, variances = posterior.moments(columns[places], rows[quarters])
    means = means * model.scale[columns[places]] + model.mean[columns[places]]
    for quarter, place, mean in zip(quarters, places, means.tolist(), strict=True):
        before = levels[quarter - 1, place] if quarter else np.nan
        levels[quarter, place] = accounts.next_level(variables[place], before, mean)
    if len(lost := np.flatnonzero(np.isnan(levels[-2:]).any(axis=0))):
        raise ModelError(f"{variables[lost[0]].id} has no level in the ten years before {period}")

    requested = [(each.id, period) for each in variables]
    gdp, *estimates = estimates_of(model, published, posterior, requested, now)
    growth = levels[-1, 0] / levels[-2, 0] - 1
    at_zero = variables[0].slope(0.0, 0.0)
    factor = gdp.value / growth if abs(growth) > 1e-9 else at_zero  # into the display unit
    own = factor * accounts.contributions(levels[-2:], signs)[0]
    spreads, last = np.zeros(len(variables)), quarters == len(levels) - 1
    spreads[places[last]] = variances[last] * model.scale[columns[places[last]]] ** 2
    spreads *= [
        accounts.growth_weight(x, *levels[-2, [k, 0]]) ** 2 for k, x in enumerate(variables)
    ]
    residual = factor * float(observed_mean(past)) if spreads[1:].any() else gdp.value - own.sum()
    gap = float(gdp.value - own.sum() - residual)
    adjustments = gap * spreads[1:] / (spreads[1:].sum() or 1.0)
    figures = np.column_stack(
        [signs * levels[-2, 1:] / levels[-2, 0], own + adjustments, adjustments]
    )
    if not np.isfinite(figures).all():
        raise NumericalError(f"the components of {model.target} for {period} are not finite")
    parts = [Component(x, *row) for x, row in zip(estimates, figures.tolist(), strict=True)]
    return Breakdown(gdp, parts, float(residual), gap)
