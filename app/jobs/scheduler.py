"""The scheduler: runs the Kalman update when a release, a retraction or a model arrives."""

import logging
from datetime import UTC, timedelta
from time import sleep

from apscheduler.schedulers.blocking import BlockingScheduler

from app import times
from app.database import Sessions, open_database
from app.feeds.fred.syncing import Connector, sync
from app.jobs import chores
from app.nowcasts.publishing import publish_pending
from app.settings import Settings

_REST_AFTER_ERROR_SECONDS = 2.0
_FRED_MD_EVERY = timedelta(hours=12)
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
    for connector in Connector.turned_on(settings):
        scheduler.add_job(
            _fetch,
            "interval",
            args=[connector, sessions, settings],
            seconds=min(60, 15 * settings.fred_poll_minutes),
            next_run_time=times.now(),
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


def _fetch(connector: Connector, sessions: Sessions, settings: Settings) -> None:
    polling = timedelta(minutes=settings.fred_poll_minutes)
    if chores.take(sessions, connector, polling if connector is Connector.FRED else _FRED_MD_EVERY):
        receipts, failures = sync(connector, sessions, settings)
        log.info("%s: %d new releases", connector, sum(not each.repeat for each in receipts))
        for failure in failures:
            log.error("%s: %s", connector, failure)
