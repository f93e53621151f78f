"""The calendar's candidates for moving a series: weekdays, leap days and moving holidays."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from model.arrays import Dates, Floats, Ints

WEEKDAYS, LEAP_DAY = "weekdays", "leap day"
_YEARS = range(1950, 2078)  # for which all the holidays' dates are known
# Each holiday's name in `holidays`, and the first and last days of its windows, counted from it.
_AROUND = ((-14, -1), (-7, -1), (-3, 3), (0, 6), (-7, 7), (0, 14), (7, 20))
_HOLIDAYS = {
    "Easter": ("Good Friday", ((0, 3), (-1, 0), (-6, 1), (-13, 1), (2, 8))),
    "lunar new year": ("Chinese New Year", (*_AROUND, (-21, -1), (0, 24))),
    "Ramadan": ("Eid al-Fitr", (*_AROUND, (-30, -1))),
    "Diwali": ("Diwali|Deepavali", (*_AROUND, (-30, -1))),
}
_FIXED_HOLIDAYS = ((1, 1), (5, 1), (12, 25), (12, 26))  # months and days, which most countries keep


class Regressors(NamedTuple):
    causes: tuple[str, ...]  # (R,) several columns may share one
    values: Floats  # (T, R)


def calendar_regressors(periods: Ints, per_year: int) -> Regressors:
    """Return the regressors for months or quarters, each less its season's long-run mean.

    They are zero outside the years for which the holidays are known.
    """
    causes, by_month = _monthly_regressors()
    table = by_month.reshape(-1, 12 // per_year, len(causes)).sum(axis=1)
    rows = periods - (_YEARS[0] - 1970) * per_year
    inside = (rows >= 0) & (rows < len(table))
    return Regressors(causes, np.where(inside[:, None], table[rows % len(table)], 0.0))


@cache
def _monthly_regressors() -> Regressors:
    edges = np.arange(f"{_YEARS[0]}-01", f"{_YEARS[-1] + 1}-02", dtype="M8[M]").astype("M8[D]")
    firsts, nexts = edges[:-1], edges[1:]
    lengths = (nexts - firsts).astype(np.int64)
    days = [np.busday_count(firsts, nexts, np.arange(7) == day) - lengths / 7 for day in range(7)]
    columns = [(WEEKDAYS, count) for count in (sum(days[:5]), *days)]
    columns.append((LEAP_DAY, lengths))
    seasons = np.arange(len(firsts)) % 12 + 1
    lost = sum((seasons == m) & np.is_busday(firsts + day - 1) for m, day in _FIXED_HOLIDAYS)
    columns.append((WEEKDAYS, lost))
    for cause, (name, windows) in _HOLIDAYS.items():
        dates = _dates_of(name)
        for first, last in windows:
            window = np.sort((dates[:, None] + np.arange(first, last + 1)).ravel())
            columns.append((cause, np.diff(np.searchsorted(window, edges)) / (last - first + 1)))
    causes, values = zip(*columns, strict=True)
    table = np.column_stack(values).reshape(len(_YEARS), 12, -1)
    return Regressors(causes, (table - table.mean(axis=0)).reshape(len(firsts), -1))


def _dates_of(name: str) -> Dates:
    """Return the first days of a holiday. Singapore keeps all four, so they are read from there."""
    import holidays

    calendar = holidays.country_holidays("SG", years=_YEARS, observed=False, language="en_US")
    days = np.array(sorted(day for day in calendar if re.search(name, calendar[day])), "M8[D]")
    return days[np.diff(days.astype(np.int64), prepend=-np.inf) > 30]
