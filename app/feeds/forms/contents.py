"""What a file is understood to hold, as its sheets are read."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePath

import numpy as np

from app import limits
from app.errors import InvalidError
from app.feeds import descriptions
from app.feeds.tabular.dates import Grain
from app.feeds.tabular.options import ReadOptions, settled_by
from app.feeds.tabular.table import DateColumn
from app.times import Span
from app.vintages.schemas import Cadence, SeriesFields
from app.vintages.submission import Submission
from model.arrays import Floats
from model.panel import Levels
from model.periods import Period

_NAMED_MONTH = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:-rev)?[-_m](0?[1-9]|1[0-2])(?!\d)", re.I)
_NAMED_DAY = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?!\d)")
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[a-z][^\x00-\x7fà-ÿßœšž°²³\xa0–—€£®]+[a-z]")


@dataclass
class Contents:
    name: str
    options: ReadOptions
    stored: Mapping[str, Cadence]  # the series that exist already
    guessed_encoding: bool = False
    several_sheets: bool = False
    forms: list[str] = field(default_factory=list)
    submissions: list[Submission] = field(default_factory=list)
    described: dict[str, SeriesFields] = field(default_factory=dict)  # to be changed or created
    notes: list[str] = field(default_factory=list)

    def ids(self, written: Sequence[str]) -> dict[str, str]:
        """Each name's series. One that differs only in case from a known series is that series."""
        names = set(written)
        limits.check(len(names), limits.SERIES, "series")
        known = {key.casefold(): key for key in descriptions.catalogued()}
        counts = Counter(name.casefold() for name in names)
        if 2 * len(counts.keys() & known.keys()) < len(counts):
            known = {}
        known |= {key.casefold(): key for key in self.stored}
        found = {}
        for name in names:
            if self.guessed_encoding and _GARBLED.search(name):
                raise InvalidError(
                    f"the name {name!r} is neither UTF-8 nor likely to be Windows-1252; "
                    + settled_by("encoding", "NAME")
                )
            exact = name in self.stored or counts[name.casefold()] > 1
            found[name] = name if exact else known.get(name.casefold(), name.replace("\xa0", " "))
        return found

    def only_series(self, sheet: str) -> str:
        """The id of a file's one series, where no heading gives it."""
        own = sheet if self.several_sheets else PurePath(self.name).stem.upper()
        if not (name := self.options.series_id or own):
            raise InvalidError(
                f"the file does not name its series; {settled_by('series-id', 'ID')}"
            )
        return name

    def levels(
        self, series_id: str, dates: DateColumn, values: Floats
    ) -> tuple[Levels, Grain] | None:
        """The values of the finest periods: some offices list years and quarters above months."""
        present = ~np.isnan(values)
        if not present.any():
            return None
        if not dates.grains.any():
            return Levels(dates.days[present], values[present]), Grain.DAY
        grain = Grain(dates.grains[present].min())
        if grain is Grain.YEAR:
            self.notes.append(f"{series_id} is annual, and was left out")
            return None
        finest = present & (dates.grains == grain)
        if finest.sum() < present.sum():
            self.notes.append(f"{series_id}: the values of longer periods were left out")
        return Levels(dates.days[finest], values[finest]), grain

    def named_day(self) -> Span | None:
        try:
            day = (
                date(*map(int, match.groups())) if (match := _NAMED_DAY.search(self.name)) else None
            )
        except ValueError:
            return None
        return Span.of_days(day, day) if day else None

    def named_month(self) -> Period | None:
        match = _NAMED_MONTH.search(self.name)
        return Period.parse(f"{match[1]}-{int(match[2]):02d}") if match else None
