"""The data that a model is estimated on: which series, which months, and on what scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from model.arrays import QUARTER_REACH, Floats, Mask, lagged
from model.data import accounts, outliers
from model.data.conversion import adjusted
from model.data.defects import Defect
from model.data.measurement import measured_panel
from model.data.panel import build_panel, level_panel
from model.data.periods import Period, months_of
from model.data.schedule import STALE_MONTHS
from model.data.seasonal.estimation import with_factors
from model.data.variables import NO_LEVELS, Levels, Observations, Variable, quarterly_mask
from model.ensemble.aggregation import aggregation_of
from model.ensemble.fitted import TrainingReport
from model.ensemble.spec import ModelSpec
from model.errors import ModelError
from model.statespace.aggregation import TemporalAggregation
from model.training.shortlist import passed_over

MIN_OBSERVATIONS = {1: 24, 3: 12}  # by the months in a period
CRISIS_LEVEL = 10.0  # the tail level, in robust standard deviations, that rules a month out


@dataclass(frozen=True)
class Sample:
    variables: tuple[Variable, ...]
    target: int
    start: int
    values: Floats  # (T, n) standardised
    mean: Floats  # (n,)
    scale: Floats  # (n,)
    in_estimation: Mask  # (T,) the months that count in estimation
    left_out: dict[str, str]
    notes: list[str]
    growth_weights: dict[int, float] = field(
        default_factory=dict
    )  # of the last columns: components

    @cached_property
    def columns(self) -> dict[str, int]:
        return {variable.id: column for column, variable in enumerate(self.variables)}

    @property
    def core(self) -> "Sample":
        """Without the components: what the factors are estimated from."""
        n = len(self.variables) - len(self.growth_weights)
        return replace(
            self,
            variables=self.variables[:n],
            values=self.values[:, :n],
            mean=self.mean[:n],
            scale=self.scale[:n],
            growth_weights={},
        )

    @property
    def quarterly(self) -> Mask:
        return self.aggregation.quarterly

    @cached_property
    def aggregation(self) -> TemporalAggregation:
        return aggregation_of(self.variables)

    def report(
        self, device: str, iterations: int, converged: bool, losses: list[float]
    ) -> TrainingReport:
        first, last = (str(Period(self.start + row)) for row in (0, len(self.values) - 1))
        return TrainingReport(
            first, last, device, iterations, converged, losses, self.left_out, self.notes
        )


def build_sample(
    observations: Observations, variables: Sequence[Variable], target: str, first_month: str | None
) -> Sample:
    """Build the estimation sample: the panel, less unusable series and outliers, standardised.

    It starts at `first_month`, written like 1985-01, or else once a third of the series have begun.
    Raises `ModelError` unless the target and at least one other series are usable.
    """
    variables = with_factors(variables, observations)
    components = [each for each in variables if each.component]
    variables = [each for each in variables if not each.component]
    asked = Period.parse(first_month).month if first_month else None
    start, panel, defects = _covered_months(observations, variables, asked)
    panel, notes = _trimmed_to_indicators(panel, variables, target, start)
    reasons = {
        v.id: _unusable(v, column, start) for v, column in zip(variables, panel.T, strict=True)
    }
    left_out = {series_id: reason for series_id, reason in reasons.items() if reason}
    if target not in reasons or target in left_out:
        raise ModelError(
            f"the target {target} cannot be modelled: {reasons.get(target, 'no data')}"
        )
    panel = panel[:, [variable.id not in left_out for variable in variables]]
    kept = tuple(variable for variable in variables if variable.id not in left_out)
    if len(kept) < 2:
        raise ModelError(
            f"a factor model needs more usable series than {target} alone"
            + "".join(f"; {key}: {reason}" for key, reason in list(left_out.items())[:2])
        )

    panel, in_estimation = _without_outliers(panel, quarterly_mask(kept))
    mean, scale = np.nanmean(panel, axis=0), np.nanstd(panel, axis=0)
    notes += [
        f"{variable.id}: {note}"
        for variable in (*kept, *components)
        for note in _conversion_notes(variable, observations.get(variable.id, NO_LEVELS))
    ]
    notes += [f"{x.series_id}: left out in {x.last}, as it is {x.reason}" for x in defects]
    if not in_estimation.all():
        months = ", ".join(str(Period(start + int(row))) for row in np.flatnonzero(~in_estimation))
        notes.append(f"left out of estimation, as the whole panel was far from normal: {months}")
    column, values = [variable.id for variable in kept].index(target), (panel - mean) / scale
    core = Sample(kept, column, start, values, mean, scale, in_estimation, left_out, notes)
    return _with_components(core, observations, components) if components else core


def sample_for(
    observations: Observations, variables: Sequence[Variable], target: str, spec: ModelSpec
) -> Sample:
    """Build the sample that a spec asks for: with `max_series`, that of the best series alone.

    They are chosen from these `observations`, so a fold's choice knows nothing of later years.
    """
    variables = with_factors(variables, observations)
    whole = build_sample(observations, variables, target, spec.start)
    if spec.max_series is None:
        return whole
    core = whole.core
    bridges = tuple(bridge for bridge in spec.bridges if bridge.series in whole.columns)
    spec = spec.model_copy(update={"bridges": bridges})
    if not (dropped := passed_over(core.values, core.variables, core.target, core.start, spec)):
        return whole
    kept = [variable for variable in whole.variables if variable.id not in dropped]
    # It is built anew, because the series that were dropped had a say in what counts as a crisis.
    sample = build_sample(observations, kept, target, spec.start)
    return replace(sample, left_out=whole.left_out | dropped | sample.left_out)


def _with_components(
    core: Sample, observations: Observations, components: Sequence[Variable]
) -> Sample:
    """Each has the share of the target that it had in the last quarter that both have."""
    end, target = core.start + len(core.values) - 1, core.variables[core.target]
    panel = build_panel(observations, components, core.start, end)
    quarters = (Period.containing(month, target.frequency) for month in (core.start, end))
    gdp, *levels = level_panel(observations, [target, *components], *quarters).T
    left_out = dict(core.left_out)
    weights: dict[int, float] = {}
    for place, (each, level) in enumerate(zip(components, levels, strict=True)):
        both = np.flatnonzero(~np.isnan(level + gdp))
        twins = [components[k].id for k in weights if _is_same(level, levels[k])]
        if reason := _unusable(each, panel[:, place], core.start):
            left_out[each.id] = reason
        elif not len(both) or abs(level[both[-1]]) > accounts.LARGEST_SHARE * gdp[both[-1]]:
            left_out[each.id] = f"as a component, it needs levels in the units of {target.id}"
        elif twins:
            left_out[each.id] = f"it is the same component as {twins[0]}"
        else:
            weights[place] = accounts.growth_weight(each, level[both[-1]], gdp[both[-1]])
    kept = list(weights)
    cleaned = _without_outliers(panel[:, kept], np.ones(len(kept), bool), ~core.in_estimation)[0]
    mean, scale = np.nanmean(cleaned, axis=0), np.nanstd(cleaned, axis=0)
    return replace(
        core,
        variables=(*core.variables, *(components[k] for k in kept)),
        values=np.hstack([core.values, (cleaned - mean) / scale]),
        mean=np.append(core.mean, mean),
        scale=np.append(core.scale, scale),
        left_out=left_out,
        growth_weights=dict(enumerate(weights.values(), len(core.variables))),
    )


def _is_same(one: Floats, other: Floats) -> bool:
    """Whether two series' changes are alike in size too, as one series' are from two sources."""
    changes = np.diff([one, other])
    changes = changes[:, ~np.isnan(changes).any(axis=0)]
    return bool(((changes[0] - changes[1]) ** 2).sum() < 0.02 * (changes[0] ** 2).sum())


def _covered_months(
    observations: Observations, variables: Sequence[Variable], start: int | None
) -> tuple[int, Floats, Sequence[Defect]]:
    """The panel to its last month with data. By default it starts once a third of it has begun."""
    spans = [
        months_of(levels.dates[[0, -1]])
        for variable in variables
        if (levels := observations.get(variable.id)) is not None and len(levels.dates)
    ]
    if not spans:
        raise ModelError("there is no data to train on")
    firsts, lasts = np.sort(spans, axis=0).T
    start = int(firsts[(len(firsts) - 1) // 3]) if start is None else max(start, int(firsts[0]))
    end = max(int(lasts[-1]) + 2, start)
    measured = measured_panel(observations, variables, start, end, screen=True)
    panel = measured.published
    with_data = np.flatnonzero(~np.isnan(panel).all(axis=1))
    if not len(with_data):
        raise ModelError(f"there is no data to train on from {Period(start)}")
    return start, panel[: with_data[-1] + 1], measured.defects


def _trimmed_to_indicators(
    panel: Floats, variables: Sequence[Variable], target: str, start: int
) -> tuple[Floats, list[str]]:
    """A target that runs on long after every other series would leave them all out as ended."""
    others = panel[:, [variable.id != target for variable in variables]]
    rows = np.flatnonzero(~np.isnan(others).all(axis=1))
    if not len(rows) or len(panel) - rows[-1] <= STALE_MONTHS:
        return panel, []
    last = Period(start + int(rows[-1]))
    return panel[: rows[-1] + 1], [
        f"every series but {target} ends by {last}, so later estimates rest on its own past alone; "
        f"ask as of {(last + 1).last_day} for the last true nowcast"
    ]


def _unusable(variable: Variable, column: Floats, start: int) -> str:
    rows = np.flatnonzero(~np.isnan(column))
    needed = MIN_OBSERVATIONS[variable.frequency.months]
    if not len(rows):
        return "no usable values"
    if len(rows) < needed:
        return (
            f"{len(rows)} usable values after the {variable.transform} transform; {needed} needed"
        )
    if len(column) - rows[-1] > STALE_MONTHS:
        return f"no value since {Period.containing(start + int(rows[-1]), variable.frequency)}"
    size = np.abs(column[rows]).max()
    if size > 1e100:
        return "values too large to compute with"
    if np.ptp(column[rows]) <= 1e-10 * size:
        return f"constant after the {variable.transform} transform"
    return ""


def _without_outliers(
    panel: Floats, quarterly: Mask, crises: Mask | None = None
) -> tuple[Floats, Mask]:
    """Remove crisis months and winsorise isolated outliers, so that they do not decide the fit."""
    centre = np.nanmedian(panel, axis=0)
    distance = np.abs(panel - centre)
    spread = np.nanquantile(distance, 0.9, axis=0) / 1.645  # a normal's standard deviation
    spread = np.where(spread > 1e-6 * np.nanstd(panel, axis=0), spread, np.nanstd(panel, axis=0))
    robust = (panel - centre) / spread

    crises = outliers.tail_level(robust) > CRISIS_LEVEL if crises is None else crises
    crisis = crises.astype(float)
    touched = np.max([lagged(crisis, lag, 0.0) for lag in range(QUARTER_REACH + 1)], axis=0)
    ruled_out = np.where(quarterly, touched[:, None], crisis[:, None]) > 0
    winsorised = np.clip(robust, -outliers.MIN_BOUND, outliers.MIN_BOUND) * spread + centre
    cleaned = np.where(ruled_out, np.nan, winsorised)
    # A series that moved only during the crisis keeps those months, or it would have no scale.
    flat = ~(np.fmax.reduce(cleaned, axis=0) > np.fmin.reduce(cleaned, axis=0))
    return np.where(flat, winsorised, cleaned), crisis == 0


def _conversion_notes(variable: Variable, published: Levels) -> Iterator[str]:
    """Name the values that count as missing, and say if X-13 could not be used."""
    levels, _, unconvertible = adjusted(variable, published)
    for reason in dict.fromkeys(value.reason for value in unconvertible):
        periods = [str(value.period) for value in unconvertible if value.reason == reason]
        earlier = f" and {len(periods) - 6} earlier periods" if len(periods) > 6 else ""
        yield f"counted as missing in {', '.join(periods[-6:])}{earlier}, because {reason}"
    if variable.transform.takes_logs and (count := int((levels.values <= 0).sum())):
        yield f"{count} values are not positive, have no logarithm and count as missing"
    if variable.seasonal_factors and variable.seasonal_factors.note:
        yield variable.seasonal_factors.note
