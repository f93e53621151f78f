"""A process that is too old for an active model refuses to run, and changes nothing."""

import hashlib
import sqlite3
from contextlib import closing

import pytest

from app.jobs import training
from app.registry import models
from app.registry.tables import Model
from model.ensemble import artifact
from model.errors import NewerFormatError
from tests.support.api import get, post, work
from tests.support.preloaded import d2fm, running
from tests.support.processes import connected, eventually, free_port

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def make_newer(sessions, model_id):
    with sessions.begin() as session, pytest.MonkeyPatch.context() as patch:
        model = session.get(Model, model_id)
        fitted = models.open_model(model)
        patch.setattr(artifact, "FORMAT_VERSION", artifact.FORMAT_VERSION + 1)
        model.artifact = artifact.dump(fitted)
        model.checksum = hashlib.sha256(model.artifact).hexdigest()


def contents(database_url):
    with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as connection:
        return list(connection.iterdump())


@pytest.mark.slow
def test_no_command_starts_and_the_api_does_not_fall_back(client, sessions, database_url, trained):
    client.post("/models")
    work(sessions)
    make_newer(sessions, 2)
    client.post("/models")
    post(client, "2016-07-08", ("PAYEMS", "2016-06", 144_000))
    before = contents(database_url)
    for command in (["serve", "--port", free_port()], ["scheduler"], ["worker"], ["train"]):
        result = d2fm(*command, D2FM_DATABASE_URL=database_url)
        (line,) = result.stderr.splitlines()
        assert (result.returncode, "model 2 is from a newer d2fm" in line) == (1, True)
    response = client.get("/nowcast/GDPC1")
    assert (response.is_error, "upgrade d2fm" in response.json()["detail"]) == (True, True)
    assert contents(database_url) == before


@pytest.mark.slow
def test_running_processes_stop(sessions, database_url, trained, tmp_path):
    port, env, alive = free_port(), {"D2FM_DATABASE_URL": database_url}, tmp_path / "alive"
    with (
        running("serve", "--port", port, **env) as served,
        running("scheduler", **env, D2FM_ALIVE_FILE=str(alive)) as scheduler,
        connected(served, port),
    ):
        eventually(alive.exists)
        make_newer(sessions, 1)
        before = contents(database_url)
        assert (served.wait(120), scheduler.wait(120)) == (1, 1)
    for process in (served, scheduler):
        assert process.output.splitlines()[-1].endswith("upgrade d2fm")
        assert "Traceback" not in process.output
    assert contents(database_url) == before


def test_a_run_under_way_is_left_for_a_newer_worker(client, sessions, trained, monkeypatch):
    def select_model(*arguments, original=training.select_model):
        make_newer(sessions, 1)
        return original(*arguments)

    monkeypatch.setattr(training, "select_model", select_model)
    client.post("/models")
    with pytest.raises(NewerFormatError):
        work(sessions)
    assert get(client, "/models/2").items() >= {"status": "queued", "reason": None}.items()
