"""Metrics that are read from the database, so any API process can speak for all three roles."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, or_, select
from sqlalchemy.orm import Session

from app import times
from app.database import OUTAGES, Sessions
from app.errors import NoDataError, UserError
from app.nowcasts import answers, data_status
from app.nowcasts.information_set import information_set
from app.nowcasts.tables import Update
from app.registry import activations
from app.registry.directory import directory
from app.registry.tables import Model, ModelStatus
from app.vintages import queries, suspects
from app.vintages.tables import Failure, Release, Status
from model.errors import ModelError, NewerFormatError

_RECENT_RELEASES = 100


class State(Collector):
    def __init__(self, sessions: Sessions) -> None:
        self._sessions = sessions

    def collect(self) -> Iterator[Metric]:
        try:
            with self._sessions() as session:
                found = [*_releases(session), *_models(session), *_nowcasters(session)]
                found += _doubts(session)
        except (*OUTAGES, NewerFormatError):
            found = []
        yield GaugeMetricFamily("d2fm_database_up", "Whether the database answers", bool(found))
        yield from found


def _releases(session: Session) -> Iterator[Metric]:
    counts = dict(
        session.execute(select(Release.status, func.count()).group_by(Release.status)).all()
    )
    yield _labelled(
        "d2fm_releases", "Releases", "status", {each: counts.get(each, 0) for each in Status}
    )
    oldest = session.scalar(
        select(func.min(Release.ingested_at)).where(Release.status == Status.PENDING)
    )
    yield from _age(
        "d2fm_pending_age_seconds", "Of the oldest pending release", oldest or times.now()
    )
    newest = select(func.max(Release.released_at)).where(Release.status == Status.APPLIED)
    yield from _age(
        "d2fm_data_age_seconds", "Of the newest applied release", session.scalar(newest)
    )
    recent = session.execute(
        select(Release.ingested_at, Release.applied_at)
        .order_by(Release.id.desc())
        .limit(_RECENT_RELEASES)
    )
    if delays := sorted((done - came).total_seconds() for came, done in recent if done):
        quantiles = {str(q): delays[round(q * (len(delays) - 1))] for q in (0.5, 0.9, 1.0)}
        yield _labelled(
            "d2fm_release_to_nowcast_seconds", "Over the last 100 releases", "quantile", quantiles
        )


def _models(session: Session) -> Iterator[Metric]:
    counts = dict(session.execute(select(Model.status, func.count()).group_by(Model.status)).all())
    yield _labelled(
        "d2fm_models", "Models", "status", {each: counts.get(each, 0) for each in ModelStatus}
    )
    again = select(func.count()).where(
        Model.status == ModelStatus.QUEUED, Model.reason.is_not(None)
    )
    yield GaugeMetricFamily(
        "d2fm_training_retries", "Runs that wait to be tried again", session.scalar(again) or 0
    )
    active = activations.active(session)
    yield from _age(
        "d2fm_model_age_seconds",
        "Since the default nowcaster's active model was trained",
        active.finished_at if active else None,
    )
    unfinished = Model.status.in_([ModelStatus.QUEUED, ModelStatus.TRAINING])
    oldest = session.scalar(select(func.min(Model.requested_at)).where(unfinished))
    yield from _age(
        "d2fm_training_age_seconds", "Of the oldest unfinished request", oldest or times.now()
    )
    last = session.scalar(
        select(Model)
        .where(Model.finished_at.is_not(None))
        .order_by(Model.finished_at.desc())
        .limit(1)
    )
    if last and last.started_at and last.finished_at:
        seconds = (last.finished_at - last.started_at).total_seconds()
        yield GaugeMetricFamily("d2fm_training_seconds", "How long the last training took", seconds)


def _nowcasters(session: Session) -> Iterator[Metric]:
    known, active, now = directory(session), activations.all_active(session), times.now()
    model_ages, data_ages = {}, {}
    for name in (each.name for each in known.live if each.name in active):
        model_ages[name] = round((now - (active[name].finished_at or now)).total_seconds(), 2)
        with suppress(NoDataError):
            vintage, _ = queries.find_vintage(session, scope=known.scope(name))
            data_ages[name] = round((now - vintage.as_of).total_seconds(), 2)
    reached = select(func.max(Update.position)).where(Update.nowcaster == Failure.nowcaster)
    lasting = or_(Failure.left_out, Release.position > func.coalesce(reached.scalar_subquery(), 0))
    failed = select(Failure.nowcaster, func.count()).join(Release)
    failed = failed.where(lasting, Release.retracted_position.is_(None))
    counts = dict(session.execute(failed.group_by(Failure.nowcaster)).all())
    failures: dict[str, float] = {each.name: counts.get(each.name, 0) for each in known.live}
    for name, meaning, values in (
        ("model_age_seconds", "Since its active model was trained", model_ages),
        ("data_age_seconds", "Of its newest release", data_ages),
        ("failed_releases", "That it could not apply, and that are not retracted", failures),
    ):
        yield _labelled(f"d2fm_nowcaster_{name}", meaning, "nowcaster", values)


def _doubts(session: Session) -> Iterator[Metric]:
    count = len(suspects.set_aside_now(session))
    yield GaugeMetricFamily("d2fm_suspect_values", "Values that are set aside", count)
    late = GaugeMetricFamily(
        "d2fm_series_late_days",
        "Since the next value was due, of each series that is over a week late",
        labels=["nowcaster", "series"],
    )
    for name in (each.name for each in directory(session).live if each.model_id):
        with suppress(UserError, ModelError):
            status = answers.status_of(session, information_set(session, nowcaster=name))
            for series_id, days in data_status.days_late(status, times.now()).items():
                late.add_metric([name, series_id], days)
    yield late


def _age(name: str, meaning: str, since: datetime | None) -> Iterator[Metric]:
    if since:
        yield GaugeMetricFamily(name, meaning, round((times.now() - since).total_seconds(), 2))


def _labelled(name: str, meaning: str, label: str, values: dict[str, float]) -> Metric:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([str(key)], value)
    return family
