"""A series as a regression on the factors and on monthly values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats


@dataclass(frozen=True)
class Equation:
    """y_t = c + Σ_k γ_k'f_t-k + Σ_i Σ_k β_ik z_i,t-k + ε_t

    The smoother completes the factors f and the monthly values z that are not out yet. So the
    estimate is still linear in the data, and its news is still exact.
    """

    constant: float  # c
    on_factors: Floats  # γ (r, lags)
    on_values: Floats  # β (n, lags), zero for most series

    def lagged(self, months: int) -> "Equation":
        shift = ((0, 0), (months, 0))
        return Equation(
            self.constant, np.pad(self.on_factors, shift), np.pad(self.on_values, shift)
        )


def weighted_sum(equations: Sequence[Equation], weights: Sequence[float]) -> Equation:
    shares = np.array(weights)
    return Equation(
        float(shares @ [each.constant for each in equations]),
        np.tensordot(shares, stacked([each.on_factors for each in equations]), 1),
        np.tensordot(shares, stacked([each.on_values for each in equations]), 1),
    )


def stacked(slopes: Sequence[Floats]) -> Floats:
    """Slopes with different numbers of lags, as one array."""
    together = np.zeros((len(slopes), len(slopes[0]), max(each.shape[1] for each in slopes)))
    for own, each in zip(together, slopes, strict=True):
        own[:, : each.shape[1]] = each
    return together
