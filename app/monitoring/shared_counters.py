"""The files in which several API processes count requests, so that any of them can report all.

prometheus_client maps sparse files into memory. On a full disk, the first write to a new page of
one kills the process with SIGBUS. So each process writes out its files before they are mapped.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from prometheus_client import values

from app.limits import MB

SHARED_COUNTERS = "PROMETHEUS_MULTIPROC_DIR"
_METRIC_TYPES = ("counter", "histogram")
_FILE_BYTES = MB  # About 7,000 samples, which is more than all routes, methods and statuses make.
log = logging.getLogger(__name__)


@contextmanager
def shared_directory(workers: int) -> Iterator[None]:
    """Give the API processes that start in this block a directory for their counters."""
    with ExitStack() as stack:
        if workers > 1 and SHARED_COUNTERS not in os.environ:
            try:
                directory = stack.enter_context(TemporaryDirectory(prefix="d2fm-metrics-"))
            except OSError as error:
                _warn("TMPDIR", error)
            else:
                os.environ[SHARED_COUNTERS] = directory
        yield


def reserve_space() -> None:
    """Allocate this process's files, or else count in memory. Call it before the first request."""
    if (directory := os.environ.get(SHARED_COUNTERS)) is None:
        return
    paths = [Path(directory, f"{kind}_{os.getpid()}.db") for kind in _METRIC_TYPES]
    new_paths = [path for path in paths if not path.exists()]  # A process id can be reused.
    try:
        for path in paths:
            with path.open("ab") as file:
                file.write(bytes(max(_FILE_BYTES - file.tell(), 0)))
    except OSError as error:
        for path in new_paths:
            with suppress(OSError):
                path.unlink()
        del os.environ[SHARED_COUNTERS]
        values.ValueClass = values.MutexValue
        _warn(directory, error)


def _warn(directory: str, error: OSError) -> None:
    log.warning(
        "cannot store the request counters in %s (%s), so /metrics will not add up the requests "
        "of all API processes; free some space or set TMPDIR, and restart",
        directory,
        error.strerror,
    )
