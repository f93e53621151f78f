"""What is late, missing or doubted in the data behind a nowcast."""

from datetime import date, datetime
from typing import Any

from sqlalchemy.orm import Session

from app.nowcasts.information_set import InformationSet
from app.vintages import one_offs, suspects
from model.data.periods import Period, month_of
from model.data.schedule import GRACE
from model.nowcasting.data_status import data_status


def of(session: Session, info: InformationSet) -> dict[str, Any]:
    """As an update stores it."""
    fitted = info.fitted
    rows = info.one_offs(session)
    found = data_status(info.state(session), info.vintage.as_of.date(), info.received(session))
    by_people = [
        {
            **one_off.model_dump(include={"series_id", "reason", "value"}),
            "period": str(Period.containing(month_of(one_off.date), variable.frequency)),
            "deviations": 0.0,
            "treatment": "ignored",
            "one_off_id": one_off.id,
        }
        for one_off in one_offs.with_values(session, info.vintage, rows)
        for variable in [fitted.variables[fitted.columns[one_off.series_id]]]
        if one_off.value is not None
    ]
    set_aside = [
        {
            **each.model_dump(include={"series_id", "deviations", "reason", "value", "release_id"}),
            "period": str(Period.containing(month_of(each.date), variable.frequency)),
            "treatment": "ignored",
        }
        for each in suspects.set_aside(session, info.vintage, fitted.columns)
        for variable in [fitted.variables[fitted.columns[each.series_id]]]
        if month_of(each.date) >= fitted.start
    ]
    status = dict(vars(found))
    unconvertible = [
        {
            "series_id": key,
            "period": str(period),
            "value": value,
            "reason": reason,
            "deviations": 0.0,
            "treatment": "ignored",
        }
        for key, (period, value, reason) in status.pop("unconvertible")
    ]
    defects = [
        {
            "series_id": defect.series_id,
            "period": str(defect.last),
            "kind": defect.kind,
            "reason": defect.reason,
            "deviations": defect.deviations,
            "treatment": "ignored",
        }
        for defect in status.pop("defects")
    ]
    set_aside.sort(key=lambda value: Period.parse(value["period"]).month, reverse=True)
    return status | {
        "doubted": [*set_aside, *by_people, *defects, *unconvertible, *map(vars, found.doubted)],
        "due": {key: str(day) for key, day in found.due.items()},
    }


def newly_set_aside(status: dict[str, Any], before: dict[str, Any] | None) -> list[dict[str, Any]]:
    """The suspect values of a status that the one before did not have."""

    def values(of: dict[str, Any]) -> dict[tuple[str, str, float], dict[str, Any]]:
        found = (each for each in of["doubted"] if each.get("release_id"))
        return {(each["series_id"], each["period"], each["value"]): each for each in found}

    known = values(before) if before else {}
    return [each for key, each in values(status).items() if key not in known]


def days_late(status: dict[str, Any], now: datetime) -> dict[str, int]:
    """The series whose next value is over a week late."""
    late = {key: now.date() - date.fromisoformat(due) for key, due in status["due"].items()}
    return {key: by.days for key, by in late.items() if by > GRACE}
