"""Track records and other people's forecasts as the API shows them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app import limits
from app.vintages.schemas import Label, Name, SeasonallyAdjusted
from model.backtesting.rivals import RivalForecast, RivalScore
from model.backtesting.track_record import PastForecast, Score
from model.data.transforms import Unit


class SourceUnit(BaseModel):
    source: str
    unit: Unit


class Record(BaseModel):
    kind: Literal["live", "backtest"]
    unit: Unit
    pseudo_real_time: bool = Field(description="Whether it was made from values revised later")
    scores: list[Score]
    points: list[PastForecast]
    rivals: list[RivalScore] = Field(description="Against each source of other people's forecasts")
    not_comparable: list[SourceUnit] = Field(description="Sources in a unit that does not convert")
    seasonally_adjusted: SeasonallyAdjusted = None


class BacktestRecord(Record):
    id: int
    created_at: datetime
    refit: str
    search: bool
    spec: dict[str, Any]


class Accuracy(BaseModel):
    nowcaster: str
    series_id: str
    live: Record = Field(description="The last estimates that were published in each month")
    backtest: BacktestRecord | None = Field(description="The last that was published, if any")


class ForecastIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    as_of: str = Field(description="When it was made", examples=["2016-08-05"])
    period: str = Field(description="The period, or any day in it", examples=["2016Q3"])
    value: float = Field(strict=True, allow_inf_nan=False)


class ForecastsIn(BaseModel):
    model_config = ConfigDict(extra="forbid")

    forecasts: list[ForecastIn] = Field(
        min_length=1, max_length=limits.OBSERVATIONS, fail_fast=True
    )
    unit: Label | None = Field(
        default=None, description="By default the series' own", examples=["annual_rate"]
    )
    series_id: Name | None = Field(default=None, description="If given, the same as the path's")
    source: Name | None = Field(default=None, description="If given, the same as the path's")


class SourceForecasts(BaseModel):
    series_id: str
    source: str
    unit: Unit
    forecasts: list[RivalForecast]


class StoredForecasts(SourceForecasts):
    replaced: int = Field(description="How many forecasts the source had before")
    notes: list[str] = Field(description="What was passed over or assumed")


class ForecastItem(BaseModel):
    source: str
    unit: Unit
    as_of: datetime
    period: str
    value: float


class Forecasts(BaseModel):
    series_id: str
    items: list[ForecastItem]
    not_comparable: list[SourceUnit] = Field(
        description="Sources that are left out, since they do not convert to the unit asked for"
    )
