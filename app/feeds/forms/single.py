"""A user's own table of one vintage, whether it was wide or long."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app import times
from app.errors import InvalidError
from app.feeds import descriptions
from app.feeds.descriptions import FRED_MD, NEW_YORK_FED, known
from app.feeds.forms.contents import Contents
from app.feeds.tabular.dates import Grain
from app.vintages.schemas import Cadence, SeriesFields
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.panel import Levels
from model.periods import months_of

QUARTERLY_SUFFIX = "_Q"


def add_vintage(
    contents: Contents,
    found: Mapping[str, tuple[Levels, Grain]],
    given: Mapping[str, SeriesFields],
    shape: str,
) -> None:
    """The New York Fed's files are whole vintages. Any other may be an extract, so is partial."""
    theirs = len(found.keys() & known(NEW_YORK_FED).keys()) > 0.8 * len(known(NEW_YORK_FED))
    released = contents.named_day()
    series, cadences = {}, {}
    for key, (levels, grain) in found.items():
        cadence = Cadence.QUARTERLY if grain is Grain.QUARTER else descriptions.cadence_of(levels)
        stated = given[key].frequency if key in given else None
        surely_monthly = Cadence.MONTHLY in (stated, contents.stored.get(key))
        if (
            cadence is Cadence.MONTHLY
            and not surely_monthly
            and (own := _repeated_quarters(levels))
        ):
            levels, cadence = own, Cadence.QUARTERLY
            contents.notes.append(f"{key} repeats each quarter's value, and is read as quarterly")
        if cadence is None and descriptions.is_annual(levels) and key not in contents.stored:
            contents.notes.append(f"{key} is annual, and was left out")
        else:
            if not (
                stated or cadence or key in contents.stored or key in descriptions.catalogued()
            ):
                contents.notes.append(
                    f"{key} has too few dates to show its frequency; it is monthly"
                )
            series[key], cadences[key] = levels, stated or cadence
    if not series:
        return
    catalogs = (NEW_YORK_FED, FRED_MD) if theirs else (FRED_MD, NEW_YORK_FED)
    day = (released.moment() if released else times.now()).date()
    described = descriptions.describe_all(series, cadences, catalogs, day)
    for key in described.keys() & given.keys():
        fields = given[key].model_dump(exclude_none=True)
        described[key] = described[key].model_copy(update=fields)
    source, mode = (NEW_YORK_FED, Mode.SNAPSHOT) if theirs else ("file", Mode.PARTIAL)
    contents.forms.append("New York Fed" if theirs else f"{shape} table")
    new = Submission(source, released, mode, series, described)
    earlier = contents.submissions
    if earlier and (earlier[-1].source, earlier[-1].released) == (source, released):
        new = _merged(earlier.pop(), new, contents)
    earlier.append(new)


def _merged(first: Submission, second: Submission, contents: Contents) -> Submission:
    """Two tables as one release. A series that is in both keeps its quarterly version apart."""
    entries: dict[str, tuple[Levels, SeriesFields]] = {}
    for sheet in (first, second):
        for key, levels in sheet.series.items():
            entry = (levels, sheet.descriptions[key])
            if key in entries:
                quarterly = [
                    e for e in (entries[key], entry) if e[1].frequency is Cadence.QUARTERLY
                ]
                if len(quarterly) != 1:
                    raise InvalidError(f"{key} is in an earlier table too")
                entry = entries[key] if quarterly[0] is entry else entry
                apart = SeriesFields(frequency=Cadence.QUARTERLY, modelled=False)
                entries[key + QUARTERLY_SUFFIX] = (quarterly[0][0], apart)
                contents.notes.append(f"the quarterly {key} is stored as {key}{QUARTERLY_SUFFIX}")
            entries[key] = entry
    return replace(
        first,
        series={key: levels for key, (levels, _) in entries.items()},
        descriptions={key: fields for key, (_, fields) in entries.items()},
    )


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
