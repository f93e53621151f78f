"""One training run, from a queued row to a published model."""

import logging
from collections.abc import Callable

from sqlalchemy import select
from sqlalchemy.orm import Session

from app import times
from app.database import Sessions, Turn, take_turn
from app.errors import UserError
from app.registry import activations, models
from app.registry.spec import Spec, resolve
from app.registry.tables import Model, ModelStatus
from app.vintages import reading, series
from model.errors import ModelError
from model.inference.forecast import outlook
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
        live = model.requested_as_of is None and model.status != ModelStatus.FAILED
        if live or model.scheduled or model is current:
            return None
    if current.requested_as_of is None and current.position == reading.last_position(session):
        return None
    return models.request(session, scheduled=True)


def claim(session: Session) -> Model | None:
    """The oldest queued model, now marked as this process's work."""
    take_turn(session.connection(), Turn.REGISTER)
    queued = select(Model).where(Model.status == ModelStatus.QUEUED).order_by(Model.id).limit(1)
    if model := session.scalar(queued):
        start(model)
    return model


def start(model: Model) -> None:
    model.status, model.started_at = ModelStatus.TRAINING, times.now()


def train(
    sessions: Sessions,
    model_id: int,
    device: str,
    progress: Callable[[int, float], None] = lambda iteration, loss: None,
) -> Model:
    """Fit, check and publish a claimed model. On an error it is marked failed, with the reason."""
    try:
        return _train(sessions, model_id, device, progress)
    except (UserError, ModelError) as error:
        give_up(sessions, model_id, ModelStatus.FAILED, str(error))
        raise
    except Exception as error:
        give_up(sessions, model_id, ModelStatus.FAILED, f"{type(error).__name__}; see the log")
        raise


def give_up(sessions: Sessions, model_id: int, status: ModelStatus, reason: str | None) -> None:
    with sessions.begin() as session:
        model = models.get(session, model_id)
        if model.status == ModelStatus.TRAINING:
            model.status, model.reason = status, reason
            model.finished_at = times.now() if status is ModelStatus.FAILED else None


def _train(
    sessions: Sessions, model_id: int, device: str, progress: Callable[[int, float], None]
) -> Model:
    from model.training.fit import fit  # loads torch, which only a training run needs

    with sessions() as session:
        model = models.get(session, model_id)
        spec = Spec.model_validate(model.spec)
        vintage, _ = reading.locate(session, as_of=model.requested_as_of)
        target, variables = resolve(spec, series.catalogue(session))
        observations = reading.read(session, vintage, [variable.id for variable in variables])
    fitted = fit(observations, variables, target, spec.model, device, progress)
    outlook(fitted, observations, month_of(vintage.as_of))  # raises unless all of it is finite
    with sessions.begin() as session:
        model = models.get(session, model_id)
        models.publish(session, model, fitted, vintage)
    log.info("published model %d, as of %s", model_id, times.written(vintage.as_of))
    return model
