"""A source's forecasts that arrive as JSON."""

import json

from pydantic import ValidationError

from app.accuracy.forecast_checks import StatedForecast, agreed_unit, checked_rival, checked_unit
from app.accuracy.schemas import ForecastsIn
from app.errors import InvalidError, describe
from app.times import parse_time
from app.vintages.schemas import SeriesFrequency, SeriesOut
from app.vintages.series import parse_date
from app.web.bodies import check_json
from model.backtesting.rivals import Rival
from model.data.periods import Period, month_of
from model.data.transforms import Unit


def read_json(content: bytes, series: SeriesOut, source: str, unit: Unit | None) -> Rival:
    check_json(content)
    try:
        body = ForecastsIn.model_validate(json.loads(content))
    except ValidationError as error:
        raise InvalidError(describe(error.errors())) from None
    except ValueError as error:
        raise InvalidError(f"the body is not JSON: {error}") from None
    for field, own in (("series_id", series.id), ("source", source)):
        if (stated := getattr(body, field)) not in (None, own):
            raise InvalidError(f"{field}: the body is of {stated!r}, not {own!r}")
    rows = [
        StatedForecast(
            f"forecasts.{n}",
            parse_time(each.as_of, f"forecasts.{n}.as_of"),
            period_of(each.period, series, f"forecasts.{n}.period"),
            each.value,
        )
        for n, each in enumerate(body.forecasts)
    ]
    unit = agreed_unit(unit, checked_unit(body.unit), "unit")
    return checked_rival(source, unit or series.unit, rows)


def period_of(text: str, series: SeriesOut, field: str) -> Period:
    """The series' period that is named, or that holds the day."""
    frequency = series.frequency.period
    try:
        day = parse_date(text, SeriesFrequency(frequency))
    except ValueError as error:
        raise InvalidError(f"{field}: {error}") from None
    return Period.containing(month_of(day), frequency)
