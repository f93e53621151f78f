"""The scheduler: runs the Kalman update when a release, a retraction or a model arrives."""

import logging
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from queue import SimpleQueue
from threading import Event, Lock, Thread
from time import sleep

from app.database import Sessions, open_database
from app.feeds.fred.connectors import Connector
from app.jobs import periodic, webhook
from app.jobs.processes import heartbeat, logging_errors
from app.jobs.wakeups import wakeups
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.settings import Settings

_FRED_MD_EVERY = timedelta(hours=12)
_WEBHOOK_RETRY_SECONDS = 1.0
log = logging.getLogger(__name__)


def run_scheduler(settings: Settings) -> None:
    sessions = open_database(settings.database_url)
    with sessions() as session:
        models.check_formats(session)
    errors: SimpleQueue[BaseException] = SimpleQueue()
    publishing, telling, stopping, may_have_published = Lock(), Lock(), Event(), Event()

    def attempt(job: Callable[[Sessions, Settings], bool], in_hand: Lock) -> bool:
        """Whether there is no more to do for now."""
        with in_hand:
            return stopping.is_set() or bool(logging_errors(partial(job, sessions, settings))())

    def keep_publishing() -> None:
        try:
            for _ in wakeups(sessions, settings.poll_seconds):
                while not attempt(_apply_releases, publishing):
                    pass
                may_have_published.set()
        except BaseException as error:  # a newer format, or a SIGTERM that the main thread missed
            errors.put(error)

    def keep_telling() -> None:
        while True:
            may_have_published.clear()
            done = attempt(webhook.notify, telling)
            may_have_published.wait(None if done else _WEBHOOK_RETRY_SECONDS)

    Thread(target=keep_publishing, daemon=True).start()
    if settings.webhook_url:
        Thread(target=keep_telling, daemon=True).start()
    for connector in Connector.turned_on(settings):
        # A backfill can take an hour, so stopping does not wait for it.
        Thread(target=_keep_fetching, args=(connector, sessions, settings), daemon=True).start()
    log.info("the scheduler is running")
    try:
        raise errors.get()  # it waits here until then, or until a signal
    finally:
        stopping.set()
        with publishing, telling:  # lets the update in hand finish
            pass


def _apply_releases(sessions: Sessions, settings: Settings) -> bool:
    publish_pending(sessions)
    with sessions() as session:
        models.check_formats(session)
    heartbeat(settings)
    return True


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
