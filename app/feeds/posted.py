"""Releases that arrive as JSON."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from app.errors import InvalidError
from app.times import parse_time
from app.vintages import series
from app.vintages.schemas import Name, ReleaseOut
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.panel import Levels
from model.periods import Frequency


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
    observations: list[ObservationIn] = Field(min_length=1)

    def submission(self, frequencies: Mapping[str, Frequency]) -> Submission:
        released = None if self.released_at is None else parse_time(self.released_at, "released_at")
        return Submission(
            self.source, released, self.mode, by_series(self.observations, frequencies)
        )


class Accepted(ReleaseOut):
    releases: list[ReleaseOut] = Field(description="All that the request held; the last is above")


def by_series(
    observations: Sequence[ObservationIn], frequencies: Mapping[str, Frequency]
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
