"""A run outlasts the loss of the Dask scheduler."""

import socket
import threading
import time
from concurrent.futures import as_completed
from contextlib import contextmanager, suppress
from datetime import timedelta

import pytest

from app import times
from app.cli.train import train_here
from app.jobs import executors, leases
from app.jobs.worker import work_once
from app.registry.tables import Model
from app.settings import Settings
from model.tasks import Task, TaskRunner
from tests.support.api import get, post, work
from tests.support.processes import D2FM, eventually, free_port, running

pytestmark = pytest.mark.filterwarnings("ignore")
sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def nowhere(monkeypatch):
    """The address of a port that is ours, and refuses connections."""
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{reserved.getsockname()[1]}"


@contextmanager
def dask_scheduler():
    """It has no workers, so tasks wait until it is killed."""

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    port = free_port()
    options = ("--host", "127.0.0.1", "--port", port, "--dashboard-address", "127.0.0.1:0")
    with running(
        "scheduler", *options, "--no-dashboard", program=D2FM.with_name("dask")
    ) as process:
        eventually(listens)
        yield process, Settings(device="cpu", dask_address=f"tcp://127.0.0.1:{port}")


def test_the_quarterly_refit_waits_longer_each_time_and_is_made_in_the_end(
    client, sessions, trained, nowhere, monkeypatch
):
    post(client, "2016-07-08", ("PAYEMS", "2016-06", 144_000))
    now, waits = times.now() + timedelta(days=93), []
    monkeypatch.setattr(times, "now", lambda: now)
    for _ in range(leases.MOST_ATTEMPTS + 1):
        assert work_once(sessions, Settings(dask_address=nowhere))
        assert not work(sessions)
        with sessions() as session:
            model = session.get(Model, 2)
        assert (model.status, model.attempts, "no Dask" in model.reason) == ("queued", 0, True)
        waits.append((model.leased_until - now).total_seconds())
        now = model.leased_until
    assert waits == [30, 30, 60, 120, 240, 480, 900, 900, 900, 900, 900]
    now += timedelta(days=93)
    assert (work(sessions), work(sessions)) == (True, False)
    assert get(client, "/models/2").items() >= {"active": True, "reason": None}.items()


@sqlite_only
@pytest.mark.slow
def test_a_scheduler_that_dies_in_a_run_puts_it_back(client, sessions, trained, monkeypatch):
    def kill_while_waiting(futures):
        threading.Timer(0.3, process.kill).start()
        return as_completed(futures)

    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 2)
    monkeypatch.setattr("model.tasks.as_completed", kill_while_waiting)
    client.post("/models")
    with dask_scheduler() as (process, settings):
        assert work_once(sessions, settings)
    model = get(client, "/models/2")
    assert (model["status"], "was lost" in model["reason"]) == ("queued", True)


@pytest.mark.parametrize("pause", [0.3, 3])  # while the client reconnects, and once it has given up
@pytest.mark.slow
def test_a_scheduler_that_dies_between_batches_is_noticed(monkeypatch, pause):
    def use(settings):
        with executors.executor_for(settings) as executor:
            process.kill()
            time.sleep(pause)
            TaskRunner(executor).run([Task(bytes, (1,))])

    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 2)
    with (
        dask_scheduler() as (process, settings),
        pytest.raises(executors.ClusterError, match="lost"),
    ):
        use(settings)


@sqlite_only
def test_the_command_fails_at_once(client, database_url, june, nowhere, monkeypatch):
    monkeypatch.setenv("D2FM_DATABASE_URL", database_url)
    monkeypatch.setenv("D2FM_DASK_ADDRESS", nowhere)
    with pytest.raises(executors.ClusterError):
        train_here(None)
    assert get(client, "/models/1")["status"] == "failed"
