"""Rows that each say from when a value stood: ALFRED's long layout, FRED's replies, and exports."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from app import limits
from app.feeds import descriptions
from app.feeds.descriptions import FRED, FRED_MD, NEW_YORK_FED
from app.feeds.forms.contents import Contents
from app.times import Span
from app.vintages import cells
from app.vintages.schemas import SeriesFields
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.panel import Levels
from model.transforms import Transform

ALFRED = "alfred"
_DERIVED = re.compile(r".+_(CHG|CH1|PCH|PC1|PCA|CCH|CCA|LOG|NBD\d*)", re.IGNORECASE)


class Row(NamedTuple):
    series_id: str
    day: date
    value: float  # NaN withdraws it
    released: Span
    source: str


def by_release(rows: Iterable[Row]) -> dict[tuple[Span, str], dict[str, Levels]]:
    grouped: dict[tuple[Span, str], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        grouped[row.released, row.source][row.series_id].append(row)
    limits.check(len(grouped), limits.RELEASES, "releases")
    return {
        release: {
            key: Levels(
                np.array([row.day for row in own], "M8[D]"), np.array([row.value for row in own])
            )
            for key, own in series.items()
        }
        for release, series in sorted(grouped.items(), key=lambda item: item[0][0].ends)
    }


def withdrawals(rows: list[Row], ends: list[date], window: Mapping[str, date]) -> list[Row]:
    """For the values that ended with no successor, before their series' download stopped."""
    started = {(row.series_id, row.day, row.released) for row in rows}
    gone = []
    for row, end in zip(rows, ends, strict=True):
        if end < window[row.series_id]:
            after = Span.of_days(end + timedelta(days=1), end + timedelta(days=1))
            if (row.series_id, row.day, after) not in started:
                gone.append(row._replace(value=np.nan, released=after))
    return gone


def add_releases(
    contents: Contents,
    releases: Mapping[tuple[Span, str], Mapping[str, Levels]],
    form: str,
    given: Mapping[str, SeriesFields] | None = None,
) -> None:
    """`given` descriptions mark an export, whose changes of base were accepted once already."""
    said = defaultdict(list)
    for series in releases.values():
        for key, levels in series.items():
            said[key].append(levels._replace(values=np.nan_to_num(levels.values, nan=np.inf)))
    whole = {key: cells.merge([cells.EMPTY, *each]) for key, each in said.items()}
    cadences = {key: descriptions.cadence_of(levels) for key, levels in whole.items()}
    standing = {key: Levels(d[np.isfinite(v)], v[np.isfinite(v)]) for key, (d, v) in whole.items()}
    last = max((span.ends.date() for span, _ in releases), default=date.max)
    described = descriptions.describe_all(standing, cadences, (FRED_MD, NEW_YORK_FED, FRED), last)
    for key in filter(_DERIVED.fullmatch, described):
        update = {"transform": Transform.LEVEL, "modelled": False}
        described[key] = described[key].model_copy(update=update)
    contents.forms.append(form)
    described |= given or {}
    contents.submissions += [
        Submission(source, released, Mode.PARTIAL, series, described, trusted=bool(given))
        for (released, source), series in releases.items()
    ]
