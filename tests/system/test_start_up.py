"""Each process loads only what it uses."""

import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory
from typer.testing import CliRunner

from app.cli.main import COMMANDS, cli, load_command
from app.database import revisions
from app.feeds.sample import sample_files
from tests.support.processes import free_port

NEVER = {"alembic", "dask", "distributed", "httpx", "jinja2", "plotly", "statsmodels", "xlsxwriter"}
NEVER |= {"scipy.optimize", "scipy.signal", "scipy.stats", "torch._dynamo"}
WEB, FILES = {"fastapi", "starlette", "uvicorn"}, {"pandas", "app.feeds.reading"}
TRAINING = {"torch", "model.selection.selection"}


@pytest.fixture
def database_url(tmp_path, monkeypatch):
    monkeypatch.setenv("D2FM_DATABASE_URL", url := f"sqlite:///{tmp_path}/d2fm.db")
    return url


def loaded_by(code, *arguments):
    listing = "import atexit, sys; atexit.register(lambda: print('', *sys.modules))"
    command = [sys.executable, "-c", f"{listing}\n{code}", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return set(result.stdout.splitlines()[-1].split())


def loaded_by_command(*arguments, before=""):
    return loaded_by(f"{before}\nfrom app.cli.main import main; main()", *arguments)


def test_the_help_lists_each_command_as_it_describes_itself():
    assert {name: load_command(name).help for name in COMMANDS} == {
        name: summary for name, (_, summary) in COMMANDS.items()
    }
    assert "Did you mean 'nowcast'" in CliRunner().invoke(cli, ["nowcst"]).output


def test_the_help_loads_no_command():
    assert not loaded_by_command("--help") & {"numpy", "pydantic", "sqlalchemy", "app.cli.console"}


def test_nowcast_and_import_load_only_what_they_use(sessions, trained):
    sessions.kw["bind"].dispose()
    assert not loaded_by_command("nowcast", "GDPC1") & (NEVER | WEB | FILES | TRAINING)
    assert not loaded_by_command("import", sample_files()[1]) & (NEVER | WEB | TRAINING)
    assert not Path("d2fm.db-wal").exists()  # so the database was closed, and is one file


@pytest.mark.parametrize(
    ("command", "unused"),
    [("scheduler", WEB | FILES | TRAINING), ("worker", WEB | FILES | {"torch"})],
)
def test_the_jobs_load_only_what_they_use(sessions, command, unused):
    stop_after_a_round = (
        "import os, signal, app.jobs.processes as p\n"
        "p.heartbeat = lambda _: os.kill(os.getpid(), signal.SIGTERM)"
    )
    assert not loaded_by_command(command, before=stop_after_a_round) & (NEVER | unused)


def test_the_api_loads_neither_job(sessions):
    only_make_the_app = (
        "import uvicorn.importer\n"
        "uvicorn.run = lambda app, **_: uvicorn.importer.import_from_string(app)()"
    )
    found = loaded_by_command(
        "serve", "--api-only", "--port", free_port(), before=only_make_the_app
    )
    assert "app.main" in found
    assert not found & (NEVER | TRAINING | {"pandas", "app.jobs.scheduler", "app.jobs.worker"})


def test_a_pools_process_loads_only_the_model():
    found = loaded_by(
        "import app.cli.main, app.jobs.parent; app.jobs.parent.join_pool()\n"
        "import model.selection.validation, model.training.fit\n"
        "import torch; from model.training.adam import Adam\n"
        "x = torch.ones(1, requires_grad=True); x.sum().backward(); Adam([x], 0.1).step()"
    )
    assert not found & (NEVER | WEB | FILES | {"sqlalchemy", "pydantic_settings"})


def test_the_revisions_that_the_files_name_are_alembics():
    scripts = ScriptDirectory(str(files("migrations")))
    assert list(revisions()) == [each.revision for each in scripts.walk_revisions()][::-1]
