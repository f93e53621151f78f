"""Why an estimate moved, under one model and in standardised units.

The way from the old panel to the new one has three steps:

    revisions      cells that were known take their new values, or are withdrawn; a partial month
                   gains weeks, or a hole is filled
    reweighting    the winsorising bounds become those of the new panel, and so do the horizon and
                   the volatility by which a series' forecasts are combined
    news           the new cells arrive

Each member's estimate is linear in the data, so a step's effect is exactly a sum over cells. A
changed value counts by its weight. A cell that arrives counts by its weight times its surprise
(Bańbura and Modugno, 2014), and a withdrawn one is an arrival undone.

A nonlinear decoder stays linearised around the old posterior through all three. Linearising it anew
is then a fourth step, `nonlinearity`.
"""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Mask
from model.data.measurement import Panel
from model.ensemble.fitted import FittedModel
from model.nowcasting.update import Posterior, winsorised


@dataclass(frozen=True)
class Decomposition:
    old: float
    new: float
    revised: Mask  # (T, n)
    revisions: Floats  # (n,) the impact of each series' revisions
    reweighting: float
    nonlinearity: float
    arrived: Mask  # (T, n), with K cells
    expected: Floats  # (K,) the ensemble's forecast of each, from the revised data
    weights: Floats  # (K,) summed over the members
    impacts: Floats  # (K,)


def decompose(model: FittedModel, old: Panel, new: Panel, series: int, row: int) -> Decomposition:
    """Split the change in one estimate into revisions, reweighting, news and nonlinearity.

        new − old = Σ_i revisions_i + reweighting + Σ_k impacts_k + nonlinearity
        impacts_k = Σ_m w_mk (y_k − E_m[y_k | the revised old panel])

    Bańbura and Modugno (2014), member by member: w_mk is the weight of the new, winsorised value
    y_k by way of member m. `old` and `new` are standardised panels, not yet winsorised, and
    the estimate is of the cell in column `series` and row `row`.
    """
    known = ~np.isnan(old.values)
    restated = old.with_values(np.where(known, new.values, np.nan))
    remeasured = new.with_values(restated.values)
    old_bounds, new_bounds = model.bounds(old.values), model.bounds(new.values)
    before = Posterior(model.members, winsorised(old, old_bounds))
    revised = refined = _posterior(winsorised(restated, old_bounds), before)

    def estimate(posterior: Posterior, panel: Panel) -> float:
        actual = float(panel.published[row, series])
        return posterior.estimate(series, row) if np.isnan(actual) else actual

    # Once the cell itself is observed it is the estimate, and nothing else bears on it.
    old_estimate = estimate(before, old)
    revisions, reweighting = np.zeros(known.shape[1]), 0.0
    if np.isnan(old.published[row, series]):
        revisions = _impacts(before, revised, series, row).sum(axis=0)
    else:
        revisions[series] = estimate(revised, restated) - old_estimate
    panel, remeasured_cells = restated, remeasured.error_var != restated.error_var
    remeasured_cells |= np.isnan(remeasured.values) != np.isnan(restated.values)
    for column in np.flatnonzero(remeasured_cells.any(axis=0)):
        revisions[column] -= estimate(refined, panel)
        done = np.arange(known.shape[1]) <= column
        panel = Panel(restated.values, np.where(done, new.error_var, old.error_var))
        refined = _posterior(winsorised(panel, old_bounds), refined)
        revisions[column] += estimate(refined, panel)

    ready = reweighted = _posterior(winsorised(remeasured, new_bounds), refined)
    after = _posterior(winsorised(new, new_bounds), reweighted)
    if any(member.combinations for member in model.members):
        after = Posterior(after.members, after.panel, like=after)
        ready = Posterior(ready.members, ready.panel, like=ready, weighted_as=after)
    if np.isnan(remeasured.published[row, series]):
        reweighting = float(_impacts(refined, reweighted, series, row).sum())

    arrived = np.isnan(remeasured.values) & ~np.isnan(new.values)
    rows, columns = np.nonzero(arrived)
    expectations = reweighted.expectations(columns, rows)
    expected = after.shares @ reweighted.means(columns, rows, expectations)
    if np.isnan(new.published[row, series]):
        if ready is not reweighted:
            reweighting += ready.estimate(series, row) - reweighted.estimate(series, row)
        by_member = after.weights(series, row, arrived)
        surprises = np.nan_to_num(after.values[arrived] - expectations)  # an ignored value has none
        weights, impacts = by_member.sum(axis=0), (by_member * surprises).sum(axis=0)
    else:
        itself = (rows == row) & (columns == series)
        weights, impacts = itself * 1.0, np.where(itself, new.values[arrived] - expected, 0.0)
    linear = new_estimate = estimate(after, new)
    if any(member.nonlinear for member in model.members):
        new_estimate = estimate(Posterior(model.members, after.panel), new)
    return Decomposition(
        old=old_estimate,
        new=new_estimate,
        nonlinearity=new_estimate - linear,
        revised=known & (old.values != new.values) | remeasured_cells,
        revisions=revisions,
        reweighting=reweighting,
        arrived=arrived,
        expected=expected,
        weights=weights,
        impacts=impacts,
    )


def _impacts(before: Posterior, after: Posterior, series: int, row: int) -> Floats:
    """Each cell's part in the change of an estimate from one posterior to another, (T, n)."""
    impacts = np.zeros(before.values.shape)
    if before is after:
        return impacts
    shared = before.observed & after.observed
    for whole, sign in ((before, -1.0), (after, 1.0)):
        without = whole
        if (own := whole.observed & ~shared).any():
            rest = whole.panel.with_values(np.where(own, np.nan, whole.values))
            without = Posterior(whole.members, rest, weighted_as=whole.weighted_as)
            rows, columns = np.nonzero(own)
            surprises = whole.values[own] - without.expectations(columns, rows)
            impacts[own] = sign * (whole.weights(series, row, own) * surprises).sum(axis=0)
    if (changed := shared & (before.values != after.values)).any():
        weights = without.weights(series, row, changed).sum(axis=0)
        impacts[changed] = weights * (after.values - before.values)[changed]
    return impacts


def _posterior(panel: Panel, near: Posterior) -> Posterior:
    """The posterior given this panel, with as much of `near`'s work as applies."""
    if ((panel.values == near.values) == near.observed).all() and near.has_cells_of(panel):
        return near
    return Posterior(near.members, panel, like=near, weighted_as=near.weighted_as)
