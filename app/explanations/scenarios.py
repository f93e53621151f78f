"""What would follow from a release that has not happened. Nothing is stored."""

from bisect import insort
from dataclasses import replace
from datetime import datetime

from sqlalchemy.orm import Session

from app.errors import InvalidError
from app.explanations import news
from app.explanations.schemas import Scenario
from app.nowcasts.answers import nowcast_from
from app.nowcasts.information_set import information_set
from app.vintages import consistency, queries, series
from app.vintages.statements import Statement, latest_values
from app.vintages.submission import Submission, checked
from app.vintages.tables import Mode
from model.data.periods import Period, month_of, months_of
from model.nowcasting.forecast import MAX_HORIZON_MONTHS


def scenario(
    session: Session,
    series_id: str,
    release: Submission,
    *,
    nowcaster: str | None = None,
    as_of: datetime | None = None,
    period: Period | None = None,
    model_id: int | None = None,
    force: bool = False,
) -> Scenario:
    """The release is merged by the same rules as a posted one, but it may lie in the future.

    With no time of its own it comes straight after the newest release.
    """
    old = information_set(session, series_id, nowcaster=nowcaster, as_of=as_of, model_id=model_id)
    released_at = release.released.ends if release.released else old.vintage.as_of
    furthest = Period(old.month + MAX_HORIZON_MONTHS)
    if month_of(released_at) > furthest.month:
        raise InvalidError(f"released_at: a scenario can reach no further than {furthest}")
    modelled = old.fitted.columns
    statements = queries.read_statements(session, old.vintage, modelled)
    frequencies = series.frequencies(session)
    for key, levels in release.series.items():
        levels = checked(key, levels, frequencies[key], released_at=None)
        if months_of(levels.dates)[-1] > furthest.month:
            raise InvalidError(
                f"{key} {levels.dates[-1]}: a scenario can reach no further than {furthest}"
            )
        if release.mode is Mode.PARTIAL and not force:
            consistency.check_base(key, latest_values(statements.get(key, [])), levels)
        place = (released_at, old.vintage.position + 1)
        statement = Statement(*place, release.source, release.mode, levels)
        insort(statements.setdefault(key, []), statement)
    new = replace(
        old,
        vintage=replace(old.vintage, as_of=max(released_at, old.vintage.as_of)),
        scenario_data={key: latest_values(statements.get(key, [])) for key in modelled},
    )
    found = news.between(session, old, new, series_id, period)
    used = {item.series_id for item in found.details} | {item.series_id for item in found.revised}
    notes = [
        f"{key} made no difference: it must be a new raw value, with the period before known"
        if key in modelled
        else f"{key} is not in model {old.model.id}"
        for key in release.series
        if key not in used
    ]
    return Scenario(
        nowcaster=old.nowcaster,
        nowcast=nowcast_from(session, new, series_id, period),
        news=news.with_components(session, old, new, found),
        notes=notes,
    )
