"""What a user can say of a file that does not say it itself."""

from dataclasses import dataclass
from enum import StrEnum


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    series_id: str | None = None  # of a file that holds one series and does not name it


def settled_by(option: str, *choices: str) -> str:
    """The end of a message that names an option, for the command line and HTTP alike."""
    return f"give --{option} {' or '.join(choices)} ({option.replace('-', '_')}= over HTTP)"
