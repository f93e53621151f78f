"""The catalogue of series."""

from collections.abc import Collection, Set
from datetime import date
from difflib import get_close_matches
from typing import Any

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from app import limits
from app.database import Lock, acquire_lock
from app.errors import ConflictError, InvalidError, NotFoundError
from app.vintages.schemas import LONGEST_NAME, SeriesFields, SeriesFrequency, SeriesOut, is_name
from app.vintages.tables import Release, Series, StatementRow
from model.data.periods import Frequency, Period, month_of
from model.data.transforms import ANY_SERIES, Transform, Unit, units_for
from model.data.variables import PublishedAs
from model.errors import ModelError

_DEFAULTS: dict[str, Any] = {
    "frequency": SeriesFrequency.MONTHLY,
    "transform": Transform.LOG_DIFF,
    "group": "Other",
    "delay_days": 30,
    "aggregation": "mean",
    "modelled": True,
}
_AS_PUBLISHED = {
    "published_as": PublishedAs.LEVEL,
    "year_to_date": False,
    "january_with_february": False,
    "seasonal_adjustment": "none",
}
_UNDIFFERENCED = (Transform.LEVEL, Transform.LOG)
_WITHOUT_ANNUAL_DIFFERENCE = {
    Transform.DIFF_ANNUAL_DIFF: Transform.DIFF,
    Transform.LOG_DIFF_ANNUAL_DIFF: Transform.LOG_DIFF,
}
_FEW = 500  # series; for more it is as quick to read them all
_FREQUENCIES = select(Series.id, Series.frequency)
_SOME_FREQUENCIES = _FREQUENCIES.where(Series.id.in_(bindparam("ids", expanding=True)))


def catalogue(session: Session) -> dict[str, SeriesOut]:
    rows = sorted(session.scalars(select(Series)), key=lambda row: row.id)
    return {row.id: SeriesOut.model_validate(row) for row in rows}


def frequencies(session: Session, of: Set[str] = frozenset()) -> dict[str, SeriesFrequency]:
    """Of these series if they all exist, and else of every one."""
    ids = [key for key in of if is_name(key)] if len(of) < _FEW else []
    rows = session.execute(_SOME_FREQUENCIES, {"ids": ids}).all() if ids else []
    if not of or len(rows) < len(of):
        rows = session.execute(_FREQUENCIES).all()
    return {series_id: SeriesFrequency(frequency) for series_id, frequency in rows}


def get(session: Session, series_id: str) -> SeriesOut:
    row = session.get(Series, series_id) if is_name(series_id) else None
    if row is None:
        raise NotFoundError(unknown(series_id, frequencies(session)))
    return SeriesOut.model_validate(row)


def get_for_update(session: Session, series_id: str) -> SeriesOut:
    """Return the series, and keep its other writers waiting until this transaction ends."""
    acquire_lock(session.connection(), Lock.INGEST)
    return get(session, series_id)


def unknown(series_id: str, known: Collection[str]) -> str:
    """The message for a series that does not exist, with near matches."""
    folded = {name.casefold(): name for name in known}
    near = get_close_matches(series_id[:LONGEST_NAME].casefold(), folded)
    hint = f" (did you mean {' or '.join(folded[name] for name in near)}?)" if near else ""
    return f"unknown series {series_id[:LONGEST_NAME]!r}{hint}"


def described(series_id: str, fields: SeriesFields, base: SeriesOut | None = None) -> SeriesOut:
    """`base`, or the defaults, with these fields changed."""
    if not is_name(series_id):
        raise InvalidError(
            f"series id {series_id[:LONGEST_NAME]!r} must be 1 to {LONGEST_NAME} printable "
            "characters, with no outer spaces"
        )
    if fields.id not in (None, series_id):
        raise InvalidError(f"id: the series {series_id} cannot be renamed to {fields.id}")
    values = base.model_dump() if base else {**_DEFAULTS, "id": series_id, "name": series_id}
    if base and base.published_as.growth_unit and fields.transform in _UNDIFFERENCED:
        values |= _AS_PUBLISHED  # a transform that suits only the growth rates themselves
    values |= fields.model_dump(exclude_none=True)
    series = SeriesOut.model_validate({"unit": Unit.LEVEL} | values)
    if base and fields.transform is None:
        series = series.model_copy(update={"transform": _carried_transform(base, series)})
    if problem := _contradiction(series):
        raise InvalidError(problem)
    allowed = units_for(series.transform, series.frequency.period)
    if fields.unit is not None and fields.unit not in (*allowed, *ANY_SERIES):
        raise InvalidError(
            f"unit: with the {series.transform} transform, {series_id} can be shown in "
            + " or ".join(f"'{unit}'" for unit in dict.fromkeys((*allowed, *ANY_SERIES)))
        )
    if fields.unit or (base and _keeps_unit(base, series)):
        return series
    return series.model_copy(update={"unit": series.default_unit()})


def _carried_transform(base: SeriesOut, changed: SeriesOut) -> Transform:
    """Return the transform that does for the changed series what the old one did before."""
    if changed.published_as.growth_unit and not base.published_as.growth_unit:
        return Transform.LOG_DIFF
    if changed.seasonal_adjustment == "x13" and base.seasonal_adjustment == "none":
        return _WITHOUT_ANNUAL_DIFFERENCE.get(base.transform, base.transform)
    return base.transform


def _keeps_unit(base: SeriesOut, changed: SeriesOut) -> bool:
    """Whether the old unit still applies. One that was the default follows the description."""
    if (base.published_as, base.seasonal_adjustment) != (
        changed.published_as,
        changed.seasonal_adjustment,
    ) and base.unit is base.default_unit():
        return False
    before, after = (units_for(each.transform, each.frequency.period) for each in (base, changed))
    return base.unit not in before or base.unit in after


def _contradiction(series: SeriesOut) -> str | None:
    """Return why the description of how a series is published cannot hold, if it cannot."""
    growth_unit = series.published_as.growth_unit
    if growth_unit and series.frequency.is_aggregated:
        return f"published_as: {series.id} is {series.frequency}, and must be given as a level"
    if growth_unit and series.transform in _UNDIFFERENCED:
        return (
            f"transform: {series.id} is published as growth, and a transform applies to the index "
            f"that is chained from it; use log_diff, not {series.transform}"
        )
    if series.year_to_date and series.frequency.is_aggregated:
        return f"year_to_date: {series.id} is {series.frequency}, and must be monthly or quarterly"
    if series.january_with_february and series.frequency is not SeriesFrequency.MONTHLY:
        return f"january_with_february: {series.id} is {series.frequency}, and must be monthly"
    for name in ("year_to_date", "january_with_february"):
        if getattr(series, name) and growth_unit not in (None, Unit.YEAR_ON_YEAR):
            return (
                f"{name}: this needs levels or growth on the year before, and {series.id} is "
                f"published as {series.published_as}"
            )
    return None


def put(session: Session, series_id: str, fields: SeriesFields) -> tuple[SeriesOut, bool]:
    """Create or change a series. Returns it, and whether it is new."""
    acquire_lock(session.connection(), Lock.INGEST)
    row = session.get(Series, series_id) if is_name(series_id) else None
    series = described(series_id, fields, SeriesOut.model_validate(row) if row else None)
    if row and row.frequency != series.frequency and has_data(session, series_id):
        raise ConflictError(f"frequency: {series_id} already holds {row.frequency} values")
    if row is None:
        count = session.scalar(select(func.count(Series.id))) or 0
        limits.check(count + 1, limits.SERIES, "series")
    session.merge(Series(**series.model_dump()))
    return series, row is None


def has_data(session: Session, series_id: str) -> bool:
    """Whether any release of it has not been retracted."""
    own = select(Release.id).join(StatementRow).where(StatementRow.series_id == series_id)
    return session.scalar(own.where(Release.retracted_position.is_(None)).limit(1)) is not None


def stored_date(session: Session, series_id: str, text: str) -> date:
    """Return the date under which a series stores the value of a period, or of a day in it."""
    frequency = get(session, series_id).frequency
    try:
        day = parse_date(text, frequency)
        if frequency.is_aggregated:
            return day
        return Period.containing(month_of(day), frequency.period).first_day
    except ValueError as error:
        raise InvalidError(f"date: {error}") from None


def parse_date(text: str, frequency: SeriesFrequency) -> date:
    """A day, or a period of this frequency. Raises ValueError with the reason."""
    try:
        period = Period.parse(text)
    except ModelError:
        try:
            return date.fromisoformat(text.strip() if text.count("-") == 2 else "")
        except ValueError:
            raise ValueError(
                f"{text[:40]!r} is not a date; write 2016-07-01, 2016-07 or 2016Q3"
            ) from None
    if frequency.is_aggregated or period.frequency.months > frequency.period.months:
        kind = "quarter" if period.frequency is Frequency.QUARTERLY else "month"
        raise ValueError(f"{text!r} is a {kind}, and the series is {frequency}")
    return period.first_day
