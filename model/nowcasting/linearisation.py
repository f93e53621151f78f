"""Smoothing under a nonlinear decoder: the iterated posterior linearisation smoother.

Each iteration regresses the decoder on the factors under their present posterior, month by month,
and runs the exact linear smoother on the result. Unlike a tangent, a regression sees a step that
is near, and gives a month with no data the decoder's mean and not its value at the mean.
"""

from dataclasses import replace

import numpy as np
import scipy  # which loads `special` when it is first used

from model.arrays import Floats
from model.ensemble.fitted import Member
from model.statespace.decoder import NonlinearDecoder
from model.statespace.gaps import Gaps
from model.statespace.smoother import Smoother
from model.statespace.state_space import autocovariances

MAX_ITERATIONS, TOLERANCE = 15, 0.01  # of the factors, whose variances are one
DAMPING = 0.6


def linearised(member: Member, values: Floats, gaps: Gaps) -> Member:
    """A linear member, with loadings that vary by month, that approximates this one's posterior.

        Λ f_t + N(f_t) ≈ (Λ + A_t) f_t + b_t

    García-Fernández, Svensson and Särkkä (2017), with damped steps and without the variance of the
    regression's residual. `values` is the standardised panel (T, n), and `gaps` its pattern. A
    linear member is returned as it is.
    """
    if (nonlinear := member.nonlinear) is None:
        return member
    system = member.system
    factors, covariances = _first_guess(member, nonlinear, values)
    slopes, offsets = nonlinear.linearised(factors, covariances)
    for _ in range(MAX_ITERATIONS):
        varying = replace(system, varying=system.loadings + slopes)
        linear = replace(member, system=varying, nonlinear=None, offsets=offsets)
        smoother = Smoother(varying, gaps)
        previous, factors = factors, smoother.smooth(values - linear.constants).factors
        if np.abs(factors - previous).max() < TOLERANCE:
            break
        new_slopes, new_offsets = nonlinear.linearised(factors, smoother.factor_covariances(0)[0])
        slopes = slopes + DAMPING * (new_slopes - slopes)
        offsets = offsets + DAMPING * (new_offsets - offsets)
    return linear


def _first_guess(
    member: Member, nonlinear: NonlinearDecoder, values: Floats
) -> tuple[Floats, Floats]:
    """Each month by itself, from the examples that fit its monthly values.

    A decoder need not be one-to-one, and the iterations only find the mode that they start near.
    """
    system, examples = member.system, nonlinear.examples
    decoded = examples @ system.loadings.T + nonlinear(examples) + member.intercept
    variances = autocovariances(system.persistence, system.noise_var, 0)[:, 0]
    precisions = (~np.isnan(values) & ~system.quarterly) / variances
    log_likelihoods = (precisions * np.nan_to_num(values)) @ decoded.T - precisions @ (
        decoded**2
    ).T / 2
    weights = scipy.special.softmax(log_likelihoods, axis=1)
    means = weights @ examples
    squares = np.tensordot(weights, examples[:, :, None] * examples[:, None], 1)
    return means, squares - means[:, :, None] * means[:, None] + 0.05 * np.eye(means.shape[1])
