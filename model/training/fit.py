"""From observations to a fitted model."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from model.arrays import Floats, Mask
from model.data.variables import Observations, Variable
from model.ensemble.fitted import FittedModel
from model.ensemble.spec import ModelSpec
from model.errors import ModelError, NumericalError
from model.statespace.aggregation import TemporalAggregation
from model.training.algorithm import TrainingResult, train
from model.training.assembly import make_member, make_model, spec_notes
from model.training.blocks import block_masks
from model.training.components import with_components
from model.training.equations import with_equations
from model.training.sample import Sample, sample_for


def fit(
    observations: Observations,
    variables: Sequence[Variable],
    target: str,
    spec: ModelSpec,
    device: str = "auto",
) -> FittedModel:
    """Estimate an equally weighted ensemble from one vintage.

    The two steps of the paper's section 3.2: train the networks by Algorithm 1, then cast each
    decoder and its dynamics in state-space form. `target` is the id of one of the `variables`, and
    `device` is "auto" or one of torch's. Series that cannot be modelled are named in the report.

        model = fit(observations, variables, "GDPC1", ModelSpec(factors=(3, 4), seeds=2))
        print(len(model.members), model.report.left_out)
    """
    sample = sample_for(observations, variables, target, spec)
    return from_networks(sample, train_networks(sample, spec, device), spec)


def train_networks(
    sample: Sample,
    spec: ModelSpec,
    device: str,
) -> TrainingResult:
    """Step 1 of `fit`, with no more global factors than make n − 1 with the blocks'."""
    sample = sample.core
    blocks = block_masks(spec.blocks, sample.variables)
    most = max(len(sample.variables) - 1 - len(blocks), 1)
    spec = spec.model_copy(update={"factors": tuple(min(count, most) for count in spec.factors)})
    return train_panels(
        sample.values[:, None], sample.aggregation, spec.scheduled(), device, blocks
    )


def train_panels(
    panels: Floats,
    aggregation: TemporalAggregation,
    spec: ModelSpec,
    device: str,
    blocks: Mapping[str, Mask] | None = None,
) -> TrainingResult:
    """`train` on one thread. Raises `NumericalError` if it diverges."""
    with _one_thread():
        trained = train(panels, aggregation, spec, choose_device(device), blocks or {})
    if not np.isfinite(trained.losses).all():
        raise NumericalError("training diverged; try a lower learning_rate")
    return trained


def from_networks(sample: Sample, trained: TrainingResult, spec: ModelSpec) -> FittedModel:
    """Step 2 of `fit`."""
    with _one_thread():
        members = [
            make_member(sample.core, learned, trained.idiosyncratic.of_member(number), spec)
            for number, learned in enumerate(trained.learned)
        ]
        members = [with_components(member, sample) for member in members]
        if spec.target_equation or sample.growth_weights:
            members = with_equations(members, sample, spec)
        losses = trained.losses.tolist()
        report = sample.report(trained.device, trained.iterations, trained.converged, losses)
        report = replace(report, notes=[*report.notes, *spec_notes(spec, sample)])
        return make_model(sample, members, np.ones(len(members)), report)


def choose_device(wanted: str) -> str:
    if wanted == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    if wanted.startswith("cuda") and not torch.cuda.is_available():
        raise ModelError(f"the device {wanted} was asked for, but torch finds no CUDA device")
    return wanted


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
