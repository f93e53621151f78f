"""GDP's estimate by its components, and how each one's contribution moved."""

from dataclasses import replace

from sqlalchemy.orm import Session

from app.errors import NotFoundError
from app.explanations.schemas import ComponentMove, ComponentOut, Components
from app.nowcasts.information_set import InformationSet
from app.nowcasts.schemas import EstimateOut
from model.data.periods import Period, Year
from model.data.transforms import Unit
from model.errors import ModelError
from model.nowcasting.components import Breakdown, breakdown

_GROWTH = (Unit.PERCENT, Unit.ANNUAL_RATE)
_HOW = (
    'declare them in its spec, with a table [components] of lines like "FR.HFCE" = "add", '
    '"FR.IMPGS" = "subtract" or RINVCHI = "change", and train again. The default preset has the '
    "US ones, which `d2fm train --spec default` takes up once they and GDPC1 are stored"
)


def has_components(info: InformationSet, series_id: str) -> bool:
    """Contributions are to a quarter's growth."""
    is_growth = info.unit(series_id) in _GROWTH
    return series_id == info.fitted.target and bool(info.fitted.components) and is_growth


def components(
    session: Session, info: InformationSet, series_id: str, period: Period | None
) -> Components:
    fitted, variable = info.fitted, info.variable(session, series_id)
    if series_id != fitted.target:
        raise NotFoundError(
            f"only the target, {fitted.target}, has components; {series_id} has not"
        )
    if not fitted.components:
        raise NotFoundError(f"model {info.model.id} has no components of {series_id}: {_HOW}")
    units = {x.id: x.display_unit for x in fitted.components if x.is_adjusted}  # as GDP's growth is
    if info.unit(series_id) not in _GROWTH:
        units[series_id] = variable.display_unit
    info = replace(info, units={**info.units, **units}) if units else info
    found = broken_down(session, info, period or Period.containing(info.month, variable.frequency))
    rows = [
        ComponentOut(
            **dict(EstimateOut.model_validate(each.estimate)),
            series_id=own.id,
            name=own.name,
            **info.unit_fields(own.id),
            share=each.share,
            contribution=each.contribution,
            adjustment=each.adjustment,
        )
        for own, each in zip(fitted.components, found.components, strict=True)
    ]
    return Components(
        **info.provenance(),
        **dict(EstimateOut.model_validate(found.gdp)),
        series_id=series_id,
        **info.unit_fields(series_id),
        components=rows,
        residual=found.residual,
        gap=found.gap,
    )


def broken_down(session: Session, info: InformationSet, period: Period) -> Breakdown:
    return breakdown(info.state(session, period), info.month, period)


def if_possible(session: Session, info: InformationSet, period: Period) -> Breakdown | None:
    """None if a component's data is not there, which must not spoil an answer about GDP."""
    try:
        return broken_down(session, info, period)
    except ModelError:
        return None


def by_id(found: Breakdown) -> dict[str, float]:
    return {each.estimate.series_id: each.contribution for each in found.components}


def moves(
    session: Session,
    old: InformationSet,
    new: InformationSet,
    series_id: str,
    period: Period | Year,
) -> tuple[list[ComponentMove], float | None]:
    """Each contribution's move, and the residual's. None unless both have the same components."""
    names = {each.id: each.name for each in new.fitted.components}
    same = names.keys() == {each.id for each in old.fitted.components}
    if not (
        same
        and isinstance(period, Period)
        and all(has_components(x, series_id) for x in (old, new))
    ):
        return [], None
    before, after = (if_possible(session, each, period) for each in (old, new))
    if not (before and after):
        return [], None
    first, last = by_id(before), by_id(after)
    found = [
        ComponentMove(
            series_id=key, name=name, old=first[key], new=last[key], impact=last[key] - first[key]
        )
        for key, name in names.items()
    ]
    return sorted(found, key=lambda each: -abs(each.impact)), after.residual - before.residual


def rows_of(answer: Components) -> tuple[list[str], list[list[object]]]:
    """As a table whose contributions add up: the components, the residual, and then the total."""
    header = [
        "series_id",
        "name",
        "unit",
        *EstimateOut.model_fields,
        "share",
        "contribution",
        "adjustment",
    ]
    total = {"name": "Total", "contribution": answer.value, "adjustment": answer.gap}
    rows = [
        *(each.model_dump(mode="json") for each in answer.components),
        {"name": "Residual", "period": answer.period, "contribution": answer.residual},
        answer.model_dump(mode="json") | total,
    ]
    return header, [[row.get(name) for name in header] for row in rows]
