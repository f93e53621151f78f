"""What a series is, when a file brings it for the first time."""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

from app.errors import InvalidError
from app.vintages.schemas import SeriesFields
from model.panel import Levels
from model.periods import Frequency, months_of
from model.transforms import Transform

FRED_MD, NEW_YORK_FED = "fred-md", "nyfed"


@cache
def known(catalog: str) -> dict[str, SeriesFields]:
    """Names, groups, transforms and publication delays of a well-known data set."""
    text = (files("app.feeds") / "catalogs" / f"{catalog}.csv").read_text(encoding="utf-8")
    return {
        row["id"]: SeriesFields.model_validate(row) for row in csv.DictReader(text.splitlines())
    }


def describe(series_id: str, levels: Levels, catalogs: tuple[str, ...]) -> SeriesFields:
    """From the first catalog that knows the series, or else from its values."""
    frequency = _frequency(series_id, levels)
    for catalog in catalogs:
        if (fields := known(catalog).get(series_id)) and frequency in (None, fields.frequency):
            return fields
    positive = not (levels.values <= 0).any()
    transform = Transform.LOG_DIFF if positive else Transform.DIFF
    return SeriesFields(frequency=frequency, transform=transform)


def _frequency(series_id: str, levels: Levels) -> Frequency | None:
    """None where there are too few dates to tell."""
    days = np.unique(levels.dates)
    steps = np.diff(months_of(days))
    if (steps == 0).any():
        row = int(steps.argmin())
        raise InvalidError(
            f"{series_id} has two dates in one month ({days[row]} and {days[row + 1]}); "
            "only monthly and quarterly series can be read"
        )
    if (steps % 3).any():
        return Frequency.MONTHLY
    if len(steps) >= 3 and not (steps % 12).any():
        raise InvalidError(f"{series_id} is annual; only monthly and quarterly series can be read")
    return Frequency.QUARTERLY if len(steps) >= 2 else None
