"""The three processes, for real."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from app.feeds.sample import sample_files
from tests.app.api import QUICK_SPEC, get, post
from tests.system.processes import connected, eventually, free_port, running, succeeds

GDP = "/nowcast/GDPC1"


def has_torch(process):
    return any("libtorch" in each.path for each in psutil.Process(process.pid).memory_maps())


def test_a_release_reaches_the_nowcast_through_three_processes(database_url):
    env = {"D2FM_DATABASE_URL": database_url, "D2FM_API_KEYS": "secret", "D2FM_JOBS": "1"}
    port = free_port()
    with (  # started together, so all three find the database empty
        running("serve", "--api-only", "--port", port, **env) as api,
        running("scheduler", **env) as scheduler,
        running("worker", **env) as worker,
        connected(api, port, headers={"Authorization": "Bearer secret"}) as client,
    ):
        succeeds("import", sample_files()[0], **env)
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
        assert json.loads(succeeds("nowcast", "GDPC1", "--json", **env)) == after

        client.post("/models")
        eventually(lambda: get(client, f"{GDP}/history")["points"][-1]["model_id"] == 2)
        eventually(lambda: get(client, GDP)["model_id"] == 2)
        if sys.platform == "linux":
            assert [has_torch(each) for each in (api, scheduler, worker)] == [False, False, True]
    for process in (api, scheduler, worker):
        assert (process.returncode, "Traceback" in process.output) == (0, False)


def test_the_demo_serves_and_a_second_start_reuses_its_database():
    port = free_port()
    with running("demo", "--port", port) as first, connected(first, port) as client:
        nowcast = get(client, GDP)
        points = get(client, f"{GDP}/history", period="2016Q2")["points"]
        assert [point["source"] for point in points[-3:]] == ["replay", "nyfed", "nyfed"]
        assert (len(points) > 50, points[-1]["kind"]) == (True, "actual")
        assert get(client, "/models/1")["as_of"] <= points[0]["as_of"]
        assert sys.platform != "linux" or not has_torch(first)
    assert f"GDPC1 2016Q3: {nowcast['value']:.2f}" in first.output
    assert f"http://127.0.0.1:{port}/" in first.output
    assert Path("d2fm-demo.db").exists()

    with running("demo", "--port", port) as second, connected(second, port) as client:
        assert get(client, GDP) == nowcast
        assert len(get(client, "/models")["items"]) == 1
        release = post(client, "2016-08-05", ("PAYEMS", "2016-07", 143_900), query="?wait=true")
        assert release.json()["status"] == "applied"
        assert get(client, GDP)["value"] < nowcast["value"]


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_the_scheduler_and_the_worker_end_with_the_server(stop):
    port = free_port()
    with running("serve", "--port", port) as server, connected(server, port):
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
        running("serve", "--api-only", "--port", port, D2FM_WAIT_SECONDS="2") as server,
        connected(server, port) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        waiting = pool.submit(client.post, "/releases?wait=true", content="date,X\n2016-01,1")
        eventually(lambda: get(client, "/releases")["items"])
        server.terminate()
        assert (waiting.result().status_code, server.wait(30)) == (202, 0)
