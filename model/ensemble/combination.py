"""Several forecasts of one series, and the weights that they have earned."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from model.arrays import Floats, Ints
from model.ensemble.equation import Equation, stacked

HORIZONS = range(-1, 11)  # months from the panel's ragged edge to the end of the period
CALM, TURBULENT = 1.35, 2.7  # multiples of the factors' usual volatility


class Method(StrEnum):
    """The ways to forecast a series; see docs/method.md."""

    FACTORS = "factors"
    BRIDGES = "bridges"
    SPARSE = "sparse bridge"
    RECENT_LEVEL = "factors at the last year's level"
    OWN_PAST = "own past"
    TREND = "trend"
    WRITTEN = "written bridge"
    COMPONENTS = "components"
    BARE_COMPONENTS = "components, with no written bridge"  # which has no prior weight
    IDENTITY = "identity"
    FIXED = "fixed"  # format 1 stored only its forecasts' weighted sum


IN_A_CRISIS = {
    Method.FACTORS: 0.3,
    Method.BRIDGES: 0.7,
    Method.WRITTEN: 1.0,
    Method.COMPONENTS: 0.5,
}


@dataclass(frozen=True)
class Combination:
    """C equations of one series, which a member uses in place of the series' loadings.

        y_t = Σ_c ((1 − a) w_hc + a v_c) y_ct

    Bates and Granger (1969). The weights w for each horizon h come from a record that is mostly
    calm, so v, `IN_A_CRISIS`, takes over as a rises from 0 to 1 with the factors' volatility.
    Until there is a record, the `fixed` weights serve throughout.
    """

    series: int
    methods: tuple[Method, ...]
    constants: Floats  # (C,)
    on_factors: Floats  # (C, lags, r)
    inputs: Ints  # (2, J) the series and the lag of each monthly value that is read
    on_inputs: Floats  # (C, J)
    fixed: Floats  # (C,)
    residual_cov: Floats | None = None  # (C, C); without it, the variance is the system's
    learned: Floats | None = None  # w (horizons, C)

    @classmethod
    def of(
        cls,
        series: int,
        equations: Mapping[Method, Equation],
        fixed: Mapping[Method, float],
        residual_cov: Floats | None = None,
    ) -> "Combination":
        on_values = stacked([each.on_values for each in equations.values()])
        inputs = np.array(np.nonzero(on_values.any(axis=0)))
        return cls(
            series=series,
            methods=tuple(equations),
            constants=np.array([each.constant for each in equations.values()]),
            on_factors=stacked([each.on_factors for each in equations.values()]).swapaxes(1, 2),
            inputs=inputs,
            on_inputs=on_values[:, inputs[0], inputs[1]],
            fixed=shares_of(tuple(equations), fixed),
            residual_cov=residual_cov,
        )

    def weights(self, horizons: Ints, volatilities: Floats) -> Floats:
        """The learned ones for K periods, (K, C)."""
        assert self.learned is not None
        return blend(self.learned[horizons - HORIZONS.start], self._in_a_crisis, volatilities)

    @cached_property
    def _in_a_crisis(self) -> Floats:
        return shares_of(self.methods, IN_A_CRISIS)


def blend(calm: Floats, in_a_crisis: Floats, volatilities: Floats) -> Floats:
    """(1 − a) w + a v, for weights w (K, C) and v (C,), and `volatilities` (..., K)."""
    share = np.interp(volatilities, (CALM, TURBULENT), (0.0, 1.0))[..., None]
    return np.asarray((1 - share) * calm + share * in_a_crisis)


def shares_of(methods: tuple[Method, ...], weights: Mapping[Method, float]) -> Floats:
    """The weights of these methods, scaled to sum to one."""
    found = np.array([weights.get(each, 0.0) for each in methods])
    return np.asarray(found / found.sum())
