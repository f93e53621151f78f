"""Which series get equations of their own, and which equations.

A factor model keeps only what series have in common, yet a month's own move in consumption or
production is part of GDP. So the target and every quarterly series are regressed on the factors
and, in *bridge* equations, on the series that track them best. The paper has no such equations.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model.ensemble.combination import Combination, Method
from model.ensemble.equation import Equation
from model.ensemble.fitted import Member
from model.ensemble.spec import ModelSpec
from model.training.regressions import EXACT, Regressions, Regressors
from model.training.sample import Sample

PARAMETERS = 8  # about as many as a shrunk regression fits


def with_equations(members: Sequence[Member], sample: Sample, spec: ModelSpec) -> list[Member]:
    """Give each member a `Combination` for those series, whose fixed weights are

        y_t = s trend + (1 − s) ((1 − w) factors + w bridges)

    s is the spec's `shrinkage` and w its `bridge_weight`. Unless the spec sets either, more
    forecasts stand by for a record to weight, and any series that a few others fit exactly gets
    that identity as its only equation.
    """
    columns = sorted({sample.target, *np.flatnonzero(sample.quarterly).tolist()})
    regressors = [Regressors.of(member, sample, columns) for member in members]
    exact = [] if spec.has_fixed_weights else list(_identities(regressors[0], sample, columns))
    found = []
    for member, own in zip(members, regressors, strict=True):
        combinations = [_combination(Regressions(own, sample, each), spec) for each in columns]
        combinations += filter(None, (_identity(Regressions(own, sample, x)) for x in exact))
        found.append(replace(member, combinations=tuple(combinations)))
    return found


def _combination(fit: Regressions, spec: ModelSpec) -> Combination:
    if not spec.has_fixed_weights and (identity := _identity(fit)):
        return identity
    share, kept = spec.bridge_weight * bool(len(fit.usable)), 1 - spec.shrinkage
    equations = {Method.FACTORS: fit.on_factors(), Method.TREND: fit.trend()}
    if len(fit.usable):
        listed = spec.bridge_series if fit.column == fit.sample.target else ()
        equations[Method.BRIDGES] = fit.on_bridges(listed)
    if len(fit.usable) and fit.column == fit.sample.target and not spec.has_fixed_weights:
        equations[Method.SPARSE] = fit.on_few_series()
        equations[Method.RECENT_LEVEL] = fit.at_recent_level(equations[Method.FACTORS])
        equations[Method.OWN_PAST] = fit.on_own_past()
    fixed = {
        Method.FACTORS: kept * (1 - share),
        Method.BRIDGES: kept * share,
        Method.TREND: spec.shrinkage,
    }
    return _combined(fit, equations, fixed)


def _identity(fit: Regressions) -> Combination | None:
    if (equation := fit.identity()) is None:
        return None
    return _combined(fit, {Method.IDENTITY: equation}, {Method.IDENTITY: 1.0})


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
    fit: Regressions, equations: Mapping[Method, Equation], fixed: Mapping[Method, float]
) -> Combination:
    residuals = np.array([fit.residuals(each) for each in equations.values()])
    fitted = min(PARAMETERS * (fit.weights @ fit.weights), 1 / 3)
    out_of_sample = (1 + fitted) / (1 - fitted)  # Akaike's final prediction error
    covariance = out_of_sample * (residuals * fit.weights) @ residuals.T
    return Combination.of(fit.column, equations, fixed, covariance)
