"""The level of an estimate, by group and by series."""

from collections import defaultdict

from sqlalchemy.orm import Session

from app.explanations.news import about
from app.explanations.schemas import Contributions, GroupContribution, SeriesContribution
from app.nowcasts.information_set import InformationSet
from model.data.periods import Period
from model.nowcasting import contributions as level


def contributions(
    session: Session, info: InformationSet, series_id: str, period: Period | None
) -> Contributions:
    fitted, variable = info.fitted, info.variable(session, series_id)
    period = period or Period.containing(info.month, variable.frequency)
    state = info.state(session, period)
    found = level.contributions(state, info.month, series_id, period)
    series = [
        SeriesContribution(series_id=key, **about(fitted, key), contribution=part)
        for key, part in found.series.items()
    ]
    totals: dict[str, float] = defaultdict(float)
    for each in series:
        totals[each.group] += each.contribution
    groups = [GroupContribution(group=name, contribution=part) for name, part in totals.items()]
    return Contributions(
        **info.provenance(),
        series_id=series_id,
        **info.unit_fields(series_id, unit=found.unit),
        period=str(period),
        value=found.value,
        trend=found.trend,
        groups=sorted(groups, key=lambda each: -abs(each.contribution)),
        series=sorted(series, key=lambda each: -abs(each.contribution)),
        nonlinearity=found.nonlinearity,
    )
