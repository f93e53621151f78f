"""What a series is, when a file brings it for the first time."""

import csv
from collections.abc import Mapping
from datetime import date, timedelta
from functools import cache
from importlib.resources import files

import numpy as np

from app.vintages.schemas import Cadence, SeriesFields
from model.panel import Levels, monthly
from model.periods import Period, month_of, months_of
from model.suggestions import suggest_transform

FRED_MD, NEW_YORK_FED, FRED = "fred-md", "nyfed", "fred"


@cache
def known(catalog: str) -> dict[str, SeriesFields]:
    """Names, groups, transforms and publication delays of a well-known data set."""
    text = (files("app.feeds") / "catalogs" / f"{catalog}.csv").read_text(encoding="utf-8")
    return {
        row["id"]: SeriesFields.model_validate(row) for row in csv.DictReader(text.splitlines())
    }


@cache
def catalogued() -> dict[str, SeriesFields]:
    return known(FRED_MD) | known(FRED) | known(NEW_YORK_FED)


def describe_all(
    series: Mapping[str, Levels],
    cadences: Mapping[str, Cadence | None],
    catalogs: tuple[str, ...],
    released: date,
) -> dict[str, SeriesFields]:
    """From the first catalog that knows each series, or else from its values."""
    ends = {key: _last_day(each, cadences[key]) for key, each in series.items() if len(each.dates)}
    # A file that is imported long after it was made must not make every series look slow.
    made = min(released, min(max(ends.values(), default=released), released) + timedelta(days=30))
    described = {}
    for key, levels in series.items():
        cadence = cadences[key]
        listed = (known(catalog).get(key) for catalog in catalogs)
        fields = next((each for each in listed if each and cadence in (None, each.frequency)), None)
        if fields is None:
            period = (cadence or Cadence.MONTHLY).period
            fields = SeriesFields(
                frequency=cadence,
                transform=suggest_transform(monthly(levels, "mean").values, period),
                delay_days=_delay((made - ends[key]).days, cadence) if key in ends else None,
            )
        described[key] = fields
    return described


def cadence_of(levels: Levels) -> Cadence | None:
    """None where the dates are too few to tell, or a year apart."""
    days = np.unique(levels.dates)
    steps = np.diff(months_of(days))
    if (steps == 0).any() and (gap := np.median(np.diff(days).astype(int))) < 20:
        return Cadence.DAILY if gap < 6 else Cadence.WEEKLY
    if (steps % 3).any():
        return Cadence.MONTHLY
    return Cadence.QUARTERLY if len(steps) >= 2 and (steps % 12).any() else None


def is_annual(levels: Levels) -> bool:
    steps = np.diff(months_of(np.unique(levels.dates)))
    return len(steps) >= 2 and not (steps % 12).any()


def _last_day(levels: Levels, cadence: Cadence | None) -> date:
    day: date = levels.dates.max().item()
    if cadence in (Cadence.DAILY, Cadence.WEEKLY) or day.year > 9000:
        return day
    return Period.containing(month_of(day), (cadence or Cadence.MONTHLY).period).last_day


def _delay(age_days: int, cadence: Cadence | None) -> int | None:
    """The last value is out and the next is not, so the delay is within a period of its age."""
    if cadence is Cadence.QUARTERLY:
        return min(max(age_days - 45, 30), 90)
    if cadence is Cadence.MONTHLY:
        return min(max(age_days - 15, 0), 90)
    return 1 if cadence else None
