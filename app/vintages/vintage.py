"""What a vintage is: which releases it holds, and which suspect values count in it."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, and_, exists, or_, select

from app.vintages.scope import EVERYTHING, Scope
from app.vintages.tables import Confirmation, Release, Suspect


@dataclass(frozen=True)
class Vintage:
    """What had been released by `as_of`, of what had reached us by `position`."""

    as_of: datetime
    position: int
    scope: Scope = EVERYTHING
    as_published: bool = False  # with the values that are set aside

    def holds(self) -> ColumnElement[bool]:
        """Whether a row of `Release` is in it."""
        released = Release.released_at <= self.as_of
        return and_(in_store(self.position), released, self.scope.not_left_out())

    def confirms(self) -> ColumnElement[bool]:
        """Whether a row of `Suspect` counts in it."""
        return confirmed(self.position, self.holds())


def in_store(position: int | ColumnElement[int]) -> ColumnElement[bool]:
    """Whether a row of `Release` had come by a position, and was neither retracted nor failed."""
    return and_(
        Release.position <= position,
        or_(Release.retracted_position.is_(None), Release.retracted_position > position),
        Release.reason.is_(None),
    )


def confirmed(position: int | ColumnElement[int], held: ColumnElement[bool]) -> ColumnElement[bool]:
    """Whether a person, or one of the releases held, had let a row of `Suspect` count by then."""
    own = select(Release.id).where(Release.id == Confirmation.release_id, held)
    return exists().where(
        Confirmation.suspect_id == Suspect.id,
        Confirmation.position <= position,
        or_(Confirmation.release_id.is_(None), own.correlate(Confirmation).exists()),
    )
