"""What would follow from a release that has not happened. Nothing is stored."""

from bisect import insort
from dataclasses import replace
from datetime import datetime

import numpy as np
from sqlalchemy.orm import Session

from app.errors import InvalidError
from app.explanations import news
from app.explanations.schemas import Scenario, ScenarioIn
from app.feeds.posted import by_series
from app.nowcasts.answers import nowcast_from
from app.nowcasts.information_set import InformationSet, information_set
from app.vintages import cells, consistency, queries, series
from app.vintages.statements import Statement, latest_values
from app.vintages.submission import checked
from app.vintages.tables import Mode
from model.data.measures import Measure
from model.data.periods import Period, Year, month_of, months_of
from model.data.transforms import ANY_SERIES, Unit
from model.errors import ModelError
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.data_status import Outlier, outliers_from
from model.nowcasting.forecast import MAX_HORIZON_MONTHS


def scenario(
    session: Session,
    series_id: str,
    body: ScenarioIn,
    *,
    nowcaster: str | None = None,
    as_of: datetime | None = None,
    period: Period | Year | None = None,
    unit: Unit | None = None,
    model_id: int | None = None,
    force: bool = False,
) -> Scenario:
    """The release is merged by the same rules as a posted one, but it may lie in the future.

    With no time of its own it comes straight after the newest release.
    """
    old = information_set(session, series_id, nowcaster=nowcaster, as_of=as_of, model_id=model_id)
    old, frequencies = old.in_units(session, series_id, unit, period), series.frequencies(session)
    release = _as_published(session, body, old).submission(frequencies)
    released_at = release.released.ends if release.released else old.vintage.as_of
    furthest = Period(old.month + MAX_HORIZON_MONTHS)
    if month_of(released_at) > furthest.month:
        raise InvalidError(f"released_at: a scenario can reach no further than {furthest}")
    modelled = old.fitted.columns
    statements = queries.read_statements(session, old.vintage, modelled.keys() & release.series)
    for key, levels in release.series.items():
        levels = checked(key, levels, frequencies[key], released_at=None)
        if months_of(levels.dates)[-1] > furthest.month:
            raise InvalidError(
                f"{key} {levels.dates[-1]}: a scenario can reach no further than {furthest}"
            )
        has_base = not series.get(session, key).published_as.growth_unit
        if release.mode is Mode.PARTIAL and has_base and not force:
            consistency.check_base(key, latest_values(statements.get(key, [])), levels)
        place = (released_at, old.vintage.position + 1)
        statement = Statement(*place, release.source, release.mode, levels)
        insort(statements.setdefault(key, []), statement)
    new = replace(
        old,
        vintage=replace(old.vintage, as_of=max(released_at, old.vintage.as_of)),
        scenario_data={
            **old.received(session),
            **{key: latest_values(each) for key, each in statements.items() if key in modelled},
        },
    )
    found = news.between(session, old, new, series_id, period)
    used = {item.series_id for item in found.details} | {item.series_id for item in found.revised}
    before, after = old.state(session, period), new.state(session, period)
    known_outliers = set(outliers_from(before, 0))
    outliers = [
        outlier
        for outlier in outliers_from(after, 0)
        if outlier.series_id in release.series and outlier not in known_outliers
    ]
    notes = [_outlier_note(after, outlier) for outlier in outliers]
    notes += [
        f"{key} made no difference: it must be a new raw value, with the period before known"
        if key in modelled
        else f"{key} is not in model {old.model.id}"
        for key in release.series
        if key not in used
    ]
    notes += [
        f"{each.id} is a component, whose own value does not move {series_id}"
        for each in old.fitted.components
        if each.id in used and each.id in release.series and series_id == old.fitted.target
    ]
    return Scenario(
        nowcaster=old.nowcaster,
        nowcast=nowcast_from(session, new, series_id, period),
        news=news.with_components(session, old, new, found),
        notes=notes,
    )


def _outlier_note(state: Conditioned, outlier: Outlier) -> str:
    """Say how much of an extreme value the model takes."""
    note = (
        f"{outlier.series_id} in {outlier.period} is {abs(outlier.deviations):,.0f} standard "
        "deviations from its mean while few other series move, so "
    )
    if outlier.treatment == "ignored":
        return note + "it is ignored; check its unit"
    model = state.model
    row, column = Period.parse(outlier.period).month - model.start, model.columns[outlier.series_id]
    bound = state.posterior.panel.values[row, column]
    shown = model.displayed(np.array([column]), np.array([[bound]])).item()
    return note + (
        f"it is winsorised to {shown:,.4g} ({model.variables[column].display_unit}), and the rest "
        "of its move does not count; for a crisis, move several series together"
    )


def _as_published(session: Session, body: ScenarioIn, info: InformationSet) -> ScenarioIn:
    """A value in another unit follows on the stored levels, and on the scenario's earlier ones."""
    rows, catalogue = list(body.observations), series.catalogue(session)
    frequencies = {key: each.frequency for key, each in catalogue.items()}
    by_series(rows, frequencies)  # which names a bad row
    converted = {each.series_id for each in rows if each.unit not in (None, Unit.LEVEL)}
    known = queries.read(session, info.vintage, converted)
    modelled = {variable.id: variable for variable in info.fitted.variables}
    days = [series.parse_date(each.date, frequencies[each.series_id]) for each in rows]
    for place in sorted(range(len(rows)), key=days.__getitem__):
        row, key = rows[place], rows[place].series_id
        if row.unit and row.unit is not Unit.LEVEL and row.value is not None:
            where = f"observations.{place}.unit ({key} {row.date})"
            variable = modelled.get(key) or catalogue[key].variable()
            if row.unit not in ANY_SERIES or variable.aggregation:
                raise InvalidError(f"{where}: give this value as a level, not as '{row.unit}'")
            period = Period.containing(month_of(days[place]), variable.frequency)
            try:
                level = Measure(variable, row.unit, period, known[key]).published_value(row.value)
            except ModelError as error:
                raise InvalidError(f"{where}: {error}") from None
            if not np.isfinite(level):
                raise InvalidError(f"{where}: no level gives {row.value:g} ({row.unit})")
            rows[place] = row = row.model_copy(update={"value": level, "unit": None})
        if key in converted:
            known[key] = cells.merge([known[key], by_series([row], frequencies)[key]])
    return body.model_copy(update={"observations": rows})
