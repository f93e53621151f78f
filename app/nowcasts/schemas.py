"""Nowcasts and the indicator as the API shows them."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from app.vintages.schemas import SeasonallyAdjusted
from model.arrays import Floats
from model.data.defects import DefectKind
from model.data.periods import Period
from model.data.transforms import Unit
from model.nowcasting.forecast import Kind

PeriodText = Annotated[str, BeforeValidator(str), Field(examples=["2016Q3", "2016-07"])]


class EstimateOut(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    period: PeriodText
    kind: Kind
    value: float
    std: float
    lower_68: float
    upper_68: float
    lower_90: float
    upper_90: float


class Provenance(BaseModel):
    """The data and the model behind an answer."""

    nowcaster: str
    as_of: datetime
    model_id: int
    hindsight: bool = Field(description="Whether the model was trained on data later than as_of")
    release_id: int = Field(description="The newest release in the data")
    released_at: datetime
    source: str
    data_age_days: int = Field(description="From that release to as_of if given, or else to now")


class Doubted(BaseModel):
    series_id: str
    period: str
    deviations: float
    treatment: Literal["cut back", "ignored"]
    reason: str = "far outside the range of the series, and of the others that month"
    value: float | None = Field(None, description="As published, if it is set aside or unusable")
    release_id: int | None = Field(None, description="To confirm or retract, if it is set aside")
    one_off_id: int | None = Field(None, description="To undo, if a person set it aside")
    kind: DefectKind | None = Field(None, description="If it comes from how the series is kept")


class Nowcast(EstimateOut, Provenance):
    series_id: str
    unit: Unit
    estimates: list[EstimateOut] = Field(description="From the previous period to two ahead")
    overdue: list[str] = Field(description="Modelled series that are over a week late")
    late: list[str] = Field(description="The same by the clock, and not as of the newest release")
    missing: list[str] = Field(description="Modelled series with no value for 18 months")
    rebased: list[str] = Field(description="Restated in other units, and unused until a refit")
    doubted: list[Doubted] = Field(description="Values set aside, and the last year's outliers")
    seasonally_adjusted: SeasonallyAdjusted = None


class Probability(Provenance):
    series_id: str
    unit: Unit = Field(description="Of below and above")
    period: PeriodText
    periods: int = Field(description="How many in a row, ending with that one")
    below: float | None
    above: float | None
    probability: float
    seasonally_adjusted: SeasonallyAdjusted = None


class Headline(EstimateOut):
    unit: Unit
    as_of: datetime
    data_age_days: int
    seasonally_adjusted: SeasonallyAdjusted = None


class NowcasterOut(BaseModel):
    name: str
    target: str | None = Field(description="Its active model's, or else its spec's")
    target_name: str | None
    headline: Headline | None = Field(description="The target's estimate for the present period")
    reason: str | None = Field(description="Why it has none")
    model_id: int | None = Field(description="Its active model")
    spec: dict[str, Any] = Field(description="Of its next training")
    retired_at: datetime | None


class HistoryPoint(EstimateOut):
    unit: Unit = Field(description="That of the model which published it")
    as_of: datetime
    published_at: datetime
    model_id: int
    release_id: int
    source: str
    position: int = Field(description="Its data's place in the order of ingestion")
    retracted: bool = Field(description="Whether its data held a value that was retracted later")
    hindsight: bool = Field(description="Whether its model was trained on later data")


class History(BaseModel):
    nowcaster: str
    series_id: str
    unit: Unit
    period: PeriodText
    points: list[HistoryPoint]
    seasonally_adjusted: SeasonallyAdjusted = None


class IndicatorPoint(BaseModel):
    period: str
    value: float

    @classmethod
    def series(cls, values: Floats, first_month: int, start: int | None) -> list[Self]:
        return [
            cls(period=str(Period(month)), value=value)
            for month, value in enumerate(values.tolist(), first_month)
            if start is None or month >= start
        ]


class Indicator(Provenance):
    unit: str = "standard deviations from the training sample's mean"
    points: list[IndicatorPoint]
