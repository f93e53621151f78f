"""Which way is up: a measure of real activity that needs to know no series by name."""

import numpy as np

from model.arrays import Floats, Mask
from model.data.groups import NOMINAL, Group
from model.data.transforms import Transform
from model.training.sample import Sample

MIN_GROWTH = 2.0  # in standard errors of the mean
MAX_REAL_GROWTH = 0.15  # a year, in logarithms; what keeps up more than this is inflation
MIN_WEIGHT = 1e-3
_OUTPUT = {Group.ACCOUNTS, Group.OUTPUT}
_NOT_REAL = {*NOMINAL, Group.RATES, Group.STOCK_MARKET, Group.COMMODITIES}


def activity_weights(sample: Sample) -> Floats:
    """The weights (n,) of a sum of the series' monthly values that rises in expansions.

    A quarterly target that is real output is that sum, but for a trace of the others, which signs a
    factor that it does not load on. Otherwise the sum is of what grows in the long run, like
    output, sales and employment, since that grows faster in an expansion:

        w_i = min(1, mean_i / deviation_i)²

    This is largest for broad aggregates, as they grow most steadily. Prices and money grow steadily
    too, and are told by their group or their pace. What has no trend, like unemployment, counts a
    little, so that the majority decides where nothing grows.
    """
    rates = np.array([each.transform is Transform.LOG_DIFF for each in sample.variables])
    yearly_growth = rates * sample.mean * np.where(sample.quarterly, 4, 12)
    is_real = (yearly_growth < MAX_REAL_GROWTH) & ~_in_groups(sample, _NOT_REAL)
    counts = (~np.isnan(sample.values)).sum(axis=0)
    drift = sample.mean / sample.scale
    grows = rates & (drift * np.sqrt(counts) > MIN_GROWTH)
    weights = np.clip(grows * drift**2, MIN_WEIGHT, 1.0) * np.where(is_real, 1.0, MIN_WEIGHT**2)

    is_unknown = ~_in_groups(sample, set(Group) - {Group.OTHER})
    is_output = np.where(is_unknown, grows, _in_groups(sample, _OUTPUT))
    if (is_output & is_real & sample.quarterly)[sample.target]:
        weights *= MIN_WEIGHT / weights.sum()
        weights[sample.target] = 1.0
    # A standardised quarter is a sum of months, so its monthly loadings are that much smaller.
    return np.asarray(weights * np.linalg.norm(sample.aggregation.weights, axis=1))


def indicator_shares(loadings: Floats, activity: Floats) -> Floats:
    """Each factor's share (r,) of the common variance of the sum with the weights `activity`."""
    squares = (activity @ loadings) ** 2
    return np.asarray(squares / squares.sum())


def _in_groups(sample: Sample, groups: set[Group]) -> Mask:
    return np.array([variable.group in groups for variable in sample.variables])
