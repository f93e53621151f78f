"""The coming releases, and their weights on an estimate."""

from sqlalchemy.orm import Session

from app.explanations.news import about
from app.explanations.schemas import Calendar, CalendarItem
from app.nowcasts.information_set import InformationSet
from app.vintages.timing import expected_days
from model.data.periods import Period
from model.data.schedule import GRACE
from model.nowcasting import calendar as upcoming


def calendar(
    session: Session, info: InformationSet, series_id: str | None, period: Period | None
) -> Calendar:
    fitted = info.fitted
    variable = info.variable(session, series_id or fitted.target)
    period = period or Period.containing(info.month, variable.frequency)
    state = info.state(session, period)
    releases = upcoming.calendar(state, info.month, variable.id, period, info.received(session))
    days = expected_days(session, info.vintage, {x.series_id: (x.period, x.due) for x in releases})
    items = [
        CalendarItem(
            **about(fitted, each.series_id)
            | vars(each)
            | info.unit_fields(each.series_id, unit=each.unit),
            overdue=each.due + GRACE < info.vintage.as_of.date(),
            expected_on=days[each.series_id],
        )
        for each in releases
    ]
    return Calendar(
        **info.provenance(),
        series_id=variable.id,
        **info.unit_fields(variable.id),
        period=str(period),
        items=items,
    )
