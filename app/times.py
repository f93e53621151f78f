"""Moments in time. All are UTC, and a bare date means the end of that day."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from app.errors import InvalidError

CLOCK_SKEW = timedelta(seconds=60)  # how far ahead of ours a feed's clock may run
_END_OF_DAY = time(23, 59, 59)
_BARE_DATE = re.compile(r"\d{4}-\d{2}-\d{2}")
_expiries: ContextVar[list[datetime]] = ContextVar("expiries")


class Span(NamedTuple):
    """A time as someone stated it: an instant, a day or a month."""

    begins: datetime
    ends: datetime

    @classmethod
    def of_days(cls, first: date, last: date) -> "Span":
        return cls(datetime.combine(first, time(), UTC), datetime.combine(last, _END_OF_DAY, UTC))

    def moment(self) -> datetime:
        """Its end, or now if it has not ended."""
        if self.ends <= (present := now()):
            return self.ends
        _expiries.get([]).append(present)
        return present

    def is_future(self) -> bool:
        return self.begins > now() + CLOCK_SKEW


def now() -> datetime:
    return _within_day(datetime.now(UTC))


def days_since(moment: datetime) -> int:
    """Whole days until now."""
    days = (now() - moment).days
    _expiries.get([]).append(moment + timedelta(days=days + 1))
    return days


@contextmanager
def noting_expiries() -> Iterator[list[datetime]]:
    """The times from which the clock alone would change what the block works out.

    Midnight is always one, so the block may use today's date. For more than the date, it must ask
    `days_since` or `Span.moment`.
    """
    expiries = [datetime.combine(now().date() + timedelta(days=1), time(), UTC)]
    token = _expiries.set(expiries)
    try:
        yield expiries
    finally:
        _expiries.reset(token)


def parse_time(text: str, field: str) -> Span:
    text = text.strip()
    try:
        if _BARE_DATE.fullmatch(text):
            return Span.of_days(date.fromisoformat(text), date.fromisoformat(text))
        if _BARE_DATE.match(text) and text[10] in "Tt ":
            instant = datetime.fromisoformat(text.upper())
            instant = instant.astimezone(UTC) if instant.tzinfo else instant.replace(tzinfo=UTC)
            return Span(_within_day(instant), _within_day(instant))
    except (ValueError, OverflowError):
        pass
    hint = ", and %2B for + in a URL" if re.search(r":\d\d \d", text) else ""
    raise InvalidError(
        f"{field}: {text[:60]!r} is not a time; write 2016-07-15 or 2016-07-15T12:30:00Z{hint}"
    )


def parse_as_of(text: str | None, field: str = "as_of") -> datetime | None:
    return None if text is None else parse_time(text, field).moment()


def iso_time(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def _within_day(instant: datetime) -> datetime:
    """Nothing is later in a day than the 23:59:59 that its bare date stands for."""
    return instant.replace(microsecond=0) if instant.time() > _END_OF_DAY else instant
