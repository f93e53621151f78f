"""Running as a service: signals, logging errors, and jobs as child processes."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.process import BaseProcess
from time import sleep
from typing import TypeVar

from app import logs
from app.database import OUTAGES, describe_outage
from app.jobs.parent import follow_parent
from app.settings import Settings
from model.errors import NewerFormatError

Job = Callable[[Settings], None]
Result = TypeVar("Result")
_GRACE_SECONDS, _REST_AFTER_ERROR_SECONDS = 10, 1.0
_TOO_OLD = 3  # the exit status of a child that met a newer format
_is_terminating = threading.Event()
log = logging.getLogger(__name__)


def set_up_service(settings: Settings) -> None:
    """Log to standard error, and unwind on SIGTERM as on Ctrl-C."""
    logs.configure(settings)
    signal.signal(signal.SIGTERM, _terminate)


def _terminate(number: int, frame: object) -> None:
    _is_terminating.set()
    sys.exit(0)


def logging_errors(work: Callable[[], Result]) -> Callable[[], Result | None]:
    """The same work, but an error is only logged, and followed by a rest before the next round.

    No later round can mend a `NewerFormatError`, so that one is raised.
    """

    def attempt() -> Result | None:
        if _is_terminating.is_set():  # a library's clean-up can swallow the signal's exception
            sys.exit(0)
        try:
            return work()
        except NewerFormatError:
            raise
        except OUTAGES as error:
            log.error("%s", describe_outage(error))
        except Exception:
            log.exception("a round of work failed")
        sleep(_REST_AFTER_ERROR_SECONDS)
        return None

    return attempt


def heartbeat(settings: Settings) -> None:
    """For a container's health check, after each round that reached the database."""
    if settings.alive_file:
        settings.alive_file.touch()


@contextmanager
def child_processes(jobs: list[Job], settings: Settings) -> Iterator[None]:
    """Keep each job running in a process of its own while the block runs.

    If one meets a newer format, this process is stopped too, and raises `NewerFormatError`.
    """
    children = [_start(job, settings) for job in jobs]
    stopping, too_old = threading.Event(), threading.Event()

    def revive() -> None:
        while not stopping.wait(2):
            for number, job in enumerate(jobs):
                if children[number].exitcode == _TOO_OLD:
                    too_old.set()
                    os.kill(os.getpid(), signal.SIGTERM)
                    return
                if not children[number].is_alive():
                    log.error("%s stopped; starting it again", job.__name__)
                    children[number] = _start(job, settings)

    watcher = threading.Thread(target=revive, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stopping.set()
        watcher.join()
        for child in children:
            child.terminate()
        for child in children:
            child.join(_GRACE_SECONDS)
            child.kill()
        if too_old.is_set():
            raise NewerFormatError("a model or the schema is from a newer d2fm; upgrade d2fm")


def _start(job: Job, settings: Settings) -> BaseProcess:
    child = multiprocessing.get_context("spawn").Process(target=_run, args=(job, settings))
    child.start()
    return child


def _run(job: Job, settings: Settings) -> None:
    follow_parent()
    set_up_service(settings)
    try:
        job(settings)
    except NewerFormatError as error:
        log.error("%s", error)
        sys.exit(_TOO_OLD)
    except OUTAGES as error:  # while it starts; its parent starts it again
        log.error("%s", describe_outage(error))
        sys.exit(1)
