"""The data-generating processes of the paper's section 4."""

from dataclasses import astuple, dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter

from model.arrays import Floats
from model.data.periods import Frequency
from model.data.transforms import Transform, Unit
from model.data.variables import Variable
from model.training.sample import Sample

# The paper leaves this, its u, unstated, as it does τ. The authors take 0.1 and 0.
MIN_NOISE_SHARE = 0.1
_BURN_IN = 100


@dataclass(frozen=True)
class Design:
    nonlinear: bool
    factors: int
    months: int
    alpha: float  # the idiosyncratic terms' persistence
    rho: float  # the factors'
    series: int
    missing: float

    @property
    def terms(self) -> int:
        """The factors and, if it is nonlinear, their products and their signs."""
        r = self.factors
        return 2 * r + r * (r + 1) // 2 if self.nonlinear else r


GRID = [
    Design(*cell)
    for cell in product(
        (False, True), (1, 3), (50, 200), (0.0, 0.5), (0.5, 0.9), (10, 100), (0.0, 0.3)
    )
]


@dataclass(frozen=True)
class Draw:
    true_factors: Floats  # (T, terms)
    complete: Floats  # (T, n) with nothing missing, on the sample's scale
    sample: Sample


def draw(design: Design, seed: int) -> Draw:
    """Simulate one panel of a design, with cells missing at random.

        y_t = Λ g(f_t) + e_t        f_t = rho f_t-1 + u_t        e_t = alpha e_t-1 + v_t

    g(f) is f or, if nonlinear, f with its products and signs. Λ and u are standard normal. The
    paper's section 4, after Doz, Giannone and Reichlin (2012) and Gu, Kelly and Xiu (2019).
    """
    rng = np.random.default_rng([seed, *(round(100 * each) for each in astuple(design))])
    length, n = design.months + _BURN_IN, design.series
    true_factors = lfilter([1], [1, -design.rho], rng.normal(size=(length, design.factors)), axis=0)
    if design.nonlinear:
        left, right = np.triu_indices(design.factors)
        true_factors = np.hstack(
            [true_factors, true_factors[:, left] * true_factors[:, right], np.sign(true_factors)]
        )
    loadings = rng.normal(size=(n, design.terms))
    share = rng.uniform(MIN_NOISE_SHARE, 1 - MIN_NOISE_SHARE, n)
    variance = share / (1 - share) / (1 - design.rho**2) * (loadings**2).sum(axis=1)
    shocks = rng.normal(size=(length, n)) * np.sqrt((1 - design.alpha**2) * variance)
    complete = (true_factors @ loadings.T + lfilter([1], [1, -design.alpha], shocks, axis=0))[
        _BURN_IN:
    ]
    seen = np.where(rng.random(complete.shape) < design.missing, np.nan, complete)
    mean, scale = np.nanmean(seen, axis=0), np.nanstd(seen, axis=0)
    variables = tuple(
        Variable(str(i), Frequency.MONTHLY, Transform.LEVEL, Unit.LEVEL) for i in range(n)
    )
    sample = Sample(
        variables, 0, 0, (seen - mean) / scale, mean, scale, np.ones(len(seen), bool), {}, []
    )
    return Draw(true_factors[_BURN_IN:], (complete - mean) / scale, sample)
