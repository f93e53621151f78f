"""The words that say whether a figure is seasonally adjusted."""

from model.data.transforms import Unit
from model.data.variables import Variable

ADJUSTED, UNADJUSTED = "seasonally adjusted", "not seasonally adjusted"


def adjustment(variable: Variable, unit: Unit, *, is_year: bool = False) -> str:
    """Return the words for a figure in this unit, or "" if none are needed.

    A reader assumes a publisher's own adjustment, and a calendar year has no seasons.
    """
    is_adjusted = None if is_year else variable.is_adjusted_in(unit)
    if is_adjusted is False:
        return UNADJUSTED
    return ADJUSTED if is_adjusted and variable.is_adjusted else ""


def with_adjustment(text: str, variable: Variable, unit: Unit, *, is_year: bool = False) -> str:
    return ", ".join(filter(None, [text, adjustment(variable, unit, is_year=is_year)]))


def unit_label(variable: Variable, unit: Unit, *, is_year: bool = False) -> str:
    """Return a unit's name and its adjustment. A published growth rate is not called a level."""
    name = unit.value
    if variable.published_as.growth_unit and unit is Unit.LEVEL:
        name = f"as published: {variable.published_as}"
    elif variable.published_as.growth_unit and unit is Unit.CHANGE:
        name = "change in a chained index"
    if variable.year_to_date:
        name += ", year to date" if unit is Unit.LEVEL else ", not cumulated"
    return with_adjustment(name, variable, unit, is_year=is_year)
