"""Which model holds when."""

from datetime import datetime

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app import times
from app.database import Turn, take_turn
from app.errors import NoModelError
from app.registry.tables import Activation, Model, ModelStatus


def active(session: Session) -> Model | None:
    """The last model in the log."""
    return session.scalar(_latest_first().limit(1))


def holding(session: Session, as_of: datetime | None) -> Model:
    """The model that holds at a time. Before the first one, that one answers."""
    if as_of is None:
        model = active(session)
    else:
        earliest = select(Activation.holds_from).order_by(Activation.holds_from).limit(1)
        moment = max(as_of, session.scalar(earliest) or as_of)
        model = session.scalar(_latest_first().where(Activation.holds_from <= moment).limit(1))
    if model is not None:
        return model
    waiting = select(Model.id).where(Model.status.in_([ModelStatus.QUEUED, ModelStatus.TRAINING]))
    if (model_id := session.scalar(waiting.limit(1))) is not None:
        raise NoModelError(f"no model is ready yet; model {model_id} is being trained")
    raise NoModelError("no model has been trained yet; run `d2fm train` or POST /models")


def activate(session: Session, model: Model, holds_from: datetime) -> None:
    take_turn(session.connection(), Turn.REGISTER)
    session.add(Activation(model_id=model.id, holds_from=holds_from, created_at=times.now()))
    session.flush()


def make_active(session: Session, model: Model) -> None:
    """Let a model hold from now, unless it is the active one already."""
    take_turn(session.connection(), Turn.REGISTER)
    if active(session) is not model:
        activate(session, model, times.now())


def _latest_first() -> Select[Model]:
    order = (Activation.holds_from.desc(), Activation.id.desc())
    return select(Model).join(Activation).order_by(*order)
