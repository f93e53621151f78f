"""A series' track records: the live one, and the last published backtest."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accuracy.forecasts import in_unit, rivals
from app.accuracy.schemas import Accuracy, BacktestRecord, Record
from app.accuracy.tables import BacktestSeries, StoredBacktest
from app.database import Sessions
from app.errors import NotFoundError
from app.feeds.sample import REPLAY
from app.nowcasts import published, unscored
from app.nowcasts.information_set import information_set
from app.nowcasts.schemas import EstimateOut
from app.nowcasts.tables import Update
from app.registry.directory import directory
from app.registry.history import history_of
from app.vintages import queries, series
from app.vintages.tables import Release
from model.backtesting.outcomes import add_ar1, add_outcomes
from model.backtesting.rivals import Rival, rival_scores
from model.backtesting.track_record import PAST_FORECASTS, PastForecast, scores
from model.data.periods import month_of
from model.data.transforms import Unit
from model.data.variables import Variable
from model.nowcasting.forecast import Kind


def accuracy(
    sessions: Sessions,
    series_id: str,
    nowcaster: str | None = None,
    max_age_days: int | None = None,
) -> Accuracy:
    with sessions() as session:
        stored, known = series.get(session, series_id), directory(session)
        name = known.choose(nowcaster, series_id)
        try:
            info = information_set(session, nowcaster=name)
            variable, start = info.variable(session, series_id), info.fitted.start
        except NotFoundError:  # a backtest needs no trained model
            variable, start = stored.variable(), 0
        points, replayed = _published(session, name, variable)
        vintage = queries.present(session, known.scope(name))
        others = rivals(session, series_id)
        backtest = _last_backtest(session, name, variable, others, max_age_days)
    history = history_of(sessions, [variable], series_id, vintage, keep_one_offs=True)
    for moment, rows in points.items():
        add_ar1(rows, history.vintage(min(moment, vintage.as_of)), [variable], start)
    forecasts = [row for rows in points.values() for row in rows]
    add_outcomes(forecasts, history)
    live = Record(
        kind="live",
        pseudo_real_time=replayed,
        **_scored(forecasts, variable, variable.unit, others, max_age_days),
    )
    return Accuracy(nowcaster=name, series_id=series_id, live=live, backtest=backtest)


def _scored(
    points: list[PastForecast],
    variable: Variable,
    unit: Unit,
    others: Sequence[Rival],
    max_age_days: int | None,
) -> dict[str, Any]:
    """The fields of a record that follow from its forecasts."""
    comparable, not_comparable = in_unit(others, unit)
    return {
        "unit": unit,
        "seasonally_adjusted": variable.is_adjusted_in(unit),
        "scores": scores(points),
        "points": points,
        "rivals": [row for each in comparable for row in rival_scores(points, each, max_age_days)],
        "not_comparable": not_comparable,
    }


def _published(
    session: Session, nowcaster: str, variable: Variable
) -> tuple[dict[datetime, list[PastForecast]], bool]:
    """The estimates of each month's last honest update, and whether any came from a replay."""
    own = select(Update.id, Update.as_of).filter_by(nowcaster=nowcaster)
    updates = session.execute(own.where(~unscored.with_hindsight()).order_by(Update.id)).all()
    retracted = unscored.from_retracted(session, nowcaster)
    last = {
        month_of(as_of): update_id for update_id, as_of in updates if update_id not in retracted
    }
    found = published.read(session, list(last.values()), variable.id, variable.frequency)
    about = select(Update.id, Update.as_of, Release.source).join(Release)
    about = about.where(Update.id.in_(last.values())).order_by(Update.as_of)
    rows = [
        (estimate, as_of, source)
        for update_id, as_of, source in session.execute(about)
        for estimate in found[update_id]
        if estimate.kind != Kind.ACTUAL and estimate.unit == variable.unit
    ]
    points: dict[datetime, list[PastForecast]] = {}
    for estimate, as_of, _ in rows:
        fields = EstimateOut(**estimate._asdict()).model_dump()
        points.setdefault(as_of, []).append(PastForecast(variable.id, as_of, **fields))
    return points, any(source == REPLAY for *_, source in rows)


def _last_backtest(
    session: Session,
    nowcaster: str,
    variable: Variable,
    others: Sequence[Rival],
    max_age_days: int | None,
) -> BacktestRecord | None:
    found = session.execute(
        select(StoredBacktest, BacktestSeries)
        .join(BacktestSeries)
        .where(BacktestSeries.series_id == variable.id, StoredBacktest.nowcaster == nowcaster)
        .order_by(StoredBacktest.id.desc())
        .limit(1)
    ).first()
    if found is None:
        return None
    backtest, own = found
    points = PAST_FORECASTS.validate_json(own.forecasts)
    about = ("id", "created_at", "pseudo_real_time", "refit", "search", "spec")
    return BacktestRecord(
        **{name: getattr(backtest, name) for name in about},
        kind="backtest",
        **_scored(points, variable, Unit(own.unit), others, max_age_days),
    )
