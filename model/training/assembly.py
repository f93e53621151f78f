"""From factors and loadings to members, and from members to a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.arrays import Floats
from model.ensemble.fitted import FittedModel, Member, TrainingReport
from model.ensemble.spec import ModelSpec
from model.nowcasting.update import Posterior
from model.statespace.state_space import StateSpace
from model.training import dynamics
from model.training.activity import activity_weights, indicator_shares
from model.training.blocks import block_notes
from model.training.em import em_step
from model.training.idiosyncratic import Idiosyncratic
from model.training.learned import LearnedParameters
from model.training.loadings import OWN_LAGS, refit_loadings
from model.training.sample import Sample
from model.training.written import bridge_notes

_FIRST_PASS_LAGS = 2


def make_member(
    sample: Sample, learned: LearnedParameters, idiosyncratic: Idiosyncratic, spec: ModelSpec
) -> Member:
    """Cast what a network learned in state-space form, and refine it.

    The factors are normalised and given a VAR. Then, as the spec asks, come EM steps, a second VAR
    on the smoothed factors under a prior, and the monthly series' regressions on those.
    """
    usable = (sample.in_estimation & (np.isnan(sample.values).mean(axis=1) < 0.9))[:, None]
    if not (usable[1:] & usable[:-1]).any():  # as in a panel of quarterly series
        usable = sample.in_estimation[:, None]
    learned = _normalised(
        replace(learned, factors=np.where(usable, learned.factors, np.nan)), sample
    )
    joint = learned.transition is not None
    if learned.transition is not None:
        transition, shock_cov = dynamics.with_shock_cov(learned.transition, learned.factors)
    else:
        lags = min(spec.factor_lags, _FIRST_PASS_LAGS) if spec.var_prior else spec.factor_lags
        transition, shock_cov = dynamics.fit_var(learned.factors, lags)
    terms = (idiosyncratic.persistence, idiosyncratic.noise_var)
    system = StateSpace(learned.loadings, transition, shock_cov, *terms, sample.aggregation)
    global_count = system.factor_count - len(learned.blocks)
    blocks = (None,) * global_count + learned.blocks if learned.blocks else ()
    shares = indicator_shares(learned.loadings, activity_weights(sample))
    member = Member(
        system,
        learned.intercept,
        1.0,
        nonlinear=learned.nonlinear,
        blocks=blocks,
        indicator_shares=shares,
    )
    for _ in range(spec.em_steps):
        member = em_step(member, sample.values)
    with_prior = spec.var_prior and not joint
    refitted = spec.target_equation and not (spec.em_steps or member.nonlinear)
    if not (with_prior or refitted):
        return member
    posterior = Posterior([member], sample.values)
    if with_prior:
        transition, shock_cov = dynamics.fit_var_with_prior(
            np.where(usable, posterior.states[0].factors, np.nan),
            spec.factor_lags,
            np.diag(member.system.shock_cov),
            spec.var_prior,
            posterior.smoothers[0].factor_covariances(spec.factor_lags),
            robust=spec.target_equation,
        )
        system = replace(member.system, transition=transition, shock_cov=shock_cov)
        member = replace(member, system=system)
    if refitted:
        lags = (
            spec.idiosyncratic_lags if "idiosyncratic_lags" in spec.model_fields_set else OWN_LAGS
        )
        member = refit_loadings(member, sample.values, posterior.states[0].factors, lags)
    return member


def _normalised(learned: LearnedParameters, sample: Sample) -> LearnedParameters:
    """In the standard coordinates. A nonlinear decoder's loadings are its best linear fit."""
    known = ~np.isnan(learned.factors).any(axis=1)
    loadings, intercept, nonlinear = learned.loadings, learned.intercept, learned.nonlinear
    if nonlinear:
        inputs, count = learned.factors[known], loadings.shape[1] - len(learned.blocks)
        linear = _affine_fit(inputs[:, :count], nonlinear(inputs))
        linear = np.insert(linear, [count] * len(learned.blocks), 0.0, axis=0)
        months = sample.aggregation.totals
        loadings, intercept = loadings + linear[:-1].T, intercept + months * linear[-1]
        nonlinear = nonlinear.minus(linear)
    standard = _normalised_by_block(
        replace(learned, loadings=loadings, intercept=intercept), sample
    )
    back = _affine_fit(standard.factors[known], learned.factors[known])
    transition = learned.transition
    if transition is not None:
        transition = np.linalg.pinv(back[:-1].T) @ transition @ back[:-1].T
    return replace(
        standard, nonlinear=nonlinear and nonlinear.composed_with(back), transition=transition
    )


def _normalised_by_block(learned: LearnedParameters, sample: Sample) -> LearnedParameters:
    """The linear part. The global factors are normalised together, and each block's alone."""
    factors, loadings, intercept = learned.factors, learned.loadings, learned.intercept
    count = loadings.shape[1] - len(learned.blocks)
    own: dict[str, slice] = {}
    if learned.blocks:
        factors, loadings, kept = dynamics.split_off_blocks(factors, loadings, len(learned.blocks))
        own = {learned.blocks[k]: slice(count + k, count + k + 1) for k in np.flatnonzero(kept)}
        dropped = count + np.flatnonzero(~kept)  # which are constants now
        months = sample.aggregation.totals
        intercept = intercept + loadings[:, dropped] @ np.nanmean(factors, axis=0)[dropped] * months
    parts, activity = [], activity_weights(sample)
    for columns in (slice(count), *own.values()):
        *part, intercept = dynamics.normalise(
            factors[:, columns], loadings[:, columns], intercept, sample.aggregation, activity
        )
        parts.append(part)
    factors, loadings = (np.hstack(each) for each in zip(*parts, strict=True))
    return LearnedParameters(factors, loadings, intercept, blocks=tuple(own))


def _affine_fit(x: Floats, y: Floats) -> Floats:
    """Least squares, with the constant last."""
    return np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), y)[0].astype(np.float64)


def spec_notes(spec: ModelSpec, sample: Sample) -> list[str]:
    """What a spec asks for that the sample cannot give."""
    return [*block_notes(spec.blocks, sample.core.variables), *bridge_notes(spec.bridges, sample)]


def make_model(
    sample: Sample, members: Sequence[Member], weights: Floats, report: TrainingReport
) -> FittedModel:
    """The ensemble with `weights` (M,) scaled to sum to one, and its indicator's mean and scale.

    The report gains each member's log-likelihood of the standardised sample.
    """
    shares = (weights / weights.sum()).tolist()
    members = tuple(replace(m, weight=share) for m, share in zip(members, shares, strict=True))
    values = sample.values.copy()
    values[:, list(sample.growth_weights)] = np.nan
    posterior = Posterior(members, values)
    indicator = posterior.composite()[sample.in_estimation]
    log_likelihoods = [
        smoother.log_likelihood(values - member.constants)
        for member, smoother in zip(posterior.members, posterior.smoothers, strict=True)
    ]
    return FittedModel(
        variables=sample.variables,
        target=sample.variables[sample.target].id,
        start=sample.start,
        mean=sample.mean,
        scale=sample.scale,
        members=members,
        indicator_mean=float(indicator.mean()),
        indicator_scale=float(indicator.std()),
        report=replace(report, log_likelihoods=log_likelihoods),
    )
