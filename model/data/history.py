"""The data as it was known at any time up to a limit: real-time and pseudo-real-time vintages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property

import numpy as np

from model.arrays import QUARTER_REACH, Floats
from model.data.measurement import measured_panel
from model.data.periods import Period, due_days, month_of
from model.data.schedule import next_release
from model.data.variables import Levels, Observations, Variable

_LATE = timedelta(days=62)  # a series whose next value is this overdue is out of date


Reader = Callable[[Observations, Sequence[Variable], int, int], Floats]


def transformed_values(
    observations: Observations, variables: Sequence[Variable], first: int, last: int
) -> Floats:
    """Return the transformed values (T, n) that are known exactly, in months `first` to `last`."""
    panel = measured_panel(observations, variables, first - QUARTER_REACH, last)
    return panel.published[QUARTER_REACH:]


def month_end(month: int) -> datetime:
    return datetime.combine(Period(month).last_day, time(23, 59, 59), UTC)


def published_by(
    observations: Observations, variables: Sequence[Variable], day: date
) -> Observations:
    """The values that their usual delays would have published by a day."""
    due = {}
    for variable in variables:
        dates, values = observations[variable.id]
        out = due_days(dates, variable.frequency, variable.delay_days) <= np.datetime64(day)
        due[variable.id] = Levels(dates[out], values[out])
    return due


@dataclass(frozen=True)
class History:
    """The vintages up to `limit`. Nothing that was released later can be read through it.

    `read` gives the stored vintage as of a time. For a time at which the store was not up to date,
    `at` makes a *pseudo-real-time* vintage: the next up-to-date one, truncated by publication
    delays.
    """

    read: Callable[[datetime], Observations]
    variables: Sequence[Variable]
    target: Variable
    limit: datetime
    _cache: dict[tuple[datetime, date | None], Observations] = field(default_factory=dict)

    def until(self, limit: datetime) -> "History":
        return replace(self, limit=min(limit, self.limit))

    def in_pseudo_real_time(self) -> "History":
        """A history of the latest vintage alone. It knows revisions before they were made."""

        def read(as_of: datetime) -> Observations:
            return (
                self.latest
                if as_of == self.limit
                else self.pseudo_vintage(self.limit, as_of.date())
            )

        return replace(self, read=read, _cache={})

    @property
    def latest(self) -> Observations:
        return self.vintage(self.limit)

    def vintage(self, as_of: datetime) -> Observations:
        """The real-time vintage: what the store held at that time."""
        if as_of > self.limit:
            raise ValueError(f"{as_of} is beyond this history")
        if (as_of, None) not in self._cache:
            self._cache[as_of, None] = self.read(as_of)
        return self._cache[as_of, None]

    def pseudo_vintage(self, as_of: datetime, day: date) -> Observations:
        """The vintage at `as_of`, less what would not have been published by `day`."""
        if (as_of, day) not in self._cache:
            self._cache[as_of, day] = published_by(self.vintage(as_of), self.variables, day)
        return self._cache[as_of, day]

    def at(self, as_of: datetime) -> Observations:
        """The real-time vintage if the store was up to date, and else a pseudo-real-time one."""
        if as_of == self.limit or self.is_up_to_date(as_of):
            return self.vintage(as_of)
        ends = map(month_end, range(month_of(as_of), month_of(self.limit)))
        return self.pseudo_vintage(next(filter(self.is_up_to_date, ends), self.limit), as_of.date())

    def is_up_to_date(self, as_of: datetime) -> bool:
        """Whether the store was up to date with the target, and with half of the series."""
        if as_of not in self._up_to_date:
            known, day = self.vintage(as_of), as_of.date()
            self._up_to_date[as_of] = _is_current(known, self.target, day) and (
                2 * sum(_is_current(known, each, day) for each in self.variables)
                >= self._series_count
            )
        return self._up_to_date[as_of]

    def first_releases(
        self,
        variables: Sequence[Variable],
        first: int,
        last: int,
        read: Reader = transformed_values,
    ) -> Floats:
        """The values of months `first` to `last`, as first seen at a month end, (T, n)."""
        releases = np.full((last - first + 1, len(variables)), np.nan)
        for month in range(first, month_of(self.limit) + 1):
            begin = (
                max(first, month - 12) if month < min(last + 12, month_of(self.limit)) else first
            )
            known = self.at(min(month_end(month), self.limit))
            recent = releases[begin - first :]
            recent[:] = np.where(np.isnan(recent), read(known, variables, begin, last), recent)
            if month >= last + 12:
                break
        return releases

    def last_month(self) -> int:
        """The last month in which something was, or would have been, released."""
        return min(month_of(max(self.due_days(), default=self.limit)), month_of(self.limit))

    def due_days(self) -> list[date]:
        """The days on which the usual delays would have published something."""
        days = [
            due_days(self.latest[each.id].dates, each.frequency, each.delay_days)
            for each in self.variables
        ]
        return list(np.unique(np.concatenate(days)).tolist())

    @cached_property
    def _series_count(self) -> int:
        return sum(len(self.latest[variable.id].dates) > 0 for variable in self.variables)

    @cached_property
    def _up_to_date(self) -> dict[datetime, bool]:
        return {}


def _is_current(observations: Observations, variable: Variable, day: date) -> bool:
    upcoming = next_release(variable, observations[variable.id], month_of(day))
    return upcoming is not None and upcoming[1] + _LATE >= day
