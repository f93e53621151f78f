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
    """y_k = constant_k + g_k + ε_k, for K cells. For the ε, see `error_covariance`."""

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
    cells = Sums.of_cells(series[plain], rows[plain], member.system.aggregation)
    terms.append((np.flatnonzero(plain)[cells.owner], cells.series, cells.rows, cells.weights))
    sums = Sums(len(rows), *map(np.concatenate, zip(*terms, strict=True)))
    return Estimators(smoother.functionals_of(sums, factor_terms), constants, residual_var)


def error_covariance(
    member: Member, smoother: Smoother, series: Ints, rows: Ints, combined: Sequence[Combined]
) -> Floats:
    """Return the covariance (K, K) of the errors of the estimates of K cells.

        variances       Var[g_k | data] + Var[ε_k]
        correlations    those of g_k + d_k (y_k − g_k), given the data, in the state space

    The equations give each residual's variance, but not how it bears on later periods. The state
    space does, since there the residual is y_k − g_k; d_k scales that to the equations' variance.
    """
    combined = [part for part in combined if part.combination.residual_cov is not None]
    count = len(rows)
    # The first K are the right-hand sides g, and the others the cells y themselves.
    both = estimators(member, smoother, np.tile(series, 2), np.tile(rows, 2), combined)
    joint, residual_var = smoother.covariance_matrix(both.functionals), both.residual_var[:count]
    on_g, on_y = np.eye(count, 2 * count), np.eye(count, 2 * count, k=count)
    implied_var = (((on_y - on_g) @ joint) * (on_y - on_g)).sum(axis=1)
    errors = on_g + np.sqrt(residual_var / np.maximum(implied_var, 1e-12))[:, None] * (on_y - on_g)
    covariance = errors @ joint @ errors.T
    variances = np.maximum(joint.diagonal()[:count], 0.0) + residual_var
    rescaling = np.sqrt(variances / np.maximum(covariance.diagonal(), 1e-30))
    covariance *= np.outer(rescaling, rescaling)
    np.fill_diagonal(covariance, variances)
    return np.asarray(covariance)
