"""One training run, from a queued row to a published model."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app import times
from app.database import Sessions, Turn, take_turn
from app.errors import NoModelError, UserError
from app.registry import activations, models
from app.registry.history import history_for
from app.registry.spec import Spec
from app.registry.tables import Model, ModelStatus
from app.vintages import reading
from model.errors import ArtifactError, ModelError, NumericalError
from model.evaluation.selection import Policy, objection, select_model
from model.evaluation.workshop import Workshop
from model.fitted import FittedModel
from model.periods import Frequency, Period, month_of

log = logging.getLogger(__name__)


def queue_quarterly_refit(session: Session) -> Model | None:
    """Ask for a refit if there is new data, and no live model was asked for this quarter."""
    take_turn(session.connection(), Turn.REGISTER)
    current = activations.active(session)
    if current is None:
        return None
    first_day = Period.containing(month_of(times.now()), Frequency.QUARTERLY).first_day
    quarter_began = times.Span.of_days(first_day, first_day).begins
    for model in session.scalars(select(Model).where(Model.requested_at >= quarter_began)):
        live = model.requested_as_of is None and model.status not in (
            ModelStatus.FAILED,
            ModelStatus.REJECTED,
        )
        if live or model.scheduled or model is current:
            return None
    if current.requested_as_of is None and current.position == reading.last_position(session):
        return None
    return models.request(session, search=True, scheduled=True)


def claim(session: Session) -> Model | None:
    """The oldest queued model, now marked as this process's work."""
    take_turn(session.connection(), Turn.REGISTER)
    queued = select(Model).where(Model.status == ModelStatus.QUEUED).order_by(Model.id).limit(1)
    if model := session.scalar(queued):
        start(model)
    return model


def start(model: Model) -> None:
    model.status, model.started_at = ModelStatus.TRAINING, times.now()


@contextmanager
def recording_failure(sessions: Sessions, model_id: int) -> Iterator[None]:
    """An error in the block ends the model's run, with the reason."""
    try:
        yield
    except (UserError, ModelError) as error:
        diverged = isinstance(error, NumericalError)
        give_up(
            sessions, model_id, ModelStatus.REJECTED if diverged else ModelStatus.FAILED, str(error)
        )
        raise
    except Exception as error:
        give_up(sessions, model_id, ModelStatus.FAILED, f"{type(error).__name__}; see the log")
        raise


def give_up(sessions: Sessions, model_id: int, status: ModelStatus, reason: str | None) -> None:
    with sessions.begin() as session:
        model = models.get(session, model_id)
        if model.status == ModelStatus.TRAINING:
            model.status, model.reason = status, reason
            model.finished_at = None if status is ModelStatus.QUEUED else times.now()


def train(sessions: Sessions, model_id: int, device: str, workshop: Workshop) -> Model:
    """Make a claimed model, and publish or reject it."""
    with sessions() as session:
        model = models.get(session, model_id)
        spec = Spec.model_validate(model.spec)
        vintage, _ = reading.locate(session, as_of=model.requested_as_of)
        incumbent = None if model.force else _incumbent(session, model.requested_as_of)
    history = history_for(sessions, spec, vintage)
    fitted = select_model(
        history, Policy(spec.model, spec.selection, model.search, device), workshop
    )
    reason = objection(fitted, incumbent, history)
    with sessions.begin() as session:
        model = models.get(session, model_id)
        models.store(model, fitted, vintage)
        if reason:
            model.status, model.reason = ModelStatus.REJECTED, reason
            log.warning("rejected model %d: %s", model_id, reason)
        else:
            models.publish(session, model)
            log.info("published model %d, as of %s", model_id, times.written(vintage.as_of))
    return model


def _incumbent(session: Session, as_of: datetime | None) -> FittedModel | None:
    """The model that a new one would displace, if it knows nothing later."""
    try:
        model = activations.holding(session, as_of)
        return None if as_of and model.as_of and model.as_of > as_of else models.open_model(model)
    except (NoModelError, ArtifactError):
        return None
