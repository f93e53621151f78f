import gc
import os
import shutil
import tarfile
from pathlib import Path

import pytest
from hypothesis import settings

from app.database import open_database
from app.feeds.sample import sample_vintages
from app.jobs import worker
from model.tasks import TaskRunner
from tests.support.api import client_for
from tests.support.databases import (
    BACKENDS,
    advance,
    database_for_test,
    new_database,
    postgres_server,
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SYSTEM_TESTS = Path(__file__).with_name("system")
LONGEST_FILES = {"test_real_data.py", "test_backtest.py", "test_dashboard.py", "test_unattended.py"}


def pytest_itemcollected(item):
    if item.path.is_relative_to(SYSTEM_TESTS) or "real_data" in item.fixturenames:
        item.add_marker("slow")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Run the files that have slow tests first, so that the workers finish together."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path.name not in LONGEST_FILES, item.path not in slow_files))


def pytest_collection_finish():
    """Keep the garbage collector from searching the loaded libraries again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _no_outside_settings(monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith("D2FM_") and name != "D2FM_TEST_DATA":
            monkeypatch.delenv(name)
    monkeypatch.setenv("D2FM_JOBS", "1")  # the cores are taken by other tests
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def _cached_training(tmp_path_factory):
    """Let a worker's round in this process reuse any earlier fit of the same data and settings."""
    folder = tmp_path_factory.mktemp("tasks")

    def runner(executor):
        return TaskRunner(executor, folder=None if executor else folder)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worker, "TaskRunner", runner)
        yield


@pytest.fixture
def uncached_training(monkeypatch):
    """Train afresh and keep no result, as a test must if it patches `model` or torch."""
    monkeypatch.setattr(worker, "TaskRunner", TaskRunner)


@pytest.fixture(scope="session")
def postgres():
    """The URL of a real PostgreSQL server that lives for this run."""
    with postgres_server() as url:
        yield url


@pytest.fixture(params=BACKENDS)
def database_url(request):
    """The URL of a database that is empty unless the test also uses `sessions`."""
    return database_for_test(request, request.param)


@pytest.fixture
def postgres_url(request):
    return new_database(request, "postgresql")


@pytest.fixture
def sessions(database_url):
    sessions = open_database(database_url)
    yield sessions
    sessions.kw["bind"].dispose()


@pytest.fixture(scope="session")
def real_data(request):
    if not (folder := os.environ.get("D2FM_TEST_DATA")):
        pytest.skip("set D2FM_TEST_DATA to the folder of real vintages; see docs/development.md")
    return request.config.invocation_params.dir / folder


@pytest.fixture(scope="session")
def unpacked(real_data, tmp_path_factory):
    """A folder that holds fred-md/ and nyfed-2016/."""
    folder = tmp_path_factory.mktemp("vintages")
    for name in ("fred-md.tar.xz", "nyfed-2016.tar.xz"):
        with tarfile.open(real_data / name) as archive:
            archive.extractall(folder, filter="data")
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def client(database_url, sessions):
    with client_for(database_url) as client:
        yield client


@pytest.fixture(scope="session")
def vintages():
    return sample_vintages()


@pytest.fixture
def june(database_url, sessions):
    """The sample's first vintage, of 2016-06-29."""
    advance(database_url, sessions, "june")


@pytest.fixture
def trained(database_url, sessions, june):
    """Model 1, trained on that vintage, and its first update."""
    advance(database_url, sessions, "trained")


@pytest.fixture
def july(database_url, sessions, trained):
    """The second vintage, of 2016-07-29, applied."""
    advance(database_url, sessions, "july")
