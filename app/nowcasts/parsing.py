"""Periods and units as people write them, in a query or on the command line."""

from app.errors import InvalidError
from model.data.periods import Period, Year, parse_span
from model.data.transforms import Unit, parse_unit
from model.errors import ModelError


def parse_month(text: str, field: str) -> Period:
    """A month or a quarter."""
    try:
        return Period.parse(text)
    except ModelError as error:
        raise InvalidError(f"{field}: {error}") from None


def parse_period(text: str | None) -> Period | None:
    return None if text is None else parse_month(text, "period")


def parse_period_or_year(text: str | None) -> Period | Year | None:
    try:
        return None if text is None else parse_span(text)
    except ModelError as error:
        raise InvalidError(f"period: {error}, or a year") from None


def parse_asked_unit(text: str | None) -> Unit | None:
    try:
        return None if text is None else parse_unit(text)
    except ValueError as error:
        raise InvalidError(f"unit: {error}") from None
