"""Asking for models, publishing them, and opening them."""

import hashlib
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime

from sqlalchemy import or_, select
from sqlalchemy.orm import Session, selectinload

from app import times
from app.actors import actor_of
from app.cache import Cache
from app.database import Lock, acquire_lock
from app.errors import ConflictError, NotFoundError
from app.registry import activations, nowcasters
from app.registry.directory import claimed_by_others, directory
from app.registry.history import dataset
from app.registry.spec import Spec
from app.registry.tables import DEFAULT, Activation, Model, ModelStatus, Nowcaster
from app.vintages import queries
from model.ensemble import artifact
from model.ensemble.fitted import FittedModel
from model.errors import ArtifactError, NewerFormatError

_NOT_PRUNED = Model.pruned_at.is_(None)
_PRUNED = "its artifact was dropped by `d2fm prune`; train it again"
_opened = Cache[FittedModel](128)  # by id and checksum


def request(
    session: Session,
    *,
    nowcaster: str = DEFAULT,
    spec: Spec | None = None,
    as_of: datetime | None = None,
    search: bool = False,
    force: bool = False,
    scheduled: bool = False,
) -> Model:
    """Queue a training run, by default with the nowcaster's spec. A spec can create a nowcaster."""
    acquire_lock(session.connection(), Lock.REGISTER)
    known, active = nowcasters.find(session, nowcaster), activations.active(session, nowcaster)
    if spec and (not known or known.retired_at or (not active and nowcaster != DEFAULT)):
        nowcasters.put(session, nowcaster, spec)
    spec = spec or nowcasters.spec_of(nowcasters.get_live(session, nowcaster), active)
    notes = []
    if not scheduled:  # someone is waiting, so refuse now what is bound to fail
        queries.find_vintage(session, as_of=as_of)
        data = dataset(session, spec, nowcaster)
        queries.find_vintage(session, as_of=as_of, scope=data.scope)
        if active and (live := _target(active)) != data.target:
            notes.append(
                f"a model of {data.target} displaces the live model of {live} in the nowcaster "
                f"{nowcaster}. To run it beside it, give --nowcaster NAME (nowcaster= over HTTP); "
                f"POST /models/{active.id}/activate brings the old one back"
            )
        claimed = claimed_by_others(session, nowcaster).difference(x.id for x in data.variables)
        if active and (lost := sorted(claimed & directory(session)[nowcaster].modelled)):
            notes.append(
                f"it loses {', '.join(lost)}, which another nowcaster's `include` claims; "
                "list them in its spec to keep them"
            )
    model = Model(
        nowcaster=nowcaster,
        status=ModelStatus.QUEUED,
        notes=notes,
        scheduled=scheduled,
        search=search,
        force=force,
        spec=spec.as_given(),
        requested_as_of=as_of,
        requested_at=times.now(),
        requested_by=actor_of(session),
    )
    session.add(model)
    session.flush()
    return model


def store(model: Model, fitted: FittedModel, vintage: queries.Vintage) -> None:
    model.artifact = artifact.dump(fitted)
    model.checksum = hashlib.sha256(model.artifact).hexdigest()
    model.summary = {
        "format_version": artifact.FORMAT_VERSION,
        "target": fitted.target,
        "series": [variable.id for variable in fitted.variables],
        "members": [
            {"factors": member.system.factor_count, "weight": member.weight}
            for member in fitted.members
        ],
        "training": asdict(fitted.report),
        "validation": fitted.validation and asdict(replace(fitted.validation, errors=[])),
        "folds": fitted.folds and asdict(fitted.folds),
    }
    model.as_of, model.position = vintage.as_of, vintage.position
    model.finished_at = times.now()


def publish(session: Session, model: Model) -> None:
    """Let a stored model hold from its data cut-off. Which run finished last decides nothing."""
    assert model.as_of is not None
    name, by = model.nowcaster, model.requested_by
    before, rivals = activations.active(session, name), _rivals(session, model)
    model.status = ModelStatus.READY
    activations.activate(session, name, model, model.as_of, by)
    ahead = [each for each in rivals if _is_later(each, model)]
    if _has_all_data(model) and not any(map(_has_all_data, ahead)):  # it supersedes a rollback
        activations.make_active(session, name, max(ahead, key=_recency, default=model), by)
    elif before and ahead and activations.active(session, name) is model:
        activations.make_active(session, name, before, by)  # its newest data has been retracted
    elif before and before in rivals and _has_all_data(before) and not ahead:
        activations.make_active(session, name, model, by)  # that may have superseded a rollback


def _rivals(session: Session, model: Model) -> list[Model]:
    """The nowcaster's ready models that were asked for after this one, or finished while it ran."""
    raced = or_(Model.id > model.id, Model.finished_at > (model.started_at or model.requested_at))
    ready = select(Model).filter_by(nowcaster=model.nowcaster, status=ModelStatus.READY)
    return list(session.scalars(ready.where(raced, Model.id != model.id, _NOT_PRUNED)))


def _has_all_data(model: Model) -> bool:
    return model.requested_as_of is None


def _recency(model: Model) -> tuple[datetime, int, int]:
    assert model.as_of is not None
    return model.as_of, model.position or 0, model.id


def _is_later(one: Model, other: Model) -> bool:
    """Between models of all the data the position decides: a retraction can turn `as_of` back."""
    first = int(_has_all_data(one) and _has_all_data(other))
    return _recency(one)[first:] > _recency(other)[first:]


def activate(session: Session, nowcaster: str, model: Model) -> None:
    """Let a ready model hold from now. Its spec becomes the nowcaster's."""
    acquire_lock(session.connection(), Lock.REGISTER)
    if session.scalar(select(Model.pruned_at).filter_by(id=model.id)):  # since it was looked up
        raise ConflictError(f"model {model.id} cannot be used: {_PRUNED}")
    own = nowcasters.get_live(session, nowcaster)
    own.spec, own.changed_at = None, times.now()
    activations.make_active(session, nowcaster, model, actor_of(session))


def promote(session: Session, trial: str, live: str, *, force: bool = False) -> Model:
    """Give one nowcaster's active model to another. What each has published stays its own."""
    model = serving(session, nowcasters.get(session, trial).name, None)
    if not force:
        check_same_target(session, live, model)
    activate(session, live, model)
    return model


def check_same_target(session: Session, nowcaster: str, model: Model) -> None:
    current = activations.active(session, nowcaster)
    if current and _target(current) != _target(model):
        raise ConflictError(
            f"{nowcaster} nowcasts {_target(current)}, and model {model.id} is of "
            f"{_target(model)}; to displace it, promote with --force (force=true)"
        )


def owners(session: Session, model: Model) -> list[str]:
    """The nowcaster that it was trained for and any that it was promoted to, the default first."""
    names = session.scalars(select(Activation.nowcaster).filter_by(model_id=model.id))
    return sorted({model.nowcaster, *names}, key=lambda x: (x != DEFAULT, x != model.nowcaster, x))


def owner(session: Session, model: Model, named: str | None) -> str:
    names = owners(session, model)
    if named is not None and nowcasters.get(session, named).name not in names:
        raise NotFoundError(f"model {model.id} belongs to the nowcaster {names[0]}, not to {named}")
    return named or names[0]


def _target(model: Model) -> str | None:
    return (model.summary or {}).get("target")


def get(session: Session, model_id: int) -> Model:
    model = session.get(Model, model_id)
    if model is None:
        raise NotFoundError(f"there is no model {model_id}")
    return model


def get_ready(session: Session, model_id: int) -> Model:
    model = get(session, model_id)
    if model.status != ModelStatus.READY:
        raise ConflictError(f"model {model_id} is not ready; its status is {model.status}")
    if reason := artifact_error(model):
        raise ConflictError(f"model {model_id} cannot be used: {reason}")
    return model


def newest_first(session: Session, nowcaster: str, *, below_id: int, limit: int) -> list[Model]:
    promoted = select(Activation.model_id).filter_by(nowcaster=nowcaster)
    own = or_(Model.nowcaster == nowcaster, Model.id.in_(promoted))
    query = select(Model).where(own, Model.id < below_id).order_by(Model.id.desc()).limit(limit)
    return list(session.scalars(query.options(selectinload(Model.activations))))


def serving(session: Session, nowcaster: str, as_of: datetime | None) -> Model:
    """The model that holds at a time or, if its artifact is corrupt, the last good one."""
    corrupt: list[int] = []
    while artifact_error(model := activations.active_at(session, nowcaster, as_of, but=corrupt)):
        corrupt.append(model.id)
    return model


def check_formats(session: Session) -> None:
    """Raise `NewerFormatError` if a live nowcaster's active model is of a later format."""
    live = set(session.scalars(select(Nowcaster.name).filter_by(retired_at=None)))
    ids = [key for name, key in activations.active_ids(session).items() if name in live]
    for key, checksum in session.execute(select(Model.id, Model.checksum).where(Model.id.in_(ids))):
        if _opened.get((key, checksum)) is None:
            with suppress(ArtifactError):
                open_model(get(session, key))


def artifact_error(model: Model) -> str | None:
    """How its artifact is damaged. One of a later format is not, and raises `NewerFormatError`."""
    try:
        open_model(model)
    except ArtifactError as error:
        return str(error)
    return None


def open_model(model: Model) -> FittedModel:
    """A ready model's artifact, read from the database once a process."""
    assert model.checksum is not None
    if model.pruned_at:
        raise ArtifactError(_PRUNED)
    if (fitted := _opened.get((model.id, model.checksum))) is None:
        if hashlib.sha256(model.artifact or b"").hexdigest() != model.checksum:
            raise ArtifactError("the artifact is corrupt: it is not the one that was published")
        try:
            artifact.check_version((model.summary or {}).get("format_version"))
            fitted = artifact.load(model.artifact or b"")
        except NewerFormatError as error:
            raise NewerFormatError(f"model {model.id} is from a newer d2fm: {error}") from None
        _opened.put((model.id, model.checksum), fitted)
    return fitted
