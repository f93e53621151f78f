"""Periodic jobs, which one of any number of schedulers claims when they fall due."""

from datetime import datetime, timedelta

from sqlalchemy.orm import Mapped, mapped_column

from app import times
from app.database import Base, Lock, Sessions, acquire_lock


class PeriodicJob(Base):
    __tablename__ = "chores"

    name: Mapped[str] = mapped_column(primary_key=True)
    due_at: Mapped[datetime]
    cursor: Mapped[int | None]  # how far it has got
    failures: Mapped[int]  # in a row


def claim(sessions: Sessions, name: str, hold: timedelta) -> PeriodicJob | None:
    """The job if it is due. It is then not due again for `hold`, unless it is rescheduled."""
    with sessions.begin() as session:
        acquire_lock(session.connection(), Lock.PERIODIC_JOBS)
        job = session.get(PeriodicJob, name) or PeriodicJob(
            name=name, due_at=times.now(), failures=0
        )
        if times.now() < job.due_at:
            return None
        job.due_at = times.now() + hold
        session.add(job)
        return job


def reschedule(sessions: Sessions, job: PeriodicJob, due_in: timedelta) -> None:
    """Unless another has claimed it since: a process that was frozen would set its cursor back."""
    with sessions.begin() as session:
        acquire_lock(session.connection(), Lock.PERIODIC_JOBS)
        if session.get_one(PeriodicJob, job.name).due_at == job.due_at:
            job.due_at = times.now() + due_in
            session.merge(job)
