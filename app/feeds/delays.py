"""A guess at a series' publication delay, from the days on which its values were in hand."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from app.feeds.descriptions import last_day
from app.vintages import cells
from app.vintages.schemas import SeriesFrequency
from model.data.signatures import Signature
from model.data.variables import Levels

Sighting = tuple[date, Levels]  # a day, and values that were out by then

_LONGEST = 90
_USUAL_FOR_QUARTERS = 30  # or more, unless a value was seen sooner
_RECENT_VINTAGES = 12


def guess(sightings: Sequence[Sighting], frequency: SeriesFrequency | None) -> int | None:
    """Return the middle of the delays that fit what was seen.

    On each day the last value is out and the next is not. So the delay is at most that value's
    age, and at least its age less a period.
    """
    if frequency is None or not (seen := ages(sightings, frequency)):
        return None
    longest = min(seen)
    if frequency.is_aggregated:
        return min(longest, 1)
    period = 30 * frequency.period.months
    shortest = min(max(seen[-_RECENT_VINTAGES:]) - period, longest)
    if any(_waits_for_february(levels, frequency) for _, levels in sightings[-1:]):
        shortest -= period
    floor = _USUAL_FOR_QUARTERS if frequency is SeriesFrequency.QUARTERLY else 0
    return min(max((max(shortest, 0) + longest) // 2, floor), longest, _LONGEST)


def ages(sightings: Sequence[Sighting], frequency: SeriesFrequency | None) -> list[int]:
    """Return the days since the end of the newest period in hand, at each sighting in turn."""
    newest, days = date.min, []
    for day, levels in sorted(sightings, key=lambda sighting: sighting[0]):
        if len((published := cells.merge([levels])).dates):
            newest = max(newest, last_day(published, frequency))
            days.append(max((day - newest).days, 0))
    return days


def day_made(last_days: Iterable[date], released: date) -> date:
    """A file that is imported long after it was made must not make every series look slow."""
    return min(released, min(max(last_days, default=released), released) + timedelta(days=30))


def _waits_for_february(levels: Levels, frequency: SeriesFrequency) -> bool:
    published = cells.merge([levels])
    if not len(published.dates) or last_day(published, frequency).month != 12:
        return False
    return Signature(published, frequency.period).lacks_january
