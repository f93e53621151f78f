"""A quick test of whether a series has a seasonal pattern."""

import numpy as np

from model.arrays import Floats, Ints
from model.data.periods import Frequency, months_of
from model.data.seasonal.pattern import unusual_changes
from model.data.variables import Levels

_RECENT_YEARS = 15
_MIN_YEARS = 3
# Adjusted series often keep a trace of their seasons, so a pattern must be large as well as sure.
_LEAST_SHARE = {Frequency.MONTHLY: 0.25, Frequency.QUARTERLY: 0.5}
_LEAST_F = {Frequency.MONTHLY: 5.5, Frequency.QUARTERLY: 14.0}
_AN_EID, _LUNAR_YEAR_DAYS = np.datetime64("2000-01-08"), 354.367


def is_seasonal(levels: Levels, frequency: Frequency) -> bool:
    """Whether the season explains much of the recent changes of monthly or quarterly `levels`.

    It is an analysis of variance on ranks, as in Kruskal and Wallis (1952), so a crisis or a moving
    holiday counts for little. The changes are taken about their yearly mean, which removes
    inflation and the business cycle.
    """
    per_year = 12 // frequency.months
    usable = abs(levels.values) < 1e100
    periods, values = months_of(levels.dates[usable]) // frequency.months, levels.values[usable]
    if not len(periods):
        return False
    recent = periods >= periods.max() - _RECENT_YEARS * per_year
    periods, firsts = np.unique(periods[recent], return_index=True)
    values = values[recent][firsts]
    if len(periods) < _MIN_YEARS * per_year:
        return False
    values = np.log(values) if (values > 0).all() else values
    changes = unusual_changes(periods, values, per_year)[periods[1:] - periods[0] - 1]
    if np.ptp(changes) <= 1e-9 * abs(values).max():
        return False
    seasons = np.eye(per_year)[periods[1:] % per_year]
    ranks = _ranks(changes)
    if frequency is Frequency.MONTHLY:
        calendar = _residuals(np.diff(_calendar(periods), axis=0), seasons)
        ranks = _residuals(ranks, calendar)
    share, f_statistic = _regression(ranks, seasons)
    return share > _LEAST_SHARE[frequency] and f_statistic > _LEAST_F[frequency]


def _ranks(values: Floats) -> Floats:
    """Return the ranks, of which ties share the mean."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - (counts - 1) / 2)[places])


def _calendar(months: Ints) -> Floats:
    """Return each month's weekdays, and its nearness to Eid al-Fitr, (K, 2).

    Their effects move from month to month, and would hide a pattern as noise does. The mean date of
    Eid is close enough for that.
    """
    firsts, nexts = (np.asarray(m).astype("M8[M]").astype("M8[D]") for m in (months, months + 1))
    lunar_years = ((firsts - _AN_EID).astype(np.int64) + 13) / _LUNAR_YEAR_DAYS
    days_away = abs(lunar_years - lunar_years.round()) * _LUNAR_YEAR_DAYS
    return np.column_stack([np.busday_count(firsts, nexts), np.clip((21 - days_away) / 12, 0, 1)])


def _regression(values: Floats, seasons: Floats) -> tuple[float, float]:
    """Return the share of the variance that lies between the seasons, and its F statistic."""
    count = int(seasons.any(axis=0).sum())
    share = float(1 - _residuals(values, seasons).var() / values.var())
    return share, share / max(1 - share, 1e-12) * (len(values) - count) / max(count - 1, 1)


def _residuals(values: Floats, regressors: Floats) -> Floats:
    return np.asarray(values - regressors @ np.linalg.lstsq(regressors, values)[0])
