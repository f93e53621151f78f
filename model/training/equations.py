"""Which series get equations of their own, and which equations.

A factor model keeps only what series have in common, yet a month's own move in consumption or
production is part of GDP. So the target and every quarterly series are regressed on the factors
and, in *bridge* equations, on the series that track them best. The paper has no such equations.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model.ensemble.combination import Combination, Method, shares_of
from model.ensemble.equation import Equation, weighted_sum
from model.ensemble.fitted import Member
from model.ensemble.spec import ModelSpec
from model.training.components import added_up
from model.training.regressions import EXACT, Regressions, Regressors
from model.training.sample import Sample
from model.training.timeliness import early_quarterly
from model.training.written import deflators_of, written_equation

PARAMETERS = 8  # about as many as a shrunk regression fits
WRITTEN_WEIGHT = 2.0  # of a written bridge, against 1 for all the other fixed weights


def with_equations(members: Sequence[Member], sample: Sample, spec: ModelSpec) -> list[Member]:
    """Give each member a `Combination` for those series, whose fixed weights are

        y_t = s trend + (1 − s) ((1 − w) factors + w bridges)

    s is the spec's `shrinkage` and w its `bridge_weight`. Unless the spec sets either, more
    forecasts stand by for a record to weight, and any series that a few others fit exactly gets
    that identity as its only equation. A bridge that the spec writes is one more forecast, and so
    for the target is the sum of its components.

    The quarterly series that are out before the target are hidden only from their own equations.
    With no monthly series those would have nothing to go on, so the system forecasts them.
    """
    named = [sample.columns[x.series] for x in spec.bridges if x.series in sample.columns]
    columns = sorted({sample.target, *np.flatnonzero(sample.quarterly).tolist(), *named})
    columns = columns if spec.target_equation else list(sample.growth_weights)
    hidden = [each for each in columns if sample.quarterly[each] or each == sample.target]
    early = np.flatnonzero(early_quarterly(sample)).tolist() if spec.target_equation else []
    late = [column for column in hidden if column not in early]
    columns = late if sample.quarterly.all() else columns
    regressors = [Regressors.of(member, sample, late) for member in members]
    exact = (
        []
        if spec.has_fixed_weights or not spec.target_equation
        else list(_identities(regressors[0], sample, columns))
    )
    found, deflators = [], deflators_of(spec.bridges, sample)
    for member, own in zip(members, regressors, strict=True):
        before = Regressors.of(member, sample, hidden) if set(early) & set(columns) else own
        fits = {
            column: Regressions(own if column in late else before, sample, column)
            for column in (*columns, *exact)
        }
        equations = {each: _equations(fit, spec) for each, fit in fits.items()}
        if sample.growth_weights and Method.OWN_PAST in equations.get(sample.target, ()):
            parts = {x: _main_equation(equations[x], spec) for x in sample.growth_weights}
            total = fits[sample.target].levelled(added_up(parts, sample))
            informed = any({Method.WRITTEN, Method.IDENTITY} & equations[x].keys() for x in parts)
            method = Method.COMPONENTS if informed else Method.BARE_COMPONENTS
            equations[sample.target][method] = total
        combinations = tuple(_combined(fits[x], each, spec) for x, each in equations.items())
        found.append(
            replace(member, combinations=combinations, deflators=deflators, early=tuple(early))
        )
    return found


def _equations(fit: Regressions, spec: ModelSpec) -> dict[Method, Equation]:
    variable, is_target = fit.sample.variables[fit.column], fit.column == fit.sample.target
    bridge = next((each for each in spec.bridges if each.series == variable.id), None)
    written = written_equation(fit, bridge) if bridge else None
    if bridge and bridge.is_identity and written:
        return {Method.IDENTITY: written}
    if not spec.has_fixed_weights and (identity := fit.identity()):
        return {Method.IDENTITY: identity}
    equations = {Method.FACTORS: fit.on_factors(), Method.TREND: fit.trend()}
    if len(fit.usable):
        equations[Method.BRIDGES] = fit.on_bridges(spec.bridge_series if is_target else ())
    if len(fit.usable) and (is_target or variable.component) and not spec.has_fixed_weights:
        equations[Method.SPARSE] = fit.on_few_series()
        equations[Method.RECENT_LEVEL] = fit.at_recent_level(equations[Method.FACTORS])
        equations[Method.OWN_PAST] = fit.on_own_past()
    return equations | ({Method.WRITTEN: written} if written else {})


def _fixed_weights(equations: Mapping[Method, Equation], spec: ModelSpec) -> dict[Method, float]:
    share, kept = spec.bridge_weight * (Method.BRIDGES in equations), 1 - spec.shrinkage
    return {
        Method.FACTORS: kept * (1 - share),
        Method.BRIDGES: kept * share,
        Method.TREND: spec.shrinkage,
        Method.WRITTEN: WRITTEN_WEIGHT,
        Method.IDENTITY: 1.0,
    }


def _main_equation(equations: Mapping[Method, Equation], spec: ModelSpec) -> Equation:
    weights = shares_of(tuple(equations), _fixed_weights(equations, spec))
    return weighted_sum(list(equations.values()), list(weights))


def _identities(regressors: Regressors, sample: Sample, done: Sequence[int]) -> Iterator[int]:
    """The other monthly series that are fitted exactly by series which are out before them."""
    delays = np.array([each.delay_days for each in sample.variables])
    values = regressors.values - regressors.values.mean(axis=0)
    for delay in np.unique(delays[~sample.quarterly])[1:]:
        earlier = values[:, ~sample.quarterly & (delays < delay)]
        late = np.setdiff1d(np.flatnonzero(~sample.quarterly & (delays == delay)), done)
        left = values[:, late] - earlier @ np.linalg.lstsq(earlier, values[:, late])[0]
        for column in late[left.var(axis=0) < EXACT * values[:, late].var(axis=0)].tolist():
            if Regressions(regressors, sample, column).identity():
                yield column


def _combined(
    fit: Regressions, equations: Mapping[Method, Equation], spec: ModelSpec
) -> Combination:
    residuals = np.array([fit.residuals(each) for each in equations.values()])
    fitted = min(PARAMETERS * float(fit.weights @ fit.weights), 1 / 3)
    out_of_sample = (1 + fitted) / (1 - fitted)  # Akaike's final prediction error
    covariance = out_of_sample * (residuals * fit.weights) @ residuals.T
    return Combination.of(fit.column, equations, _fixed_weights(equations, spec), covariance)
