"""A standby that lacks the last commits is promoted under a running API and scheduler."""

import json
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from sqlalchemy import text

from app.nowcasts.publishing import publish_pending
from tests.support import chaos
from tests.support.api import client_for, get, post
from tests.support.postgres import own_postgres
from tests.support.processes import connected, eventually, free_port, running

pytestmark = pytest.mark.slow
PATHS = ("/indicator", "/nowcast/GDPC1", "/nowcast/GDPC1/history", "/nowcast/GDPC1/path")


def test_nothing_of_the_lost_commits_is_served_and_the_next_post_is_published():
    events, port = [], free_port()

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            events.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(204)
            self.end_headers()

    def webhook_is_set_up():
        with sessions() as session:
            return session.scalar(text("SELECT cursor FROM chores WHERE name = 'webhook'"))

    def post_production(value):
        eventually(lambda: client.get("/readyz").is_success)
        release = post(client, "2016-07-15", ("INDPRO", "2016-06", value), query="?wait=true")
        assert (release.json()["id"], release.json()["status"]) == (2, "applied")
        eventually(lambda: events and events[-1]["estimates"][-1]["value"] == nowcast())
        return [get(client, path) for path in PATHS]

    def nowcast():
        return get(client, "/nowcast/GDPC1")["value"]

    with ExitStack() as stack:
        primary = stack.enter_context(own_postgres())
        sessions = chaos.seeded(primary.url)
        stack.callback(sessions.kw["bind"].dispose)
        publish_pending(sessions)
        standby = stack.enter_context(own_postgres(standby_of=primary))
        hook = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Receiver))
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        stack.callback(hook.shutdown)
        hosts = "&".join(f"host=127.0.0.1:{server.port}" for server in (primary, standby))
        url = f"postgresql://d2fm@/postgres?{hosts}&target_session_attrs=read-write"
        settings = {
            "D2FM_DATABASE_URL": url,
            "D2FM_WEBHOOK_SECRET": "s3",
            "D2FM_WEBHOOK_URL": f"http://127.0.0.1:{hook.server_port}/",
        }
        api = stack.enter_context(running("serve", "--api-only", "--port", port, **settings))
        stack.enter_context(running("scheduler", **settings))
        client = stack.enter_context(connected(api, port))
        eventually(webhook_is_set_up)
        standby.catch_up_and_disconnect(primary)
        lost = post_production(101)
        primary.kill()
        standby.run("SELECT pg_promote()")
        served = post_production(106)
        with client_for(url) as new_client:
            assert served == [get(new_client, path) for path in PATHS]
    assert all(before != after for before, after in zip(lost, served, strict=True))
    assert len({event["id"] for event in events}) == 2
