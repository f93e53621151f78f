"""When each series' next value is due, from its usual publication delay."""

from datetime import date, timedelta

from model.data.periods import Period, month_of
from model.data.variables import Levels, Variable

GRACE = timedelta(days=7)
STALE_MONTHS = 18  # a series with no value for this long has been discontinued
MIN_LEAD_DAYS = 7  # delays are rough, so series of one release may differ by a few days


def next_release(variable: Variable, levels: Levels | None, now: int) -> tuple[Period, date] | None:
    """A series' next period and when it is due, unless it has no recent value.

    A January that is reported with February is due with it.
    """
    if levels is None or not len(levels.dates):
        return None
    period = Period.containing(month_of(levels.dates[-1].item()), variable.frequency) + 1
    if now - period.month > STALE_MONTHS:
        return None
    covering = period + 1 if variable.january_with_february and period.month % 12 == 0 else period
    return period, covering.last_day + timedelta(days=variable.delay_days)
