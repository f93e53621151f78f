"""The Kalman update: a fitted ensemble, conditioned on what has been observed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from model import outliers
from model.arrays import Floats, Ints, Mask
from model.fitted import FittedModel, Member
from model.inference.gaps import find_gaps
from model.inference.indicator import composite
from model.inference.readings import Cells
from model.inference.smoother import Path, Smoother


class Posterior:
    """The members, given one panel of believed, standardised values, (T, n).

    `like` is a posterior whose factorisations are reused if it has the same cells. `awaited` marks
    unobserved cells whose covariance with an estimate will be asked for.
    """

    def __init__(
        self,
        members: Sequence[Member],
        values: Floats,
        *,
        like: "Posterior | None" = None,
        awaited: Mask | None = None,
    ) -> None:
        self.members = members
        self.values = values
        self.observed: Mask = ~np.isnan(values)
        self.shares = np.array([member.weight for member in members])
        self._quarterly = members[0].system.quarterly
        if like is not None and np.array_equal(like.observed, self.observed):
            self.smoothers: list[Smoother] = like.smoothers
        else:
            lags = max(member.system.idiosyncratic_lags for member in members)
            gaps = find_gaps(self.observed, self._quarterly, lags, awaited)
            self.smoothers = [Smoother(member.system, gaps) for member in members]

    @cached_property
    def paths(self) -> list[Path]:
        pairs = zip(self.members, self.smoothers, strict=True)
        return [smoother.smooth(self.values - member.intercept) for member, smoother in pairs]

    def expectations(self, series: Ints, rows: Ints) -> Floats:
        """What each member expects of each cell, (M, K)."""
        cells = self._cells(series, rows)
        return np.array(
            [
                smoother.means(smoother.read(cells), path) + member.intercept[series]
                for member, smoother, path in zip(
                    self.members, self.smoothers, self.paths, strict=True
                )
            ]
        )

    def estimate(self, series: int, row: int) -> float:
        return float(self.shares @ self.expectations(np.array([series]), np.array([row]))[:, 0])

    def moments(self, series: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """The mean and variance of each cell under the mixture of the members."""
        cells = self._cells(series, rows)
        means, variances = np.empty((2, len(self.members), len(series)))
        for number, smoother in enumerate(self.smoothers):
            readings = smoother.read(cells)
            means[number] = smoother.means(readings, self.paths[number])
            means[number] += self.members[number].intercept[series]
            variances[number] = smoother.variances(readings)
        mean = self.shares @ means
        return mean, self.shares @ (variances + (means - mean) ** 2)

    def weights(self, series: int, row: int, where: Mask) -> Floats:
        """The weight in an estimate of each observation `where`, by way of each member, (M, K)."""
        cell = self._cells(np.array([series]), np.array([row]))
        pairs = zip(self.smoothers, self.shares[:, None], strict=True)
        return np.array([each.weights(each.read(cell), share)[where] for each, share in pairs])

    def gains(self, series: int, row: int, awaited_series: Ints, awaited_rows: Ints) -> Floats:
        """The weight that each awaited cell would have in an estimate, if it alone came next."""
        cell = self._cells(np.array([series]), np.array([row]))
        awaited = self._cells(awaited_series, awaited_rows)
        gains = np.zeros(len(awaited_series))
        for smoother, share in zip(self.smoothers, self.shares[:, None], strict=True):
            readings = smoother.read(awaited)
            covariances = smoother.means(readings, smoother.response(smoother.read(cell), share))
            gains += covariances / smoother.variances(readings)
        return gains

    def composite(self) -> Floats:
        """The members' average composite indicator, not yet scaled, (T,)."""
        pairs = zip(self.members, self.paths, strict=True)
        each = [composite(member.system, path.factors) for member, path in pairs]
        return np.asarray(self.shares @ np.array(each))

    def _cells(self, series: Ints, rows: Ints) -> Cells:
        return Cells(series, rows, self._quarterly[series])


def update(model: FittedModel, panel: Floats) -> Posterior:
    """Condition the model on a standardised panel, as far as its extreme values are believed."""
    return Posterior(model.members, outliers.believed(panel, outliers.bounds(panel)))
