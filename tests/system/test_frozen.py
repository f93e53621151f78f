"""Frozen processes and a frozen database, and servers that are set up in other ways."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from datetime import timedelta
from itertools import count

import pytest
from sqlalchemy import text

from app.database import OUTAGES, Lock, acquire_lock, open_database
from app.jobs import periodic, wakeups
from app.nowcasts.publishing import publish_pending
from tests.support import chaos
from tests.support.api import client_for, get
from tests.support.postgres import PGBOUNCER, own_postgres, pgbouncer
from tests.support.processes import eventually
from tests.support.signals import frozen
from tests.support.wakeups import assert_rests_and_wakes

TIMEOUT = 0.5
NUMBERS = count()
pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]

# For each line it reads, it runs those statements under the lock, and computes until the next line.
HOLDER = """
import select, sys
from app.database import OUTAGES, Lock, acquire_lock, make_engine
engine = make_engine(sys.argv[1])
while line := sys.stdin.readline():
    try:
        with engine.begin() as connection:
            acquire_lock(connection, Lock.INGEST)
            for statement in line.split(";"):
                print("running", flush=True)
                connection.exec_driver_sql(statement)
            print("computing", flush=True)
            while not select.select([sys.stdin], [], [], 0.001)[0]:
                sum(range(10_000))
            sys.stdin.readline()
        print("committed", flush=True)
    except OUTAGES:
        print("undone", flush=True)
"""
WRITE = "INSERT INTO chores VALUES ('mine', '2016-01-01', 0, 0)"


@pytest.fixture(autouse=True)
def _short_timeout(monkeypatch, _no_outside_settings):
    monkeypatch.setenv("D2FM_DATABASE_TIMEOUT_SECONDS", str(TIMEOUT))


@pytest.fixture(scope="module")
def server():
    with own_postgres() as postgres:
        yield postgres


@pytest.fixture(params=["direct", "pgbouncer"])
def url(request, server):
    """Of a database in SQL_ASCII, whose default is repeatable read."""
    if request.param == "pgbouncer" and not PGBOUNCER:
        pytest.skip("needs PgBouncer: apt-get install pgbouncer")
    name = f"awkward_{next(NUMBERS)}"
    server.run(f"CREATE DATABASE {name} ENCODING SQL_ASCII LOCALE 'C' TEMPLATE template0")
    server.run(f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'")
    direct = f"{server.url.rpartition('/')[0]}/{name}"
    if request.param == "direct":
        yield direct
    else:
        with pgbouncer(direct) as pooled:
            yield pooled


@contextmanager
def holder(url):
    """The process, and a function that sends it a line and returns its next remarks."""

    def tell(line, remarks):
        if line is not None:
            print(line, file=process.stdin, flush=True)
        return [process.stdout.readline().strip() for _ in range(remarks)][-1]

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLDER, url], **pipes) as process:
        try:
            yield process, tell
        finally:
            process.kill()


def post(client):
    table = "date,A\n2016-04-01,1\n2016-05-01,2\n2016-06-01,3\n"
    return client.post("/releases?released_at=2016-07-01", content=table)


def assert_unavailable(reply):
    assert (reply.status_code, reply.headers.get("retry-after")) == (503, "5")


def test_a_lock_stays_with_a_busy_process_and_is_taken_from_a_frozen_one(url):
    with ThreadPoolExecutor(1) as pool, holder(url) as (process, tell), client_for(url) as client:
        tell(WRITE, 2)
        posting = pool.submit(post, client)
        assert wait([posting], 2.5 * TIMEOUT).not_done
        with frozen(process):
            assert posting.result(10).status_code == 202
        assert tell("", 1) == "undone"
        tell(WRITE, 2)  # which would break the primary key, had the first been stored
        assert tell("", 1) == "committed"


def test_a_lock_is_also_taken_back_by_one_that_never_waits_for_it(postgres_url):
    def is_free():
        with sessions.begin() as session:
            return acquire_lock(session.connection(), Lock.INGEST, wait=False)

    sessions = open_database(postgres_url)
    with holder(postgres_url) as (process, tell):
        tell(WRITE, 2)
        assert not is_free()
        with frozen(process):
            eventually(is_free)
    sessions.kw["bind"].dispose()


def test_what_froze_within_a_statement_is_ended_and_a_wait_for_its_rows_too(postgres_url):
    sessions = open_database(postgres_url)
    with holder(postgres_url) as (process, tell):
        tell(f"{WRITE}; SELECT pg_sleep(0.3), repeat('x', 20000000)", 2)
        time.sleep(0.1)
        with frozen(process), sessions.begin() as session:
            session.execute(text(WRITE))  # a long statement, which must not be given up
        assert tell(None, 1) == "undone"
    sessions.kw["bind"].dispose()


def test_a_login_that_acts_as_another_role_tells_work_from_silence(server):
    for statement in (
        "CREATE ROLE owner",
        "CREATE ROLE login LOGIN IN ROLE owner",
        "ALTER ROLE login SET role owner",
        "CREATE DATABASE owned OWNER owner",
    ):
        server.run(statement)
    url = f"postgresql://login@127.0.0.1:{server.port}/owned"
    sessions = open_database(url)
    with holder(url) as (process, tell), sessions.begin() as session:
        session.execute(text(f"SELECT pg_sleep({3 * TIMEOUT})"))  # it must not be given up
        tell(WRITE, 2)
        with frozen(process):
            acquire_lock(session.connection(), Lock.INGEST)
        assert session.scalar(text("SELECT current_user")) == "owner"
        assert tell("", 1) == "undone"
    sessions.kw["bind"].dispose()


def test_on_sqlite_writes_get_503_until_the_frozen_process_thaws(tmp_path):
    url = f"sqlite:///{tmp_path}/d2fm.db"
    with holder(url) as (process, tell), client_for(url) as client:
        tell(WRITE, 2)
        with frozen(process):
            assert_unavailable(post(client))
            began = time.monotonic()
            assert_unavailable(post(client))
            assert time.monotonic() - began < 4 * TIMEOUT
            assert get(client, "/releases")["items"] == []
        assert tell("", 1) == "committed"
        assert post(client).status_code == 202


def test_a_frozen_database_gets_503_and_everything_carries_on_when_it_thaws(server, monkeypatch):
    monkeypatch.setattr(wakeups, "QUIET_SECONDS", 0.1)
    url = f"{server.url}?connect_timeout=2"
    sessions = open_database(url)
    with (
        ThreadPoolExecutor(6) as pool,
        client_for(url) as client,
        closing(wakeups.wakeups(sessions, 0.01)) as watch,
        sessions() as session,
    ):
        get(client, "/series")
        next(watch)
        acquire_lock(session.connection(), Lock.INGEST)
        with server.frozen():
            replies = [pool.submit(client.get, path) for path in ("/readyz", "/series")]
            replies.append(pool.submit(post, client))
            watching = pool.submit(lambda: [next(watch) for _ in range(5)])
            with pytest.raises(OUTAGES, match="does not answer"):
                session.execute(text(WRITE))
            for reply in replies:
                assert_unavailable(reply.result(20))
            watching.result(20)
        eventually(lambda: client.get("/readyz").is_success)
        assert post(client).status_code == 202
        assert len(get(client, "/series")["items"]) == 1
        next(watch)
    sessions.kw["bind"].dispose()


def test_a_pooler_repeatable_read_and_sql_ascii_change_nothing(url, monkeypatch):
    monkeypatch.delenv("D2FM_DATABASE_TIMEOUT_SECONDS")
    sessions = chaos.seeded(url)
    with client_for(url) as client, ThreadPoolExecutor(4) as pool:
        bodies = [{**chaos.release(n), "source": "Росстат"} for n in range(12)]
        replies = list(pool.map(lambda body: client.post("/releases", json=body), bodies))
        assert {reply.status_code for reply in replies} == {202}
        publish_pending(sessions)
        last = get(client, f"/releases/{get(client, '/nowcast/GDPC1')['release_id']}")
        assert (last["source"], last["status"]) == ("Росстат", "applied")
    with closing(wakeups.wakeups(sessions, 0.01)) as watch:
        assert_rests_and_wakes(sessions, watch)
    sessions.kw["bind"].dispose()


def test_a_thawed_scheduler_does_not_set_a_periodic_job_back(tmp_path):
    sessions = open_database(f"sqlite:///{tmp_path}/d2fm.db")
    lapsed, fresh = (periodic.claim(sessions, "webhook", timedelta()) for _ in range(2))
    lapsed.cursor, fresh.cursor = 1, 5
    for job in (fresh, lapsed):
        periodic.reschedule(sessions, job, timedelta())
    assert periodic.claim(sessions, "webhook", timedelta()).cursor == 5
