"""A model is a row from the moment it is asked for, and its artifact is a column of that row."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.database import Base


class ModelStatus(StrEnum):
    QUEUED = "queued"
    TRAINING = "training"
    READY = "ready"
    REJECTED = "rejected"
    FAILED = "failed"


class Model(Base):
    __tablename__ = "models"

    id: Mapped[int] = mapped_column(primary_key=True)
    status: Mapped[str] = mapped_column(index=True)
    reason: Mapped[str | None]
    scheduled: Mapped[bool]  # the quarterly refit, not a request
    search: Mapped[bool]
    force: Mapped[bool]  # publish it even if it validates worse than the active model
    spec: Mapped[dict[str, Any]]  # only what was set, so a refit takes the day's defaults
    requested_as_of: Mapped[datetime | None]
    requested_at: Mapped[datetime]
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


class Activation(Base):
    """A model holds from `holds_from` until the next entry in order of that time."""

    __tablename__ = "activations"

    id: Mapped[int] = mapped_column(primary_key=True)
    model_id: Mapped[int] = mapped_column(ForeignKey("models.id"))
    holds_from: Mapped[datetime]
    created_at: Mapped[datetime]
