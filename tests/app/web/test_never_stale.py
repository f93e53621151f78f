"""After any sequence of changes, a running API answers as a process that has just started does."""

import multiprocessing
import random
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta

import pytest

from app.nowcasts.publishing import publish_pending
from app.web.response_cache import POLLED
from tests.support.api import QUICK_SPEC, client_for, get, post, work
from tests.support.backups import back_up
from tests.support.economy import MONTHLY, QUARTERLY, cells

pytestmark = pytest.mark.slow
INDICATORS = ["SPENDING", "S0", "S1", "S2"]
QUERIES = {"/series/{series_id}/revisions": "?date=2019-12"}


def cached_paths(app):
    """Return a request for every route whose responses are cached."""
    requests = []
    for route, methods in app.openapi()["paths"].items():
        if "get" in methods and route.startswith(POLLED):
            series_id = "S0" if route.startswith("/series") else "GDP"
            path = route.format(series_id=series_id, source="desk", name="default", model_id=1)
            requests.append(path + QUERIES.get(route, ""))
    return [*requests, "/nowcast/GDP?as_of=2019-12-17", "/indicator?as_of=2019-12-17"]


def answers(client, paths):
    return {path: (reply.status_code, reply.text) for path in paths for reply in [client.get(path)]}


def answers_of_new_api(url, paths):
    with client_for(url) as client:
        return answers(client, paths)


@pytest.fixture
def new_processes():
    """A pool whose every task runs in a process that has loaded the code and done nothing else."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "tests.support.warm_api"])
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        yield pool


class Desk:
    """Each method is something that can happen to a store, with random details."""

    def __init__(self, client, url, seed):
        self.client, self.url, self.rng = client, url, random.Random(seed)
        self.today, self.last_post, self.restore_backup = date(2019, 12, 15), None, None
        self.suspect_factor = 1.0

    def set_up(self):
        for key in (*INDICATORS, "GDP", "C"):
            fields = {"frequency": "quarterly", "modelled": False} if key in QUARTERLY else {}
            self.accept(self.client.put(f"/series/{key}", json=fields))
        monthly = cells({key: MONTHLY[key] for key in INDICATORS}, 1, range(140, 239))
        quarterly = cells({key: QUARTERLY[key] for key in ("GDP", "C")}, 3, range(47, 79))
        self.accept(post(self.client, str(self.today), *monthly, *quarterly))
        for factors in (1, 2):
            settings = {**QUICK_SPEC["model"], "factors": [factors]}
            spec = {**QUICK_SPEC, "target": "GDP", "components": {"C": "add"}, "model": settings}
            self.accept(self.client.post("/models", json={"spec": spec, "force": True}))
            work(self.client.app.state.sessions)
        self.publish()

    def accept(self, reply):
        assert reply.is_success, reply.text
        return reply.json()

    def send(self, day, factor=1):
        key = self.rng.choice(INDICATORS)
        value = factor * MONTHLY[key][239] * (1 + self.rng.gauss(0, 0.002))
        self.last_post = (str(day), (key, "2019-12", value))
        self.accept(post(self.client, *self.last_post))

    def newest_release(self):
        return get(self.client, "/releases")["items"][0]["id"]

    def publish(self):
        publish_pending(self.client.app.state.sessions)

    def post(self):
        self.today += timedelta(days=1)
        self.send(self.today)

    def post_late(self):
        self.send(self.today - timedelta(days=self.rng.randint(1, 3)))

    def post_suspect(self):
        self.today += timedelta(days=1)
        self.suspect_factor *= 0.9  # since an earlier suspect value may count by now
        self.send(self.today, self.suspect_factor)
        assert get(self.client, "/suspects")["items"]

    def force(self):
        self.accept(post(self.client, *self.last_post, query="?force=true"))

    def confirm(self):
        self.accept(self.client.post(f"/releases/{self.newest_release()}/confirm"))

    def retract(self):
        self.accept(self.client.post(f"/releases/{self.newest_release()}/retract"))

    def retry(self):
        self.accept(self.client.post(f"/releases/{self.newest_release()}/retry"))

    def set_aside(self):
        one_off = {"series_id": "S0", "date": "2019-11", "reason": "A strike"}
        self.accept(self.client.post("/one-offs", json=one_off))

    def undo(self):
        self.accept(self.client.post("/one-offs/1/undo"))

    def activate(self):
        other = 3 - get(self.client, "/nowcast/GDP")["model_id"]
        self.accept(self.client.post(f"/models/{other}/activate"))

    def put_forecasts(self):
        forecast = {"as_of": "2019-12-01", "period": "2019Q4", "value": self.rng.random()}
        self.accept(self.client.put("/nowcast/GDP/forecasts/desk", json={"forecasts": [forecast]}))

    def back_up(self):
        self.restore_backup = back_up(self.url), self.today

    def restore(self):
        restore, self.today = self.restore_backup
        restore()

    def restore_and_post(self):
        """The API sees nothing of the restored store until its ids have been used again."""
        self.restore()
        with client_for(self.url) as other:
            ours, self.client = self.client, other
            self.post()
            self.publish()
            self.client = ours


EPISODES = [
    ["post"],
    ["post_late"],
    ["post_suspect", "confirm", "retract", "retry"],
    ["post_suspect", "retract", "force"],
    ["set_aside", "undo"],
    ["activate"],
    ["put_forecasts"],
    ["back_up", "post", "restore_and_post", "restore"],
]


def test_a_running_api_equals_a_new_process_after_every_change(database_url, client, new_processes):
    desk = Desk(client, database_url, seed=database_url.partition(":")[0])
    desk.set_up()
    paths, statuses = cached_paths(client.app), set()
    steps = [step for episode in desk.rng.sample(EPISODES, len(EPISODES)) for step in episode]
    for number, step in enumerate(steps):
        getattr(desk, step)()
        if step == "back_up":
            continue
        if step == "post" or desk.rng.random() < 0.6:
            desk.publish()
            assert get(client, "/releases", status="pending")["items"] == []
        expected = new_processes.submit(answers_of_new_api, database_url, paths)
        served = answers(client, paths)
        stale = [path for path, answer in expected.result().items() if served[path] != answer]
        assert stale == [], steps[: number + 1]
        statuses |= {(path, status) for path, (status, _) in served.items()}
    assert {path for path, status in statuses if status == 200} == set(paths)
