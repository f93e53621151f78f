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

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats
from model.data.measurement import Panel
from model.ensemble.fitted import FittedModel
from model.nowcasting.update import Posterior, cut_back, winsorised


@dataclass(frozen=True)
class Decomposition:
    """Of one estimate, where K cells arrived."""

    old: float
    new: float
    revisions: Floats  # (n,) the impact of each series' revisions
    reweighting: float
    nonlinearity: float
    weights: Floats  # (K,) summed over the members
    impacts: Floats  # (K,)


class Change:
    """The posteriors on the way from one standardised panel to another, not yet winsorised.

    `known` are posteriors of this model that have been computed, whose work is used where it fits.
    """

    def __init__(
        self, model: FittedModel, old: Panel, new: Panel, known: Sequence[Posterior] = ()
    ) -> None:
        is_linear = not any(member.nonlinear for member in model.members)
        self.model, self.old, self.new = model, old, new
        old_bounds, new_bounds = model.bounds(old.values), model.bounds(new.values)
        start = winsorised(old, old_bounds)
        same = (each for each in known if _is_given(each, start))
        self.before = next(same, None) or Posterior(model.members, start)

        was_known = ~np.isnan(old.values)
        self.restated = old.with_values(np.where(was_known, new.values, np.nan))
        self.revised = last = self._given(winsorised(self.restated, old_bounds), self.before)
        self.remeasured = new.with_values(self.restated.values)
        cells = self.remeasured.error_var != self.restated.error_var
        cells |= np.isnan(self.remeasured.values) != np.isnan(self.restated.values)
        for cell, _ in self.remeasured.signals.items() ^ self.restated.signals.items():
            cells[cell] = True
        self.revised_cells = was_known & (old.values != new.values) | cells
        self.refinements: list[tuple[int, Posterior, Panel]] = []  # a series at a time
        for column in np.flatnonzero(cells.any(axis=0)).tolist():
            done = np.arange(was_known.shape[1]) <= column
            panel = old.with_errors_of(new, done, self.restated.values)
            last = self._given(winsorised(panel, old_bounds), last)
            self.refinements.append((column, last, panel))

        self.reweighted = near = self._given(winsorised(self.remeasured, new_bounds), last)
        end = winsorised(new, new_bounds)
        same = (each for each in known if _is_given(each, end))
        self.relinearised = next(same, None) or Posterior(model.members, end)
        self.after = self.relinearised if is_linear else Posterior(near.members, end, like=near)
        self.ready = near.weighted_like(self.after)

        self.arrived = np.isnan(self.remeasured.values) & ~np.isnan(new.values)
        self.rows, self.columns = np.nonzero(self.arrived)
        self.expectations = near.expectations(self.columns, self.rows)
        self.expected = near.shares @ near.means(self.columns, self.rows, self.expectations)

    def of(self, series: int, row: int) -> Decomposition:
        """Split the change in one estimate into revisions, reweighting, news and nonlinearity.

            new − old = Σ_i revisions_i + reweighting + Σ_k impacts_k + nonlinearity
            impacts_k = Σ_m w_mk (y_k − E_m[y_k | the revised old panel])

        Bańbura and Modugno (2014), member by member: w_mk is the weight of the new, winsorised
        value y_k by way of member m. The estimate is of the cell in column `series` and row `row`.
        """

        def is_out(panel: Panel) -> bool:  # then it is the estimate, and nothing else bears on it
            return not np.isnan(panel.published[row, series])

        def estimate(posterior: Posterior, panel: Panel) -> float:
            return (
                float(panel.values[row, series])
                if is_out(panel)
                else posterior.estimate(series, row)
            )

        old, revisions = estimate(self.before, self.old), np.zeros(self.arrived.shape[1])
        if is_out(self.old):
            revisions[series] = estimate(self.revised, self.restated) - old
        else:
            revisions = _impacts(self.before, self.revised, series, row).sum(axis=0)
        last, last_panel, reweighting = self.revised, self.restated, 0.0
        for column, refined, panel in self.refinements:
            revisions[column] += estimate(refined, panel) - estimate(last, last_panel)
            last, last_panel = refined, panel
        if not is_out(self.remeasured):
            reweighting = float(_impacts(last, self.reweighted, series, row).sum())

        if is_out(self.new):
            weights = ((self.rows == row) & (self.columns == series)) * 1.0
            impacts = np.where(weights, self.new.values[self.arrived] - self.expected, 0.0)
        else:
            reweighting += self.ready.estimate(series, row) - self.reweighted.estimate(series, row)
            by_member = self.after.weights(series, row, self.arrived)
            # A value that is ignored has no surprise.
            surprises = np.nan_to_num(self.after.values[self.arrived] - self.expectations)
            weights, impacts = by_member.sum(axis=0), (by_member * surprises).sum(axis=0)
        new = estimate(self.relinearised, self.new)
        nonlinearity = new - estimate(self.after, self.new)
        ends = ((self.old, self.before), (self.new, self.after))
        was_lost, lost = (float(cut_back(*each, series, row)) for each in ends)
        old, new, reweighting = old + was_lost, new + lost, reweighting + lost - was_lost
        return Decomposition(old, new, revisions, reweighting, nonlinearity, weights, impacts)

    def _given(self, panel: Panel, near: Posterior) -> Posterior:
        """The posterior given this panel, weighted as `near` and with its work where it fits."""
        if _is_given(near, panel):
            return near
        return Posterior(near.members, panel, like=near, weighted_as=near.weighted_as)


def _is_given(posterior: Posterior, panel: Panel) -> bool:
    same = np.array_equal(panel.measurements == posterior.values, posterior.observed)
    return same and posterior.has_cells_of(panel)


def _impacts(before: Posterior, after: Posterior, series: int, row: int) -> Floats:
    """Each cell's part in the change of an estimate from one posterior to another, (T, n)."""
    impacts = np.zeros(before.values.shape)
    if before is after:
        return impacts
    shared = before.observed & after.observed
    for whole, sign in ((before, -1.0), (after, 1.0)):
        without = whole
        if (own := whole.observed & ~shared).any():
            rest = whole.panel.with_values(np.where(own, np.nan, whole.panel.values))
            without = Posterior(whole.members, rest, weighted_as=whole.weighted_as)
            rows, columns = np.nonzero(own)
            surprises = whole.values[own] - without.expectations(columns, rows)
            impacts[own] = sign * (whole.weights(series, row, own) * surprises).sum(axis=0)
    if (changed := shared & (before.values != after.values)).any():
        weights = without.weights(series, row, changed).sum(axis=0)
        impacts[changed] = weights * (after.values - before.values)[changed]
    return impacts
