"""Which way is up: a measure of activity that needs to know no series by name."""

import numpy as np

from model.arrays import Floats
from model.data.transforms import Transform
from model.training.sample import Sample

MIN_GROWTH = 2.0  # in standard errors of the mean
MIN_WEIGHT = 1e-3


def activity_weights(sample: Sample) -> Floats:
    """The weights (n,) of a sum of the series' monthly values that rises in expansions.

    What grows in the long run, like output, sales and employment, grows faster in an expansion.
    What rises in a recession, like unemployment, has no trend. So a series that is modelled as a
    growth rate, with a clearly positive mean, has the weight

        w_i = min(1, mean_i / deviation_i)²

    which is largest for broad aggregates, as they grow most steadily. The others count a little, so
    that the majority decides where nothing grows. The target counts like any other series.
    """
    counts = (~np.isnan(sample.values)).sum(axis=0)
    rates = np.array([each.transform is Transform.LOG_DIFF for each in sample.variables])
    drift = sample.mean / sample.scale
    grows = rates & (drift * np.sqrt(counts) > MIN_GROWTH)
    # A standardised quarter is a sum of months, so its monthly loadings are that much smaller.
    months = np.linalg.norm(sample.aggregation.weights, axis=1)
    return np.asarray(np.clip(grows * drift**2, MIN_WEIGHT, 1.0) * months)
