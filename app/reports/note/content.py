"""Gathering a note's content from the answers that the routes give."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

import numpy as np
from sqlalchemy.orm import Session

from app.accuracy import forecasts
from app.errors import InvalidError
from app.explanations import calendar, components, contributions, news, path
from app.explanations.schemas import Components, News
from app.nowcasts import answers, probabilities
from app.nowcasts.information_set import InformationSet, information_set
from app.nowcasts.schemas import Doubted, EstimateOut
from app.reports.note.formats import ON_PERIOD_BEFORE
from app.reports.note.record import WEEK, Chance, Figure, Note
from app.times import Span, iso_time
from app.vintages import queries
from model.backtesting.rivals import COMPOUNDING_UNITS
from model.data.measures import GROWTH_RATES
from model.data.periods import Frequency, Period, Year, months_of
from model.data.transforms import Unit
from model.data.variables import Variable
from model.errors import ModelError
from model.nowcasting.forecast import Kind, check_period, estimates

_PAST_PERIODS = {Frequency.QUARTERLY: 10, Frequency.MONTHLY: 18}
_UNIT_OF_YEAR = {
    Unit.LEVEL: Unit.LEVEL,
    Unit.CHANGE: Unit.CHANGE,
    Unit.SECOND_DIFFERENCE: Unit.CHANGE,
}


def compose(
    session: Session,
    series_id: str,
    *,
    nowcaster: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    period: Period | None = None,
    unit: Unit | None = None,
    model_id: int | None = None,
) -> Note:
    """By default of the week to the newest release, and of the period that holds its end."""
    if since and until and since > until:
        raise InvalidError(f"from: {iso_time(since)} is later than to, {iso_time(until)}")
    new = information_set(session, series_id, nowcaster=nowcaster, as_of=until, model_id=model_id)
    new = new.in_units(session, series_id, unit)
    variable, until = new.variable(session, series_id), new.vintage.as_of
    if replacement := _replacement_unit(variable, new.unit(series_id)):
        new, unit = _in_unit(new, series_id, replacement), replacement
    current = Period.containing(new.month, variable.frequency)
    period = period or current
    check_period(new.fitted, series_id, period, new.month)
    old = _earlier(session, new, series_id, since, model_id)

    history = _history(session, new, series_id, min(period, current), period + 2)
    headline = _figure(session, old, new, series_id, period)
    pending = _first_not_out(session, new, series_id, period, current)
    moved = None
    if old:
        moved = news.between(session, old, new, series_id, period)
        moved = news.with_components(session, old, new, moved)
    steps = path.path(
        session,
        series_id,
        nowcaster=new.nowcaster,
        as_of=new.asked_as_of,
        period=period,
        unit=unit,
        model_id=model_id,
    ).steps
    steps = steps if len(steps) > 1 else []
    # A forecast that is dated by its day stands at the end of that day.
    rivals = forecasts.rivals(session, series_id, period, Span.of_days(*[until.date()] * 2).ends)
    return Note(
        series_id=series_id,
        name=variable.name or series_id,
        variables={x.id: x for info in (old, new) if info for x in info.fitted.variables},
        frequency=variable.frequency,
        nowcaster=new.nowcaster,
        model_id=new.model.id,
        since=old.vintage.as_of if old else None,
        until=until,
        last_release=new.release.released_at,
        headline=headline,
        previous=_figure_if_any(session, old, new, series_id, period + -1),
        following=_figure_if_any(session, old, new, series_id, period + 1),
        year=_year(session, old, new, series_id, Year(period.first_day.year)),
        on_period=_on_period(session, old, new, variable, period),
        chance=_chance(session, new, series_id, pending),
        history=history,
        news=moved,
        released_on=_release_days(session, new, moved) if moved else {},
        path=steps,
        rivals=forecasts.in_unit(rivals, headline.unit)[0],
        components=_components(session, new, series_id, period),
        contributions=(
            None
            if headline.is_out
            else contributions.contributions(session, new, series_id, period)
        ),
        calendar=calendar.calendar(session, new, series_id, pending),
        is_validated=new.fitted.validation is not None,
        has_hindsight=any(each.hindsight for each in steps)
        or any(each.provenance()["hindsight"] for each in (old, new) if each),
        one_offs=_one_offs(session, new),
        set_aside=_left_out(session, new, is_set_aside=True),
        unconvertible=_left_out(session, new, is_set_aside=False),
        defects=_defects(session, new),
    )


def _replacement_unit(variable: Variable, unit: Unit) -> Unit | None:
    """Return the growth rate to show for a level or a change of a series published as growth."""
    growth_unit = variable.published_as.growth_unit
    return growth_unit and {Unit.LEVEL: growth_unit, Unit.CHANGE: Unit.PERCENT}.get(unit)


def _earlier(
    session: Session,
    new: InformationSet,
    series_id: str,
    since: datetime | None,
    model_id: int | None,
) -> InformationSet | None:
    """By default a week before, or the first vintage if that is later. None if it is the only."""
    if since is None:
        since, first = new.vintage.as_of - WEEK, min(queries.release_times(session, new.vintage))
        if since < first == new.release.released_at:
            return None
        since = max(since, first)
    since = min(since, new.vintage.as_of)
    old = new.at(session, since, model_id)
    if series_id not in old.fitted.columns:
        old = new.at(session, since, new.model.id)
    if old.unit(series_id) is not new.unit(series_id):
        old = _in_unit(old, series_id, new.unit(series_id))
    return old if old.can_estimate(session, series_id) else None


def _in_unit(info: InformationSet, series_id: str, unit: Unit) -> InformationSet:
    if info.unit(series_id) is unit:
        return info
    return replace(info, units={**info.units, series_id: unit})


def _estimate(
    session: Session, info: InformationSet, series_id: str, period: Period | Year
) -> EstimateOut:
    (found,) = estimates(info.state(session, period), info.month, [(series_id, period)])
    return EstimateOut.model_validate(found)


def _figure(
    session: Session,
    old: InformationSet | None,
    new: InformationSet,
    series_id: str,
    period: Period | Year,
) -> Figure:
    before = _estimate(session, old, series_id, period) if old else None
    return Figure(new.unit(series_id), _estimate(session, new, series_id, period), before)


def _figure_if_any(
    session: Session,
    old: InformationSet | None,
    new: InformationSet,
    series_id: str,
    period: Period | Year,
) -> Figure | None:
    """None if it lies outside the model's reach, which must not spoil the note."""
    try:
        return _figure(session, old, new, series_id, period)
    except ModelError:
        return None


def _year(
    session: Session, old: InformationSet | None, new: InformationSet, series_id: str, year: Year
) -> Figure | None:
    """Its average's growth, unless the note is of a level or a change."""
    unit = _UNIT_OF_YEAR.get(new.unit(series_id), Unit.PERCENT)
    old = _in_unit(old, series_id, unit) if old else None
    return _figure_if_any(session, old, _in_unit(new, series_id, unit), series_id, year)


def _on_period(
    session: Session,
    old: InformationSet | None,
    new: InformationSet,
    variable: Variable,
    period: Period,
) -> Figure | None:
    """Return growth on the period before, to stand beside a headline that is on the year."""
    key = variable.id
    if new.unit(key) is not Unit.YEAR_ON_YEAR or variable.is_adjusted_in(Unit.PERCENT) is False:
        return None
    old = _in_unit(old, key, Unit.PERCENT) if old else None
    return _figure_if_any(session, old, _in_unit(new, key, Unit.PERCENT), key, period)


def _history(
    session: Session, info: InformationSet, series_id: str, recent: Period, last: Period
) -> list[EstimateOut]:
    """From some years before `recent`. The furthest is asked first, so that one grid serves all."""
    found, period = [], last
    while period >= recent + -_PAST_PERIODS[recent.frequency]:
        with suppress(ModelError):
            found.append(_estimate(session, info, series_id, period))
        period += -1
    return found[::-1]


def _first_not_out(
    session: Session, info: InformationSet, series_id: str, period: Period, current: Period
) -> Period:
    """The period itself, or else the first recent one after it that is still to be published."""
    while _estimate(session, info, series_id, period).kind is Kind.ACTUAL:
        period = max(period + 1, current + -1)
    return period


def _chance(
    session: Session, info: InformationSet, series_id: str, period: Period
) -> Chance | None:
    """Return None for a target that is left unadjusted, since it may fall every winter."""
    is_adjusted = info.variable(session, series_id).is_adjusted_in(Unit.CHANGE)
    if is_adjusted is False and series_id == info.fitted.target:
        return None
    if info.unit(series_id) not in ON_PERIOD_BEFORE:
        info = _in_unit(info, series_id, Unit.CHANGE)
    try:
        one, two = (
            probabilities.probability(session, info, series_id, period, periods=count).probability
            for count in (1, 2)
        )
    except ModelError:
        return None
    return Chance(str(period), one, two)


def _components(
    session: Session, info: InformationSet, series_id: str, period: Period
) -> Components | None:
    """In the spec's order, and with their growth in the same unit as their contributions."""
    if series_id != info.fitted.target or not info.fitted.components:
        return None
    if info.unit(series_id) is Unit.YEAR_ON_YEAR:
        info = _in_unit(info, series_id, Unit.PERCENT)
    for each in info.fitted.components:
        is_growth = info.unit(each.id) in GROWTH_RATES
        if is_growth and info.unit(series_id) in COMPOUNDING_UNITS:
            info = _in_unit(info, each.id, info.unit(series_id))
    try:
        found = components.components(session, info, series_id, period)
    except ModelError:
        return None
    places = {key: k for k, key in enumerate(info.model.spec.get("components", ()))}
    found.components.sort(key=lambda each: places.get(each.series_id, 0))
    return found


def _left_out(session: Session, info: InformationSet, *, is_set_aside: bool) -> list[str]:
    """Name the series with a value in the last year that is set aside, or else unconvertible."""
    keys = [
        each["series_id"]
        for each in answers.status_of(session, info)["doubted"]
        if each.get("value") is not None
        and not each.get("one_off_id")
        and bool(each.get("release_id")) == is_set_aside
        and Period.parse(each["period"]).month > info.month - 12
    ]
    return [info.variable(session, key).name or key for key in dict.fromkeys(keys)]


def _one_offs(session: Session, info: InformationSet) -> list[Doubted]:
    doubted = [Doubted(**fields) for fields in answers.status_of(session, info)["doubted"]]
    one_offs = [doubt for doubt in doubted if doubt.one_off_id]
    return sorted(one_offs, key=lambda doubt: doubt.one_off_id or 0, reverse=True)


def _defects(session: Session, info: InformationSet) -> dict[str, list[str]]:
    """Return the names of the series with a recent defect, by its cause."""
    names = defaultdict(list)
    for value in answers.status_of(session, info)["doubted"]:
        if kind := value.get("kind"):
            names[kind].append(
                info.variable(session, value["series_id"]).name or value["series_id"]
            )
    return {kind: list(dict.fromkeys(series)) for kind, series in names.items()}


def _release_days(
    session: Session, info: InformationSet, moved: News
) -> dict[tuple[str, str], date]:
    """The day on which each new value first came."""
    wanted: dict[str, set[Period]] = defaultdict(set)
    for each in moved.details:
        wanted[each.series_id].add(Period.parse(each.period))
    found = {}
    for key, statement in queries.statements_between(session, moved.since, info.vintage, [*wanted]):
        dates, values = statement.levels
        months = set(months_of(dates[~np.isnan(values)]).tolist())
        for period in [x for x in wanted[key] if x.month + 1 - x.frequency.months in months]:
            found[key, str(period)] = statement.released_at.date()
            wanted[key].remove(period)
    return found
