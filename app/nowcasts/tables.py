"""What was published. Updates and their estimates are added, and never changed."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, bindparam, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.database import Base
from app.registry.tables import DEFAULT


class Update(Base):
    """One run of the smoother. Its model, `as_of` and `position` are enough to repeat it."""

    __tablename__ = "updates"
    __table_args__ = (Index(None, "nowcaster", "id"), Index(None, "nowcaster", "as_of"))

    id: Mapped[int] = mapped_column(primary_key=True)
    nowcaster: Mapped[str] = mapped_column(server_default=DEFAULT)
    model_id: Mapped[int] = mapped_column(ForeignKey("models.id"))
    as_of: Mapped[datetime]
    position: Mapped[int]
    release_id: Mapped[int] = mapped_column(ForeignKey("releases.id"))  # the newest in its data
    published_at: Mapped[datetime]
    # Under `doubted`, the values that were newly set aside. Before schema 0006, the whole status.
    data_status: Mapped[dict[str, Any]] = mapped_column("condition", deferred=True)
    indicator: Mapped[bytes] = mapped_column(deferred=True, default=b"")  # unused since then


class PackedEstimates(Base):
    __tablename__ = "packed_estimates"

    update_id: Mapped[int] = mapped_column(ForeignKey("updates.id"), primary_key=True)
    frequency: Mapped[str] = mapped_column(primary_key=True)
    figures: Mapped[bytes]  # see app.nowcasts.packing


class LastDataStatus(Base):
    """That of a nowcaster's last update. Any other is computed again."""

    __tablename__ = "data_statuses"

    nowcaster: Mapped[str] = mapped_column(primary_key=True)
    update_id: Mapped[int] = mapped_column(ForeignKey("updates.id"))
    status: Mapped[dict[str, Any]]


class UnpackedEstimate(Base):
    """Of an update from before schema 0006."""

    __tablename__ = "estimates"

    series_id: Mapped[str] = mapped_column(primary_key=True)
    period: Mapped[str] = mapped_column(primary_key=True)
    update_id: Mapped[int] = mapped_column(ForeignKey("updates.id"), primary_key=True)
    unit: Mapped[str]
    kind: Mapped[str]
    value: Mapped[float]
    std: Mapped[float]
    lower_68: Mapped[float]
    upper_68: Mapped[float]
    lower_90: Mapped[float]
    upper_90: Mapped[float]


_LAST = select(Update).filter_by(nowcaster=bindparam("name")).order_by(Update.id.desc()).limit(1)


def last_update(session: Session, nowcaster: str) -> Update | None:
    return session.scalar(_LAST, {"name": nowcaster})
