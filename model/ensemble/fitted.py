"""A fitted model: a value that is applied to new data."""

from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist

import numpy as np

from model.arrays import Floats, Ints, Mask, observed_mean
from model.data import outliers
from model.data.measurement import Panel, measured_panel
from model.data.panel import build_panel
from model.data.periods import Period
from model.data.variables import Observations, Variable
from model.ensemble.combination import Combination, Method
from model.statespace.decoder import NonlinearDecoder
from model.statespace.state_space import StateSpace

REBASED_BEYOND = 4.0
Z68, Z90 = NormalDist().inv_cdf(0.84), NormalDist().inv_cdf(0.95)


@dataclass(frozen=True)
class Member:
    """One network's decoder and dynamics. Its share of the ensemble is `weight`."""

    system: StateSpace
    intercept: Floats  # (n,) the decoder's bias
    weight: float
    combinations: tuple[Combination, ...] = ()  # of the series that have equations
    nonlinear: NonlinearDecoder | None = None
    offsets: Floats | None = None  # (T, n) the monthly constants of a linearised decoder
    blocks: tuple[str | None, ...] = ()  # of each factor, if any is not global
    components: int = 0  # the last series, which are quarterly but stand apart from the factors
    deflators: tuple[tuple[int, int], ...] = ()  # a nominal series and its price, in some bridge
    early: tuple[int, ...] = ()  # the quarterly series that are out before the target
    indicator_shares: Floats | None = None  # (r,) the factors' weights in the indicator

    @cached_property
    def constants(self) -> Floats:
        """The observation equation's constant: the intercept plus any offsets, (n,) or (T, n)."""
        if self.offsets is None:
            return self.intercept
        return self.intercept + self.system.aggregation.observed(self.offsets)

    def methods_of(self, series: int) -> tuple[Method, ...]:
        return next((each.methods for each in self.combinations if each.series == series), ())

    def constants_at(self, rows: Ints, series: Ints) -> Floats:
        return self.constants[series] if self.offsets is None else self.constants[rows, series]


@dataclass(frozen=True)
class TrainingReport:
    first_month: str
    last_month: str
    device: str
    iterations: int
    converged: bool
    losses: list[float]  # each member's mean squared error on the observed cells
    left_out: dict[str, str] = field(default_factory=dict)  # series and the reason
    notes: list[str] = field(default_factory=list)
    log_likelihoods: list[float] = field(default_factory=list)  # of the sample, for each member


@dataclass(frozen=True)
class Candidate:
    """Hyperparameters, and how they did out of sample."""

    factors: int
    input_lags: int
    hidden: list[int]
    rmse: float | None  # of the target, in its own deviations; None if it was not finite
    weight: float
    diverged_folds: list[int] = field(default_factory=list)  # by the year that each forecasts


@dataclass(frozen=True)
class SkippedFold:
    year: int
    reason: str


@dataclass(frozen=True)
class Folds:
    """What became of the validation folds, each named by the year that it forecasts."""

    years: list[int]  # those with enough data
    diverged: list[int]  # those of them in which any candidate diverged
    diverged_share: float  # of each kept member's folds, averaged by the members' weights
    skipped: list[SkippedFold]


@dataclass(frozen=True)
class Calibration:
    """One series' bands, and the weights of its forecasts by horizon."""

    half_width_68: float  # in the model's own standard deviations
    half_width_90: float
    forecast_weights: dict[str, list[float]]


@dataclass(frozen=True)
class Validation:
    """The ensemble's out-of-sample errors, and the target's bands as calibrated on them."""

    first_month: str
    last_month: str
    rmse: float
    half_width_68: float  # in the model's own standard deviations
    half_width_90: float
    candidates: list[Candidate]
    errors: list[tuple[int, int, float, float]]  # month, period's month, error and its weight
    forecast_weights: dict[str, list[float]] = field(default_factory=dict)  # by horizon, from -1
    components: dict[str, Calibration] = field(default_factory=dict)


@dataclass(frozen=True)
class FittedModel:
    """A weighted ensemble of dynamic factor models, with the series and scales that it reads."""

    variables: tuple[Variable, ...]
    target: str
    start: int  # the first month of the grid
    mean: Floats  # (n,) of the transformed series in training
    scale: Floats  # (n,)
    members: tuple[Member, ...]
    indicator_mean: float
    indicator_scale: float
    report: TrainingReport
    validation: Validation | None = None
    folds: Folds | None = None
    reads_inexact: bool = True  # format 1 skips a hole's sum, and takes a partial month as whole
    projects_months: bool = True  # format 2 takes the rest of a partial month to be noise
    widens_bands: bool = True  # format 2 does so only after the factors' shocks
    skips_defects: bool = True  # format 2 reads repeats and changes of base as they come

    @cached_property
    def columns(self) -> dict[str, int]:
        return {variable.id: column for column, variable in enumerate(self.variables)}

    @cached_property
    def displayed_ids(self) -> frozenset[str]:
        """The series whose figure in their own unit follows from one transformed value."""
        return frozenset(x.id for x in self.variables if x.displays(x.unit))

    @cached_property
    def components(self) -> tuple[Variable, ...]:
        return tuple(each for each in self.variables if each.component)

    @cached_property
    def widened_columns(self) -> list[int]:
        """The series whose bands allow for their own recent shocks and for an uncertain trend."""
        ids = [self.target, *(variable.id for variable in self.components)]
        return [self.columns[key] for key in ids] if self.widens_bands else []

    @cached_property
    def half_widths(self) -> Floats:
        """Of each series' 68% and 90% bands, in the model's own standard deviations, (n, 2)."""
        widths = np.tile([Z68, Z90], (len(self.variables), 1))
        if found := self.validation:
            widths[self.columns[self.target]] = found.half_width_68, found.half_width_90
            for key, each in found.components.items():
                widths[self.columns[key]] = each.half_width_68, each.half_width_90
        return widths

    def displayed(self, columns: Ints, standardised: Floats) -> Floats:
        """Standardised values in display units. Row k of (K, ...) belongs to `columns[k]`."""
        shown: Floats = standardised * self.scale[columns, None] + self.mean[columns, None]
        kinds = self._display_kinds[columns]
        for kind in np.unique(kinds):
            shown[kinds == kind] = self.variables[kind].display(shown[kinds == kind])
        return shown

    def slope(self, column: int, standardised: float) -> float:
        """Display units for one standardised unit, around this value."""
        transformed = standardised * self.scale[column] + self.mean[column]
        return self.variables[column].slope(transformed, transformed) * float(self.scale[column])

    @cached_property
    def _display_kinds(self) -> Ints:
        """For each series, the first one that is displayed in the same way."""
        kinds = [(each.transform, each.unit, each.frequency) for each in self.variables]
        return np.array([kinds.index(kind) for kind in kinds])

    def standardised(self, observations: Observations, end: int) -> Panel:
        """The panel that the model reads: scaled, and without the series that are off scale."""
        panel = self.scaled(observations, end)
        panel.values[:, self.rebased(panel.values)] = np.nan
        return panel.with_values(panel.values)

    def scaled(self, observations: Observations, end: int) -> Panel:
        """The panel up to month `end`, on the scale of the training data, (T, n)."""
        read = (observations, self.variables, self.start, end)
        if not self.reads_inexact:
            return Panel(build_panel(*read)).rescaled(self.mean, self.scale)
        panel = measured_panel(*read, project=self.projects_months, screen=self.skips_defects)
        return panel.rescaled(self.mean, self.scale)

    def bounds(self, panel: Floats) -> Floats:
        """Each month's winsorising bound (T,), in which the components have no say."""
        return outliers.bounds(panel[:, : len(self.variables) - len(self.components)])

    def rebased(self, panel: Floats) -> Mask:
        """The series whose history has been restated in other units since training, (n,).

        Their means and scales no longer apply. The quarters' last months are enough to tell.
        """
        months = Period.parse(self.report.last_month).month - self.start + 1
        past = panel[(2 - self.start) % 3 : months : 3]
        size = np.sqrt(observed_mean(np.clip(past, -10, 10) ** 2))
        enough = (~np.isnan(past)).sum(axis=0) >= 12
        return np.asarray(enough & ((size > REBASED_BEYOND) | (size < 1 / REBASED_BEYOND**2)))
