"""What a series is, when a file brings it for the first time."""

import csv
import re
from collections.abc import Sequence
from datetime import date
from functools import cache
from importlib.resources import files

import numpy as np

from app.feeds.tabular.metadata import Metadata
from app.vintages.schemas import LONGEST_LABEL, SeriesFields, SeriesFrequency
from model.data.periods import Period, month_of, months_of
from model.data.variables import Levels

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


def listed(
    series_id: str, frequency: SeriesFrequency | None, catalogs: Sequence[str]
) -> SeriesFields | None:
    """From the first catalog that knows the series at this frequency."""
    found = (known(catalog).get(series_id) for catalog in catalogs)
    return next((each for each in found if each and frequency in (None, each.frequency)), None)


def from_metadata(metadata: Metadata) -> SeriesFields:
    def label(text: str) -> str | None:
        return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())[:LONGEST_LABEL] or None

    return SeriesFields(
        name=label(metadata.title),
        unit_of_measure=label(metadata.unit),
        seasonally_adjusted=metadata.seasonally_adjusted,
        origin=label(metadata.code),
    )


def updated(fields: SeriesFields, *others: SeriesFields) -> SeriesFields:
    """With what each of the others sets, in turn."""
    changes = {name: x for each in others for name, x in vars(each).items() if x is not None}
    return fields.model_copy(update=changes) if changes else fields


def frequency_of(levels: Levels) -> SeriesFrequency | None:
    """None where the dates are too few to tell, or half a year apart or more."""
    days = np.unique(levels.dates)
    steps = np.diff(months_of(days))
    if (steps == 0).any() and (gap := np.median(np.diff(days).astype(int))) < 20:
        return SeriesFrequency.DAILY if gap < 6 else SeriesFrequency.WEEKLY
    if (steps % 3).any():
        return SeriesFrequency.MONTHLY
    return SeriesFrequency.QUARTERLY if len(steps) >= 2 and (steps % 6).any() else None


def last_day(levels: Levels, frequency: SeriesFrequency | None) -> date:
    day: date = levels.dates.max().item()
    if frequency in (SeriesFrequency.DAILY, SeriesFrequency.WEEKLY) or day.year > 9000:
        return day
    return Period.containing(month_of(day), (frequency or SeriesFrequency.MONTHLY).period).last_day
