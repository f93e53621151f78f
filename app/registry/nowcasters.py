"""Nowcasters: creating, changing and retiring them, and the spec of each."""

import re
from collections.abc import Collection

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from app import limits, times
from app.database import Lock, acquire_lock
from app.errors import ConflictError, InvalidError, NotFoundError
from app.registry import activations
from app.registry.spec import Spec, preset
from app.registry.tables import DEFAULT, Model, ModelStatus, Nowcaster
from app.vintages import queries

NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"


def find(session: Session, name: str) -> Nowcaster | None:
    if not re.fullmatch(NAME, name):
        raise InvalidError(
            f"nowcaster: {name[:70]!r} is not a name of up to 64 letters, digits, `_`, `.` and `-`"
        )
    return session.get(Nowcaster, name)


def get(session: Session, name: str) -> Nowcaster:
    if (found := find(session, name)) is None:
        raise unknown(name, [each.name for each in every(session) if not each.retired_at])
    return found


def get_for_update(session: Session, name: str) -> Nowcaster:
    """Return the nowcaster, and keep its other writers waiting until this transaction ends."""
    acquire_lock(session.connection(), Lock.REGISTER)
    return get(session, name)


def get_live(session: Session, name: str) -> Nowcaster:
    if (found := get(session, name)).retired_at:
        raise ConflictError(f"the nowcaster {name} is retired; give it a spec to bring it back")
    return found


def unknown(name: str, known: Collection[str]) -> NotFoundError:
    return NotFoundError(
        f"there is no nowcaster {name[:70]!r}, only {', '.join(known) or 'retired ones'}; "
        "`d2fm train --nowcaster NAME --spec FILE` creates one"
    )


def every(session: Session) -> list[Nowcaster]:
    """The default first, and the others by name."""
    found = session.scalars(select(Nowcaster).execution_options(populate_existing=True))
    return sorted(found, key=lambda nowcaster: sort_key(nowcaster.name))


def sort_key(name: str) -> tuple[bool, str]:
    return name != DEFAULT, name


def put(session: Session, name: str, spec: Spec) -> bool:
    """Set the spec of the next training, and bring back a retired nowcaster. True if it is new."""
    acquire_lock(session.connection(), Lock.REGISTER)
    found = find(session, name)
    if found is None:
        limits.check(len(every(session)) + 1, limits.NOWCASTERS, "nowcasters")
    session.merge(
        Nowcaster(
            name=name,
            spec=spec.as_given(),
            changed_at=times.now(),
            retired_at=None,
            retired_position=None,
        )
    )
    session.flush()
    return found is None


def retire(session: Session, name: str) -> Nowcaster:
    """It is no longer updated or refitted. Its models and what it published stay."""
    acquire_lock(session.connection(), Lock.REGISTER)
    found = get(session, name)
    if not found.retired_at:
        found.retired_at = times.now()
        found.retired_position = queries.last_position(session)
        unfinished = Model.status.in_([ModelStatus.QUEUED, ModelStatus.TRAINING])
        ended = {"status": ModelStatus.FAILED, "reason": "its nowcaster was retired"}
        own = update(Model).where(Model.nowcaster == name, unfinished)
        session.execute(own.values(**ended, finished_at=times.now()))
    return found


def current_spec(session: Session, name: str = DEFAULT) -> Spec:
    return spec_of(get(session, name), activations.active(session, name))


def spec_of(nowcaster: Nowcaster, active: Model | None) -> Spec:
    """Its active model's, unless it was given another since that one was asked for."""
    changed = nowcaster.changed_at
    if nowcaster.spec is not None and not (active and changed and changed <= active.requested_at):
        return Spec.model_validate(nowcaster.spec)
    return Spec.model_validate(active.spec) if active else preset("default")
