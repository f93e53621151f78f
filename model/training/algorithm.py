"""Algorithm 1 of the paper, for all members of an ensemble at once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Mask
from model.ensemble.spec import ModelSpec
from model.statespace.aggregation import TemporalAggregation
from model.training.denoising import Denoiser
from model.training.idiosyncratic import Idiosyncratic
from model.training.learned import LearnedParameters


@dataclass(frozen=True)
class TrainingResult:
    learned: list[LearnedParameters]
    idiosyncratic: Idiosyncratic  # over (M, n)
    losses: Floats  # (M,)
    iterations: int
    converged: bool
    device: str


def train(
    y: Floats,
    aggregation: TemporalAggregation,
    spec: ModelSpec,
    device: str,
    blocks: Mapping[str, Mask],
) -> TrainingResult:
    """Estimate the networks and the idiosyncratic terms from standardised data.

    With G the encoder and F the decoder, repeat until the loss settles:

        x_t = y_t − Φ(L) e_t, or F(f_t) where y_t is missing
        F, G ← gradient steps on ‖y_t − F(G(x_t + noise))‖²        noise ~ N(0, diag Var e)
        f_t = E[G(x_t + noise)]
        e_t = y_t − F(f_t), and Φ ← an AR(d) for each series' e

    Algorithm 1 of the paper's section 3.2, whose lines the comments number. `y` is one panel for
    all the members, (T, 1, n), or one for each, (T, M, n). Each of the `blocks` is (n,):
    the series that its factor may explain.
    """
    network, missing = Denoiser(y, aggregation, spec, device, blocks), np.isnan(y)
    common = _pretrain(network, y, spec)
    idiosyncratic = Idiosyncratic.fit(y - common, aggregation, spec.idiosyncratic_lags)
    losses = np.full(len(spec.member_factors), np.inf)

    for iteration in range(1, spec.max_iterations + 1):  # noqa: B007
        inputs = np.where(missing, common, y - idiosyncratic.predictable())  # line 1
        noise = idiosyncratic.deviation
        network.denoise(inputs, noise, spec.epochs)  # lines 2-6
        factors = network.expected_factors(inputs, noise)  # line 7
        common = network.decode(factors)
        residuals = y - common  # line 8
        idiosyncratic = Idiosyncratic.fit(residuals, aggregation, spec.idiosyncratic_lags)  # 9-10

        previous, losses = losses, (residuals**2).mean(axis=(0, 2), where=~missing)
        if converged := bool(np.abs(losses - previous).mean() < spec.tolerance):
            break
    return TrainingResult(
        network.learned(factors), idiosyncratic, losses, iteration, converged, device
    )


def _pretrain(network: Denoiser, panel: Floats, spec: ModelSpec) -> Floats:
    """Warm up as a plain autoencoder, and return its common components, (T, M, n)."""
    filled = _interpolated(panel.reshape(len(panel), -1)).reshape(panel.shape)
    inputs = filled * np.ones((len(spec.member_factors), 1))
    no_noise = np.zeros(inputs.shape[1:])
    network.denoise(inputs, no_noise, spec.pretrain_epochs)
    network.reset_optimiser()
    return network.decode(network.expected_factors(inputs, no_noise))


def _interpolated(panel: Floats) -> Floats:
    """Holes bridged by straight lines, and the mean before a series starts and after it ends."""
    rows = np.arange(len(panel))
    columns = [
        np.interp(rows, rows[seen], column[seen], left=0.0, right=0.0)
        for column, seen in zip(panel.T, ~np.isnan(panel.T), strict=True)
    ]
    return np.column_stack(columns)
