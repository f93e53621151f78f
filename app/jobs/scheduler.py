"""The scheduler: runs the Kalman update when a release, a retraction or a model arrives."""

import logging
from datetime import UTC
from time import sleep

from apscheduler.schedulers.blocking import BlockingScheduler

from app.database import Sessions, open_database
from app.nowcasts.publishing import publish_pending
from app.settings import Settings

_REST_AFTER_ERROR_SECONDS = 2.0
log = logging.getLogger(__name__)


def run_scheduler(settings: Settings) -> None:
    sessions = open_database(settings.database_url)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    scheduler = BlockingScheduler(timezone=UTC)
    scheduler.add_job(
        _apply_releases,
        "interval",
        args=[sessions],
        seconds=settings.poll_seconds,
        coalesce=True,
        misfire_grace_time=None,
    )
    log.info("the scheduler is running")
    try:
        scheduler.start()
    finally:
        scheduler.shutdown()  # lets the update in hand finish


def _apply_releases(sessions: Sessions) -> None:
    try:
        publish_pending(sessions)
    except Exception:
        log.exception("releases could not be applied; they stay pending")
        sleep(_REST_AFTER_ERROR_SECONDS)
