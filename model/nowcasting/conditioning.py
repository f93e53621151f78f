"""A model and one vintage, with the work that all answers about them share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Ints
from model.data.conversion import Conversion, adjusted
from model.data.defects import Defect, unlinked_dates, without_values
from model.data.measurement import Panel
from model.data.measures import Measure
from model.data.periods import Frequency, Period, Year, months_of
from model.data.projection import Projection
from model.data.transforms import Transform, Unit, units_for
from model.data.variables import NO_LEVELS, Levels, Observations, Variable
from model.ensemble.fitted import FittedModel
from model.errors import ModelError
from model.nowcasting.update import Posterior, cut_back, update
from model.nowcasting.volatility import own_shock_scale, trend_error

_SERIES_AT_ONCE = 16  # beyond that, the covariances between series cost more than is saved


class Conditioned:
    """The grid reaches month `until`, and beyond all the data. `units` differ from the model's.

    Those that are a function of the transformed value alone become the model's display units.

        state = Conditioned(model, observations, quarter.month, {"PAYEMS": Unit.CHANGE})
        means, variances = state.posterior.moments(series, rows)
    """

    def __init__(
        self,
        model: FittedModel,
        observations: Observations,
        until: int = 0,
        units: Mapping[str, Unit] | None = None,
    ) -> None:
        self.observations, self.units = observations, units or {}
        self.end = last_month(observations, until - 2, [])
        self.model = model
        self._joints: dict[str, list[tuple[Ints, Floats, Floats]]] = defaultdict(list)
        self._conversions: dict[str, Conversion] = {}
        if self.units:
            self.model = replace(model, variables=tuple(map(self._in_its_unit, model.variables)))

    def reaching(self, month: int) -> "Conditioned":
        if month <= self.end:
            return self
        return Conditioned(self.model, self.observations, month, self.units)

    @cached_property
    def panel(self) -> Panel:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.model.standardised(self.observations, self.end)

    @property
    def published(self) -> Floats:
        return self.panel.published

    @cached_property
    def posterior(self) -> Posterior:
        with np.errstate(over="ignore", invalid="ignore"):
            return update(self.model, self.panel)

    def variable(self, series_id: str) -> Variable:
        return self.model.variables[self.model.columns[series_id]]

    def unit(self, series_id: str) -> Unit:
        return self.units.get(series_id) or self.variable(series_id).unit

    def measure(
        self, series_id: str, period: Period | Year, unit: Unit | None = None
    ) -> Measure | None:
        """What is asked for, unless it is the display of one transformed value."""
        variable, unit = self.variable(series_id), unit or self.unit(series_id)
        if isinstance(period, Period) and variable.displays(unit):
            return None
        return Measure(variable, unit, period, self._values(series_id))

    def _defects(self, series_id: str) -> list[Defect]:
        return [defect for defect in self.panel.defects if defect.series_id == series_id]

    def _values(self, series_id: str) -> Levels:
        """Return the series as published, less the values that the model does not read."""
        published, defects = (
            self.observations.get(series_id, NO_LEVELS),
            self._defects(series_id),
        )
        return without_values(published, defects) if defects else published

    def levels(self, measure: Measure) -> Floats:
        """The measure's levels, in which a partial month is missing."""
        key, last = measure.variable.id, measure.last
        if key not in self._conversions:
            conversion = adjusted(measure.variable, self._values(key))
            if defects := self._defects(key):
                unlinked = np.union1d(conversion.unlinked, unlinked_dates(defects))
                conversion = conversion._replace(unlinked=unlinked)
            self._conversions[key] = conversion
        levels = measure.levels(self._conversions[key])
        errors = self.panel.error_var[:, self.model.columns[measure.variable.id]]
        partial = np.flatnonzero((errors > 0) & np.isfinite(errors)) + self.model.start - last.month
        levels[partial[(partial <= 0) & (partial > -len(levels))] - 1] = np.nan
        return levels

    def projection(self, measure: Measure) -> Projection:
        return Projection.of(measure, self.levels(measure))

    def projection_before_release(self, measure: Measure) -> Projection:
        """The same, with the measure's last period unknown even if it is out."""
        levels = self.levels(measure := measure.before_release())
        levels[-1] = np.nan
        return Projection.of(measure, levels)

    def moments(self, series: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """The standardised means and variances of cells that are not out."""
        means, variances = self.posterior.moments(series, rows)
        lost = cut_back(self.panel, self.posterior, series, rows)
        return means + lost, variances * self.widening(series, rows) ** 2 + lost**2 / 4

    def widening(self, series: Ints, rows: Ints) -> Floats:
        """Return the factor (K,) on each cell's standard deviation; see `_widened`."""
        factors = np.ones(len(rows))
        for column in self.model.widened_columns:
            if count := (cells := series == column).sum():
                factors[cells] = np.sqrt(
                    self._widened(column, rows[cells], np.eye(count)).diagonal()
                )
        return factors

    def _widened(self, column: int, rows: Ints, covariance: Floats) -> Floats:
        """Add to one series' covariance (K, K) what the state space leaves out.

        That is the volatility of its own recent shocks, and the error in a growth rate's trend.
        """
        variable, posterior = self.model.variables[column], self.posterior
        values = posterior.panel.published[:, column]
        if variable.frequency is Frequency.QUARTERLY and variable.transform is Transform.LOG_DIFF:
            share, loadings = trend_error(values, posterior.horizons(rows))
            common = loadings * np.sqrt(covariance.diagonal())
            covariance = (1 - share) * covariance + np.outer(common, common)
        added = own_shock_scale(values, variable.frequency.months, rows)
        scales = np.hypot(1.0, added / (posterior.shares @ posterior.volatilities[:, rows]))
        return np.asarray(covariance * np.outer(scales, scales))

    def joint(self, series_id: str, months: Ints) -> tuple[Floats, Floats]:
        """The mean (K,) and covariance (K, K) of some periods of a series, transformed."""
        self.prepare_joints({series_id: months})
        known, mean, covariance = next(self._joints_holding(series_id, months))
        places = (months[:, None] == known).argmax(axis=1) if len(months) else months
        return mean[places], covariance[np.ix_(places, places)]

    def _joints_holding(
        self, series_id: str, months: Ints
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        return (
            joint for joint in self._joints[series_id] if {*months.tolist()} <= {*joint[0].tolist()}
        )

    def prepare_joints(self, months: Mapping[str, Ints]) -> None:
        """Compute `joint` for several series together, which is far quicker than one at a time."""
        model = self.model
        keys = [key for key in months if not any(self._joints_holding(key, months[key]))]
        for first in range(0, len(keys), _SERIES_AT_ONCE):
            batch = keys[first : first + _SERIES_AT_ONCE]
            series = np.repeat([model.columns[x] for x in batch], [len(months[x]) for x in batch])
            rows = np.concatenate([months[key] for key in batch]) - model.start
            rows = np.maximum(rows, QUARTER_REACH)
            means, covariance = self.published[rows, series], np.zeros((len(rows), len(rows)))
            if (unknown := np.isnan(means)).any():
                moments = self.posterior.joint(series[unknown], rows[unknown])
                means[unknown], covariance[np.ix_(unknown, unknown)] = moments
            for key in batch:
                cells = series == (column := model.columns[key])
                mean, block, scale = (
                    means[cells],
                    covariance[np.ix_(cells, cells)],
                    model.scale[column],
                )
                if unknown[cells].any():
                    if column in model.widened_columns:
                        block = self._widened(column, rows[cells], block)
                    lost = cut_back(self.panel, self.posterior, column, rows[cells])
                    mean, block = mean + lost, block + np.diag(lost**2 / 4)
                self._joints[key].append(
                    (months[key], mean * scale + model.mean[column], block * scale**2)
                )

    def converted(
        self, series_id: str, period: Period, standardised: Floats, unit: Unit | None = None
    ) -> tuple[list[float], float, Unit] | None:
        """Values that one period might take, in the series' unit, and the slope at the last.

        None if that is the display unit, or if the levels before it are not all out. For a
        converted series their estimates stand in, since its display unit is not what is published.
        """
        if not (measure := self.measure(series_id, period, unit)):
            return None
        column = self.model.columns[series_id]
        values = standardised * self.model.scale[column] + self.model.mean[column]
        with suppress(ModelError):
            projection = self.projection_before_release(measure)
            if len(projection.unknown) == 1 or measure.variable.is_converted:
                earlier = self.joint(series_id, projection.months[:-1])[0]
                paths = np.vstack([np.repeat(earlier[:, None], len(values), axis=1), values])
                slope = float(projection.gradient(paths[:, -1])[-1] * self.model.scale[column])
                return projection(paths).tolist(), slope, measure.unit
        return None

    def _in_its_unit(self, variable: Variable) -> Variable:
        unit = self.units.get(variable.id)
        is_own = unit in units_for(variable.transform, variable.frequency)
        return replace(variable, unit=unit) if unit and is_own else variable


def last_month(observations: Observations, now: int, periods: Sequence[Period | Year]) -> int:
    """Where the grid must end to hold the present quarter, these periods and all the data."""
    ends = [levels.dates[-1] for levels in observations.values() if len(levels.dates)]
    newest = int(months_of(np.array(ends, dtype="datetime64[D]")).max(initial=now))
    return max([newest + 2, *(period.month for period in periods)])
