"""The Kalman update: a fitted ensemble, conditioned on what has been observed."""

from collections.abc import Sequence

import numpy as np

from model import outliers
from model.arrays import Floats, Ints
from model.fitted import FittedModel, Member
from model.inference.gaps import find_gaps
from model.inference.indicator import composite
from model.inference.readings import Cells
from model.inference.smoother import Smoother


class Posterior:
    """The members' smoothed paths for one panel of believed, standardised values, (T, n)."""

    def __init__(self, members: Sequence[Member], values: Floats) -> None:
        self.members = members
        self.values = values
        self._shares = np.array([member.weight for member in members])
        self._quarterly = members[0].system.quarterly
        lags = max(member.system.idiosyncratic_lags for member in members)
        gaps = find_gaps(~np.isnan(values), self._quarterly, lags)
        self.smoothers = [Smoother(member.system, gaps) for member in members]
        self.paths = [
            smoother.smooth(values - member.intercept)
            for member, smoother in zip(members, self.smoothers, strict=True)
        ]

    def moments(self, series: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """The mean and variance of each cell under the mixture of the members."""
        cells = Cells(series, rows, self._quarterly[series])
        means, variances = np.empty((2, len(self.members), len(series)))
        for number, smoother in enumerate(self.smoothers):
            readings = smoother.read(cells)
            means[number] = smoother.means(readings, self.paths[number])
            means[number] += self.members[number].intercept[series]
            variances[number] = smoother.variances(readings)
        mean = self._shares @ means
        return mean, self._shares @ (variances + (means - mean) ** 2)

    def composite(self) -> Floats:
        """The members' average composite indicator, not yet scaled, (T,)."""
        pairs = zip(self.members, self.paths, strict=True)
        each = [composite(member.system, path.factors) for member, path in pairs]
        return np.asarray(self._shares @ np.array(each))


def update(model: FittedModel, panel: Floats) -> Posterior:
    """Condition the model on a standardised panel, as far as its extreme values are believed."""
    return Posterior(model.members, outliers.believed(panel, outliers.bounds(panel)))
