"""The Kalman update: a fitted ensemble, conditioned on what has been observed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from model.arrays import Floats, Ints, Mask
from model.data import outliers
from model.data.measurement import Panel
from model.ensemble.combination import HORIZONS, Combination
from model.ensemble.fitted import FittedModel, Member
from model.nowcasting.estimators import Combined, Estimators, error_covariance, estimators
from model.nowcasting.indicator import composite
from model.nowcasting.linearisation import linearised
from model.nowcasting.volatility import volatility_scale
from model.statespace.gaps import find_gaps
from model.statespace.smoother import SmoothedStates, Smoother


class Posterior:
    """The members of an ensemble, each conditioned on one panel.

        p(f, z | y) = Σ_m π_m p_m(f, z | y)        with the weights π, `shares`, held fixed

    The panel y (T, n) is standardised and already winsorised; an array is a panel of exact values.
    Methods take K cells as `series` (K,) and `rows` (K,), or one as two integers, and answer in
    standardised units.

    `like` is a posterior whose factorisations are reused if it has the same cells. A nonlinear
    member is replaced by its linearisation around this posterior. A series' forecasts are
    combined by the horizon and the volatility of `weighted_as`, by default this posterior itself.
    """

    def __init__(
        self,
        members: Sequence[Member],
        panel: Panel | Floats,
        *,
        like: "Posterior | None" = None,
        weighted_as: "Posterior | None" = None,
    ) -> None:
        self.members = members
        self.panel = panel if isinstance(panel, Panel) else Panel(panel)
        self.values = values = self.panel.measurements
        self.observed: Mask = ~np.isnan(values)
        self.shares = np.array([member.weight for member in members])
        self._aggregation = members[0].system.aggregation
        self._core = slice(values.shape[1] - members[0].components)
        self._filled = values = _between_quarters(values, self._core.stop)
        self._weighted_as = weighted_as
        self._estimators: dict[tuple[int, int, int], Estimators] = {}
        if like is not None and like.has_cells_of(self.panel):
            if like.weighted_as is self.weighted_as:
                self._estimators = like._estimators
            self.smoothers: list[Smoother] = like.smoothers
        else:
            lags = max(member.system.idiosyncratic_lags for member in members)
            gaps = find_gaps(~np.isnan(values), self._aggregation, lags, self.panel.error_var)
            self.members = [linearised(member, values, gaps) for member in members]
            self.smoothers = [Smoother(member.system, gaps) for member in self.members]

    def weighted_like(self, other: "Posterior") -> "Posterior":
        """The same, with forecasts combined by the other's horizon and volatility."""
        found = Posterior(self.members, self.panel, like=self, weighted_as=other)
        found.states = self.states
        return found

    def has_cells_of(self, panel: Panel) -> bool:
        """Whether the same cells are observed, and as well."""
        same = np.array_equal(self.observed, ~np.isnan(panel.values))
        return same and np.array_equal(self.panel.error_var, panel.error_var)

    @cached_property
    def states(self) -> list[SmoothedStates]:
        pairs = zip(self.members, self.smoothers, strict=True)
        return [smoother.smooth(self._filled - member.constants) for member, smoother in pairs]

    @property
    def weighted_as(self) -> "Posterior":
        return self._weighted_as or self

    @cached_property
    def volatilities(self) -> Floats:
        """Each member's `volatility_scale` as a multiple of standard deviations, (M, T)."""
        coverage, pairs = (
            self.observed[:, self._core].mean(axis=1),
            zip(self.members, self.states, strict=True),
        )
        return np.sqrt([volatility_scale(x.system, own.factors, coverage) for x, own in pairs])

    def horizons(self, rows: Ints) -> Ints:
        """The months from the ragged edge to each row."""
        return np.minimum(np.maximum(rows - self._edge, HORIZONS[0]), HORIZONS[-1])

    def forecasts(self, number: int, series: int, rows: Ints) -> Floats:
        """A member's C forecasts of a series before they are combined, (K, C)."""
        return self._mean(number, self._uncombined(number, series, rows)[0]).reshape(len(rows), -1)

    def forecast_covariances(self, number: int, series: int, rows: Ints) -> Floats:
        """Of those forecasts' errors, at the usual volatility, (K, C, C)."""
        found, combination = self._uncombined(number, series, rows)
        joint = self.smoothers[number].covariance_matrix(found.functionals)
        joint = joint.reshape(2 * (len(rows), len(combination.methods)))
        return np.asarray(np.einsum("kakb->kab", joint) + combination.residual_cov)

    def expectations(self, series: Ints, rows: Ints) -> Floats:
        """What each member's system expects of each cell, (M, K). Surprises start from it."""
        return np.array(
            [
                self._mean(number, estimators(member, smoother, series, rows))
                for number, member, smoother in self._each()
            ]
        )

    def means(self, series: Ints, rows: Ints, expectations: Floats) -> Floats:
        """Each member's estimates, (M, K): its expectations, or those of a series' equations."""
        means = expectations.copy()
        for number, member, _ in self._each():
            if (own := np.isin(series, [each.series for each in member.combinations])).any():
                found = self.estimators(number, series[own], rows[own])
                means[number, own] = self._mean(number, found)
        return means

    def estimate(self, series: int, row: int) -> float:
        """The ensemble's mean of one cell."""
        each = [self._mean(m, self.estimator(m, series, row))[0] for m in range(len(self.members))]
        return float(self.shares @ each)

    def member_moments(self, series: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """Each member's mean and variance of each cell, (M, K), with `volatility_scale` applied."""
        means, variances = np.empty((2, len(self.members), len(series)))
        for number, _, smoother in self._each():
            means[number], found = self._mean_and_spread(number, series, rows)
            variances[number] = smoother.variances(found.functionals) + found.residual_var
        return means, variances * self._scales(series, rows) ** 2

    def moments(self, series: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """The ensemble's mean and variance of each cell, both (K,)."""
        return mixture(self.shares, *self.member_moments(series, rows))

    def joint(self, series: Ints | int, rows: Ints) -> tuple[Floats, Floats]:
        """The ensemble's mean (K,) and covariance (K, K) of K cells."""
        means, covariance = np.empty((len(self.members), len(rows))), np.zeros(2 * (len(rows),))
        cells = np.full(len(rows), series), rows
        for number, member, smoother in self._each():
            combined = self._combined(number, *cells)
            means[number] = self._mean(number, estimators(member, smoother, *cells, combined))
            scales = self._scales(*cells)[number]
            unscaled = error_covariance(member, smoother, *cells, combined)
            covariance += member.weight * np.outer(scales, scales) * unscaled
        apart = means - self.shares @ means
        return self.shares @ means, covariance + (apart.T * self.shares) @ apart

    def weights(self, series: int, row: int, where: Mask) -> Floats:
        """The weight in an estimate of each observation `where`, by way of each member, (M, K)."""
        weights = []
        for number, member, smoother in self._each():
            functional = self.estimator(number, series, row).functionals
            weights.append(smoother.weights(functional, np.array([member.weight]))[where])
        return np.array(weights)

    def gains(self, series: int, row: int, upcoming_series: Ints, upcoming_rows: Ints) -> Floats:
        """The weight that each upcoming cell would have in an estimate if it alone came next, (K,).

        gain_k = Σ_m π_m Cov_m[estimate, y_k | y] / Var_m[y_k | y]
        """
        gains = np.zeros(len(upcoming_series))
        for number, member, smoother in self._each():
            functional = self.estimator(number, series, row).functionals
            upcoming = estimators(member, smoother, upcoming_series, upcoming_rows).functionals
            covariances = smoother.covariances(functional, upcoming)
            gains += member.weight * covariances / smoother.variances(upcoming)
        return gains

    def composite(self) -> Floats:
        """The members' average composite indicator, not yet scaled, (T,)."""
        pairs = zip(self.members, self.states, strict=True)
        each = [composite(member, states.factors) for member, states in pairs]
        return np.asarray(self.shares @ np.array(each))

    def estimators(self, number: int, series: Ints, rows: Ints) -> Estimators:
        """A member's estimators of K cells."""
        member, smoother = self.members[number], self.smoothers[number]
        return estimators(member, smoother, series, rows, self._combined(number, series, rows))

    def estimator(self, number: int, series: int, row: int) -> Estimators:
        if (key := (number, series, row)) not in self._estimators:
            self._estimators[key] = self.estimators(number, np.array([series]), np.array([row]))
        return self._estimators[key]

    def linear_constant(self, number: int, series: int, row: int) -> float:
        """An estimator's constant, less what a linearised decoder adds to it."""
        member, cell = replace(self.members[number], offsets=None), np.array([[series], [row]])
        combined = self._combined(number, cell[0], cell[1])
        return float(
            estimators(member, self.smoothers[number], cell[0], cell[1], combined).constants[0]
        )

    def _scales(self, series: Ints, rows: Ints) -> Floats:
        """Return each member's multiple of each cell's standard deviation, (M, K).

        A projected month's variance comes from its own history, so calm factors do not lower it.
        """
        scales = self.volatilities[:, rows]
        for row, column in self.panel.signals:
            cell = (rows == row) & (series == column)
            scales[:, cell] = np.maximum(scales[:, cell], 1.0)
        return scales

    def _each(self) -> Iterator[tuple[int, Member, Smoother]]:
        return zip(range(len(self.members)), self.members, self.smoothers, strict=True)

    def _mean(self, number: int, found: Estimators) -> Floats:
        return found.constants + self.smoothers[number].means(
            found.functionals, self.states[number]
        )

    def _mean_and_spread(self, number: int, series: Ints, rows: Ints) -> tuple[Floats, Estimators]:
        """The estimates, and the estimators whose variance is theirs."""
        member, smoother = self.members[number], self.smoothers[number]
        combined = self._combined(number, series, rows)
        spread = found = estimators(member, smoother, series, rows, combined)
        with_residuals = [each for each in combined if each.combination.residual_cov is not None]
        if len(with_residuals) < len(combined):
            spread = estimators(member, smoother, series, rows, with_residuals)
        return self._mean(number, found), spread

    def _uncombined(self, number: int, series: int, rows: Ints) -> tuple[Estimators, Combination]:
        member, smoother = self.members[number], self.smoothers[number]
        (combination,) = (each for each in member.combinations if each.series == series)
        count, at = len(combination.methods), np.repeat(rows, len(combination.methods))
        each = Combined(
            combination, np.arange(len(at)), np.tile(np.eye(count), (len(rows), 1)), self._unpaired
        )
        return estimators(member, smoother, np.full(len(at), series), at, [each]), combination

    def _combined(self, number: int, series: Ints, rows: Ints) -> list[Combined]:
        found, state = [], self.weighted_as
        series = np.where(state.panel.inexact[rows, series], -1, series)  # their own value counts
        horizons = state.horizons(rows)
        for each in self.members[number].combinations:
            if len(places := (series == each.series).nonzero()[0]):
                if each.learned is None:
                    weights = np.tile(each.fixed, (len(places), 1))
                else:
                    weights = each.weights(
                        horizons[places], state.volatilities[number, rows[places]]
                    )
                found.append(Combined(each, places, weights, state._unpaired))
        return found

    @cached_property
    def _unpaired(self) -> Mask:
        """The cells of prices whose nominal series is not out.

        The system does not know that it will move with its price, so the ratio would jump.
        """
        found = np.zeros_like(self.observed)
        for nominal, price in self.members[0].deflators:
            found[:, price] |= ~self.observed[:, nominal]
        return found

    @cached_property
    def _edge(self) -> int:
        """The row where half of the monthly series end or, with none, half of the early ones.

        Series that are carried forward have no say, or fresh data would count as far off.
        """
        has_values = np.asarray(self.observed.any(axis=0))
        stopped = [defect.stopped_column for defect in self.panel.defects]
        columns = [column for column in stopped if column is not None]
        if len(columns) < (has_values & ~self._aggregation.quarterly).sum():
            has_values[columns] = False
        monthly = np.flatnonzero((~self._aggregation.quarterly & has_values)[self._core])
        early = [column for column in self.members[0].early if has_values[column]]
        seen = self.observed[:, monthly if len(monthly) else early]
        return int(np.median(len(seen) - 1 - seen[::-1].argmax(axis=0))) if seen.size else 0


def _between_quarters(values: Floats, first: int) -> Floats:
    """The components, from column `first`, with zeros in the months between their quarters.

    In the system those months are unrelated to all else, and if missing would be solved for.
    """
    filled = values.copy() if first < values.shape[1] else values
    for column in filled.T[first:]:
        if len(seen := np.flatnonzero(~np.isnan(column))):
            column[seen[0] + 1 : seen[-1] : 3] = column[seen[0] + 2 : seen[-1] : 3] = 0.0
    return filled


def mixture(shares: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a mixture of members, both (K,).

        μ = Σ_m π_m μ_m        v = Σ_m π_m (v_m + (μ_m − μ)²)

    `shares` π is (M,), and the members' `means` and `variances` are (M, K).
    """
    mean = shares @ means
    return mean, shares @ (variances + (means - mean) ** 2)


def update(model: FittedModel, panel: Panel) -> Posterior:
    """Winsorise a standardised panel (T, n), and condition the model on it.

    Step 2 of the paper's section 3.2. No parameter changes. The panel must reach the last row that
    will be asked for:

        posterior = update(model, model.standardised(observations, end))
        means, variances = posterior.moments(series, rows)
    """
    return Posterior(model.members, winsorised(panel, model.bounds(panel.values)))


def winsorised(panel: Panel, bounds: Floats) -> Panel:
    return panel.with_values(outliers.winsorise(panel.values, bounds))


def cut_back(panel: Panel, posterior: Posterior, series: Ints | int, rows: Ints | int) -> Floats:
    """What winsorising took from cells that are known in part. Their own estimates get it back."""
    lost = panel.values[rows, series] - np.nan_to_num(posterior.panel.values[rows, series])
    return np.where(panel.inexact[rows, series], lost, 0.0)
