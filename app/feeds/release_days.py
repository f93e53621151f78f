"""Series whose dates are the days on which their values came out, and not their periods."""

from dataclasses import replace

import numpy as np

from app.errors import InvalidError
from app.feeds.forms.contents import Contents, FileSeries
from app.feeds.tabular.dates import Grain
from app.feeds.tabular.options import DatedBy, settled_by
from app.vintages.schemas import SeriesFrequency
from model.arrays import Dates, Ints
from model.data.periods import first_days

_FEWEST_DATES = 6  # that show a pattern
_WEEKEND_DAYS = 3  # by which a month's first or last working day can miss its first or last day


def dated_by_period(contents: Contents, series: FileSeries) -> FileSeries | None:
    """Move values that are dated by their release to the period before, if the user says so.

    Where only the days suggest it, a quarterly series is passed over. A monthly one is noted,
    since many are measured on a day that varies.
    """
    frequency, stated = series.frequency, contents.options.dated_by
    by_day = series.form.is_plain and series.grain is Grain.DAY
    if not (by_day and frequency) or frequency.is_aggregated or stated is DatedBy.PERIOD:
        return series
    ((publication, levels),) = series.vintages.items()
    if _at_ends_of_months(levels.dates):
        return series
    if stated is DatedBy.RELEASE:
        earlier = first_days(first_days(levels.dates, frequency.period) - 1, frequency.period)
        contents.notes.append(f"{series.id}: each value is of the period before its date")
        return replace(series, vintages={publication: levels._replace(dates=earlier)})
    days = _days_into_month(levels.dates)
    if len(days) < _FEWEST_DATES or np.bincount(days).max() > 0.7 * len(days):
        return series
    doubt = (
        f"{series.id} has dates like {levels.dates.max()}, which look like days of release and "
        f"not periods; {settled_by('dated-by', *DatedBy)}"
    )
    if frequency is SeriesFrequency.QUARTERLY:
        contents.pass_over(series.sheet, series.id, InvalidError(doubt), series.metadata)
        return None
    contents.notes.append(doubt)
    return series


def _days_into_month(dates: Dates) -> Ints:
    return np.asarray(dates - dates.astype("datetime64[M]"), dtype=np.int64)


def _at_ends_of_months(dates: Dates) -> bool:
    """Tell whether nearly all are a month's first days, or nearly all its last."""
    slack = _WEEKEND_DAYS * (len(dates) >= _FEWEST_DATES)
    return any(
        np.mean(_days_into_month(days) <= slack) >= 0.85 for days in (dates, dates + slack + 1)
    )
