"""The autoencoder. An ensemble's members are one batched network, as each alone is tiny.

Tensors are (M, features, T), so that every layer is one batched matrix product.
"""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from model.arrays import QUARTER_REACH, QUARTER_WEIGHTS, Mask
from model.spec import ModelSpec

_BATCH_NORM_LAYERS = 2


class Dense(nn.Module):
    """An affine layer for each member, with Xavier's normal initialisation."""

    def __init__(self, members: int, inputs: int, outputs: int, generator: torch.Generator) -> None:
        super().__init__()
        draws = torch.randn(members, outputs, inputs, generator=generator)
        self.weight = nn.Parameter(draws * (2 / (inputs + outputs)) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(members, outputs, 1))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, self.weight, x)


class BatchNorm(nn.Module):
    """Batch normalisation over months. No running statistics: the encoder sees only its sample."""

    def __init__(self, members: int, width: int) -> None:
        super().__init__()
        self.norm = nn.BatchNorm1d(members * width, track_running_stats=False)

    def forward(self, x: Tensor) -> Tensor:
        normalised: Tensor = self.norm(x.view(1, -1, x.shape[-1]))
        return normalised.view_as(x)


class Autoencoder(nn.Module):
    """f_t = G(y_t, ..., y_t-l) and y_t = Λ f_t + c, with the 1-2-3-2-1 layer for quarters.

    All members have the widest code, and each uses only its own number of factors.
    """

    active: Tensor
    quarterly: Tensor
    quarter_weights: Tensor

    def __init__(
        self, factors: Sequence[int], quarterly: Mask, spec: ModelSpec, generator: torch.Generator
    ) -> None:
        super().__init__()
        members, series, code = len(factors), len(quarterly), max(factors)
        self.input_lags = spec.input_lags
        hidden = spec.hidden if spec.encoder == "mlp" else ()
        widths = [series * (spec.input_lags + 1), *hidden]
        self.encoder = nn.Sequential()
        for depth, (inputs, outputs) in enumerate(pairwise(widths)):
            self.encoder.extend([Dense(members, inputs, outputs, generator), nn.Tanh()])
            if depth < _BATCH_NORM_LAYERS:
                self.encoder.append(BatchNorm(members, outputs))
        self.encoder.append(Dense(members, widths[-1], code, generator))
        self.decoder = Dense(members, code, series, generator)

        active = torch.arange(code) < torch.tensor(factors)[:, None]
        self.register_buffer("active", active[:, :, None].float())
        self.register_buffer("quarterly", torch.tensor(quarterly)[:, None].float())
        self.register_buffer("quarter_weights", torch.tensor(QUARTER_WEIGHTS).float())

    def encode(self, panel: Tensor) -> Tensor:
        """(M, n, T) to (M, r, T)."""
        if self.input_lags:
            lags = range(self.input_lags + 1)
            panel = torch.cat([functional.pad(panel, (lag, -lag)) for lag in lags], dim=1)
        code: Tensor = self.encoder(panel)
        return code * self.active

    def decode(self, factors: Tensor) -> Tensor:
        """(M, r, T) to (M, n, T). Summing the factors and then loading them is the same layer."""
        windows = functional.pad(factors, (QUARTER_REACH, 0)).unfold(-1, QUARTER_REACH + 1, 1)
        both = torch.cat([factors, windows @ self.quarter_weights], dim=1)
        weight = self.decoder.weight
        loadings = torch.cat([weight * (1 - self.quarterly), weight * self.quarterly], dim=2)
        return torch.baddbmm(self.decoder.bias, loadings, both)

    def forward(self, panel: Tensor) -> Tensor:
        return self.decode(self.encode(panel))
