import socket
from pathlib import Path

import pytest

from app.feeds.sample import sample_files
from tests.system.processes import d2fm, free_port, succeeds


def mistake(*arguments, **settings):
    result = d2fm(*arguments, **settings)
    assert result.returncode != 0
    (line,) = result.stderr.splitlines()
    return line


def test_import_train_and_nowcast_with_no_set_up():
    assert "Stored 2 releases" in succeeds("import", *sample_files())
    assert succeeds("import", *sample_files()) == "Stored 0 releases; 2 already stored.\n"
    assert "d2fm train" in mistake("nowcast", "GDPC1")
    Path("spec.toml").write_text("[model]\nfactors = 2\nseeds = 1\nmax_iterations = 2")
    trained = succeeds("train", "--as-of", "2016-06-30", "--spec", "spec.toml")
    assert "Published model 1 for GDPC1: 1 member, 29 series" in trained
    assert succeeds("nowcast", "GDPC1", "--as-of", "2016-06-30").startswith("GDPC1 2016Q2: ")
    assert "did you mean GDPC1" in mistake("nowcast", "GDP")
    assert "holds other data" in mistake(
        "demo", "--port", free_port(), D2FM_DATABASE_URL="sqlite:///d2fm.db"
    )


def test_a_bad_file_is_named_and_the_others_are_stored():
    Path("[bold]bad.csv").write_text("date,X\n2016-01-01,oops\n")
    result = d2fm("import", "[bold]bad.csv", sample_files()[0])
    assert (result.returncode, result.stdout.startswith("Stored 1 release:")) == (1, True)
    assert result.stderr.startswith("error: [bold]bad.csv: row 2, column X: 'oops'")


@pytest.mark.parametrize(
    ("arguments", "settings", "named"),
    [
        (["import", "nothing.csv"], {}, "nothing.csv: no such file"),
        (["import", ".", "--released-at", "May"], {}, "--released-at: 'May' is not a time"),
        (["train"], {}, "no data yet"),
        (["train", "--spec", "best"], {}, "neither a file nor a preset"),
        (["nowcast"], {}, "Missing argument"),
        (["serve", "--host", "example.invalid"], {}, "set D2FM_API_KEYS"),
        (["migrate"], {"D2FM_DATABASE_URL": "nonsense"}, "not a database URL"),
        (
            ["migrate"],
            {"D2FM_DATABASE_URL": "sqlite:///no/such/folder.db"},
            "cannot use the database",
        ),
        (["worker"], {"D2FM_DEVICE": "tpu"}, "D2FM_DEVICE"),
    ],
)
def test_a_mistake_gets_one_line(arguments, settings, named):
    assert named in mistake(*arguments, **settings)


def test_a_port_in_use_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in mistake("demo", "--port", taken.getsockname()[1])


def test_migrate_can_be_run_twice(database_url):
    first, second = (succeeds("migrate", D2FM_DATABASE_URL=database_url) for _ in range(2))
    assert first == second
    assert first.startswith("The database is at schema")
