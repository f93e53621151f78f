"""Which quarterly series are published before a quarterly target."""

import numpy as np

from model.arrays import Mask
from model.data.schedule import MIN_LEAD_DAYS
from model.training.sample import Sample


def early_quarterly(sample: Sample) -> Mask:
    """Return the quarterly indicators (n,) that are out when the target is estimated.

    The ragged edge decides where a series ends in another quarter than the target, and the delays
    where it ends in the same one. A component is never early. If that leaves the target with no
    indicator at all, the series that end with it count, as nothing shows that they are late.
    """
    delays = np.array([variable.delay_days for variable in sample.variables])
    missing_months = np.isnan(sample.values)[::-1].argmin(axis=0)
    months_ahead = missing_months[sample.target] - missing_months
    sooner = delays <= delays[sample.target] - MIN_LEAD_DAYS
    early = np.where(months_ahead == 0, sooner, months_ahead > 0)
    if sample.quarterly.all() and not early[: len(sample.core.variables)].any():
        early = (months_ahead == 0) & (np.arange(len(early)) != sample.target)
    early[list(sample.growth_weights)] = False
    return np.asarray(early & sample.quarterly & sample.quarterly[sample.target])
