"""A member's estimates of cells, as functionals of its smoother's unknowns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Ints, Mask
from model.ensemble.combination import Combination
from model.ensemble.fitted import Member
from model.statespace.functionals import FactorTerms, LinearFunctionals, Sums
from model.statespace.smoother import Smoother


class Estimators(NamedTuple):
    """y_k = constant_k + g_k + ε_k, for K cells. The residuals ε are independent."""

    functionals: LinearFunctionals  # g
    constants: Floats  # (K,)
    residual_var: Floats  # (K,)


class Combined(NamedTuple):
    """The cells, among K, that one combination estimates."""

    combination: Combination
    places: Ints  # (k,)
    weights: Floats  # (k, C)
    ignored: Mask  # (T, n) the values that its equations take to be at their mean


def estimators(
    member: Member, smoother: Smoother, series: Ints, rows: Ints, combined: Sequence[Combined] = ()
) -> Estimators:
    """Of K cells: the right-hand sides of those that are `combined`, and the others themselves."""
    constants, residual_var = member.constants_at(rows, series), np.zeros(len(rows))
    plain = np.ones(len(rows), dtype=bool)
    terms, factor_terms = [], []
    for combination, places, weights, ignored in combined:
        plain[places] = False
        slopes = weights @ combination.on_inputs
        cell, term = np.nonzero(slopes)
        columns, lags = combination.inputs[:, term]
        months = np.maximum(rows[places[cell]] - lags, 0)
        on_values = slopes[cell, term] * ~ignored[months, columns]
        terms.append((places[cell], columns, months, on_values))
        constants[places] = weights @ combination.constants
        if member.offsets is not None:
            np.add.at(constants, places[cell], on_values * member.offsets[months, columns])
        on_factors = (weights @ combination.on_factors.swapaxes(0, 1)).swapaxes(0, 1)
        cell, lags = np.nonzero(on_factors.any(axis=2))
        months = np.maximum(rows[places[cell]] - lags, 0)
        factor_terms.append(FactorTerms(places[cell], months, on_factors[cell, lags]))
        if combination.residual_cov is not None:
            residual_var[places] = ((weights @ combination.residual_cov) * weights).sum(axis=1)
    cells = Sums.of_cells(series[plain], rows[plain], member.system.quarterly[series[plain]])
    terms.append((np.flatnonzero(plain)[cells.owner], cells.series, cells.rows, cells.weights))
    sums = Sums(len(rows), *map(np.concatenate, zip(*terms, strict=True)))
    return Estimators(smoother.functionals_of(sums, factor_terms), constants, residual_var)
