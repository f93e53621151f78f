"""Other people's forecasts of a series: one list for each source, which is replaced whole."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from app.accuracy.forecast_checks import checked_source
from app.accuracy.forecast_files import read_file
from app.accuracy.forecast_json import read_json
from app.accuracy.schemas import SourceForecasts, SourceUnit, StoredForecasts
from app.accuracy.tables import ForecastRow
from app.database import Lock, acquire_lock
from app.errors import InvalidError, NotFoundError
from app.feeds.posted import is_json
from app.feeds.tabular.options import ReadOptions
from app.vintages import series
from model.backtesting.rivals import Rival, RivalForecast
from model.data.periods import Period
from model.data.transforms import Unit


def put(
    session: Session,
    series_id: str,
    source: str,
    content: bytes,
    unit: Unit | None,
    options: ReadOptions,
) -> StoredForecasts:
    """Replace a source's forecasts with those in JSON or a file. A refusal changes nothing."""
    described, source = series.get(session, series_id), checked_source(source)
    if not content.strip():
        raise InvalidError("there is nothing to read; give forecasts as JSON, or a CSV file")
    notes: list[str] = []
    if is_json(content):
        rival = read_json(content, described, source, unit)
    else:
        rival, notes = read_file(content, described, source, unit, options)
    replaced = _clear(session, series_id, source)
    shared = {"series_id": series_id, "source": source, "unit": rival.unit}
    session.execute(insert(ForecastRow), [shared | vars(row) for row in rival.forecasts])
    return StoredForecasts(series_id=series_id, replaced=replaced, notes=notes, **vars(rival))


def get(session: Session, series_id: str, source: str) -> Rival:
    series.get(session, series_id)
    found = {rival.source: rival for rival in rivals(session, series_id)}
    if checked_source(source) not in found:
        known = f"; its sources are {', '.join(found)}" if found else ""
        raise NotFoundError(f"{series_id} has no forecasts from {source!r}{known}")
    return found[source]


def get_for_update(session: Session, series_id: str, source: str) -> SourceForecasts:
    """Return a source's forecasts, and keep its other writers waiting until the commit."""
    _lock(session, series_id, source)
    return SourceForecasts(series_id=series_id, **vars(get(session, series_id, source)))


def remove(session: Session, series_id: str, source: str) -> None:
    get(session, series_id, source)
    _clear(session, series_id, source)


def rivals(
    session: Session, series_id: str, period: Period | None = None, as_of: datetime | None = None
) -> list[Rival]:
    """Each source's forecasts, in order of name and then of time."""
    row = ForecastRow
    query = select(row.source, row.unit, row.as_of, row.period, row.value)
    query = query.where(row.series_id == series_id).order_by(row.as_of, row.period)
    if period is not None:
        query = query.where(row.period == str(period))
    if as_of is not None:
        query = query.where(row.as_of <= as_of)
    found: dict[tuple[str, str], list[RivalForecast]] = defaultdict(list)
    for source, unit, made_at, its_period, value in session.execute(query):
        found[source, unit].append(RivalForecast(made_at, its_period, value))
    return [Rival(source, Unit(unit), found[source, unit]) for source, unit in sorted(found)]


def in_unit(found: Iterable[Rival], unit: Unit | None) -> tuple[list[Rival], list[SourceUnit]]:
    """Those that convert to this unit, and those that do not. With none, each keeps its own."""
    pairs = [(rival, rival.in_unit(unit or rival.unit)) for rival in found]
    others = [SourceUnit(source=own.source, unit=own.unit) for own, new in pairs if new is None]
    return [new for _, new in pairs if new is not None], others


def _lock(session: Session, series_id: str, source: str) -> None:
    acquire_lock(session.connection(), Lock.INGEST, f"forecasts/{series_id}/{source}")


def _clear(session: Session, series_id: str, source: str) -> int:
    """Delete a source's forecasts, and count them. Other writers wait for this transaction."""
    _lock(session, series_id, source)
    own = delete(ForecastRow).filter_by(series_id=series_id, source=source)
    return session.connection().execute(own).rowcount
