"""A series' seasonal and calendar factors, as a model keeps them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.arrays import Floats, Ints


@dataclass(frozen=True)
class SeasonalFactors:
    """One factor for each period from `first_month`, through the data and some years beyond it.

    A period outside that range takes the factor of the same season in the nearest year. A period
    is identified by any of its months.
    """

    first_month: int
    step: int  # months in a period
    values: tuple[float, ...]  # at least a year's
    multiplicative: bool
    note: str = ""  # why X-13 was not used, if it was asked for
    # For growth on the year before: the first months and values of the index that was adjusted.
    reference_index: tuple[tuple[int, float], ...] = ()

    def at(self, months: Ints) -> Floats:
        places, year = months // self.step - self.first_month // self.step, 12 // self.step
        last_year = len(self.values) - year
        places = np.where(places > last_year, last_year + (places - last_year) % year, places)
        return self._array[np.where(places < 0, places % year, places)]

    def remove(self, values: Floats, months: Ints) -> Floats:
        """Return the seasonally adjusted `values` (P,)."""
        return values / self.at(months) if self.multiplicative else values - self.at(months)

    def restore(self, adjusted: NDArray[Any], months: Ints) -> NDArray[Any]:
        """Put the seasonal pattern back into S sets of `adjusted` values (P, S)."""
        factors = self.at(months)[:, None]
        return np.asarray(adjusted * factors if self.multiplicative else adjusted + factors)

    @cached_property
    def _array(self) -> Floats:
        return np.array(self.values)
