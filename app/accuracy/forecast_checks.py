"""What a source's forecasts must satisfy, whether they came as JSON or in a file."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from app import limits
from app.errors import InvalidError
from app.times import Span, iso_time
from app.vintages.schemas import LONGEST_NAME, is_name
from model.backtesting.rivals import COMPOUNDING_UNITS, Rival, RivalForecast
from model.data.periods import Period
from model.data.transforms import Unit, parse_unit

GROWTH_UNITS = COMPOUNDING_UNITS | {Unit.YEAR_ON_YEAR}
_YEARS = range(1900, 2200)
_LARGEST, _LARGEST_GROWTH = 1e30, 1e6  # so that compounded and squared errors stay finite


class StatedForecast(NamedTuple):
    place: str  # like "row 3", for messages
    as_of: Span
    period: Period
    value: float


def checked_source(source: str) -> str:
    if not is_name(source) or "/" in source or source in (".", ".."):
        raise InvalidError(
            f"source: {source[:LONGEST_NAME]!r} must be a name of 1 to {LONGEST_NAME} printable "
            "characters, with no slash and no outer spaces"
        )
    return source


def checked_unit(text: str | None, place: str = "unit") -> Unit | None:
    try:
        return None if text is None else parse_unit(text)
    except ValueError as error:
        raise InvalidError(f"{place}: {error}") from None


def agreed_unit(given: Unit | None, stated: Unit | None, place: str) -> Unit | None:
    """The unit, of which an option and the data may each say something."""
    if given and stated and given is not stated:
        raise InvalidError(
            f"{place}: '{stated}' is not '{given}', and a source's forecasts have one unit"
        )
    return given or stated


def checked_rival(source: str, unit: Unit, rows: Sequence[StatedForecast]) -> Rival:
    """In order of time. A forecast that is given twice counts once."""
    limits.check(len(rows), limits.OBSERVATIONS, "forecasts")
    kept: dict[tuple[datetime, str], StatedForecast] = {}
    for row in rows:
        if reason := _rejection_reason(row, unit):
            raise InvalidError(f"{row.place}: {reason}")
        first = kept.setdefault((row.as_of.ends, str(row.period)), row)
        if first.value != row.value:
            raise InvalidError(
                f"{row.place}: {row.period} as of {iso_time(row.as_of.ends)} is {row.value}, but "
                f"{first.value} in {first.place}; keep one, or give each its time or source"
            )
    return Rival(source, unit, [RivalForecast(*key, kept[key].value) for key in sorted(kept)])


def _rejection_reason(row: StatedForecast, unit: Unit) -> str | None:
    if row.as_of.is_future():
        return f"as_of {row.as_of.begins.date()} is in the future; it is when the forecast was made"
    if row.as_of.ends.year not in _YEARS:
        return f"as_of {row.as_of.ends.date()} is before {_YEARS[0]}"
    if 1970 + row.period.month // 12 not in _YEARS:
        return f"period {row.period} is outside the years {_YEARS[0]} to {_YEARS[-1]}"
    lowest, highest = (
        (-100, _LARGEST_GROWTH) if unit in COMPOUNDING_UNITS else (-_LARGEST, _LARGEST)
    )
    if not lowest < row.value < highest:
        return f"value {row.value} is not between {lowest:g} and {highest:g}, as '{unit}' must be"
    return None
