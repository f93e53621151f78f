"""From observations to a fitted model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from model.errors import ModelError, NumericalError
from model.fitted import FittedModel, Member, TrainingReport
from model.inference.state_space import StateSpace
from model.inference.update import Posterior
from model.panel import Observations, Variable
from model.periods import Period
from model.spec import ModelSpec
from model.training import dynamics
from model.training.algorithm import Progress, Trained, train
from model.training.sample import Sample, prepare


def fit(
    observations: Observations,
    variables: Sequence[Variable],
    target: str,
    spec: ModelSpec,
    device: str = "auto",
    progress: Progress = lambda iteration, loss: None,
) -> FittedModel:
    """Train the networks, then cast each decoder and its dynamics in state-space form."""
    start = Period.parse(spec.start).month if spec.start else None
    sample = prepare(observations, variables, target, start)
    column = [variable.id for variable in sample.variables].index(target)
    most = len(sample.variables) - 1
    spec = spec.model_copy(update={"factors": tuple(min(count, most) for count in spec.factors)})
    device = choose_device(device)
    with _one_thread():
        trained = train(sample.values, sample.quarterly, spec, device, progress)
        if not np.isfinite(trained.losses).all():
            raise NumericalError("training diverged; try a lower learning_rate")
        count = len(spec.member_factors)
        members = tuple(_member(trained, number, sample, column, spec) for number in range(count))
        indicator = Posterior(members, sample.values).composite()[sample.ordinary]
    report = TrainingReport(
        first_month=str(Period(sample.start)),
        last_month=str(Period(sample.start + len(sample.values) - 1)),
        device=device,
        iterations=trained.iterations,
        converged=trained.converged,
        losses=trained.losses.tolist(),
        left_out=sample.left_out,
        notes=sample.notes,
    )
    return FittedModel(
        variables=sample.variables,
        target=target,
        start=sample.start,
        mean=sample.mean,
        scale=sample.scale,
        members=members,
        indicator_mean=float(indicator.mean()),
        indicator_scale=float(indicator.std()),
        report=report,
    )


def choose_device(wanted: str) -> str:
    if wanted == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    if wanted.startswith("cuda") and not torch.cuda.is_available():
        raise ModelError(f"the device {wanted} was asked for, but torch finds no CUDA device")
    return wanted


def _member(trained: Trained, number: int, sample: Sample, target: int, spec: ModelSpec) -> Member:
    r = spec.member_factors[number]
    informed = sample.ordinary & (np.isnan(sample.values).mean(axis=1) < 0.9)
    factors, loadings, intercept = dynamics.normalise(
        np.where(informed[:, None], trained.factors[:, number, :r], np.nan),
        trained.loadings[number, :, :r],
        trained.intercepts[number],
        sample.quarterly,
        target,
    )
    transition, shock_cov = dynamics.fit_var(factors, spec.factor_lags)
    system = StateSpace(
        loadings=loadings,
        transition=transition,
        shock_cov=shock_cov,
        persistence=trained.idiosyncratic.persistence[number],
        noise_var=trained.idiosyncratic.noise_var[number],
        quarterly=sample.quarterly,
    )
    return Member(system, intercept, weight=1 / len(spec.member_factors))


@contextmanager
def _one_thread() -> Iterator[None]:
    """Threads do not speed up arrays this small, and they would change the order of sums."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        torch.set_num_threads(before)
