"""One series' regressions on the factors, on other series and on its own past."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import QUARTER_WEIGHTS, THREE_MONTHS, Floats, Ints, Mask, lagged
from model.data.transforms import Transform
from model.ensemble.equation import Equation, weighted_sum
from model.ensemble.fitted import Member
from model.nowcasting.update import Posterior
from model.statespace.aggregation import TemporalAggregation
from model.training.loadings import OWN_LAGS
from model.training.sample import Sample

BRIDGE_SIZES = (12, 24)
MIN_LISTED = SPARSE_SIZE = 3
UNUSUAL = 3.0  # the distance from the median, in median distances, at which a period counts half
MAX_COLLINEARITY = 0.8  # a series this correlated with one in the bridge adds nothing to it
MIN_COVERAGE = 0.6
EXACT = 0.01  # the share of variance that an identity leaves, through logarithms and rounding
FACTOR_RIDGE, BRIDGE_RIDGE, LAG_RIDGE = 1.0, 15.0, 10.0  # in periods of data
# Half-lives in years: of a period's weight in the slopes, in the level and in the trend.
SLOPE_HALF_LIFE, LEVEL_HALF_LIFE, TREND_HALF_LIFE = 15.0, 2.5, 5.0
_REACH = len(QUARTER_WEIGHTS) + 3  # the months that a regressor may span
_FIRST_ROW = len(QUARTER_WEIGHTS)  # the first in which a sum of monthly changes is whole
# A stock's change in this quarter, less that in the last.
_CHANGE_IN_FLOW = np.array([1.0, 1.0, 1.0, -1.0, -1.0, -1.0, 0.0, 0.0])
_IN_LEVELS = (Transform.LEVEL, Transform.LOG)


@dataclass(frozen=True)
class Regressors:
    """A member's factors (T, r) and monthly values (T, n), completed by the smoother."""

    factors: Floats
    values: Floats
    intercept: Floats  # (n,)
    aggregation: TemporalAggregation
    visible: Mask  # (n,) the series that the smoother has seen

    @classmethod
    def of(cls, member: Member, sample: Sample, hidden: Sequence[int]) -> "Regressors":
        """Without the `hidden` series, which are not out when they are estimated."""
        values = sample.values.copy()
        values[:, hidden] = np.nan
        posterior = Posterior([member], values)
        (states,), (smoother,) = posterior.states, posterior.smoothers
        common = smoother.system.common(states.factors)
        completed = np.where(smoother.gaps.inside, states.values, common)
        if (offsets := posterior.members[0].offsets) is not None:
            completed += offsets
        aggregation, centred = member.system.aggregation, sample.values - member.intercept
        visible = ~np.isin(np.arange(values.shape[1]), hidden)
        # Of a hidden quarterly series, any months with the right sums will do.
        known = ~visible & (aggregation.quarterly | ~np.isnan(centred))
        completed = np.where(known, aggregation.placed(np.nan_to_num(centred)), completed)
        return cls(states.factors, completed, member.intercept, aggregation, visible)

    def fitted(self, equation: Equation, rows: Ints) -> Floats:
        found = np.full(len(rows), equation.constant)
        for data, slopes in (
            (self.factors, equation.on_factors),
            (self.values, equation.on_values),
        ):
            columns, lags = np.nonzero(slopes)
            found += data[np.maximum(rows[:, None] - lags, 0), columns] @ slopes[columns, lags]
        return found


class Regressions:
    """Slopes discount the past slowly, and levels quickly, since trend growth drifts.

    A series' own lags, of which quarterly growth needs none, are in each regression. They are
    partialled out of the other regressors before those are chosen and shrunk.
    """

    def __init__(self, regressors: Regressors, sample: Sample, column: int) -> None:
        self.regressors, self.sample, self.column = regressors, sample, column
        variable = sample.variables[column]
        self.step = variable.frequency.months
        rows = np.flatnonzero(~np.isnan(sample.values[:, column]))
        self.rows = rows = rows[rows >= _FIRST_ROW]
        self.y, self.weights = sample.values[rows, column], self._discounts(SLOPE_HALF_LIFE)
        is_growth = variable.transform is Transform.LOG_DIFF
        lags = OWN_LAGS if self.step == 1 else 0 if is_growth else _order(self.y)
        self._is_flow = variable.component == "change"
        lags = 4 if self._is_flow else lags

        self.growth = _padded(sample.aggregation.weights[column])
        # A stock's level may go with the last month, or build up over the quarter.
        self._is_stock_level = variable.is_stock and variable.transform in _IN_LEVELS
        self._build_up = _padded(THREE_MONTHS) if self._is_stock_level else self.growth
        self.zero = Equation(
            0.0, np.zeros((regressors.factors.shape[1], 1)), np.zeros((len(sample.variables), 1))
        )
        on_itself = np.outer(
            np.arange(len(sample.variables)) == column, regressors.aggregation.weights[column]
        )
        self.itself = Equation(regressors.intercept[column], self.zero.on_factors, on_itself)
        self._lags = [self.itself.lagged(self.step * lag) for lag in range(1, lags + 1)]
        past = np.reshape([regressors.fitted(each, rows) for each in self._lags], (lags, len(rows)))
        self._past = past.T - past @ self.weights
        self._to_lags = self._lag_slopes()

        self._window = np.maximum(rows[:, None] - np.arange(_REACH), 0)
        self._recent = regressors.values[self._window].swapaxes(1, 2)
        self.kernels = self._kernels()
        self.terms = (self._recent * self.kernels).sum(axis=-1)
        middle = sample.values[rows - self.step // 2]
        seen = self.weights @ ~np.isnan(np.where(sample.quarterly, sample.values[rows], middle))
        is_out = ~sample.quarterly | (regressors.visible & (self.step > 1))
        usable = (seen >= MIN_COVERAGE) & is_out & (self.terms.std(axis=0) > 1e-8)
        usable[column] = False
        self.usable = np.flatnonzero(usable)

    @property
    def timely(self) -> Ints:
        """The usable series that are out before a monthly one; if none is, or it is not, all."""
        delays = np.array([each.delay_days for each in self.sample.variables])
        earlier = self.usable[delays[self.usable] < delays[self.column]]
        return earlier if self.step == 1 and len(earlier) else self.usable

    def on_factors(self) -> Equation:
        """With no monthly series, the fit is then written in terms of the quarterly ones.

        Those leave the monthly factors uncertain even when all are out. The residuals hold that
        error already, and the bands would count it again.
        """
        kernels = [self.growth] if self.step > 1 else [self.growth, np.roll(self.growth, 1)]
        kernels += [self._build_up] * self._is_stock_level
        recent = self.regressors.factors[self._window]
        x = np.hstack([recent.swapaxes(1, 2) @ kernel for kernel in kernels])
        slopes = self._ridge(x, self.weights, FACTOR_RIDGE * (1 if self.step > 1 else BRIDGE_RIDGE))
        if self.sample.quarterly.all() and len(self.usable):
            terms, fitted = (
                self._partialled(self.terms[:, self.usable]),
                self._partialled(x @ slopes),
            )
            on_series = np.zeros(len(self.kernels))
            on_series[self.usable] = ridge(terms, fitted, self.weights, FACTOR_RIDGE)
            return self._on_series(on_series)
        return self._completed(
            replace(self.zero, on_factors=slopes.reshape(len(kernels), -1).T @ np.array(kernels))
        )

    def on_bridges(self, listed: Sequence[str]) -> Equation:
        """On the series that go most with it and not with each other, and on those listed."""
        timely = self.timely
        x = self._partialled(np.column_stack([self.terms[:, timely], self.y]))
        correlations = np.abs(np.corrcoef(x, rowvar=False))
        chosen: list[int] = []
        for place in np.argsort(-correlations[-1, :-1], kind="stable").tolist():
            if (correlations[place, chosen] < MAX_COLLINEARITY).all():
                chosen.append(place)
        named = [each for each in timely.tolist() if self.sample.variables[each].id in listed]
        sets = [timely[chosen[:size]].tolist() for size in BRIDGE_SIZES]
        sets += [named] * (len(named) >= MIN_LISTED)
        slopes = np.zeros(len(self.kernels))
        for columns in sets:
            slopes[columns] += self._ridge(self.terms[:, columns], self.weights, BRIDGE_RIDGE)
        return self._on_series(slopes / len(sets))

    def on_few_series(self) -> Equation:
        """With no ridge, and with unusual periods counting less."""
        distance = abs(self.y - np.median(self.y))
        weights = self.weights / (1 + (distance / (UNUSUAL * max(np.median(distance), 1e-6))) ** 2)
        weights /= weights.sum()
        x, y = self._partialled(self.terms[:, self.timely]), self._partialled(self.y)
        chosen = self.timely[_forward_selection(x, y, weights)]
        slopes = np.zeros(len(self.kernels))
        slopes[chosen] = self._ridge(self.terms[:, chosen], weights, 0.0)
        return self._on_series(slopes)

    def on_terms(self, terms: Sequence[Equation], penalties: Floats) -> Equation:
        x = np.column_stack([self.regressors.fitted(each, self.rows) for each in terms])
        return self._completed(weighted_sum(terms, list(self._ridge(x, self.weights, penalties))))

    def written_kernel(self, column: int, exactly: bool) -> Floats:
        """How a series that a bridge names enters.

        `exactly`: the regressand is its mean or, if a stock, its last month.
        """
        variable = self.sample.variables[column]
        if exactly and self.sample.variables[self.column].is_stock:
            return self.growth
        if exactly and variable.transform in _IN_LEVELS:
            return np.asarray((np.arange(_REACH) < self.step) / self.step)
        if exactly:
            return self.growth / self.step
        if self._is_flow and variable.transform not in _IN_LEVELS:
            return _CHANGE_IN_FLOW
        return np.asarray(self.kernels[column])

    def identity(self) -> Equation | None:
        """On a few series, if they leave under 1% of the variance that its own past leaves."""
        if len(self.y) < 20 or not len(self.timely):
            return None
        found = []
        for kernels in (self._plain_kernels, self.kernels):
            terms = (self._recent * kernels).sum(axis=-1)
            chosen = self.timely[_forward_selection(terms[:, self.timely], self.y, self.weights)]
            on_values = np.zeros(kernels.shape)
            slopes = ridge(terms[:, chosen], self.y, self.weights, 0.0)
            on_values[chosen] = slopes[:, None] * kernels[chosen]
            found.append(self.levelled(replace(self.zero, on_values=on_values)))
        best = min(found, key=lambda each: self.residuals(each).var())
        return best if self.residuals(best).var() < EXACT * self._partialled(self.y).var() else None

    def on_own_past(self) -> Equation:
        """For quarterly growth, an AR(1) about the sample's mean."""
        if self._lags:
            return self._completed(self.zero)
        values = self.sample.values[:, self.column]
        pairs = np.column_stack([values, lagged(values, self.step)])
        now, before = pairs[~np.isnan(pairs).any(axis=1)].T
        slope = np.linalg.lstsq(np.column_stack([before, np.ones(len(before))]), now)[0][0]
        return weighted_sum([self.itself.lagged(self.step)], [float(np.clip(slope, -0.9, 0.95))])

    def trend(self) -> Equation:
        """For a series with memory, its own past."""
        return self.on_own_past() if self._lags else self.levelled(self.zero, TREND_HALF_LIFE)

    def at_recent_level(self, equation: Equation) -> Equation:
        """Plus its mean residual in the year before."""
        residual = weighted_sum([self.itself, equation], [1.0, -1.0])
        past = [residual.lagged(months) for months in range(self.step, 13, self.step)]
        return weighted_sum([equation, *past], [1.0, *[1 / len(past)] * len(past)])

    def residuals(self, equation: Equation) -> Floats:
        return np.asarray(self.y - self.regressors.fitted(equation, self.rows))

    def _on_series(self, slopes: Floats) -> Equation:
        return self._completed(replace(self.zero, on_values=slopes[:, None] * self.kernels))

    def _completed(self, equation: Equation) -> Equation:
        """With the own lags and the level that fit what it leaves."""
        slopes = (self._to_lags @ self.residuals(equation)).tolist()
        whole = weighted_sum([equation, *self._lags], [1.0, *slopes])
        return self.levelled(whole)

    def levelled(self, equation: Equation, half_life: float = LEVEL_HALF_LIFE) -> Equation:
        level = float(self._discounts(half_life) @ self.residuals(equation))
        return replace(equation, constant=equation.constant + level)

    def _lag_slopes(self) -> Floats:
        """The map (lags, Q) from a variable to its slopes on the own lags, the later shrunk."""
        weighted = self._past.T * self.weights
        moments, lags = weighted @ self._past, np.arange(len(self._lags))
        change = np.var(np.diff(self.y)) / 2  # about what the first lag leaves
        penalties = LAG_RIDGE * (lags + 1) * (lags > 0) * change / len(self.y) + 1e-9
        return np.asarray(np.linalg.solve(moments + np.diag(penalties), weighted), dtype=np.float64)

    def _partialled(self, x: Floats) -> Floats:
        return x - self._past @ (self._to_lags @ x)

    def _ridge(self, x: Floats, weights: Floats, penalty: float | Floats) -> Floats:
        return ridge(self._partialled(x), self._partialled(self.y), weights, penalty)

    def _kernels(self) -> Floats:
        """How each series' last months make its regressor, (n, lags).

        A series in levels enters by its change, like housing starts, unless it is itself a measure
        of growth, like a survey's balance. Whichever goes more with the regressand decides. So too,
        for the change in a stock, between a series' growth and the change in that. A quarterly
        series enters as it is observed, or by the change in that.
        """
        plain, variables = self._plain_kernels, self.sample.variables
        in_levels = np.array([[self._is_flow or x.transform in _IN_LEVELS] for x in variables])
        change = _CHANGE_IN_FLOW if self._is_flow else self._build_up - np.roll(self._build_up, 1)
        other = np.where(
            self.sample.quarterly[:, None],
            plain - in_levels * np.roll(plain, 3, axis=1),
            np.where(in_levels, change, self._build_up),
        )
        terms = np.einsum("qnl,nlk->qnk", self._recent, np.stack([plain, other], axis=-1))
        y = self._partialled(self.y)
        fits = np.abs(np.tensordot(y - y.mean(), terms, 1)) / (terms.std(axis=0) + 1e-12)
        return np.where((fits[:, 1] > fits[:, 0])[:, None], other, plain)

    @property
    def _plain_kernels(self) -> Floats:
        """Monthly series summed as the regressand is, and quarterly ones as they are observed."""
        observed = _padded(self.sample.aggregation.weights)
        return np.where(self.sample.quarterly[:, None], observed, self.growth)

    def _discounts(self, half_life: float) -> Floats:
        weights = 0.5 ** ((self.rows[-1] - self.rows) / (12 * half_life))
        return np.asarray(weights / weights.sum())


def ridge(x: Floats, y: Floats, weights: Floats, penalty: float | Floats) -> Floats:
    """Weighted slopes, with the penalty on those of the standardised columns."""
    centred = x - weights @ x
    moments = (centred.T * weights) @ centred
    moments += np.diag(np.diag(moments) * penalty / len(y) + 1e-12)
    return np.asarray(np.linalg.solve(moments, (centred.T * weights) @ y), dtype=np.float64)


def _padded(weights: Floats) -> Floats:
    padded = np.zeros((*weights.shape[:-1], _REACH))
    padded[..., : weights.shape[-1]] = weights
    return padded


def _order(y: Floats, most: int = 4) -> int:
    """Of the autoregression that Schwarz's criterion prefers."""
    x = np.column_stack([np.ones(len(y)), *(lagged(y, lag) for lag in range(1, most + 1))])[most:]
    scores = []
    for order in range(most + 1 if len(x) > 2 * most else 1):
        left = y[most:] - x[:, : order + 1] @ np.linalg.lstsq(x[:, : order + 1], y[most:])[0]
        scores.append(len(x) * np.log(left @ left + 1e-12) + order * np.log(len(y)))
    return int(np.argmin(scores))


def _forward_selection(x: Floats, y: Floats, weights: Floats) -> list[int]:
    """The best column, and up to two more if they pass the extended BIC (Chen and Chen, 2008)."""
    size = 1 / (weights @ weights)
    chosen: list[int] = []
    x, y = x - weights @ x, y - weights @ y
    while len(chosen) < min(SPARSE_SIZE, x.shape[1]):
        gains = ((weights * y) @ x) ** 2 / (weights @ x**2 + 1e-9)
        best, left = int(gains.argmax()), weights @ y**2
        improvement = size * np.log(max(left, 1e-12) / max(left - gains[best], 1e-12))
        if chosen and improvement <= np.log(size) + 2 * np.log(x.shape[1]):
            break
        chosen.append(best)
        unit = x[:, best] / np.sqrt(weights @ x[:, best] ** 2 + 1e-18)
        x, y = x - np.outer(unit, (weights * unit) @ x), y - unit * ((weights * unit) @ y)
    return chosen
