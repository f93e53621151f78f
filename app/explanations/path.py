"""One period's estimate over time, with the reason for each move."""

from datetime import UTC, datetime, time
from functools import partial

from sqlalchemy.orm import Session

from app.cache import Cache
from app.database import cached
from app.errors import NotFoundError
from app.explanations import components, news
from app.explanations.schemas import Path, Step
from app.nowcasts.information_set import InformationSet, information_set
from app.nowcasts.schemas import EstimateOut
from app.vintages import queries
from model.data.periods import Period, Year, first_month
from model.data.transforms import Unit
from model.nowcasting.forecast import Kind, check_period, estimates

MOST_STEPS = 32
_MONTHS_BEFORE, _MONTHS_AFTER = 3, 4
_steps = Cache[Step](4096)  # a step costs an update, and a new release adds only one


def path(
    session: Session,
    series_id: str,
    *,
    nowcaster: str | None,
    as_of: datetime | None,
    period: Period | Year | None,
    unit: Unit | None = None,
    model_id: int | None,
) -> Path:
    """From three months before the period begins until its figure is out."""
    last = information_set(session, series_id, nowcaster=nowcaster, as_of=as_of, model_id=model_id)
    last = last.in_units(session, series_id, unit, period)
    variable = last.variable(session, series_id)
    period = period or Period.containing(last.month, variable.frequency)
    check_period(last.fitted, series_id, period, last.month)
    opening = min(first_month(period), last.month) - _MONTHS_BEFORE
    begins = datetime.combine(Period(opening).first_day, time(), UTC)
    ends = datetime.combine(Period(period.month + _MONTHS_AFTER + 1).first_day, time(), UTC)
    steps: list[Step] = []
    before, before_key = None, None
    for moment in _thinned(queries.release_times(session, last.vintage, begins, ends)):
        newest = moment == last.release.released_at
        here = last.at(session, moment, last.model.id if newest else model_id)
        key = here.cache_key(session)
        compute = partial(_step, session, before, here, series_id, period)
        try:
            step = cached(session, _steps, (series_id, period, before_key, key), compute)
        except NotFoundError:  # the model or the data of that time did not have the series
            continue
        steps.append(step)
        before, before_key = here, key
        if step.kind is Kind.ACTUAL:
            break
    return Path(
        nowcaster=last.nowcaster,
        series_id=series_id,
        **last.unit_fields(series_id, period),
        period=str(period),
        steps=steps,
    )


def _thinned(moments: list[datetime]) -> list[datetime]:
    """The last of each day, or of each week, or month, if there would be too many."""
    for form in ("%F", "%G-%V", "%Y-%m"):
        kept = list({moment.strftime(form): moment for moment in moments}.values())
        if len(kept) <= MOST_STEPS:
            break
    return kept


def _step(
    session: Session,
    before: InformationSet | None,
    here: InformationSet,
    series_id: str,
    period: Period | Year,
) -> Step:
    if not here.can_estimate(session, series_id):
        raise NotFoundError(f"{series_id} could not be estimated then")
    for each in filter(None, (before, here)):  # one grid, so that a step's update serves the next
        each.state(session, Period(period.month + _MONTHS_AFTER + 2))
    split = None
    if isinstance(period, Period) and components.has_components(here, series_id):
        split = components.if_possible(session, here, period)
    state, asked = here.state(session, period), [(series_id, period)]
    estimate = split.gdp if split else estimates(state, here.month, asked)[0]
    step = Step(
        **dict(EstimateOut.model_validate(estimate)),
        as_of=here.vintage.as_of,
        model_id=here.model.id,
        hindsight=here.provenance()["hindsight"],
        components=components.by_id(split) if split else {},
        residual=split.residual if split else None,
    )
    if before is None or before.unit(series_id) is not here.unit(series_id):
        return step
    found = news.between(session, before, here, series_id, period)
    parts = {
        name: getattr(found, name)
        for name in ("revisions", "reweighting", "nonlinearity", "reestimation")
    }
    groups = {each.group: each.news for each in found.groups if each.news}
    return step.model_copy(update={**parts, "news": groups})
