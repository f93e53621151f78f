"""Gradient steps and Monte Carlo draws: the parts of Algorithm 1 that touch the network.

Arrays come and go as (T, M, n); the network's tensors are (M, n, T).
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from model.arrays import QUARTER_REACH, Floats, Mask
from model.spec import ModelSpec
from model.training.networks import Autoencoder

MONTE_CARLO_DRAWS = 20


class Denoiser:
    """A network, its optimiser and the panel (T, n) that it learns to reproduce."""

    def __init__(self, panel: Floats, quarterly: Mask, spec: ModelSpec, device: str) -> None:
        self.spec = spec
        self.device = device
        # Draws are made on the CPU, so a seed means the same numbers on every device.
        self.generator = torch.Generator().manual_seed(spec.seed)
        self.network = Autoencoder(spec.member_factors, quarterly, spec, self.generator).to(device)
        self.target = self._tensor(np.nan_to_num(panel)[:, None])
        self.batches = [
            (months, self._tensor(weights[:, None]))
            for months, weights in _batches(~np.isnan(panel), spec.batch_months)
        ]
        self.reset_optimiser()

    def reset_optimiser(self) -> None:
        parameters = self.network.parameters()
        self.optimiser = torch.optim.Adam(parameters, lr=self.spec.learning_rate, fused=True)

    def denoise(self, inputs: Floats, deviation: Floats, epochs: int) -> None:
        """Learn to give the panel's observed cells from noisy inputs."""
        for noisy in self._corrupted(inputs, deviation, epochs):
            for months, weights in self.batches:
                fitted = self.network(noisy[..., months])
                self.optimiser.zero_grad()
                # The gradient of the masked mean squared error; its value is not needed.
                fitted.backward((fitted.detach() - self.target[..., months]).mul_(2 * weights))
                self.optimiser.step()

    @torch.no_grad()
    def expected_factors(self, inputs: Floats, deviation: Floats) -> Floats:
        """The encoder's mean over noisy inputs, (T, M, r)."""
        draws = self._corrupted(inputs, deviation, MONTE_CARLO_DRAWS)
        return _array(torch.stack([self.network.encode(noisy) for noisy in draws]).mean(dim=0))

    @torch.no_grad()
    def decode(self, factors: Floats) -> Floats:
        return _array(self.network.decode(self._tensor(factors)))

    def decoder(self) -> tuple[Floats, Floats]:
        """Loadings (M, n, r) and intercepts (M, n)."""
        layer = self.network.decoder
        return _array(layer.weight).transpose(1, 2, 0), _array(layer.bias)[0]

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


def _batches(observed: Mask, size: int | None) -> Iterator[tuple[slice, Floats]]:
    """Runs of at least `size` consecutive months, with each cell's weight in the loss.

    A run starts four months early, at no weight, so that its first quarter's sum is whole.
    """
    count = max(len(observed) // size, 1) if size else 1
    for begin, end in pairwise(np.linspace(0, len(observed), count + 1).astype(int).tolist()):
        lead = min(begin, QUARTER_REACH)
        weights = observed[begin - lead : end].astype(np.float64)
        weights[:lead] = 0.0
        yield slice(begin - lead, end), weights / max(weights.sum(), 1.0)
