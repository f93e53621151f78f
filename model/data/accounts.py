"""The accounting of GDP by its components."""

import numpy as np

from model.arrays import Floats
from model.data.transforms import Transform
from model.data.variables import Variable

LARGEST_SHARE = 5.0  # of GDP, in a component; some economies export twice their GDP


def sign(component: Variable) -> float:
    return -1.0 if component.component == "subtract" else 1.0


def growth_weight(component: Variable, level: float, gdp: float) -> float:
    """GDP's growth for a unit of a component's transformed value: its share, or 1 / GDP."""
    return sign(component) * (level if component.transform is Transform.LOG_DIFF else 1.0) / gdp


def contributions(levels: Floats, signs: Floats) -> Floats:
    """To GDP's growth, as fractions (T − 1, J), from levels (T, 1 + J) that have GDP first.

    c_jt = ± (X_jt − X_j,t-1) / GDP_t-1
    """
    return signs * np.diff(levels[:, 1:], axis=0) / levels[:-1, :1]
