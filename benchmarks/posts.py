"""A post after 10,000 partial releases, against one after 1,000."""

import json
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import process_time

from fastapi.testclient import TestClient

from app.database import open_database
from app.feeds.sample import sample_vintages
from app.jobs.worker import work_once
from app.main import create_app
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry.spec import Spec
from app.settings import Settings
from app.vintages import ingestion
from tests.support.reports import fill, report

SIZES = (1_000, 10_000)
_REPORT = ("PAYEMS", "UNRATE", "INDPRO", "TCU", "HOUST", "PERMIT", "RSAFS")
_TIMED, _TRACED = 15, 3
_SPEC = {"model": {"factors": 2, "seeds": 1, "max_iterations": 1}, "selection": {"years": 0}}


def post_figures(folder: Path) -> dict[str, float]:
    """Seconds of CPU and peak bytes, like `post_10000` and `post_10000_bytes`, on SQLite.

    `post` is the request alone. `wait` adds the scheduler's update, which `wait=true` waits for;
    its model is small, so that it hides little. `first_post` is that of a process that has just
    started. The stores take posts in turn, so that they meet the same noise.
    """
    stores = {size: _Store(f"sqlite:///{folder}/posts-{size}.db", size) for size in SIZES}
    figures = {f"first_post_{size}": _seconds(each.post) for size, each in stores.items()}
    for each in stores.values():
        each.publish()
    for suffix, measure, count in (("", _seconds, _TIMED), ("_bytes", _peak_bytes, _TRACED)):
        found: dict[str, list[float]] = {}
        for _ in range(count):
            for size, each in stores.items():
                found.setdefault(f"post_{size}{suffix}", []).append(measure(each.post))
                each.publish()
                found.setdefault(f"wait_{size}{suffix}", []).append(measure(each.post_and_publish))
        figures |= {name: median(each) for name, each in found.items()}
    for each in stores.values():
        each.close()
    return figures


class _Store:
    """The API and the scheduler have a connection each, and so share nothing that they read."""

    def __init__(self, url: str, size: int) -> None:
        self.sessions, self.number = open_database(url), size
        sample = sample_vintages()[0]
        self.series = {key: sample.series[key] for key in _REPORT}
        with self.sessions.begin() as session:
            ingestion.ingest(session, sample)
            models.request(session, spec=Spec.model_validate(_SPEC))
        work_once(self.sessions, Settings(device="cpu", jobs=1))
        fill(self.sessions, self.series, size)
        self.publish = partial(publish_pending, self.sessions)
        self.app = create_app(Settings(database_url=url))
        self.client = TestClient(self.app, base_url="http://localhost").__enter__()

    def post(self) -> None:
        self.number += 1
        source, released_at, series = report(self.series, self.number)
        observations = [
            {"series_id": key, "date": str(day), "value": value}
            for key, (dates, values) in series.items()
            for day, value in zip(dates, values.tolist(), strict=True)
        ]
        body = {"source": source, "released_at": released_at.isoformat()}
        reply = self.client.post(
            "/releases", content=json.dumps({**body, "observations": observations})
        )
        assert reply.status_code == 202, reply.text

    def post_and_publish(self) -> None:
        self.post()
        assert self.publish() == 1

    def close(self) -> None:
        self.client.__exit__(None, None, None)
        for sessions in (self.sessions, self.app.state.sessions):
            sessions.kw["bind"].dispose()


def _seconds(work: Callable[[], object]) -> float:
    began = process_time()
    work()
    return process_time() - began


def _peak_bytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
