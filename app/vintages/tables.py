"""Releases are kept as they came, so the data at any time can be worked out in any order."""

from datetime import date, datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ForeignKey, Index, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.database import Base


class Mode(StrEnum):
    PARTIAL = "partial"
    SNAPSHOT = "snapshot"


class Status(StrEnum):
    PENDING = "pending"
    APPLIED = "applied"
    FAILED = "failed"
    RETRACTED = "retracted"


class Series(Base):
    __tablename__ = "series"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    frequency: Mapped[str]
    transform: Mapped[str]
    unit: Mapped[str]
    group: Mapped[str] = mapped_column("group_name")
    delay_days: Mapped[int]
    aggregation: Mapped[str]
    modelled: Mapped[bool]
    unit_of_measure: Mapped[str | None]
    seasonally_adjusted: Mapped[bool | None]
    origin: Mapped[str | None]
    published_as: Mapped[str] = mapped_column(server_default="level")
    year_to_date: Mapped[bool] = mapped_column(server_default=false())
    january_with_february: Mapped[bool] = mapped_column(server_default=false())
    seasonal_adjustment: Mapped[str] = mapped_column(server_default="none")


class Release(Base):
    """Arrivals and people's reviews of them are numbered in one sequence, their *positions*."""

    __tablename__ = "releases"

    id: Mapped[int] = mapped_column(primary_key=True)
    source: Mapped[str]
    mode: Mapped[str]
    released_at: Mapped[datetime] = mapped_column(index=True)
    stated_at: Mapped[datetime]  # later than released_at if a day or month was named while it ran
    ingested_at: Mapped[datetime]
    content_hash: Mapped[str] = mapped_column(index=True)
    position: Mapped[int] = mapped_column(unique=True)
    retracted_position: Mapped[int | None] = mapped_column(unique=True)
    retracted_at: Mapped[datetime | None]
    applied_at: Mapped[datetime | None]
    status: Mapped[str] = mapped_column(index=True)
    reason: Mapped[str | None]  # why it failed. A failed release is in no vintage.
    new: Mapped[int] = mapped_column("new_count")
    revised: Mapped[int] = mapped_column("revised_count")
    withdrawn: Mapped[int] = mapped_column("withdrawn_count")
    flags: Mapped[list[dict[str, Any]]]  # its extreme and its suspect values
    failures: Mapped[list["Failure"]] = relationship(viewonly=True, order_by="Failure.nowcaster")
    posted_by: Mapped[str | None]  # see app.actors
    retracted_by: Mapped[str | None]
    # These two are null in a release from before schema 0008.
    import_id: Mapped[str | None]  # shared by the releases of one command or request
    forced: Mapped[bool | None]  # whether it was stored with `force`, which confirms all of it
    stored_confirmations: Mapped[list["Confirmation"]] = relationship(
        secondary="suspects", viewonly=True, order_by="[Confirmation.position, Suspect.id]"
    )

    @property
    def confirmations(self) -> list["Confirmation"]:
        """Of its suspects. Each of those has a flag, so most releases need no query."""
        return self.stored_confirmations if self.flags else []


class Failure(Base):
    """A release that one nowcaster could not apply."""

    __tablename__ = "failures"

    release_id: Mapped[int] = mapped_column(ForeignKey("releases.id"), primary_key=True)
    nowcaster: Mapped[str] = mapped_column(primary_key=True)
    reason: Mapped[str]
    left_out: Mapped[bool]  # of that nowcaster's data, because the update works without it


class StatementRow(Base):
    """All that one release said of one series. It never changes."""

    __tablename__ = "statements"
    __table_args__ = (Index(None, "release_id", "series_id"),)

    series_id: Mapped[str] = mapped_column(ForeignKey("series.id"), primary_key=True)
    release_id: Mapped[int] = mapped_column(ForeignKey("releases.id"), primary_key=True)
    cells: Mapped[bytes]  # see app.vintages.cells


class Suspect(Base):
    """Values of one statement that were set aside on arrival."""

    __tablename__ = "suspects"
    __table_args__ = (Index(None, "release_id", "series_id"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    release_id: Mapped[int] = mapped_column(ForeignKey("releases.id"))
    series_id: Mapped[str] = mapped_column(ForeignKey("series.id"))
    first_date: Mapped[date]
    cells: Mapped[bytes]  # NaN for a value that it would withdraw
    previous: Mapped[bytes]  # what stands in for them in a snapshot, which replaces all before it
    whole: Mapped[bool]  # they are all that the statement changes
    deviations: Mapped[float]
    reason: Mapped[str]
    borne_out_at: Mapped[float | None]  # see model.data.screening.tail_levels


class Confirmation(Base):
    """A suspect counts from this position: a person's word, or a release that bears it out."""

    __tablename__ = "confirmations"

    suspect_id: Mapped[int] = mapped_column(ForeignKey("suspects.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True, index=True)
    release_id: Mapped[int | None] = mapped_column(ForeignKey("releases.id"))
    confirmed_at: Mapped[datetime]
    confirmed_by: Mapped[str | None]  # unless a release bore it out
    suspect: Mapped[Suspect] = relationship(viewonly=True, lazy="selectin")


class OneOff(Base):
    """A period's value that a person has set aside, from one position and perhaps until another."""

    __tablename__ = "one_offs"

    id: Mapped[int] = mapped_column(primary_key=True)
    series_id: Mapped[str] = mapped_column(ForeignKey("series.id"))
    date: Mapped[date]
    reason: Mapped[str]
    position: Mapped[int]
    set_aside_at: Mapped[datetime]
    set_aside_by: Mapped[str | None]
    undone_position: Mapped[int | None]
    undone_at: Mapped[datetime | None]
    undone_by: Mapped[str | None]
