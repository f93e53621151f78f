"""The three processes, for real."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from app.feeds.sample import sample_files
from tests.support import preloaded
from tests.support.api import QUICK_SPEC, get, post
from tests.support.processes import connected, eventually, free_port, has_torch, running

GDP = "/nowcast/GDPC1"


def test_a_release_reaches_the_nowcast_through_three_processes(database_url):
    env = {"D2FM_DATABASE_URL": database_url, "D2FM_API_KEYS": "secret", "D2FM_JOBS": "1"}
    port = free_port()
    with (  # started together, so all three find the database empty
        running("serve", "--api-only", "--port", port, **env) as api,
        running("scheduler", **env) as scheduler,
        running("worker", **env) as worker,
        connected(api, port, headers={"Authorization": "Bearer secret"}) as client,
    ):
        preloaded.succeeds("import", sample_files()[0], **env)
        client.post("/models", json={"spec": QUICK_SPEC})
        eventually(lambda: get(client, "/models/1")["status"] == "ready")
        before = get(client, GDP, period="2016Q3")["value"], get(client, "/indicator")["points"][-1]

        release = post(
            client, "2016-07-08", ("PAYEMS", "2016-06", 143_400), query="?wait=true"
        ).json()

        assert release["status"] == "applied"
        after = get(client, GDP)
        assert after["release_id"] == release["id"]
        assert get(client, f"{GDP}/history")["points"][-1]["value"] == after["value"] < before[0]
        assert get(client, "/indicator")["points"][-1]["value"] < before[1]["value"]
        assert json.loads(preloaded.succeeds("nowcast", "GDPC1", "--json", **env)) == after

        client.post("/models")
        eventually(lambda: get(client, f"{GDP}/history")["points"][-1]["model_id"] == 2)
        eventually(lambda: get(client, GDP)["model_id"] == 2)
        if sys.platform == "linux":
            assert [has_torch(each) for each in (api, scheduler, worker)] == [False, False, True]
    for process in (api, scheduler, worker):
        assert (process.returncode, "Traceback" in process.output) == (0, False)


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_the_scheduler_and_the_worker_end_with_the_server(stop):
    port = free_port()
    with preloaded.running("serve", "--port", port) as server, connected(server, port):
        children = psutil.Process(server.pid).children()
        assert len(children) >= 2
        getattr(server, stop)()

    def ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(lambda: all(map(ended, children)))


def test_sigterm_lets_a_waiting_post_finish():
    port = free_port()
    with (
        preloaded.running("serve", "--api-only", "--port", port, D2FM_WAIT_SECONDS="2") as server,
        connected(server, port) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        waiting = pool.submit(client.post, "/releases?wait=true", content="date,X\n2016-01,1")
        eventually(lambda: get(client, "/releases")["items"])
        server.terminate()
        assert (waiting.result().status_code, server.wait(30)) == (202, 0)
