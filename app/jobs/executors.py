"""Where searches and backtests run: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from app.errors import UpstreamError
from app.jobs.parent import join_pool
from app.settings import Settings

_CONNECT_SECONDS = 15
_MOST_BY_DEFAULT = 8  # each process holds its own torch


class ClusterError(UpstreamError):
    """The Dask cluster cannot be used, through no fault of the work that was meant for it."""


@contextmanager
def executor_for(settings: Settings) -> Iterator[Executor | None]:
    """None means that tasks run in this process."""
    jobs = settings.jobs or min(_cores(), _MOST_BY_DEFAULT)
    if settings.dask_address:
        with _cluster(settings.dask_address) as executor:
            yield executor
    elif jobs == 1:
        yield None
    else:
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), join_pool)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise ClusterError("D2FM_DASK_ADDRESS needs the extra: pip install 'd2fm[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"no Dask scheduler answers at D2FM_DASK_ADDRESS: {error}") from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except Exception as error:
            # A client that loses its scheduler cancels its futures, and later refuses new ones.
            if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
                raise ClusterError("the Dask scheduler at D2FM_DASK_ADDRESS was lost") from error
            raise


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
