"""The scheduler: runs the Kalman update when a release, a retraction or a model arrives."""

import logging
from collections.abc import Callable
from datetime import UTC, timedelta
from functools import partial
from queue import SimpleQueue
from threading import Thread
from time import sleep

from apscheduler.schedulers.background import BackgroundScheduler

from app import times
from app.database import Sessions, open_database
from app.feeds.fred.connectors import Connector
from app.jobs import periodic, webhook
from app.jobs.processes import heartbeat, logging_errors
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.settings import Settings
from model.errors import NewerFormatError

_FRED_MD_EVERY = timedelta(hours=12)
_WEBHOOK_SECONDS = 0.5
log = logging.getLogger(__name__)


def run_scheduler(settings: Settings) -> None:
    sessions = open_database(settings.database_url)
    with sessions() as session:
        models.check_formats(session)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    scheduler = BackgroundScheduler(
        timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None}
    )
    refusals: SimpleQueue[NewerFormatError] = SimpleQueue()

    def every(seconds: float, job: Callable[[Sessions, Settings], None]) -> None:
        def run() -> None:
            try:
                logging_errors(partial(job, sessions, settings))()
            except NewerFormatError as error:
                refusals.put(error)

        scheduler.add_job(run, "interval", seconds=seconds, next_run_time=times.now())

    every(settings.poll_seconds, _apply_releases)
    if settings.webhook_url:
        every(_WEBHOOK_SECONDS, webhook.notify)
    for connector in Connector.turned_on(settings):
        # A backfill can take an hour, so it has a thread that stopping does not wait for.
        Thread(target=_keep_fetching, args=(connector, sessions, settings), daemon=True).start()
    log.info("the scheduler is running")
    scheduler.start()
    try:
        raise refusals.get()  # it waits here until then, or until a signal
    finally:
        scheduler.shutdown()  # lets the update in hand finish


def _apply_releases(sessions: Sessions, settings: Settings) -> None:
    with sessions() as session:
        models.check_formats(session)
    publish_pending(sessions)
    heartbeat(settings)


def _keep_fetching(connector: Connector, sessions: Sessions, settings: Settings) -> None:
    from app.feeds.fred.syncing import sync  # slow to load, and most schedulers fetch nothing

    every = (
        timedelta(minutes=settings.fred_poll_minutes)
        if connector is Connector.FRED
        else _FRED_MD_EVERY
    )

    def fetch() -> None:
        if periodic.claim(sessions, connector, every):
            receipts, failures = sync(connector, sessions, settings)
            log.info("%s: %d new releases", connector, sum(not each.repeat for each in receipts))
            for failure in failures:
                log.error("%s: %s", connector, failure)

    while True:
        logging_errors(fetch)()
        sleep(min(60, every.total_seconds() / 4))
