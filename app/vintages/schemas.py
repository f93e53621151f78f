"""Series, observations and releases as the API shows them."""

import re
from dataclasses import replace
from datetime import date, datetime
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import AfterValidator, AliasPath, BaseModel, BeforeValidator, ConfigDict, Field

from app import limits
from app.vintages.tables import Mode, Status
from model.data.periods import Frequency
from model.data.transforms import FRED_MD_CODES, Transform, Unit, parse_unit, units_for
from model.data.variables import Aggregation, PublishedAs, SeasonalAdjustment, Variable

LONGEST_NAME, LONGEST_LABEL = 200, 500
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class SeriesFrequency(StrEnum):
    """How often a series has a value. The model sees a weekly or daily one by month."""

    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"

    @classmethod
    def _missing_(cls, value: object) -> "SeriesFrequency | None":
        word = str(value).strip().lower()
        return next((member for member in cls if word in (member.value, member.value[0])), None)

    @property
    def period(self) -> Frequency:
        return Frequency.QUARTERLY if self is SeriesFrequency.QUARTERLY else Frequency.MONTHLY

    @property
    def is_aggregated(self) -> bool:
        return self in (SeriesFrequency.DAILY, SeriesFrequency.WEEKLY)

    def fits(self, other: "SeriesFrequency") -> bool:
        return self is other or (self.is_aggregated and other.is_aggregated)


def is_name(text: str) -> bool:
    """Whether this can be the id of a series or a source."""
    return 0 < len(text) <= LONGEST_NAME and text == text.strip() and not _UNPRINTABLE.search(text)


def _name(text: str) -> str:
    if not is_name(text):
        raise ValueError(f"must be 1 to {LONGEST_NAME} printable characters, with no outer spaces")
    return text


def _printable(text: str) -> str:
    if _UNPRINTABLE.search(text):
        raise ValueError("must not hold control characters")
    return text


def _from_code(transform: object) -> object:
    return FRED_MD_CODES.get(transform, transform) if type(transform) is int else transform


def _unit(unit: object) -> object:
    return parse_unit(unit) if isinstance(unit, str) else unit


ShortUnit = Literal["annual_rate", "year_on_year"]
AskedUnit = Annotated[Unit, BeforeValidator(_unit, Unit | ShortUnit)]
Name = Annotated[str, AfterValidator(_name)]
SeasonallyAdjusted = Annotated[
    bool | None,
    Field(description="Whether these figures are, by d2fm or the publisher; null if not known"),
]
Label = Annotated[str, Field(max_length=LONGEST_LABEL), AfterValidator(_printable)]


class SeriesFields(BaseModel):
    """A description of a series. A field that is left out keeps its value, or takes the default."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    id: Name | None = None
    name: Label | None = None
    frequency: SeriesFrequency | None = None
    transform: Annotated[Transform | None, BeforeValidator(_from_code)] = None
    unit: AskedUnit | None = None
    group: Label | None = None
    delay_days: int | None = Field(default=None, ge=-92, le=730)
    aggregation: Aggregation | None = None
    modelled: bool | None = None
    unit_of_measure: Label | None = None
    seasonally_adjusted: bool | None = None
    origin: Label | None = None
    published_as: PublishedAs | None = None
    year_to_date: bool | None = None
    january_with_february: bool | None = None
    seasonal_adjustment: SeasonalAdjustment | None = None


class SeriesOut(BaseModel):
    model_config = ConfigDict(from_attributes=True, frozen=True)

    id: str
    name: str
    frequency: SeriesFrequency
    transform: Transform = Field(description="Of the adjusted levels")
    unit: Unit = Field(description="The unit in which it is nowcast")
    group: str
    delay_days: int = Field(description="From a period's last day to its usual release")
    aggregation: Aggregation = Field(
        description="Of a month's weekly or daily values. A quarterly `last` is a stock"
    )
    modelled: bool = Field(description="Whether the next training uses it")
    unit_of_measure: str | None = Field(None, description="Of the raw values, as published")
    seasonally_adjusted: bool | None = Field(
        None, description="The publisher's statement, if known"
    )
    origin: str | None = Field(None, description="The publisher's code, or dataflow and key")
    published_as: PublishedAs = Field(PublishedAs.LEVEL, description="Levels, or a form of growth")
    year_to_date: bool = Field(False, description="Whether its values cumulate within each year")
    january_with_february: bool = Field(
        False, description="Whether February covers both months where January is missing"
    )
    seasonal_adjustment: SeasonalAdjustment = Field("none", description="What d2fm does")

    def variable(self, *, is_target: bool = False) -> Variable:
        """Return its description for the model, in its `usual_unit` if the model can give that."""
        fields = self.model_dump(exclude={"modelled", "unit_of_measure", "origin"}) | {
            "frequency": self.frequency.period,
            "aggregation": self.aggregation if self.frequency.is_aggregated else None,
            "is_stock": self.frequency is SeriesFrequency.QUARTERLY and self.aggregation == "last",
            "unit": self.usual_unit(is_target=is_target),
        }
        variable = Variable(**fields)
        return variable if variable.is_converted else replace(variable, unit=variable.display_unit)

    def default_unit(self, *, is_target: bool = False) -> Unit:
        """Return its unit unless one is chosen. A quarterly series is taken for a target."""
        if growth_unit := self.published_as.growth_unit:
            return growth_unit
        is_headline = is_target or self.frequency is SeriesFrequency.QUARTERLY
        if is_headline and self.seasonal_adjustment == "x13" and self.transform.takes_logs:
            return Unit.YEAR_ON_YEAR
        return units_for(self.transform, self.frequency.period)[0]

    def usual_unit(self, *, is_target: bool = False) -> Unit:
        is_chosen = self.unit is not self.default_unit()
        return self.unit if is_chosen else self.default_unit(is_target=is_target)


class Observation(BaseModel):
    date: date
    value: float


class Observations(BaseModel):
    series_id: str
    as_of: datetime | None
    observations: list[Observation]
    unit: Unit = Unit.LEVEL
    seasonally_adjusted: SeasonallyAdjusted = None
    model_id: int | None = Field(None, description="The model whose seasonal factors were used")


class Revision(BaseModel):
    released_at: datetime
    value: float | None = Field(description="Null if the value was withdrawn")
    release_id: int
    source: str


class Revisions(BaseModel):
    series_id: str
    date: date
    revisions: list[Revision]


class Flag(Observation):
    series_id: str
    deviations: float = Field(description="Its change from the value before, in robust deviations")
    set_aside: bool = Field(False, description="Whether estimates leave it out as a likely mistake")
    reason: str | None = Field(None, description="Why it was set aside")


class SuspectOut(Flag):
    release_id: int
    source: str
    released_at: datetime


class ForcedValue(Observation):
    series_id: str
    reason: str = Field(description="Why it would have been set aside or refused")


class OneOffIn(BaseModel):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    series_id: Name
    date: str = Field(description="The period, or any day in it", examples=["2019-10"])
    reason: Label = Field(min_length=1, description="The note shows it", examples=["A strike"])


class OneOffOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    series_id: str
    date: date
    value: float | None = Field(None, description="As published now; null if it was withdrawn")
    reason: str
    set_aside_at: datetime
    set_aside_by: str | None = Field(description="A key's name, or else words in brackets")
    undone_at: datetime | None
    undone_by: str | None


class Confirm(BaseModel):
    model_config = ConfigDict(extra="forbid")

    series: list[Name] | None = Field(None, min_length=1, description="By default, all")
    series_id: Name | Annotated[list[Name], Field(min_length=1)] | None = Field(
        None, description="Another name for `series`"
    )


class Retraction(BaseModel):
    model_config = ConfigDict(extra="forbid")

    releases: list[Annotated[int, Field(strict=True, ge=0, le=2**31 - 1)]] = Field(
        min_length=1, max_length=limits.RELEASES, fail_fast=True, description="Their ids"
    )


class Retracted(BaseModel):
    retracted: list[int] = Field(description="The ids, less those that were retracted already")
    dry_run: bool


class FailureOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    nowcaster: str
    reason: str
    left_out: bool = Field(description="Whether it is the cause, and left out of that one's data")


class ConfirmationOut(BaseModel):
    model_config = ConfigDict(from_attributes=True, validate_by_name=True)

    series_id: str = Field(validation_alias=AliasPath("suspect", "series_id"))
    first_date: date = Field(validation_alias=AliasPath("suspect", "first_date"))
    confirmed_at: datetime
    confirmed_by: str | None = Field(description="Null if a later release bore the values out")
    borne_out_by: int | None = Field(validation_alias="release_id", description="That release")


class ReleaseOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    status: Status
    reason: str | None = Field(description="Why it could not be applied")
    source: str
    mode: Mode
    released_at: datetime
    ingested_at: datetime
    applied_at: datetime | None
    retracted_at: datetime | None
    new: int = Field(description="Values added, against the data of its time when it arrived")
    revised: int
    withdrawn: int
    flags: list[Flag] = Field(description="Its extreme and its suspect values")
    failures: list[FailureOut] = Field(description="The nowcasters that could not apply it")
    posted_by: str | None = Field(description="A key's name, or else words in brackets")
    retracted_by: str | None
    confirmations: list[ConfirmationOut] = Field(description="Of its suspect values")
