"""Running jobs as child processes, so that one command serves everything."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.process import BaseProcess

from app.settings import Settings

Job = Callable[[Settings], None]
_GRACE_SECONDS = 10
log = logging.getLogger(__name__)


def become_service() -> None:
    """Log to standard error, and unwind on SIGTERM as on Ctrl-C."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.getLogger("app").setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))


@contextmanager
def beside(jobs: list[Job], settings: Settings) -> Iterator[None]:
    """Keep each job running in a process of its own while the block runs."""
    children = [_start(job, settings) for job in jobs]
    stopping = threading.Event()

    def revive() -> None:
        while not stopping.wait(2):
            for number, job in enumerate(jobs):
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


def _start(job: Job, settings: Settings) -> BaseProcess:
    child = multiprocessing.get_context("spawn").Process(target=_run, args=(job, settings))
    child.start()
    return child


def _run(job: Job, settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    become_service()
    threading.Thread(target=stop_with_parent, daemon=True).start()
    job(settings)


def stop_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
