"""What a user can say of a file that does not say it itself."""

from dataclasses import dataclass
from enum import StrEnum
from fnmatch import fnmatchcase

from app.vintages.schemas import SeriesFrequency


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class Dash(StrEnum):
    ZERO = "zero"
    MISSING = "missing"


class DatedBy(StrEnum):
    PERIOD = "period"
    RELEASE = "release"


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    series_id: str | None = None  # of a file that holds one series and does not name it
    sheets: tuple[str, ...] = ()  # names or shell patterns; by default all
    only: tuple[str, ...] = ()  # the same, of series
    prefix: str = ""
    frequency: SeriesFrequency | None = None  # where the dates do not show it
    fiscal_year_start: int | None = None  # a month, 1 to 12
    dash: Dash | None = None
    skip: tuple[str, ...] = ()  # series to leave out, named as in `only`
    dated_by: DatedBy | None = None

    def wants(self, series_id: str, *other_names: str) -> bool:
        """Tell whether `only` and `skip` let a series through."""
        names = (series_id, self.prefixed(series_id), *filter(None, other_names))

        def named_in(patterns: tuple[str, ...]) -> bool:
            return any(matches(pattern, name) for pattern in patterns for name in names)

        return (not self.only or named_in(self.only)) and not named_in(self.skip)

    def prefixed(self, series_id: str) -> str:
        return self.prefix + series_id.removeprefix(self.prefix)


def matches(pattern: str, name: str) -> bool:
    """In any letter case. A name with brackets in it matches itself."""
    pattern, name = pattern.strip().casefold(), name.strip().casefold()
    return pattern == name or fnmatchcase(name, pattern)


def settled_by(option: str, *choices: str) -> str:
    """The end of a message that names an option, for the command line and HTTP alike."""
    return f"give --{option} {' or '.join(choices)} ({option.replace('-', '_')}= over HTTP)"
