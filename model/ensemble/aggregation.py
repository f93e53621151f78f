"""The weights by which a series' description ties it to its months."""

from collections.abc import Sequence

import numpy as np

from model.arrays import LAST_MONTH, QUARTER_WEIGHTS, THREE_MONTHS, Floats
from model.data.periods import Frequency
from model.data.transforms import Transform
from model.data.variables import Variable, quarterly_mask
from model.statespace.aggregation import TemporalAggregation


def weights_of(variable: Variable) -> Floats:
    """Return the weights of the months in a transformed value, the latest first.

    A stock is its last month's. Each quarterly difference of it sums three monthly ones, so its
    second difference has the same weights as a flow.
    """
    if variable.frequency is not Frequency.QUARTERLY:
        return LAST_MONTH
    if not variable.is_stock:
        return QUARTER_WEIGHTS
    match variable.transform:
        case Transform.LEVEL | Transform.LOG:
            return LAST_MONTH
        case Transform.DIFF2 | Transform.LOG_DIFF2 | Transform.GROWTH_DIFF:
            return QUARTER_WEIGHTS
        case _:
            return THREE_MONTHS


def aggregation_of(variables: Sequence[Variable]) -> TemporalAggregation:
    weights = np.array([weights_of(variable) for variable in variables])
    return TemporalAggregation(quarterly_mask(variables), weights)
