"""Work that is due at intervals, which one of any number of schedulers takes."""

from datetime import datetime, timedelta

from sqlalchemy.orm import Mapped, mapped_column

from app import times
from app.database import Base, Sessions, Turn, take_turn


class Chore(Base):
    __tablename__ = "chores"

    name: Mapped[str] = mapped_column(primary_key=True)
    started_at: Mapped[datetime]


def take(sessions: Sessions, name: str, every: timedelta) -> bool:
    """Whether it is due, in which case it is now this caller's until the next time."""
    with sessions.begin() as session:
        take_turn(session.connection(), Turn.CHORES)
        last = session.get(Chore, name)
        if last and times.now() < last.started_at + every:
            return False
        session.merge(Chore(name=name, started_at=times.now()))
        return True
