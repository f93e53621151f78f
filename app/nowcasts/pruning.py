"""Dropping the artifacts of models that never served. Their rows stay."""

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from app import times
from app.database import Lock, acquire_lock
from app.nowcasts.tables import Update
from app.registry import activations
from app.registry.tables import Model


def never_served(session: Session) -> list[tuple[Model, int]]:
    """The models that published nothing and answer for no `as_of`, and their artifacts' bytes."""
    served = activations.holding_ids(session).union(
        session.scalars(select(Update.model_id).distinct())
    )
    stored = select(Model, func.length(Model.artifact)).where(Model.artifact.is_not(None))
    rows = session.execute(stored.order_by(Model.id))
    return [(model, size) for model, size in rows if model.id not in served]


def prune(session: Session) -> list[tuple[Model, int]]:
    """No model is stored, activated or published with meanwhile."""
    acquire_lock(session.connection(), Lock.REGISTER)
    acquire_lock(session.connection(), Lock.PUBLISH)
    found = never_served(session)
    unused = update(Model).where(Model.id.in_([model.id for model, _ in found]))
    session.execute(unused.values(artifact=None, pruned_at=times.now()))
    return found
