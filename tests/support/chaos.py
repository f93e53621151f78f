"""Real processes under a stream of releases, some killed or frozen. `make soak` runs it long."""

import random
import tempfile
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from itertools import count, cycle
from pathlib import Path
from threading import Event

import httpx
import psutil
from sqlalchemy import func, select

from app.database import open_database
from app.feeds.posted import ReleaseIn
from app.feeds.sample import sample_vintages
from app.jobs.leases import MOST_ATTEMPTS
from app.nowcasts import answers
from app.nowcasts.tables import Update
from app.registry import models
from app.registry.spec import Spec
from app.registry.tables import Activation, Model
from app.vintages import ingestion, series
from app.vintages.tables import Release
from tests.support.api import QUICK_SPEC, work
from tests.support.faults import LEASE_SECONDS, TIMEOUT_SECONDS, Faults
from tests.support.forks import forking
from tests.support.postgres import own_postgres
from tests.support.preloaded import Command
from tests.support.processes import environment, eventually, free_port

CUT_OFF = "2016-06-29"
LEVELS = {"PAYEMS": 144_000, "INDPRO": 104, "RSAFS": 456_000, "HOUST": 1180}
SPECS = {  # so that a release is for one, two or all three of them
    "default": QUICK_SPEC,
    "output": {**QUICK_SPEC, "series": {"PAYEMS": {}, "INDPRO": {}, "TCU": {}}},
    "jobs": {**QUICK_SPEC, "target": "PAYEMS", "series": {"RSAFS": {}, "GDPC1": {}}},
}


def release(number):
    key, rng = list(LEVELS)[number % len(LEVELS)], random.Random(number)
    moment = datetime(2016, 7, 1, tzinfo=UTC) + timedelta(minutes=number)
    value = LEVELS[key] * rng.uniform(0.999, 1.001)
    cell = {"series_id": key, "date": "2016-06", "value": value}
    return {
        "source": f"feed {number % 3}",
        "released_at": moment.isoformat(),
        "observations": [cell],
    }


def seeded(url, nowcasters=("default",)):
    sessions = open_database(url)
    for name in nowcasters:
        with sessions.begin() as session:
            ingestion.ingest(session, sample_vintages()[0])
            models.request(session, nowcaster=name, spec=Spec.model_validate(SPECS[name]))
        work(sessions)
    return sessions


class Fleet:
    """APIs, two schedulers and two workers for three nowcasters. What dies is started again."""

    def __init__(self, postgres, folder, start, apis, api_workers, settings):
        self.postgres, self.folder, self.start = postgres, Path(folder), start
        self.sessions = seeded(postgres.url, SPECS)
        ports = {}
        while len(set(ports.values())) < apis:
            ports = {f"api {n + 1}": free_port() for n in range(apis)}
        serve = ["serve", "--api-only", "--workers", str(api_workers), "--port"]
        self.commands = {
            **{name: [*serve, str(port)] for name, port in ports.items()},
            **{f"{role} {n}": [role] for role in ("scheduler", "worker") for n in (1, 2)},
        }
        self.settings = {
            "D2FM_DATABASE_URL": f"{postgres.url}?connect_timeout=2",
            "D2FM_LEASE_SECONDS": str(LEASE_SECONDS),
            "D2FM_JOBS": "1",
            **settings,
        }
        self.clients = [
            httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60)
            for port in ports.values()
        ]
        self.running, self.logs, self.retries, self.closing = {}, {}, 0, Event()
        self._starts = count()

    def revive(self):
        if self.postgres.process.poll() is not None:
            self.postgres.start()
            self.postgres.wait()
        for name, command in self.commands.items():
            if name not in self.running or self.running[name].poll() is not None:
                self.logs[name] = self.folder / f"{next(self._starts)} {name}.log"
                self.logs[name].touch()
                variables = {**self.settings, "PGAPPNAME": f"d2fm {name}"}
                self.running[name] = self.start(command, variables, self.logs[name])

    def kill(self, name):
        if name == "postgres":
            self.postgres.kill()
        else:
            self.running[name].kill()
            self.running[name].wait()

    def logged(self, words):
        """How often, by all the processes that there have been."""
        return sum(each.read_text().count(words) for each in self.folder.iterdir())

    def send(self, path, body, api=0):
        """As a feed should: again and again, until it is acknowledged."""

        def acknowledged():
            assert not self.closing.is_set()
            try:
                reply = self.clients[api].post(path, json=body)
                assert reply.status_code in (200, 202, 503), reply.text
                if reply.is_success:
                    return reply.json()
            except httpx.TransportError:
                pass
            self.retries += 1
            time.sleep(0.05)
            return None

        return eventually(acknowledged)["id"]

    def is_settled(self):
        self.revive()
        with self.sessions() as session:
            pending = session.scalar(select(Release.id).filter_by(status="pending").limit(1))
            unfinished = select(Model.id).where(Model.status.in_(["queued", "training"]))
            return not pending and not session.scalar(unfinished.limit(1))

    def close(self):
        self.closing.set()
        for process in self.running.values():
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        try:
            for process in self.running.values():
                process.wait(60)
        finally:
            for process in self.running.values():
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        for client in self.clients:
            client.close()
        self.sessions.kw["bind"].dispose()


def _execute(arguments, variables, log):
    return Command(arguments, variables, log, log)


@contextmanager
def fleet(start=_execute, apis=1, api_workers=1, **settings):
    with (
        own_postgres() as postgres,
        tempfile.TemporaryDirectory() as folder,
        closing(Fleet(postgres, folder, start, apis, api_workers, settings)) as made,
    ):
        try:
            made.revive()
            made.send("/releases", release(0))
            yield made
        except BaseException:
            for name, log in made.logs.items():
                print(f"The log of {name} ends:\n{log.read_text()[-1500:]}")
            raise


def under_fire(kills, freezes=0, seed=0, report=lambda line: None):
    """Kill processes at their work while four feeds post, and freeze each role `freezes` times."""
    numbers, done, acknowledged = count(1), Event(), {}
    with (
        ThreadPoolExecutor(6) as feeds,
        forking(environment()) as fork,
        fleet(fork, apis=2, D2FM_DATABASE_TIMEOUT_SECONDS=str(TIMEOUT_SECONDS)) as service,
    ):

        def feed(api):
            while not done.wait(random.uniform(0, 0.8)):
                number = next(numbers)
                acknowledged[number] = service.send("/releases", release(number), api)

        def ask_for_models():
            for name in cycle(SPECS):
                while not faults.needs_a_run.wait(0.1):
                    if done.is_set():
                        return
                service.send(f"/models?nowcaster={name}", {"as_of": CUT_OFF})
                if done.wait(LEASE_SECONDS):
                    return

        began, faults = time.monotonic(), Faults(service, kills, freezes, seed)
        streams = [*(feeds.submit(feed, n % 2) for n in range(4)), feeds.submit(ask_for_models)]
        try:
            with closing(faults):
                while faults.are_left():
                    for stream in filter(Future.done, streams):
                        stream.result()
                    if faults.step() and faults.kills.total() % max(kills // 40, 10) == 0:
                        report(
                            f"{faults.kills.total()} kills, {faults.freezes.total()} freezes and "
                            f"{len(acknowledged)} releases in {time.monotonic() - began:.0f} s"
                        )
        finally:
            done.set()
        seconds = time.monotonic() - began
        report("auditing")
        eventually(lambda: service.is_settled() and all(stream.done() for stream in streams))
        for stream in streams:
            stream.result()
        return {
            "kills": dict(faults.kills),
            "freezes": dict(faults.freezes),
            "seconds": round(seconds),
            "locks_taken_back": service.logged("a lock is taken back"),
            "tracebacks_logged": service.logged("Traceback"),
            "retries": service.retries,
            **audit(service, acknowledged),
        }


def burst(size):
    """Five API workers take releases as fast as eight feeds can send them."""
    with fleet(api_workers=5) as service, ThreadPoolExecutor(8) as feeds:
        for name in SPECS:
            service.send(f"/models?nowcaster={name}", {"as_of": CUT_OFF})
        eventually(service.is_settled)
        numbers, began = [*range(1, size + 1), *range(1, size + 1, 10)], time.monotonic()
        ids = list(feeds.map(lambda number: service.send("/releases", release(number)), numbers))
        posted = time.monotonic()
        eventually(service.is_settled)
        times = {
            "seconds_to_post": posted - began,
            "seconds_to_catch_up": time.monotonic() - posted,
        }
        assert len(set(zip(numbers, ids, strict=True))) == size  # a repeat gets the same id
        counted = service.clients[0].get("/metrics").text
        assert f'route="/releases",status="202"}} {size + 1}.0' in counted  # by all five together
        return {**times, **audit(service, dict(zip(numbers, ids, strict=True)))}


def audit(service, acknowledged):
    """Check that each job was done once, and that the end is that of a clean run."""
    eventually(service.is_settled)
    with service.sessions() as session:
        stored = {
            row.id: row for row in session.scalars(select(Release).offset(2).order_by(Release.id))
        }
        assert sorted(stored) == sorted(acknowledged.values())
        for number, release_id in acknowledged.items():
            assert stored[release_id].released_at.isoformat() == release(number)["released_at"]
        assert {row.status for row in stored.values()} == {"applied"}
        updates = session.execute(select(Update.model_id, Update.position)).all()
        assert len(set(updates)) == len(updates)
        trained = session.scalars(select(Model)).all()
        ready = [model for model in trained if model.status == "ready"]
        reasons = {model.reason for model in trained} - {None}
        assert reasons <= {f"its worker stopped {MOST_ATTEMPTS} times"}, reasons
        assert len({(model.nowcaster, model.checksum) for model in ready}) == len(SPECS)
        assert session.scalar(select(func.count(Activation.id))) == len(ready)
        last = {
            name: answers.history(session, "GDPC1", nowcaster=name).points[-1] for name in SPECS
        }
        assert last["default"].position == len(stored) + 2
    with (
        tempfile.TemporaryDirectory() as folder,
        seeded(f"sqlite:///{folder}/a.db", SPECS)() as clean,
    ):
        frequencies = series.frequencies(clean)
        sent = [
            ReleaseIn(**release(number)).submission(frequencies) for number in (0, *acknowledged)
        ]
        ingestion.ingest_all(clean, sent)
        difference = max(
            abs(answers.nowcast(clean, "GDPC1", nowcaster=name).value - point.value)
            for name, point in last.items()
        )
    assert difference < 1e-9
    retaken = sum(model.attempts - 1 for model in trained)
    figures = {"releases": len(stored), "updates": len(updates), "models": len(ready) - len(SPECS)}
    figures["runs_given_up_after_ten_kills"] = len(trained) - len(ready)
    return {**figures, "runs_taken_up_again": retaken, "difference_from_a_clean_run": difference}
