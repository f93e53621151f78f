"""Releases that arrive as JSON."""

import codecs
import json
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from app import limits
from app.errors import InvalidError, describe
from app.feeds.importing import SeriesPreview
from app.times import parse_time
from app.vintages import series
from app.vintages.schemas import ForcedValue, Name, ReleaseOut, SeriesFrequency
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from app.web.bodies import check_json
from model.data.variables import Levels


class ObservationIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    series_id: str = Field(examples=["PAYEMS"])
    date: str = Field(description="The period, or any day in it", examples=["2016-07-01"])
    value: float | None = Field(strict=True, description="The raw value; null withdraws it")


class ReleaseIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    source: Name = Field(default="api", examples=["bls"])
    released_at: str | None = Field(
        default=None, description="When the world knew; by default now", examples=["2016-08-05"]
    )
    mode: Mode = Mode.PARTIAL
    observations: list[ObservationIn] = Field(
        min_length=1, max_length=limits.OBSERVATIONS, fail_fast=True
    )

    def submission(self, frequencies: Mapping[str, SeriesFrequency]) -> Submission:
        released = None if self.released_at is None else parse_time(self.released_at, "released_at")
        return Submission(
            self.source, released, self.mode, by_series(self.observations, frequencies)
        )


class Outcome(BaseModel):
    releases: list[ReleaseOut] = Field(description="All that the request held")
    created: list[str] = Field(description="The series that a file brought")
    described: list[str] = Field(description="The series whose descriptions a file set")
    notes: list[str] = Field(description="What was passed over or assumed")
    passed_over: list[str] = Field(
        [], description="Those of the notes that name a series or sheet with a fault"
    )
    doubts: dict[str, list[str]] = Field(
        {}, description="Of how the series that it brought are published"
    )
    confirmed: list[ForcedValue] = Field([], description="What `force` or `force_series` let count")


class Accepted(Outcome, ReleaseOut):
    """The top level is the last release."""


class NotStored(Outcome):
    """The answer to a dry run, or to a file that only describes series."""

    dry_run: bool
    series: list[SeriesPreview]


def is_json(body: bytes) -> bool:
    """By content, since curl labels everything as a form."""
    return (
        body[:1000].removeprefix(codecs.BOM_UTF8).lstrip().startswith((b"{", b"[{", b"[[", b"[]"))
    )


def parse_release(body: bytes) -> ReleaseIn:
    check_json(body)
    try:
        return ReleaseIn.model_validate(json.loads(body))
    except ValidationError as error:
        raise InvalidError(describe(error.errors())) from None
    except ValueError as error:
        raise InvalidError(f"the body is not JSON: {error}") from None


def by_series(
    observations: Sequence[ObservationIn], frequencies: Mapping[str, SeriesFrequency]
) -> dict[str, Levels]:
    dates: dict[str, list[date]] = defaultdict(list)
    values: dict[str, list[float]] = defaultdict(list)
    for row, each in enumerate(observations):
        where = f"observations.{row}"
        if each.series_id not in frequencies:
            message = series.unknown(each.series_id, frequencies)
            raise InvalidError(f"{where}.series_id: {message}; PUT /series/{{id}} creates one")
        try:
            dates[each.series_id].append(series.parse_date(each.date, frequencies[each.series_id]))
        except ValueError as error:
            raise InvalidError(f"{where}.date ({each.series_id}): {error}") from None
        if each.value is not None and not math.isfinite(each.value):
            raise InvalidError(
                f"{where}.value ({each.series_id} {each.date}): {each.value} is not a finite number"
            )
        values[each.series_id].append(np.nan if each.value is None else each.value)
    return {
        series_id: Levels(np.array(days, dtype="datetime64[D]"), np.array(values[series_id]))
        for series_id, days in dates.items()
    }
