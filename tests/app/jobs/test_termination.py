"""A process stops even if a library swallowed the exception that SIGTERM raised."""

from queue import SimpleQueue
from threading import Event, Thread

import pytest

from app.jobs import processes
from app.jobs.scheduler import run_scheduler
from app.jobs.worker import run_worker
from app.settings import Settings


@pytest.mark.parametrize("job", [run_scheduler, run_worker])
def test_it_exits_at_its_next_round(job, tmp_path, monkeypatch):
    statuses, signalled = SimpleQueue(), Event()
    signalled.set()
    monkeypatch.setattr(processes, "_is_terminating", signalled)

    def run():
        try:
            job(Settings(database_url=f"sqlite:///{tmp_path}/d2fm.db"))
        except SystemExit as error:
            statuses.put(error.code)

    Thread(target=run, daemon=True).start()
    assert statuses.get(timeout=20) == 0
