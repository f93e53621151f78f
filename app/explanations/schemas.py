"""Explanations as the API shows them."""

from datetime import date, datetime

from pydantic import BaseModel, ConfigDict, Field

from app import limits
from app.feeds.posted import ObservationIn, ReleaseIn
from app.nowcasts.schemas import EstimateOut, IndicatorPoint, Nowcast, PeriodText, Provenance
from app.vintages.schemas import AskedUnit, SeasonallyAdjusted
from model.data.transforms import Unit
from model.data.variables import Aggregation, PublishedAs


class AboutSeries(BaseModel):
    series_id: str
    name: str
    group: str


class Detail(AboutSeries):
    """One new observation: impact = weight × (actual − expected)."""

    period: PeriodText
    unit: Unit = Field(description="Of actual and expected")
    actual: float
    expected: float
    weight: float
    impact: float
    seasonally_adjusted: SeasonallyAdjusted = None


class RevisedSeries(AboutSeries):
    count: int = Field(description="How many transformed values changed or were withdrawn")
    first_period: PeriodText
    last_period: PeriodText
    impact: float


class GroupTotal(BaseModel):
    group: str
    news: float
    revisions: float
    impact: float = Field(description="The two together")


class ComponentMove(BaseModel):
    """The change in a component's contribution."""

    series_id: str
    name: str
    old: float
    new: float
    impact: float


class News(BaseModel):
    """new − old = news + revisions + reweighting + nonlinearity + reestimation."""

    nowcaster: str
    series_id: str
    unit: Unit
    period: PeriodText
    since: datetime = Field(serialization_alias="from")
    to: datetime
    old_model_id: int
    new_model_id: int
    old: float
    new: float
    news: float
    revisions: float
    reweighting: float = Field(
        description="From a change of horizon, of volatility, or in how far outliers are cut back"
    )
    nonlinearity: float = Field(description="What no weights explain; zero for a linear decoder")
    reestimation: float = Field(description="From a change of model")
    unit_factor: float = Field(description="Divide any impact by this for the transformed unit")
    details: list[Detail] = Field(description="Largest impact first")
    revised: list[RevisedSeries]
    groups: list[GroupTotal]
    components: list[ComponentMove] = Field([], description="With `residual`, new − old again")
    residual: float | None = Field(None, description="Its change; null with no components")
    seasonally_adjusted: SeasonallyAdjusted = None


class ComponentOut(EstimateOut):
    """A component's own estimate, and its part in GDP's."""

    series_id: str
    name: str
    unit: Unit = Field(description="Of its value and bands")
    share: float = Field(description="Of GDP in the quarter before; negative if it is subtracted")
    contribution: float = Field(description="In GDP's unit")
    adjustment: float = Field(description="The part of the contribution that is from the gap")
    seasonally_adjusted: SeasonallyAdjusted = None


class Components(EstimateOut, Provenance):
    """value = the contributions + residual."""

    series_id: str
    unit: Unit
    components: list[ComponentOut]
    residual: float = Field(description="What chained volumes and undeclared components leave")
    gap: float = Field(description="The value less the sum of the components' own estimates")
    seasonally_adjusted: SeasonallyAdjusted = None


class GroupContribution(BaseModel):
    group: str
    contribution: float


class SeriesContribution(AboutSeries):
    contribution: float


class Contributions(Provenance):
    """value = trend + the contributions of the groups, or of the series, + nonlinearity."""

    series_id: str
    unit: Unit
    period: PeriodText
    value: float
    trend: float = Field(description="The estimate if every series were at its mean")
    groups: list[GroupContribution] = Field(description="Largest first")
    series: list[SeriesContribution]
    nonlinearity: float = Field(description="Zero for a linear decoder")
    seasonally_adjusted: SeasonallyAdjusted = None


class Predictor(AboutSeries):
    correlation: float | None = Field(description="With the estimated series, outside its crises")
    delay_days: int
    weight: float = Field(description="Its share of the estimate's usual swing, from 0 to 1")
    used: bool
    reason: str | None = Field(description="Why the model does not use it")
    duplicate_of: str | None = Field(None, description="A series above it that is all but the same")


class Predictors(Provenance):
    """The items' weights and `own_weight` add up to 1."""

    series_id: str
    period: PeriodText
    own_weight: float = Field(description="Of the estimated series' own values")
    items: list[Predictor] = Field(description="The used series by weight, and then the rest")


class Step(EstimateOut):
    """An estimate, and the parts of its change since the step before."""

    as_of: datetime
    model_id: int
    hindsight: bool
    news: dict[str, float] = Field(default={}, description="By group")
    revisions: float = 0.0
    reweighting: float = 0.0
    nonlinearity: float = 0.0
    reestimation: float = 0.0
    components: dict[str, float] = Field(default={}, description="Contributions to the value")
    residual: float | None = Field(default=None, description="The value less those contributions")


class Path(BaseModel):
    nowcaster: str
    series_id: str
    unit: Unit
    period: PeriodText
    steps: list[Step]
    seasonally_adjusted: SeasonallyAdjusted = None


class PanelRow(AboutSeries):
    values: list[float | None] = Field(description="A quarter's is in its last month")


class SeriesForm(BaseModel):
    """How a series is published and adjusted, in the model. A spec may override its description."""

    model_config = ConfigDict(from_attributes=True)

    published_as: PublishedAs
    year_to_date: bool
    january_with_february: bool
    aggregation: Aggregation | None
    is_adjusted: bool = Field(description="Whether d2fm removes a seasonal pattern from it")


class Panel(Provenance):
    """The recent values that the model reads: transformed, and in standard deviations."""

    periods: list[str]
    series: list[PanelRow]
    converted: dict[str, SeriesForm] = Field({}, description="Series that are converted, by id")


class ScenarioObservation(ObservationIn):
    unit: AskedUnit | None = Field(None, description="Of the value; by default it is as published")


class ScenarioIn(ReleaseIn):
    observations: list[ScenarioObservation] = Field(  # type: ignore[assignment]
        min_length=1, max_length=limits.OBSERVATIONS, fail_fast=True
    )


class Scenario(BaseModel):
    nowcaster: str
    nowcast: Nowcast
    news: News
    notes: list[str] = Field(description="Why a series in the release made no difference")


class CalendarItem(AboutSeries):
    period: PeriodText
    due: date = Field(description="From the series' usual delay")
    overdue: bool
    unit: Unit = Field(description="Of expected and std")
    expected: float
    std: float
    expected_level: float | None = Field(description="As published, if it were no surprise")
    weight: float = Field(description="The estimate's move for a surprise of one, released alone")
    expected_on: date = Field(description="A weekday, by when the series has really come out")
    seasonally_adjusted: SeasonallyAdjusted = None


class Calendar(Provenance):
    series_id: str = Field(description="The series that the weights bear on")
    unit: Unit = Field(description="Of that series")
    period: PeriodText
    items: list[CalendarItem]
    seasonally_adjusted: SeasonallyAdjusted = None


class Loading(AboutSeries):
    loading: float


class Factor(BaseModel):
    factor: int
    block: str | None = Field(description="The name of its block; null for a global factor")
    share: float = Field(description="Its weight in the indicator")
    points: list[IndicatorPoint]
    loadings: list[Loading] = Field(description="Of the standardised series")


class Factors(Provenance):
    member: int
    members: int
    factors: list[Factor]


class FactorPoint(IndicatorPoint):
    factor: int


class FactorLoading(Loading):
    factor: int
