"""What goes wrong when nobody is watching, with real processes on a real PostgreSQL."""

import base64
import hashlib
import hmac
import json
import os
import re
import subprocess
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import promql_parser
import pytest
import yaml

from app.jobs.periodic import PeriodicJob
from app.nowcasts.publishing import publish_pending
from app.registry.tables import Model
from tests.support import chaos
from tests.support.api import QUICK_SPEC, get, metrics, post
from tests.support.postgres import own_postgres
from tests.support.preloaded import running, succeeds
from tests.support.processes import connected, eventually, free_port

CHECKOUT = Path(__file__).parents[2]
GDP = "/nowcast/GDPC1"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def test_nothing_is_lost_or_doubled_when_each_process_is_killed():
    figures = chaos.under_fire(kills=8)
    assert (set(figures["kills"].values()), figures["releases"] > 0) == ({2}, True)


def test_five_api_workers_two_schedulers_and_two_workers_do_each_job_once():
    figures = chaos.burst(60)
    assert (figures["releases"], figures["models"]) == (60, 3)


def test_an_outage_gets_503_and_everything_recovers_by_itself():
    port = free_port()
    with own_postgres() as postgres:
        publish_pending(chaos.seeded(postgres.url))
        env = {
            "D2FM_DATABASE_URL": postgres.url,
            "D2FM_API_KEYS": "old-secret,new-secret",
            "D2FM_JOBS": "1",
        }
        key = {"Authorization": "Bearer new-secret"}
        with (
            running("serve", "--port", port, **env) as server,
            connected(server, port, headers=key) as client,
        ):
            assert (
                client.post("/releases?wait=true", json=chaos.release(1)).json()["status"]
                == "applied"
            )
            postgres.kill()
            refused = client.post(
                "/releases", json=chaos.release(2), headers={"X-Request-ID": "mine-1"}
            )
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "5")
            assert [client.get(path).status_code for path in ("/readyz", "/healthz")] == [503, 200]
            assert metrics(client)["d2fm_database_up",] == 0
            postgres.start()
            postgres.wait()
            assert (
                client.post("/releases?wait=true", json=chaos.release(2)).json()["status"]
                == "applied"
            )
            client.post("/models", headers={"Authorization": "Bearer old-secret"})
            client.post(
                "/models?key=wrong-secret", headers={"Authorization": "Bearer wrong-secret"}
            )
            eventually(lambda: get(client, GDP)["model_id"] > 1)
            found = metrics(client)
    assert (found["d2fm_releases", "applied"], found["d2fm_models", "ready"]) == (3, 2)
    assert found["d2fm_http_requests_total", "POST", "/releases", "503"] == 1
    assert 0 < found["d2fm_release_to_nowcast_seconds", "0.5"] < found["d2fm_data_age_seconds",]
    rules = yaml.safe_load((CHECKOUT / "deploy/alerts.yml").read_text())["groups"][0]["rules"]
    watched = {
        name
        for rule in rules
        for name in re.findall(r"d2fm_\w+", str(promql_parser.parse(rule["expr"])))
    }
    assert len(watched) == 12
    assert watched <= {name for name, *_ in found}

    lines = [json.loads(line) for line in server.output.splitlines()]
    mine = [line for line in lines if line.get("request_id") == "mine-1"]
    assert [line.get("status") for line in mine] == [None, 503]
    assert (server.returncode, "secret" in server.output, "Traceback" in server.output) == (
        0,
        False,
        False,
    )


def test_a_run_is_put_back_on_sigterm_and_taken_up_after_a_kill_while_reads_go_on(postgres_url):
    sessions, port = chaos.seeded(postgres_url), free_port()
    env = {"D2FM_DATABASE_URL": postgres_url, "D2FM_LEASE_SECONDS": "2", "D2FM_JOBS": "1"}
    endless = {**QUICK_SPEC, "model": {"factors": 1, "seeds": 1, "epochs": 100_000}}

    def status():
        return get(client, "/models/2")["status"]

    with (
        running("serve", "--api-only", "--port", port, **env) as api,
        connected(api, port) as client,
    ):
        client.post("/models", json={"spec": endless})
        with running("worker", **env) as stopped:
            eventually(lambda: status() == "training")
            assert get(client, f"{GDP}/news")["new_model_id"] == 1
            assert client.post("/releases", json=chaos.release(1)).status_code == 202
        assert (stopped.returncode, status()) == (0, "queued")
        with running("worker", **env) as killed:
            eventually(lambda: status() == "training")
            killed.kill()
        with sessions.begin() as session:
            session.get(Model, 2).spec = QUICK_SPEC
        with running("worker", **env):
            eventually(lambda: status() == "ready")


def test_a_corrupt_artifact_and_a_release_that_cannot_be_applied_block_nothing(postgres_url):
    sessions, port = chaos.seeded(postgres_url), free_port()
    env = {"D2FM_DATABASE_URL": postgres_url, "D2FM_JOBS": "1"}
    succeeds("train", **env)
    with sessions.begin() as session:
        model = session.get(Model, 2)
        model.artifact = model.artifact[:-8] + bytes(8)
    with (
        running("serve", "--api-only", "--port", port, **env) as api,
        connected(api, port) as client,
    ):
        assert get(client, GDP)["model_id"] == 1
        bad, good = (client.post("/releases", json=chaos.release(n)).json()["id"] for n in (1, 2))
        with sessions.begin() as session:
            session.connection().exec_driver_sql(
                f"UPDATE statements SET cells = 'x' WHERE release_id = {bad}"
            )
        with running("scheduler", **env):
            eventually(lambda: get(client, f"/releases/{good}")["status"] == "applied")
        assert get(client, f"/releases/{bad}")["status"] == "failed"
        assert (
            get(client, GDP)["release_id"],
            "corrupt" in get(client, "/models/2")["reason"],
        ) == (good, True)


def test_the_webhook_is_signed_retried_and_sent_by_one_of_two_schedulers(postgres_url):
    sessions, port, received = chaos.seeded(postgres_url), free_port(), []
    publish_pending(sessions)

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append((self.headers, self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(500 if len(received) == 1 else 204)
            self.end_headers()

    def marked():
        with sessions() as session:
            return getattr(session.get(PeriodicJob, "webhook"), "cursor", None)

    with ExitStack() as stack:
        hook = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Receiver))
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        stack.callback(hook.shutdown)
        env = {
            "D2FM_DATABASE_URL": postgres_url,
            "D2FM_WEBHOOK_SECRET": "s3",
            "D2FM_WEBHOOK_URL": f"http://127.0.0.1:{hook.server_port}/",
        }
        api, *_ = (
            stack.enter_context(running(*each, **env))
            for each in (["serve", "--api-only", "--port", port], ["scheduler"], ["scheduler"])
        )
        client = stack.enter_context(connected(api, port))
        eventually(marked)
        for cell in (
            ("PAYEMS", "2016-06", 143_400),
            ("CPIAUCSL", "2016-06", 240),
            ("INDPRO", "2016-06", 106),
        ):
            post(client, "2016-07-08", cell, query="?wait=true")
        eventually(lambda: marked() == 4)
        value = get(client, GDP)["value"]
    first, retried, last = (headers["webhook-id"] for headers, _ in received)
    assert (first[:9], retried, last[:9]) == ("update-2-", first, "update-4-")
    headers, body = received[-1]
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    assert (
        base64.b64decode(headers["webhook-signature"][3:])
        == hmac.new(b"s3", signed, hashlib.sha256).digest()
    )
    assert json.loads(body)["estimates"][-1]["value"] == value


def test_each_compose_service_runs_with_its_own_command_and_environment(tmp_path):
    """Only where things are differs: the database's host, the alive file, and the API's address."""
    example = dict(
        re.findall(r"^(\w+)=(.*)$", (CHECKOUT / ".env.example").read_text(), re.MULTILINE)
    )
    assert example == {"POSTGRES_PASSWORD": "", "D2FM_API_KEYS": ""}
    text = (CHECKOUT / "docker-compose.yml").read_text()
    text = re.sub(
        r"\$\{(\w+):\?[^}]*\}", lambda found: f"{found[1].lower()}{example[found[1]]}", text
    )
    text = re.sub(r"\$\{\w+:-([^}]*)\}", lambda found: found[1] or "d2fm_api_keys", text)
    port = free_port()
    with own_postgres() as postgres, ExitStack() as stack:
        postgres.run("CREATE DATABASE d2fm")
        text = text.replace("@db/", f"@127.0.0.1:{postgres.port}/").replace(
            "127.0.0.1:8000", f"127.0.0.1:{port}"
        )
        services = yaml.safe_load(text.replace("$$", "$"))["services"]
        assert all(
            "healthcheck" in each and each["restart"] == "unless-stopped"
            for name, each in services.items()
            if name != "migrate"
        )
        assert "at schema" in succeeds(
            *services["migrate"]["command"], **services["migrate"]["environment"]
        )
        for name in ("api", "scheduler", "worker"):
            env = services[name]["environment"] | {"D2FM_ALIVE_FILE": str(tmp_path / name)}
            address = ["--host", "127.0.0.1", "--port", port] * (name == "api")
            kind, *check = services[name]["healthcheck"]["test"]
            check = ["sh", "-c", *check] if kind == "CMD-SHELL" else [sys.executable, *check[1:]]

            def is_healthy(check=check, env=env):
                return not subprocess.run(
                    check, env=os.environ | env | {"no_proxy": "*"}, capture_output=True
                ).returncode

            assert not is_healthy()
            stack.enter_context(running(*services[name]["command"], *address, **env))
            eventually(is_healthy)
