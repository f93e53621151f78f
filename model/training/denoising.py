"""Gradient steps and Monte Carlo draws: the parts of Algorithm 1 that touch the network.

Arrays come and go as (T, M, n); the network's tensors are (M, n, T).
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from model.arrays import QUARTER_REACH, Floats, Mask
from model.ensemble.spec import ModelSpec
from model.statespace.aggregation import TemporalAggregation
from model.statespace.decoder import NonlinearDecoder
from model.training.adam import Adam
from model.training.learned import LearnedParameters
from model.training.networks import Autoencoder, Dense

MONTE_CARLO_DRAWS = 20


class Denoiser:
    """A network, its optimiser and the panel that it learns to reproduce: (T, 1 or M, n)."""

    def __init__(
        self,
        panel: Floats,
        aggregation: TemporalAggregation,
        spec: ModelSpec,
        device: str,
        blocks: Mapping[str, Mask] | None = None,
    ) -> None:
        self.spec = spec
        self.blocks = blocks or {}
        self.device = device
        # Draws are made on the CPU, so a seed means the same numbers on every device.
        self.generator = torch.Generator().manual_seed(spec.seed)
        self.network = Autoencoder(
            spec.member_factors, aggregation, spec, self.generator, list(self.blocks.values())
        ).to(device)
        self.target = self._tensor(np.nan_to_num(panel))
        self.batches = [
            (months, self._tensor(weights))
            for months, weights in _batches(~np.isnan(panel), spec.batch_months)
        ]
        self.reset_optimiser()

    def reset_optimiser(self) -> None:
        weights = [each.weight for each in self.network.modules() if isinstance(each, Dense)]
        others = [each for each in self.network.parameters() if all(each is not w for w in weights)]
        rate = self.spec.learning_rate
        self.optimisers = (Adam(weights, rate, 2 * self.spec.penalty), Adam(others, rate))

    def denoise(self, inputs: Floats, deviation: Floats, epochs: int) -> None:
        """Learn to give the panel's observed cells from noisy inputs."""
        for noisy in self._corrupted(inputs, deviation, epochs):
            for months, weights in self.batches:
                fitted = self.network(noisy[..., months])
                for optimiser in self.optimisers:
                    optimiser.zero_grad()
                # The gradient of the masked mean squared error; its value is not needed.
                fitted.backward((fitted.detach() - self.target[..., months]).mul_(2 * weights))
                for optimiser in self.optimisers:
                    optimiser.step()

    @torch.no_grad()
    def expected_factors(self, inputs: Floats, deviation: Floats) -> Floats:
        """The encoder's mean over noisy inputs, (T, M, r)."""
        draws = self._corrupted(inputs, deviation, MONTE_CARLO_DRAWS)
        return _array(torch.stack([self.network.encode(noisy) for noisy in draws]).mean(dim=0))

    @torch.no_grad()
    def decode(self, factors: Floats) -> Floats:
        return _array(self.network.decode(self._tensor(factors)))

    def learned(self, factors: Floats) -> list[LearnedParameters]:
        """Each member's part of the network, given all the factors, (T, M, r)."""
        network, code = self.network, factors.shape[2]
        hidden = [_affine(layer) for layer in network.nonlinear if isinstance(layer, Dense)]
        last = _affine(network.decoder)
        last[:, :-1] *= network.allowed.cpu().numpy().T
        of_blocks = np.arange(code - len(self.blocks), code)
        dynamics = None if network.autoregression is None else _affine(network.autoregression)
        members = []
        for m, count in enumerate(self.spec.member_factors):
            own = np.append(np.arange(count), of_blocks)
            nonlinear = transition = None
            if hidden:
                entry = np.insert(hidden[0][m, [*range(count), -1]], [count] * len(of_blocks), 0, 0)
                layers = (entry, *(each[m] for each in hidden[1:]))
                readout = np.pad(last[m, code:-1], ((len(own), 1), (0, 0)))
                nonlinear = NonlinearDecoder(
                    layers, readout, self.spec.activation, factors[:, m, own]
                )
            if dynamics is not None:
                transition = dynamics[m, :-1].reshape(-1, code, code)[:, own[:, None], own].mT
            members.append(
                LearnedParameters(
                    factors[:, m, own],
                    last[m, own].T,
                    last[m, -1],
                    nonlinear,
                    transition,
                    tuple(self.blocks),
                )
            )
        return members

    def _corrupted(self, inputs: Floats, deviation: Floats, count: int) -> Iterator[Tensor]:
        """`count` noisy copies of the inputs.

        Drawing costs as much as a step, so one long draw slides past the months: each month still
        meets new, independent noise in every copy.
        """
        clean = self._tensor(inputs)
        _, series, months = clean.shape
        draws = torch.randn(series, months + count, generator=self.generator).to(self.device)
        scale = self._tensor(deviation[None])
        noisy = torch.empty_like(clean)
        for offset in range(count):
            yield torch.addcmul(clean, scale, draws[:, offset : offset + months], out=noisy)

    def _tensor(self, array: Floats) -> Tensor:
        ordered = np.ascontiguousarray(array.transpose(1, 2, 0), dtype=np.float32)
        return torch.from_numpy(ordered).to(self.device)


def _array(tensor: Tensor) -> Floats:
    return np.ascontiguousarray(tensor.detach().cpu().numpy().transpose(2, 0, 1), dtype=np.float64)


def _affine(layer: Dense) -> Floats:
    """(M, inputs + 1, outputs), with the bias last."""
    return _array(torch.cat([layer.weight, layer.bias], dim=2)).swapaxes(0, 1)


def _batches(observed: Mask, size: int | None) -> Iterator[tuple[slice, Floats]]:
    """Runs of at least `size` consecutive months, with each cell's weight in the loss.

    A run starts four months early, at no weight, so that its first quarter's sum is whole.
    """
    count = max(len(observed) // size, 1) if size else 1
    for begin, end in pairwise(np.linspace(0, len(observed), count + 1).astype(int).tolist()):
        lead = min(begin, QUARTER_REACH)
        weights = observed[begin - lead : end].astype(np.float64)
        weights[:lead] = 0.0
        yield (
            slice(begin - lead, end),
            weights / np.maximum(weights.sum(axis=(0, 2), keepdims=True), 1.0),
        )
