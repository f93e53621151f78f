"""What drives the estimates: the recent values, the coming releases, and the factors."""

from math import isnan

import numpy as np
from sqlalchemy.orm import Session

from app.errors import InvalidError
from app.news.changes import about
from app.news.schemas import Calendar, CalendarItem, Factor, Factors, Loading, Panel, PanelRow
from app.nowcasts.schemas import IndicatorPoint
from app.nowcasts.standpoint import Standpoint
from model.inference import calendar as awaited
from model.inference.condition import GRACE
from model.inference.forecast import smoothed_factors
from model.inference.indicator import factor_shares
from model.periods import Period


def calendar(
    session: Session, standpoint: Standpoint, series_id: str | None, period: Period | None
) -> Calendar:
    fitted = standpoint.fitted
    variable = standpoint.variable(session, series_id or fitted.target)
    period = period or Period.containing(standpoint.month, variable.frequency)
    observations, today = standpoint.observations(session), standpoint.vintage.as_of.date()
    items = [
        CalendarItem(
            **vars(each), **about(fitted, each.series_id), overdue=each.due + GRACE < today
        )
        for each in awaited.calendar(fitted, observations, standpoint.month, variable.id, period)
    ]
    return Calendar(
        **standpoint.provenance(), series_id=variable.id, period=str(period), items=items
    )


def factors(
    session: Session, standpoint: Standpoint, member: int | None, start: int | None
) -> Factors:
    """One member's factors; by default those of the member with the most weight."""
    fitted = standpoint.fitted
    count = len(fitted.members)
    member = member or 1 + max(range(count), key=lambda number: fitted.members[number].weight)
    if member > count:
        raise InvalidError(f"member: model {standpoint.model.id} has members 1 to {count}")
    system = fitted.members[member - 1].system
    paths = smoothed_factors(fitted, member - 1, standpoint.observations(session), standpoint.month)
    found = [
        Factor(
            factor=number + 1,
            share=share,
            points=IndicatorPoint.series(paths[:, number], fitted.start, start),
            loadings=[
                Loading(
                    series_id=key, **about(fitted, key), loading=system.loadings[column, number]
                )
                for key, column in fitted.columns.items()
            ],
        )
        for number, share in enumerate(factor_shares(system).tolist())
    ]
    return Factors(**standpoint.provenance(), member=member, members=count, factors=found)


def panel(session: Session, standpoint: Standpoint, months: int) -> Panel:
    fitted = standpoint.fitted
    last = max(standpoint.month, fitted.start)
    with np.errstate(over="ignore", invalid="ignore"):
        recent = np.clip(
            fitted.standardised(standpoint.observations(session), last)[-months:], -1e9, 1e9
        )
    rows = [
        PanelRow(
            series_id=key, **about(fitted, key), values=[None if isnan(x) else x for x in values]
        )
        for key, values in zip(fitted.columns, recent.T.tolist(), strict=True)
    ]
    periods = [str(Period(month)) for month in range(last - len(recent) + 1, last + 1)]
    return Panel(**standpoint.provenance(), periods=periods, series=rows)
