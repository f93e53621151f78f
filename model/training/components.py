"""GDP's components in a model: series that have equations, and no bearing on the factors."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from model.arrays import lagged, observed_mean
from model.ensemble.equation import Equation, weighted_sum
from model.ensemble.fitted import Member
from model.training.idiosyncratic import MIN_VARIANCE
from model.training.sample import Sample

_STEP = 3


def with_components(member: Member, sample: Sample) -> Member:
    """Add the sample's components to a member's system, each as an AR(1) of its own.

    They come out with GDP or after it, so they would tell the factors nothing, and as 1-2-3-2-1
    sums they would make the smoother's band several times as wide.
    """
    if not (count := len(sample.growth_weights)):
        return member
    system, values = member.system, sample.values[:, -count:]
    persistence, variance = np.zeros((count, system.idiosyncratic_lags)), observed_mean(values**2)
    if system.idiosyncratic_lags >= _STEP:
        slopes = observed_mean(values * lagged(values, _STEP)) / variance
        persistence[:, _STEP - 1] = slopes.clip(-0.9, 0.9)
    noise_var = np.maximum(variance * (1 - (persistence**2).sum(axis=1)), MIN_VARIANCE)
    wider = replace(
        system,
        loadings=np.pad(system.loadings, ((0, count), (0, 0))),
        persistence=np.vstack([system.persistence, persistence]),
        noise_var=np.append(system.noise_var, noise_var),
        aggregation=system.aggregation.with_monthly(count),
    )
    nonlinear = member.nonlinear and replace(
        member.nonlinear, readout=np.pad(member.nonlinear.readout, ((0, 0), (0, count)))
    )
    intercept = np.pad(member.intercept, (0, count))
    return replace(member, system=wider, intercept=intercept, nonlinear=nonlinear, components=count)


def added_up(equations: Mapping[int, Equation], sample: Sample) -> Equation:
    """The target from its components' equations, by their last shares, but for a constant."""
    columns = list(sample.growth_weights)
    weights = np.array(list(sample.growth_weights.values())) * sample.scale[columns]
    return weighted_sum(
        [equations[x] for x in columns], list(weights / sample.scale[sample.target])
    )
