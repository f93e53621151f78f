"""What each released version stored must open, and what was written against it must still work."""

import copy
import gzip
import json
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory

from app.database import make_engine, migrate
from app.registry.spec import load_spec
from model.ensemble import artifact
from tests.formats.breaks import breaks
from tests.support.api import client_for, get
from tests.support.databases import new_database
from tests.support.postgres import TOOLS

FOLDERS = sorted(Path(__file__).parent.glob("schema-*"))
released = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def unzipped(folder, name):
    return gzip.decompress((folder / f"{name}.gz").read_bytes())


def for_tools(url):
    return url.replace("+psycopg", "")


def assert_holds(found, recorded):
    """Fields may have been added since."""
    if isinstance(recorded, dict):
        for name, value in recorded.items():
            assert_holds(found[name], value)
    elif isinstance(recorded, list):
        for pair in zip(found, recorded, strict=True):
            assert_holds(*pair)
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=1e-6, abs=1e-9)
    else:
        assert found == recorded


def test_todays_formats_are_recorded():
    head = ScriptDirectory(str(Path(__file__).parents[2] / "migrations")).get_current_head()
    assert FOLDERS[-1].name == f"schema-{head}-artifact-{artifact.FORMAT_VERSION}"


@released
@pytest.mark.slow
def test_its_database_opens_and_gives_the_same_answers(folder, database_url):
    engine = make_engine(database_url)
    if engine.name == "sqlite":
        Path(engine.url.database).write_bytes(unzipped(folder, "sqlite.db"))
    else:
        command = [TOOLS / "psql", "--quiet", "--set", "ON_ERROR_STOP=1", for_tools(database_url)]
        subprocess.run(
            command, input=unzipped(folder, "postgresql.sql"), check=True, stdout=subprocess.DEVNULL
        )
    migrate(engine)
    engine.dispose()
    with client_for(database_url) as client:
        for question, answer in json.loads(unzipped(folder, "answers.json"))[engine.name].items():
            assert_holds(client.get(question).json(), answer)
        assert any(item["weight"] for item in get(client, "/nowcast/GDP/predictors")["items"])


def test_a_quarterly_series_does_not_become_a_stock_by_migration(tmp_path):
    (path := tmp_path / "old.db").write_bytes(unzipped(FOLDERS[1], "sqlite.db"))
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE series SET aggregation = 'last'")
    migrate(engine := make_engine(f"sqlite:///{path}"))
    engine.dispose()
    with client_for(f"sqlite:///{path}") as client:
        assert [get(client, f"/series/{key}")["aggregation"] for key in ("GDP", "W")] == [
            "mean",
            "last",
        ]


@released
def test_its_artifacts_and_spec_open(folder):
    linear, curved = (
        artifact.load((folder / f"{name}.safetensors").read_bytes())
        for name in ("linear", "nonlinear")
    )
    assert (linear.members[0].nonlinear, curved.members[0].nonlinear.activation) == (None, "tanh")
    assert linear.target == load_spec(str(folder / "spec.toml")).target


@released
def test_its_api_is_not_broken(folder):
    with client_for("sqlite:///d2fm.db") as client:
        assert (
            list(breaks(json.loads(unzipped(folder, "openapi.json")), client.app.openapi())) == []
        )


@pytest.mark.parametrize(
    ("change", "breaking"),
    [
        (lambda paths, schemas: paths.pop("/indicator"), True),
        (lambda paths, schemas: paths["/indicator"]["get"]["parameters"].pop(), True),
        (lambda paths, schemas: schemas["EstimateOut"]["properties"].pop("std"), True),
        (
            lambda paths, schemas: schemas["Nowcast"]["properties"]["value"].update(type="string"),
            True,
        ),
        (lambda paths, schemas: schemas["ReleaseIn"]["required"].append("source"), True),
        (lambda paths, schemas: schemas["Mode"]["enum"].pop(), True),
        (lambda paths, schemas: schemas["Nowcast"]["properties"].update(more={}), False),
    ],
)
def test_a_breaking_change_is_seen(change, breaking):
    old = json.loads(unzipped(FOLDERS[0], "openapi.json"))
    new = copy.deepcopy(old)
    change(new["paths"], new["components"]["schemas"])
    assert bool(list(breaks(old, new))) == breaking


def test_a_backup_taken_in_service_restores_everything(request, client, database_url, july):
    if database_url.startswith("sqlite"):
        restored = "sqlite:///backup.db"
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as connection:
            connection.execute("VACUUM INTO 'backup.db'")
    else:
        restored = new_database(request, "postgresql")
        dump = subprocess.check_output(
            [TOOLS / "pg_dump", "--format", "custom", for_tools(database_url)]
        )
        subprocess.run(
            [TOOLS / "pg_restore", "--no-owner", "--dbname", for_tools(restored)],
            input=dump,
            check=True,
        )
    with client_for(restored) as copied:
        for path in (
            "/nowcast/GDPC1",
            "/nowcast/GDPC1/history",
            "/nowcast/GDPC1/news",
            "/models",
            "/releases",
        ):
            assert get(copied, path) == get(client, path)
        assert copied.post("/models").json()["id"] == 2
