"""Which of a nowcaster's models holds when."""

from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from app import times
from app.database import Lock, acquire_lock
from app.errors import NoModelError
from app.registry.tables import DEFAULT, Activation, Model, ModelStatus

# Among models that hold from the same time, the later data comes first, then the later request.
_ORDER = (Activation.holds_from.desc(), Model.position.desc(), Model.id.desc())
_TICK = timedelta(microseconds=1)


def active(session: Session, nowcaster: str = DEFAULT) -> Model | None:
    """The last model in the log."""
    return session.scalar(_latest_first(nowcaster).limit(1))


def active_ids(session: Session) -> dict[str, int]:
    log = select(Activation.nowcaster, Activation.model_id).join(Model)
    rows = session.execute(log.where(Model.status == ModelStatus.READY).order_by(*_ORDER)).all()
    return dict(reversed(rows))


def holding_ids(session: Session) -> set[int]:
    """The models that hold at some time. Of several from the same time, only one does."""
    log = select(Activation.nowcaster, Activation.holds_from, Activation.model_id).join(Model)
    rows = session.execute(log.where(Model.status == ModelStatus.READY).order_by(*_ORDER)).all()
    return set({(name, since): key for name, since, key in reversed(rows)}.values())


def all_active(session: Session) -> dict[str, Model]:
    ids = active_ids(session)
    query = select(Model).where(Model.id.in_(ids.values()))
    by_id = {
        row.id: row for row in session.scalars(query.execution_options(populate_existing=True))
    }
    return {nowcaster: by_id[model_id] for nowcaster, model_id in ids.items()}


def active_at(
    session: Session, nowcaster: str, as_of: datetime | None, but: Collection[int] = ()
) -> Model:
    """The model that holds at a time. Before the first one, that one answers."""
    log = _latest_first(nowcaster)
    log = log.where(Model.id.not_in(but)) if but else log
    if as_of is not None:
        times_held = log.with_only_columns(Activation.holds_from).order_by(None)
        earliest = session.scalar(times_held.order_by(Activation.holds_from).limit(1))
        log = log.where(Activation.holds_from <= max(as_of, earliest or as_of))
    model = session.scalar(log.limit(1))
    if model is not None:
        return model
    waiting = select(Model.id).where(Model.status.in_([ModelStatus.QUEUED, ModelStatus.TRAINING]))
    if (model_id := session.scalar(waiting.filter_by(nowcaster=nowcaster).limit(1))) is not None:
        raise NoModelError(f"no model is ready yet; model {model_id} is being trained")
    if nowcaster == DEFAULT:
        raise NoModelError("no model has been trained yet; run `d2fm train` or POST /models")
    raise NoModelError(
        f"no model has been trained yet for {nowcaster}; run `d2fm train --nowcaster {nowcaster}` "
        f"or POST /models?nowcaster={nowcaster}"
    )


def activate(
    session: Session, nowcaster: str, model: Model, holds_from: datetime, by: str | None = None
) -> None:
    acquire_lock(session.connection(), Lock.REGISTER)
    session.add(
        Activation(
            nowcaster=nowcaster,
            model_id=model.id,
            holds_from=holds_from,
            created_at=times.now(),
            activated_by=by,
        )
    )
    session.flush()


def make_active(session: Session, nowcaster: str, model: Model, by: str | None) -> None:
    """Let a model hold from now, unless it is the active one already."""
    acquire_lock(session.connection(), Lock.REGISTER)
    if active(session, nowcaster) is not model:
        last = session.scalar(
            select(func.max(Activation.holds_from)).filter_by(nowcaster=nowcaster)
        )
        now = times.now()  # the last entry may be ahead of this machine's clock
        activate(session, nowcaster, model, max(now, last + _TICK) if last else now, by)


def _latest_first(nowcaster: str) -> Select[Model]:
    own = (Activation.nowcaster == nowcaster, Model.status == ModelStatus.READY)
    return select(Model).join(Activation).where(*own).order_by(*_ORDER)
