"""How often each of a file's series has a value."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.feeds import descriptions
from app.feeds.forms.contents import Contents, FileSeries, Form
from app.feeds.tabular.dates import Grain
from app.feeds.tabular.options import settled_by
from app.vintages.schemas import SeriesFrequency
from model.data.periods import months_of
from model.data.variables import Levels

QUARTERLY_SUFFIX = "_Q"
_NAMED = {Grain.QUARTER: SeriesFrequency.QUARTERLY, Grain.WEEK: SeriesFrequency.WEEKLY}


def with_frequency(
    contents: Contents, series: FileSeries, stored: Mapping[str, SeriesFrequency]
) -> FileSeries | None:
    """None for one whose periods are longer than a quarter."""
    if series.form is Form.FRED_MD:
        usual = descriptions.catalogued().get(series.id)
        return replace(series, frequency=usual.frequency if usual else SeriesFrequency.MONTHLY)
    key = contents.options.prefixed(series.id)
    if series.form is Form.FRED_QD:  # whose averages of monthly series get ids of their own
        usual = descriptions.catalogued().get(series.id)
        apart = stored.get(key, usual and usual.frequency) not in (None, SeriesFrequency.QUARTERLY)
        return replace(
            series, id=series.id + QUARTERLY_SUFFIX * apart, frequency=SeriesFrequency.QUARTERLY
        )
    found = _NAMED.get(series.grain) or descriptions.frequency_of(series.all_dates)
    stated = series.stated.frequency or contents.described.get(series.id, series.stated).frequency
    if series.form is Form.EXPORT:
        return replace(series, frequency=stated or found)
    monthly = SeriesFrequency.MONTHLY in (stated, stored.get(key), contents.options.frequency)
    if found is SeriesFrequency.MONTHLY and len(series.vintages) == 1 and not monthly:
        ((publication, levels),) = series.vintages.items()
        if own := _repeated_quarters(levels):
            contents.notes.append(f"{key} repeats each quarter's value, and is read as quarterly")
            return replace(series, vintages={publication: own}, frequency=SeriesFrequency.QUARTERLY)
    steps = np.diff(months_of(series.all_dates.dates))
    sparse = len(steps) >= 2 and steps.all() and not (steps % 6).any()
    if sparse and key not in stored and not contents.options.frequency:
        kind = "half-yearly" if (steps % 12).any() else "annual"
        contents.notes.append(f"{key} is {kind}, and was left out")
        return None
    frequency = stated or found or contents.options.frequency
    if not (frequency or key in stored or key in descriptions.catalogued()):
        contents.notes.append(
            f"{key} has too few dates to show its frequency; it is monthly, unless you "
            + settled_by("frequency", "quarterly")
        )
    return replace(series, frequency=frequency)


def _repeated_quarters(levels: Levels) -> Levels | None:
    """One value a quarter, if the months only repeat it and it changes nearly every quarter."""
    _, firsts, quarters = np.unique(
        months_of(levels.dates) // 3, return_index=True, return_inverse=True
    )
    values = levels.values[firsts]
    repeats = len(firsts) >= 8 and (levels.values == values[quarters]).all()
    return (
        Levels(levels.dates[firsts], values)
        if repeats and np.diff(values).astype(bool).mean() > 0.8
        else None
    )
