"""Adam, from torch's own kernel.

`torch.optim.Adam` takes the same steps, but first loads torch's compiler, which doubles the time
that each training process needs to start.
"""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.optim.adam import adam


class Adam:
    def __init__(self, parameters: Sequence[Tensor], rate: float, decay: float = 0.0) -> None:
        self.rate, self.decay = rate, decay
        # Each parameter, the running means of its gradient and of that squared, and its steps.
        self.states = [
            (each, torch.zeros_like(each), torch.zeros_like(each), each.new_zeros(()).float())
            for each in parameters
        ]

    def zero_grad(self) -> None:
        for each, *_ in self.states:
            each.grad = None

    @torch.no_grad()
    def step(self) -> None:
        """Follow the gradients."""
        if not (moving := [(x, x.grad, *rest) for x, *rest in self.states if x.grad is not None]):
            return
        parameters, gradients, means, squares, steps = map(list, zip(*moving, strict=True))
        adam(
            parameters,
            gradients,
            means,
            squares,
            [],
            steps,
            fused=True,
            lr=self.rate,
            weight_decay=self.decay,
            beta1=0.9,
            beta2=0.999,
            eps=1e-8,
            amsgrad=False,
            maximize=False,
        )
