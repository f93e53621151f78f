"""The unit in which each series is shown."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.errors import InvalidError
from app.vintages import series
from app.vintages.tables import Series
from model.data.periods import Period, Year
from model.data.transforms import ANY_SERIES, Unit, units_for
from model.data.variables import Variable
from model.ensemble.fitted import FittedModel

_CONVERSION_FIELDS = ("transform", "published_as", "year_to_date", "seasonal_adjustment")
_DESCRIPTIONS = select(Series.id, Series.unit, *(getattr(Series, x) for x in _CONVERSION_FIELDS))


def usual_units(
    session: Session, fitted: FittedModel, in_spec: Mapping[str, Any]
) -> dict[str, Unit]:
    """Those that differ from the model's: as its spec says, or else as a series is described now.

    A description with another transform or form than the model's waits for the next training.
    """
    units = {}
    for key, unit, *described in session.execute(_DESCRIPTIONS):
        if key in fitted.columns:
            variable = fitted.variables[fitted.columns[key]]
            if key == fitted.target and variable.is_adjusted:
                unit = series.get(session, key).usual_unit(is_target=True)
            is_as_modelled = described == [getattr(variable, name) for name in _CONVERSION_FIELDS]
            usual = in_spec.get(key, {}).get("unit") or (is_as_modelled and unit)
            if usual and usual != variable.unit:
                units[key] = Unit(usual)
    return units


def checked_unit(
    variable: Variable, unit: Unit | None, period: Period | Year | None
) -> Unit | None:
    """A year is by default its average's growth."""
    is_year = isinstance(period, Year)
    own = () if is_year else units_for(variable.transform, variable.frequency)
    if unit and unit not in (*ANY_SERIES, *own):
        raise InvalidError(
            f"unit: {variable.id} can be given as level, change, percent, annual_rate or "
            f"year_on_year, but not as '{unit}'"
        )
    return unit or (Unit.PERCENT if is_year else None)
