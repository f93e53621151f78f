"""All that a note says, before it is laid out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from app.explanations.schemas import Calendar, Components, Contributions, News, Step
from app.nowcasts.schemas import Doubted, EstimateOut
from model.backtesting.rivals import Rival
from model.data.periods import Frequency
from model.data.transforms import Unit
from model.data.variables import Variable
from model.nowcasting.forecast import Kind

WEEK = timedelta(days=7)


@dataclass(frozen=True)
class Figure:
    """One period's or year's estimate at the note's two times."""

    unit: Unit
    now: EstimateOut
    before: EstimateOut | None

    @property
    def is_out(self) -> bool:
        return self.now.kind is Kind.ACTUAL

    @property
    def was_out(self) -> bool:
        return self.before is not None and self.before.kind is Kind.ACTUAL


@dataclass(frozen=True)
class Chance:
    """Of a fall on the period before in one period, and in both that and the one before."""

    period: str
    fall: float
    two_falls: float


@dataclass(frozen=True)
class Note:
    series_id: str
    name: str
    variables: Mapping[str, Variable]  # all that the model reads, by id
    frequency: Frequency
    nowcaster: str
    model_id: int
    since: datetime | None  # none if there is no earlier vintage to compare with
    until: datetime
    last_release: datetime

    headline: Figure
    previous: Figure | None
    following: Figure | None
    year: Figure | None
    on_period: Figure | None  # growth on the period before, if the headline's is on the year
    chance: Chance | None
    history: Sequence[EstimateOut]  # published values, and then estimates

    news: News | None
    released_on: Mapping[tuple[str, str], date]  # by series and period
    path: Sequence[Step]  # empty unless it has two steps
    rivals: Sequence[Rival]
    components: Components | None
    contributions: Contributions | None  # none once the figure is out
    calendar: Calendar  # its weights bear on a period that is not out

    is_validated: bool
    has_hindsight: bool
    set_aside: Sequence[str]  # the names of series with a recent suspect value
    unconvertible: Sequence[str]  # and of those with a recent value that cannot be converted
    one_offs: Sequence[Doubted]  # from the last to be set aside
    defects: Mapping[str, Sequence[str]] = field(default_factory=dict)  # such names, by kind

    @property
    def variable(self) -> Variable:
        return self.variables[self.series_id]

    @property
    def unit(self) -> Unit:
        return self.headline.unit

    @property
    def figures(self) -> list[Figure]:
        return [x for x in (self.headline, self.previous, self.following, self.year) if x]

    @property
    def moving_news(self) -> News | None:
        """The news, if any release had a bearing on the estimate."""
        if (news := self.news) is None:
            return None
        moved = any(x.impact for x in news.details) or any(x.impact for x in news.revised)
        return news if moved else None
