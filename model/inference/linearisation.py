"""Smoothing under a nonlinear decoder: the iterated posterior linearisation smoother.

Each round regresses the decoder on the factors under their present posterior, month by month, and
runs the exact linear smoother on the result. Unlike a tangent, a regression sees a step that is
near, and gives a month with no data the decoder's mean and not its value at the mean.
"""

from dataclasses import replace

import numpy as np

from model.arrays import Floats
from model.fitted import Member
from model.inference.gaps import Gaps
from model.inference.smoother import Smoother

MOST_ROUNDS, TOLERANCE = 25, 0.01  # of the factors, whose variances are one
DAMPING = 0.6


def linearised(member: Member, values: Floats, gaps: Gaps) -> Member:
    """A linear member, with loadings that vary by month, which has the same posterior."""
    if (curvature := member.curvature) is None:
        return member
    system = member.system
    linear = replace(member, curvature=None)
    slopes, offsets = np.zeros((len(values), *system.loadings.shape)), np.zeros(values.shape)
    previous = np.inf * np.ones((len(values), 1))
    for _ in range(MOST_ROUNDS):
        smoother = Smoother(linear.system, gaps)
        factors = smoother.smooth(values - linear.levels).factors
        if np.abs(factors - previous).max() < TOLERANCE:
            break
        previous = factors
        new_slopes, new_offsets = curvature.linearised(factors, smoother.factor_covariances(0)[0])
        slopes += DAMPING * (new_slopes - slopes)
        offsets = offsets + DAMPING * (new_offsets - offsets)
        linear = replace(
            linear, system=replace(system, varying=system.loadings + slopes), offsets=offsets
        )
    return linear
