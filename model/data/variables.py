"""A series' values, and the description by which the model reads them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple

import numpy as np

from model.arrays import Dates, Floats, Mask
from model.data.periods import Frequency
from model.data.seasonal_factors import SeasonalFactors
from model.data.transforms import Transform, Unit, displayed, units_for


class Levels(NamedTuple):
    """One series' values. The dates are its periods' first days, in order."""

    dates: Dates
    values: Floats


NO_LEVELS = Levels(np.array([], dtype="datetime64[D]"), np.array([]))
Observations = Mapping[str, Levels]  # as published
Aggregation = Literal["mean", "last", "sum"]
ComponentKind = Literal["add", "subtract", "change"]
SeasonalAdjustment = Literal["none", "x13"]


class PublishedAs(StrEnum):
    """What a series' published values are."""

    LEVEL = "level"
    PERCENT = "percent"
    ANNUAL_RATE = "annual_rate"
    YEAR_ON_YEAR = "year_on_year"
    PREVIOUS_PERIOD_100 = "previous_period_100"
    PREVIOUS_YEAR_100 = "previous_year_100"

    @property
    def growth_unit(self) -> Unit | None:
        """The growth rate that the values state, or None if they are levels."""
        return _GROWTH_UNITS.get(self)

    @property
    def no_change(self) -> float:
        """The value that stands for zero growth."""
        return 100.0 if self.endswith("_100") else 0.0


_GROWTH_UNITS = {
    PublishedAs.PERCENT: Unit.PERCENT,
    PublishedAs.ANNUAL_RATE: Unit.ANNUAL_RATE,
    PublishedAs.YEAR_ON_YEAR: Unit.YEAR_ON_YEAR,
    PublishedAs.PREVIOUS_PERIOD_100: Unit.PERCENT,
    PublishedAs.PREVIOUS_YEAR_100: Unit.YEAR_ON_YEAR,
}


@dataclass(frozen=True)
class Variable:
    """What the model knows of a series besides its values."""

    id: str
    frequency: Frequency
    transform: Transform  # of the adjusted levels
    unit: Unit  # of its estimates
    name: str = ""
    group: str = ""
    delay_days: int = 30
    aggregation: Aggregation | None = None  # if it has several values a month
    component: ComponentKind | None = None  # how it goes into the target, if it does
    is_stock: bool = False  # a quarterly series that is measured at the quarter's end
    published_as: PublishedAs = PublishedAs.LEVEL
    year_to_date: bool = False
    january_with_february: bool = False  # where January is missing, February covers both months
    seasonal_adjustment: SeasonalAdjustment = "none"
    seasonally_adjusted: bool | None = None  # the publisher's statement
    seasonal_factors: SeasonalFactors | None = None  # estimated in training

    @property
    def is_adjusted(self) -> bool:
        """Whether d2fm removes a seasonal pattern from it.

        An index that is chained from growth on the year before always has one, because the levels
        within its first year are unknown.
        """
        return self.seasonal_adjustment == "x13" or self.is_year_on_year

    @property
    def is_year_on_year(self) -> bool:
        return self.published_as.growth_unit is Unit.YEAR_ON_YEAR

    @property
    def is_converted(self) -> bool:
        """Whether the levels that the model transforms differ from the published values."""
        return self.form != _PLAIN_FORM

    @property
    def form(self) -> tuple[PublishedAs, bool, bool, SeasonalAdjustment, bool]:
        """The fields that decide how its published values are converted."""
        return (
            self.published_as,
            self.year_to_date,
            self.january_with_february,
            self.seasonal_adjustment,
            self.aggregation == "sum",
        )

    @property
    def display_unit(self) -> Unit:
        """The unit of `display`: its own, if that follows from one transformed value."""
        units = units_for(self.transform, self.frequency)
        return self.unit if self.unit in units else units[0]

    def displays(self, unit: Unit) -> bool:
        """Whether a period's figure in this unit is `display` of its transformed value."""
        needs_levels = self.aggregation == "sum" or (unit is Unit.LEVEL and self.is_converted)
        return unit is self.display_unit and not needs_levels

    def is_adjusted_in(self, unit: Unit) -> bool | None:
        """Whether a period's figure in this unit is seasonally adjusted; None if not known."""
        if self.is_adjusted and unit not in (Unit.LEVEL, Unit.YEAR_ON_YEAR):
            return True
        return False if self.seasonal_adjustment == "x13" else self.seasonally_adjusted

    def display(self, transformed: Floats) -> Floats:
        return displayed(transformed, self.transform, self.display_unit, self.frequency)

    def slope(self, start: float, end: float) -> float:
        """The change in the display unit over the change in the transformed value."""
        tiny = 1e-8 * max(1.0, abs(start))
        margin = tiny if abs(end - start) < tiny else 0.0
        points = np.array([min(start, end) - margin, max(start, end) + margin])
        return max(float(np.diff(self.display(points))[0] / np.diff(points)[0]), 1e-300)


_PLAIN_FORM = (PublishedAs.LEVEL, False, False, "none", False)


def quarterly_mask(variables: Sequence[Variable]) -> Mask:
    return np.array([variable.frequency is Frequency.QUARTERLY for variable in variables])
