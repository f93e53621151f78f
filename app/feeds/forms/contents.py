"""What a file holds, before it is held against the store."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import PurePath
from typing import NamedTuple

from app.errors import InvalidError
from app.feeds.tabular.dates import Grain
from app.feeds.tabular.metadata import Metadata
from app.feeds.tabular.options import ReadOptions, settled_by
from app.times import Span
from app.vintages import cells
from app.vintages.schemas import SeriesFields, SeriesFrequency
from model.data.variables import Levels

FILE, ALFRED, FRED_QD = "file", "alfred", "fred-qd"  # sources


class Form(StrEnum):
    WIDE = "wide table"
    LONG = "long table"
    VINTAGES = "vintage table"
    ALFRED_WIDE = "ALFRED, wide"
    ALFRED_LONG = "ALFRED, long"
    EXPORT = "export"
    FRED_MD = "FRED-MD"
    FRED_QD = "FRED-QD"
    NEW_YORK_FED = "New York Fed"

    @property
    def is_plain(self) -> bool:
        """Whether it is anyone's table of one vintage, whose ids may mean anything."""
        return self in (Form.WIDE, Form.LONG)


class Publication(NamedTuple):
    released: Span | None
    source: str


@dataclass(frozen=True)
class FileSeries:
    id: str
    form: Form
    vintages: Mapping[Publication, Levels]  # in order of time; NaN withdraws a value
    grain: Grain = Grain.DAY
    sheet: str = ""
    metadata: Metadata = field(default_factory=Metadata)
    stated: SeriesFields = field(default_factory=SeriesFields)  # in d2fm's own terms
    named_after_file: bool = False
    former_id: str = ""  # which an older store may have for it
    frequency: SeriesFrequency | None = None
    longest_vintage: Levels | None = None  # if another file of the import has it
    other_vintages: tuple[tuple[Publication, Levels], ...] = ()  # in the import's other files

    @cached_property
    def latest(self) -> Levels:
        return cells.merge([self.all_dates])

    @cached_property
    def all_dates(self) -> Levels:
        """The last word on every period, withdrawn or not."""
        return cells.overlay([cells.EMPTY, *self.vintages.values()])


class Fault(NamedTuple):
    """Why one series of a file was passed over."""

    id: str
    metadata: Metadata
    error: InvalidError


@dataclass
class Contents:
    path: str
    options: ReadOptions
    guessed_encoding: str | None = None
    several_sheets: bool = False
    series: list[FileSeries] = field(default_factory=list)
    described: dict[str, SeriesFields] = field(default_factory=dict)  # to be changed or created
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of new series
    refused: dict[str, InvalidError] = field(default_factory=dict)  # by sheet
    faults: list[Fault] = field(default_factory=list)

    @property
    def name(self) -> str:
        return PurePath(self.path).name

    def refuse_sheet(self, sheet: str, error: InvalidError) -> None:
        self.refused[sheet] = InvalidError(f"sheet {sheet}: {error}") if sheet else error

    def pass_over(
        self, sheet: str, series_id: str, error: InvalidError, metadata: Metadata | None = None
    ) -> None:
        placed = InvalidError(f"sheet {sheet}: {error}") if self.several_sheets else error
        self.faults.append(Fault(series_id, metadata or Metadata(), placed))

    def lone_id(self, sheet: str) -> str:
        """The id of a table's one series, where nothing in it gives one."""
        own = sheet if self.several_sheets else PurePath(self.name).stem.upper()
        if not (name := self.options.series_id or own):
            raise InvalidError(
                f"the file does not name its series; {settled_by('series-id', 'ID')}"
            )
        return name

    @property
    def names_after_itself(self) -> bool:
        return not (self.options.series_id or self.several_sheets)
