"""The autoencoder. An ensemble's members are one batched network, as each alone is tiny.

Tensors are (M, features, T), so that every layer is one batched matrix product.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from model.arrays import QUARTER_REACH, Mask
from model.ensemble.spec import ModelSpec
from model.statespace.aggregation import TemporalAggregation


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


class Dropout(nn.Module):
    """With draws from the model's own generator, so that a seed gives the same model."""

    def __init__(self, rate: float, generator: torch.Generator) -> None:
        super().__init__()
        self.rate, self.generator = rate, generator

    def forward(self, x: Tensor) -> Tensor:
        if not torch.is_grad_enabled():
            return x
        kept = torch.rand(x.shape, generator=self.generator) >= self.rate
        return x * kept.to(x.device) / (1 - self.rate)


class Autoencoder(nn.Module):
    """f_t = G(y_t, ..., y_t-l) and y_t = F(f_t), with a fixed layer that sums months to quarters.

    F is linear in the factors and, in the symmetric autoencoder, in the last of the layers that
    mirror the encoder's. All members have the widest code, and each uses only its own factors.

    The code ends with a factor for each of the `blocks` (n,). Only that block's series load on it,
    and it bypasses the nonlinear layers, which reach every series.
    """

    active: Tensor
    allowed: Tensor  # (n, features) one where the decoder may have a weight, else zero
    kinds: Tensor  # (1 + k, n, 1) one for the monthly series, and for those of each kind of sum
    quarter_weights: Tensor  # (k, 5) the earliest month first

    def __init__(
        self,
        factors: Sequence[int],
        aggregation: TemporalAggregation,
        spec: ModelSpec,
        generator: torch.Generator,
        blocks: Sequence[Mask] = (),
    ) -> None:
        super().__init__()
        self.global_count = max(factors)
        members, code = len(factors), self.global_count + len(blocks)
        series = len(aggregation.quarterly)
        self.input_lags, self.factor_lags = spec.input_lags, spec.factor_lags

        def perceptron(widths: list[int], batch_norms: int) -> nn.Sequential:
            layers = nn.Sequential()
            for depth, (inputs, outputs) in enumerate(pairwise(widths)):
                layers.append(Dense(members, inputs, outputs, generator))
                layers.append(nn.Tanh() if spec.activation == "tanh" else nn.ReLU())
                if depth < batch_norms:
                    layers.append(BatchNorm(members, outputs))
                if spec.dropout:
                    layers.append(Dropout(spec.dropout, generator))
            return layers

        widths = [series * (spec.input_lags + 1), *(spec.hidden if spec.encoder == "mlp" else ())]
        self.encoder = perceptron(widths, spec.batch_norm_layers)
        self.encoder.append(Dense(members, widths[-1], code, generator))
        mirrored = spec.hidden[::-1] if spec.decoder == "mlp" else ()
        self.nonlinear = perceptron([self.global_count, *mirrored], batch_norms=0)
        self.decoder = Dense(members, code + sum(mirrored[-1:]), series, generator)
        self.autoregression = None
        if spec.dynamics == "joint":
            self.autoregression = Dense(members, code * spec.factor_lags, code, generator)
            nn.init.zeros_(self.autoregression.weight)

        active = torch.arange(code) < torch.tensor(factors)[:, None]
        active[:, self.global_count :] = True
        allowed = torch.ones(self.decoder.weight.shape[1:])
        for column, block in enumerate(blocks, start=self.global_count):
            allowed[:, column] = torch.tensor(block)
        self.register_buffer("allowed", allowed)
        self.register_buffer("active", active[:, :, None].float())
        summed = [np.isin(np.arange(series), columns) for _, columns in aggregation.kinds]
        kinds = np.array([~aggregation.quarterly, *summed])
        quarter_weights = np.array([weights[::-1] for weights, _ in aggregation.kinds])
        self.register_buffer("kinds", torch.tensor(kinds)[:, :, None].float())
        self.register_buffer("quarter_weights", torch.tensor(quarter_weights).float())

    def encode(self, panel: Tensor) -> Tensor:
        """(M, n, T) to (M, r, T)."""
        if self.input_lags:
            panel = _stacked(panel, range(self.input_lags + 1))
        code: Tensor = self.encoder(panel)
        return code * self.active

    def decode(self, factors: Tensor) -> Tensor:
        """(M, r, T) to (M, n, T). Summing the features and then loading them is the same layer."""
        features = factors
        if self.nonlinear:
            features = torch.cat([factors, self.nonlinear(factors[:, : self.global_count])], dim=1)
        windows = functional.pad(features, (QUARTER_REACH, 0)).unfold(-1, QUARTER_REACH + 1, 1)
        sums = [windows @ weights for weights in self.quarter_weights]
        weight = self.decoder.weight * self.allowed
        loadings = torch.cat([weight * kind for kind in self.kinds], dim=2)
        return torch.baddbmm(self.decoder.bias, loadings, torch.cat([features, *sums], dim=1))

    def forward(self, panel: Tensor) -> Tensor:
        """The reconstruction and, with joint dynamics, the forecast from earlier factors too."""
        factors = self.encode(panel)
        if self.autoregression is None:
            return self.decode(factors)
        predicted = self.autoregression(_stacked(factors, range(1, self.factor_lags + 1)))
        return torch.stack([self.decode(factors), self.decode(predicted * self.active)])


def _stacked(x: Tensor, lags: range) -> Tensor:
    return torch.cat([functional.pad(x, (lag, -lag)) for lag in lags], dim=1)
