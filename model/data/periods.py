"""Months and quarters. A month is an integer, counted from January 1970."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

import numpy as np

from model.arrays import Dates, Ints
from model.errors import ModelError

_WRITTEN = re.compile(r"([1-9][0-9]{3})(?:-?Q([1-4])|[-M](0[1-9]|1[0-2]))", re.IGNORECASE)


class Frequency(StrEnum):
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"

    @property
    def months(self) -> int:
        return 3 if self is Frequency.QUARTERLY else 1


def month_of(day: date) -> int:
    return (day.year - 1970) * 12 + day.month - 1


def months_of(dates: Dates) -> Ints:
    return dates.astype("datetime64[M]").view(np.int64)


def first_days(dates: Dates, frequency: Frequency) -> Dates:
    """The first day of the period that holds each date."""
    months = months_of(dates)
    return (months - months % frequency.months).astype("datetime64[M]").astype("datetime64[D]")


def due_days(dates: Dates, frequency: Frequency, delay_days: int) -> Dates:
    """When each date's period is usually published."""
    following = first_days(dates, frequency).astype("datetime64[M]") + frequency.months
    return following.astype("datetime64[D]") + (delay_days - 1)


@dataclass(frozen=True, order=True)
class Period:
    """A month or a quarter, known by its last month."""

    month: int
    frequency: Frequency = Frequency.MONTHLY

    @classmethod
    def containing(cls, month: int, frequency: Frequency) -> "Period":
        return cls(month - month % frequency.months + frequency.months - 1, frequency)

    @classmethod
    def parse(cls, text: str) -> "Period":
        match = _WRITTEN.fullmatch(text.strip())
        if not match:
            raise ModelError(f"{text!r} is not a period; write 2016Q3 or 2016-07")
        year, quarter, month = match.groups()
        january = (int(year) - 1970) * 12
        if quarter:
            return cls(january + 3 * int(quarter) - 1, Frequency.QUARTERLY)
        return cls(january + int(month) - 1)

    @property
    def first_day(self) -> date:
        years, month = divmod(self.month - self.frequency.months + 1, 12)
        return date(1970 + years, month + 1, 1)

    @property
    def last_day(self) -> date:
        return (self + 1).first_day - timedelta(days=1)

    def __add__(self, periods: int) -> "Period":
        return Period(self.month + periods * self.frequency.months, self.frequency)

    def __str__(self) -> str:
        years, month = divmod(self.month, 12)
        if self.frequency is Frequency.QUARTERLY:
            return f"{1970 + years}Q{month // 3 + 1}"
        return f"{1970 + years}-{month + 1:02d}"


@dataclass(frozen=True, order=True)
class Year:
    """A calendar year."""

    number: int

    @property
    def month(self) -> int:
        """Its last."""
        return (self.number - 1970) * 12 + 11

    def __add__(self, years: int) -> "Year":
        return Year(self.number + years)

    def __str__(self) -> str:
        return str(self.number)


def parse_span(text: str) -> Period | Year:
    """A month, a quarter or a year."""
    return Year(int(text)) if re.fullmatch(r"[1-9][0-9]{3}", text.strip()) else Period.parse(text)


def first_month(span: Period | Year) -> int:
    return span.month + 1 - (12 if isinstance(span, Year) else span.frequency.months)
