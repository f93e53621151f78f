"""The distribution of a figure in any unit: its quantiles, and its chance of being in a range."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy  # which loads `special` when it is first used

from model.arrays import Floats, Ints
from model.data.periods import Period, Year
from model.data.projection import Projection
from model.ensemble.fitted import Z68, Z90
from model.errors import NumericalError
from model.nowcasting.conditioning import Conditioned

_REACH = np.linspace(-9.0, 9.0, 3601)  # in standard deviations


@dataclass(frozen=True)
class Figure:
    """A figure g(x) of K transformed values x ~ N(μ, Σ). Its quantile at z is taken as

        g(μ + z Σ∇g / √(∇g'Σ∇g))

    That is exact if g rises with one linear combination of x, as most do. For a yearly average, or
    a change in what is modelled in logarithms, the error is of the second order in the spread.
    """

    state: Conditioned
    series_id: str
    projection: Projection | None  # None for the display of one transformed value
    months: Ints  # (K,)
    mean: Floats  # μ
    gradient: Floats  # ∇g / √(∇g'Σ∇g); zero if the figure is known
    direction: Floats  # Σ times that

    @classmethod
    def of_each(
        cls, state: Conditioned, requested: Sequence[tuple[str, Period | Year]]
    ) -> list[Self]:
        """Return the figure of each series and period, in the state's unit for the series."""
        measures = (state.measure(*request) for request in requested)
        projections = [state.projection(measure) if measure else None for measure in measures]
        months = [
            projection.months if projection else np.array([period.month])
            for projection, (_, period) in zip(projections, requested, strict=True)
        ]
        by_series = defaultdict(list)
        for (series_id, _), needed in zip(requested, months, strict=True):
            by_series[series_id].append(needed)
        state.prepare_joints({key: np.unique(np.concatenate(x)) for key, x in by_series.items()})
        return [
            cls._of(state, series_id, projection, needed)
            for (series_id, _), projection, needed in zip(
                requested, projections, months, strict=True
            )
        ]

    @classmethod
    def _of(
        cls, state: Conditioned, series_id: str, projection: Projection | None, months: Ints
    ) -> Self:
        mean, covariance = state.joint(series_id, months)
        gradient = projection.gradient(mean) if projection else np.ones(1)
        spread = np.sqrt(max(float(gradient @ covariance @ gradient), 0.0))
        gradient = gradient / spread if spread else np.zeros(len(mean))
        return cls(state, series_id, projection, months, mean, gradient, covariance @ gradient)

    @property
    def is_known(self) -> bool:
        return not self.gradient.any()

    def at(self, deviations: Floats) -> Floats:
        values = self.mean[:, None] + self.direction[:, None] * deviations
        if self.projection:
            return np.asarray(self.projection(values), dtype=np.float64)
        return self.state.variable(self.series_id).display(values[0])

    def score(self, value: float) -> float:
        """The normal quantile of the chance that it is below a value, by the calibrated bands."""
        if self.is_known:
            return np.inf if self.at(np.zeros(1))[0] < value else -np.inf
        inner, outer = self.state.model.half_widths[self.state.model.columns[self.series_id]]
        knots = [0.0, inner, outer, outer * _REACH[-1] / Z90]
        scores = np.union1d(_REACH, [-Z90, -Z68, Z68, Z90])
        deviations = np.sign(scores) * np.interp(abs(scores), [0, Z68, Z90, _REACH[-1]], knots)
        return float(np.interp(value, np.maximum.accumulate(self.at(deviations)), scores))


def probability(
    state: Conditioned,
    series_id: str,
    periods: Sequence[Period | Year],
    below: float = np.inf,
    above: float = -np.inf,
) -> float:
    """That a series is between `above` and `below` in every one of these periods.

    Each period's margin is that of its bands, and a Gaussian copula joins them by the state
    space's correlations.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        figures = Figure.of_each(state, [(series_id, period) for period in periods])
        known = [each.at(np.zeros(1))[0] for each in figures if each.is_known]
        figures = [each for each in figures if not each.is_known]
        lower, upper = (
            np.array([x.score(limit) if np.isfinite(limit) else limit for x in figures])
            for limit in (above, below)
        )
    if np.isnan([*known, *lower, *upper]).any():
        raise NumericalError(f"the distribution of {series_id} is not finite")
    if not all(above < each < below for each in known) or (lower >= upper).any():
        return 0.0
    if len(figures) < 2:
        return float(np.prod(scipy.special.ndtr(upper) - scipy.special.ndtr(lower)))
    from scipy.stats import multivariate_normal  # which is slow to import

    months = np.unique(np.concatenate([each.months for each in figures]))
    gradients = np.zeros((len(figures), len(months)))
    for row, each in zip(gradients, figures, strict=True):
        row[months.searchsorted(each.months)] = each.gradient
    correlations = gradients @ state.joint(series_id, months)[1] @ gradients.T
    found = multivariate_normal.cdf(
        upper,
        cov=correlations,
        allow_singular=True,
        maxpts=100_000,
        lower_limit=lower,
        rng=np.random.default_rng(0),
    )
    return float(np.clip(found, 0.0, 1.0))
