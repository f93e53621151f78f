"""A training run belongs to the process that renews its lease. If that stops, another takes it."""

import logging
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from datetime import timedelta

from sqlalchemy import and_, or_, select
from sqlalchemy.orm import Session

from app import times
from app.database import OUTAGES, Lock, Sessions, acquire_lock
from app.errors import UserError
from app.jobs.executors import ClusterError
from app.jobs.processes import heartbeat
from app.registry.tables import Model, ModelStatus
from app.settings import Settings
from model.errors import ModelError, NewerFormatError, NumericalError

MOST_ATTEMPTS = 10  # so that a run which kills its worker does not do so for ever
SHORTEST_WAIT, LONGEST_WAIT = timedelta(seconds=30), timedelta(minutes=15)  # before a retry
log = logging.getLogger(__name__)


def claim(session: Session, settings: Settings) -> Model | None:
    """The oldest model that is due or was abandoned, now marked as this process's work."""
    acquire_lock(session.connection(), Lock.REGISTER)
    abandoned = and_(Model.status == ModelStatus.TRAINING, Model.leased_until < times.now())
    due = or_(Model.reason.is_(None), Model.leased_until <= times.now())
    waiting = select(Model).where(or_(and_(Model.status == ModelStatus.QUEUED, due), abandoned))
    for model in session.scalars(waiting.order_by(Model.id)).all():
        if model.status == ModelStatus.QUEUED or model.attempts < MOST_ATTEMPTS:
            start(model, settings)
            return model
        _end(model, ModelStatus.FAILED, f"its worker stopped {model.attempts} times")
    return None


def start(model: Model, settings: Settings) -> None:
    model.status, model.reason, model.started_at = ModelStatus.TRAINING, None, times.now()
    model.attempts += 1
    _renew(model, settings)


def leased_model(session: Session, claimed: Model) -> Model | None:
    """The model's row, unless another process has taken the run over since it was claimed."""
    acquire_lock(session.connection(), Lock.REGISTER)
    # After a failover or a restore, another request may have the same id.
    claim = {name: getattr(claimed, name) for name in ("id", "requested_at", "attempts")}
    return session.scalar(select(Model).filter_by(**claim, status=ModelStatus.TRAINING))


def end_lease(sessions: Sessions, claimed: Model, status: ModelStatus, reason: str | None) -> None:
    with sessions.begin() as session:
        if model := leased_model(session, claimed):
            _end(model, status, reason)


def retry_later(sessions: Sessions, claimed: Model, reason: str) -> None:
    """Queue it again, to wait as long as it has since its request. So each wait is about double."""
    with sessions.begin() as session:
        if model := leased_model(session, claimed):
            _end(model, ModelStatus.QUEUED, reason)
            wait = min(max(times.now() - model.requested_at, SHORTEST_WAIT), LONGEST_WAIT)
            model.leased_until = times.now() + wait
            model.attempts -= 1  # only those that may have killed a worker count


@contextmanager
def renewing(
    sessions: Sessions, claimed: Model, settings: Settings, *, requeue: bool = False
) -> Iterator[None]:
    """Keep the lease while the block runs. An error of the run's own ends it, with the reason.

    With `requeue`, a run goes back to the queue if the cluster or this process is at fault.
    """
    done = threading.Event()

    def renew() -> None:
        while not done.wait(settings.lease_seconds / 4):
            with suppress(*OUTAGES), sessions.begin() as session:
                if model := leased_model(session, claimed):
                    _renew(model, settings)
                    heartbeat(settings)

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    except (UserError, ModelError) as error:
        if requeue and isinstance(error, ClusterError):
            retry_later(sessions, claimed, str(error))
        elif requeue and isinstance(error, NewerFormatError):
            end_lease(sessions, claimed, ModelStatus.QUEUED, None)
        elif isinstance(error, NumericalError):
            end_lease(sessions, claimed, ModelStatus.REJECTED, str(error))
        else:
            end_lease(sessions, claimed, ModelStatus.FAILED, str(error))
        raise
    except Exception as error:
        if not isinstance(error, (*OUTAGES, BrokenExecutor)):  # else the lease lapses
            end_lease(sessions, claimed, ModelStatus.FAILED, f"{type(error).__name__}; see the log")
        raise
    finally:
        done.set()


def _renew(model: Model, settings: Settings) -> None:
    model.leased_until = times.now() + timedelta(seconds=settings.lease_seconds)


def _end(model: Model, status: ModelStatus, reason: str | None) -> None:
    model.status, model.reason = status, reason
    model.finished_at = None if status is ModelStatus.QUEUED else times.now()
