"""The releases to watch."""

from dataclasses import dataclass
from math import isclose

from app.explanations.schemas import CalendarItem
from app.reports.note.record import WEEK, Note

_NO_BEARING = 1e-9


@dataclass(frozen=True)
class Upcoming:
    title: str
    items: list[CalendarItem]  # those that matter most come first
    awaited: int  # how many others should have come already


def typical_impact(item: CalendarItem) -> float:
    """The estimate's move for a surprise of one standard deviation."""
    return abs(item.weight * item.std)


def as_published(note: Note, item: CalendarItem) -> float | None:
    """Return the number to expect in a converted series' release, unless it is `expected`."""
    value = item.expected_level if note.variables[item.series_id].is_converted else None
    return None if value is None or isclose(value, item.expected, abs_tol=1e-6) else value


def by_day(items: list[CalendarItem]) -> list[CalendarItem]:
    return sorted(items, key=lambda each: (each.expected_on, -typical_impact(each)))


def upcoming(note: Note) -> Upcoming:
    """Next week's; if it has none, the first week's that has; failing that, those that are late."""
    today = note.until.date()
    items = [x for x in note.calendar.items if typical_impact(x) > _NO_BEARING]
    items.sort(key=lambda each: (each.series_id != note.series_id, -typical_impact(each)))
    ahead = [each for each in items if each.expected_on > today]
    if not ahead:
        return Upcoming("Releases awaited", items, 0)
    first, awaited = min(each.expected_on for each in ahead), len(items) - len(ahead)
    if first <= today + WEEK:
        return Upcoming(
            "The week ahead", [x for x in ahead if x.expected_on <= today + WEEK], awaited
        )
    return Upcoming(
        "The next releases", [x for x in ahead if x.expected_on < first + WEEK], awaited
    )
