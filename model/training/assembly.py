"""From factors and loadings to members, and from members to a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from model.arrays import Floats
from model.fitted import FittedModel, Member, TrainingReport
from model.inference.state_space import StateSpace
from model.inference.update import Posterior
from model.spec import ModelSpec
from model.training import dynamics
from model.training.em import em_step
from model.training.idiosyncratic import Idiosyncratic
from model.training.sample import Sample
from model.training.target import fit_equation

_FIRST_PASS_LAGS = 2


def make_member(
    sample: Sample,
    decoder: tuple[Floats, Floats, Floats],
    idiosyncratic: Idiosyncratic,
    spec: ModelSpec,
) -> Member:
    """Cast factors (T, r), their loadings and the intercepts in state-space form, and refine it."""
    target = sample.target
    informed = (sample.ordinary & (np.isnan(sample.values).mean(axis=1) < 0.9))[:, None]
    if not informed.any():
        informed = sample.ordinary[:, None]
    factors, loadings, intercept = decoder
    factors, loadings, intercept = dynamics.normalise(
        np.where(informed, factors, np.nan), loadings, intercept, sample.quarterly, target
    )
    lags = min(spec.factor_lags, _FIRST_PASS_LAGS) if spec.var_prior else spec.factor_lags
    system = StateSpace(
        loadings,
        *dynamics.fit_var(factors, lags),
        idiosyncratic.persistence,
        idiosyncratic.noise_var,
        sample.quarterly,
    )
    member = Member(system, intercept, weight=1.0)
    for _ in range(spec.em_steps):
        member = em_step(member, sample.values)
    if spec.var_prior:
        smoothed = np.where(informed, Posterior([member], sample.values).paths[0].factors, np.nan)
        transition, shock_cov = dynamics.fit_var_with_prior(
            smoothed, spec.factor_lags, np.diag(member.system.shock_cov), spec.var_prior
        )
        system = replace(member.system, transition=transition, shock_cov=shock_cov)
        member = replace(member, system=system)
    if spec.target_equation and sample.quarterly[target]:
        member = replace(member, equation=fit_equation(member, sample, target, spec))
    return member


def make_model(
    sample: Sample, members: Sequence[Member], weights: Floats, report: TrainingReport
) -> FittedModel:
    shares = (weights / weights.sum()).tolist()
    members = tuple(replace(m, weight=share) for m, share in zip(members, shares, strict=True))
    indicator = Posterior(members, sample.values).composite()[sample.ordinary]
    return FittedModel(
        variables=sample.variables,
        target=sample.variables[sample.target].id,
        start=sample.start,
        mean=sample.mean,
        scale=sample.scale,
        members=members,
        indicator_mean=float(indicator.mean()),
        indicator_scale=float(indicator.std()),
        report=report,
    )
