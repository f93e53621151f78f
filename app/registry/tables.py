"""Nowcasters, their models and their logs of activations."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.database import Base

DEFAULT = "default"  # the nowcaster of a client that names none


class Nowcaster(Base):
    """A named spec, with its own models, published estimates, track record and quarterly refit."""

    __tablename__ = "nowcasters"

    name: Mapped[str] = mapped_column(primary_key=True)
    spec: Mapped[dict[str, Any] | None]  # as it was last given; see nowcasters.spec_of
    changed_at: Mapped[datetime | None]
    retired_at: Mapped[datetime | None]
    retired_position: Mapped[int | None]


class ModelStatus(StrEnum):
    QUEUED = "queued"
    TRAINING = "training"
    READY = "ready"
    REJECTED = "rejected"
    FAILED = "failed"


class Model(Base):
    """It is a row from the moment it is asked for, and its artifact is a column of that row."""

    __tablename__ = "models"

    id: Mapped[int] = mapped_column(primary_key=True)
    nowcaster: Mapped[str] = mapped_column(server_default=DEFAULT)  # that it was trained for
    status: Mapped[str] = mapped_column(index=True)
    reason: Mapped[str | None]
    notes: Mapped[list[str]] = mapped_column(default=list, server_default="[]")
    scheduled: Mapped[bool]  # the quarterly refit, not a request
    search: Mapped[bool]
    force: Mapped[bool]  # publish it even if it validates worse than the active model
    spec: Mapped[dict[str, Any]]  # only what was set, so a refit takes the day's defaults
    requested_as_of: Mapped[datetime | None]
    requested_at: Mapped[datetime]
    requested_by: Mapped[str | None]  # see app.actors
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)
    leased_until: Mapped[datetime | None]

    # The vintage that it was trained on.
    as_of: Mapped[datetime | None]
    position: Mapped[int | None]

    summary: Mapped[dict[str, Any] | None]
    checksum: Mapped[str | None]
    artifact: Mapped[bytes | None] = mapped_column(deferred=True)
    pruned_at: Mapped[datetime | None]  # when its artifact was dropped
    activations: Mapped[list["Activation"]] = relationship(viewonly=True, order_by="Activation.id")


class Activation(Base):
    """A model holds from `holds_from` until the next entry in order of that time."""

    __tablename__ = "activations"

    id: Mapped[int] = mapped_column(primary_key=True)
    nowcaster: Mapped[str] = mapped_column(server_default=DEFAULT)
    model_id: Mapped[int] = mapped_column(ForeignKey("models.id"))
    holds_from: Mapped[datetime]
    created_at: Mapped[datetime]
    activated_by: Mapped[str | None]  # after a training run, whoever asked for that
