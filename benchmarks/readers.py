"""What readers wait for: the command's start, and open dashboards while releases arrive."""

import asyncio
import json
import subprocess
import sys
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from time import perf_counter
from typing import Any
from urllib.parse import urlencode

import httpx
import psutil
from fastapi import FastAPI
from starlette.middleware import Middleware
from starlette.types import ASGIApp, Receive, Scope, Send

from app.main import create_app
from benchmarks.task import seconds
from tests.support.processes import PATIENCE_SECONDS, connected, free_port, running, succeeds

_DASHBOARDS, _POLL_SECONDS = 200, 2.0
_RELEASES, _RELEASE_SECONDS = 5, 3.0
_ENOUGH_SECONDS = 18.0  # after which a slow machine posts no more releases
_GDP, _OWN = "/nowcast/GDPC1", {"nowcaster": "default"}


def with_counts() -> FastAPI:
    """The API, counting the reads that get past its response cache."""
    app, counts = create_app(), Counter[str]()

    def counting(inner: ASGIApp) -> ASGIApp:
        async def count(scope: Scope, receive: Receive, send: Send) -> None:
            if scope.get("method") == "GET":
                counts[f"{scope['path']}?{scope['query_string'].decode()}"] += 1
            await inner(scope, receive, send)

        return count

    @app.post("/counts")
    async def take_counts() -> dict[str, int]:
        taken = dict(counts)
        counts.clear()
        return taken

    app.user_middleware.append(Middleware(counting))  # the last is the innermost
    return app


def reader_figures(url: str) -> dict[str, float]:
    """For a store of FRED-MD with a model of GDPC1, to which it adds up to five releases."""
    imports = [sys.executable, "-c", "import typer, rich.console"]
    figures = {
        "help": seconds(lambda: succeeds("--help"), 5),
        "typer_and_rich": seconds(lambda: subprocess.run(imports, check=True), 5),
        "nowcast_command": seconds(lambda: succeeds("nowcast", "GDPC1", D2FM_DATABASE_URL=url), 3),
    }
    port = free_port()
    server = ("-m", "uvicorn", "--factory", "benchmarks.readers:with_counts", "--port", port)
    options = ("--log-level", "error", "--timeout-keep-alive", 60, "--timeout-graceful-shutdown", 1)
    # All the dashboards have one address, so they would share one client's rate limit.
    settings = {"D2FM_DATABASE_URL": url, "D2FM_RATE_LIMIT": "0"}
    with (
        running("scheduler", **settings),
        running(*server, *options, program=sys.executable, **settings) as api,
        connected(api, port) as client,
    ):
        return figures | asyncio.run(_watch(client, port, psutil.Process(api.pid)))


async def _watch(client: httpx.Client, port: int, api: psutil.Process) -> dict[str, float]:
    """A release comes every three seconds, or once every dashboard has drawn the one before."""
    dashboards = [_Dashboard(port) for _ in range(_DASHBOARDS)]
    payrolls = client.get("/series/PAYEMS/observations").json()["observations"][-1]
    first = client.get(_GDP).json()
    newest = datetime.fromisoformat(first["released_at"])

    async def drawn(release_id: int) -> None:
        while any(each.release_id != release_id for each in dashboards):
            await asyncio.sleep(0.05)

    async with asyncio.timeout(PATIENCE_SECONDS), asyncio.TaskGroup() as group:
        polling = [
            group.create_task(each.stay_open(number / _DASHBOARDS * _POLL_SECONDS))
            for number, each in enumerate(dashboards)
        ]
        await drawn(first["release_id"])
        client.post("/counts")
        began, used, asked = perf_counter(), _cpu(api), sum(x.requests for x in dashboards)
        posted = 0
        while posted < _RELEASES and perf_counter() - began < _ENOUGH_SECONDS:
            posted += 1
            rest = asyncio.create_task(asyncio.sleep(_RELEASE_SECONDS))
            await drawn(await asyncio.to_thread(_post, client, payrolls, newest, posted))
            await rest
        took, used = perf_counter() - began, _cpu(api) - used
        for each in polling:
            each.cancel()
    counts = client.post("/counts").json()
    return {
        "computations_per_answer": sum(counts.values()) / len(counts) / posted,
        "most_computations": max(counts.values()) / posted,
        "releases": posted,
        "distinct_answers": len(counts),
        "dashboard_requests_rate": (sum(x.requests for x in dashboards) - asked) / took,
        "api_cpu_share": used / took,
    }


def _cpu(process: psutil.Process) -> float:
    return float(sum(process.cpu_times()[:2]))


def _post(client: httpx.Client, last: dict[str, Any], newest: datetime, number: int) -> int:
    """Revise the last value, just after the newest release, so that the quarter stays the same."""
    revised = {"series_id": "PAYEMS", "date": last["date"], "value": last["value"] + 10 * number}
    body = {"released_at": str(newest + timedelta(minutes=number)), "observations": [revised]}
    release = client.post("/releases?wait=true", json=body).json()
    assert release["status"] == "applied", release
    return int(release["id"])


@dataclass
class _Dashboard:
    """It asks what main.js and board.js do, with ETags. It is bare, to leave the server the CPU."""

    port: int
    release_id: int | None = None  # of the nowcast whose cards are all drawn
    requests: int = 0
    seen: dict[str, tuple[bytes, bytes]] = field(default_factory=dict)  # ETags and bodies

    async def stay_open(self, after: float) -> None:
        await asyncio.sleep(after)
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", self.port)
        drawn = None
        with closing(self.writer):
            while True:
                await self.get("/nowcasters")
                await self.get("/suspects")
                await self.get("/models", limit=20, **_OWN)
                if (body := await self.get(_GDP, **_OWN)) != drawn:
                    drawn, nowcast = body, json.loads(body)
                    await self.load_cards(nowcast["period"], nowcast["unit"])
                    self.release_id = nowcast["release_id"]
                await asyncio.sleep(_POLL_SECONDS)

    async def load_cards(self, period: str, unit: str) -> None:
        await self.get("/panel", **_OWN)
        await self.get("/series", limit=5000)
        await self.get("/series/GDPC1/observations", by_month="true")
        for card in ("news", "path", "contributions", "components"):
            await self.get(f"{_GDP}/{card}", period=period, **_OWN)
        await self.get(_GDP, period=period[:4], unit="percent", **_OWN)
        for periods in (1, 2):
            chance = {"period": period, "periods": periods, "unit": "percent"}
            await self.get(f"{_GDP}/probability", **chance, **_OWN)
        await self.get(f"{_GDP}/forecasts", period=period, unit=unit)
        await self.get("/calendar", series_id="GDPC1", period=period, **_OWN)
        for path in ("/indicator", "/factors", f"{_GDP}/accuracy"):
            await self.get(path, **_OWN)

    async def get(self, path: str, **query: object) -> bytes:
        target = f"{path}?{urlencode(query)}"
        etag, body = self.seen.get(target, (b'""', b""))
        request = b"GET %b HTTP/1.1\r\nHost: localhost\r\nIf-None-Match: %b\r\n\r\n"
        self.writer.write(request % (target.encode(), etag))
        head = await self.reader.readuntil(b"\r\n\r\n")
        self.requests += 1
        if (status := int(head.split()[1])) != 304:
            body = await self.reader.readexactly(int(_header(head, b"content-length")))
            assert status == 200 or (status == 404 and path.endswith("components")), (target, body)
            self.seen[target] = (_header(head, b"etag"), body)
        return body


def _header(head: bytes, name: bytes) -> bytes:
    return head.partition(b"\r\n%b: " % name)[2].partition(b"\r\n")[0]
