import re
import socket
import tomllib
from pathlib import Path

import numpy as np
import pytest

from app.feeds.sample import sample_files
from tests.support.files import saved
from tests.support.preloaded import d2fm, succeeds
from tests.support.processes import free_port
from tests.support.simulated import simulate


def mistake(*arguments, **settings):
    result = d2fm(*arguments, **settings)
    assert result.returncode != 0
    (line,) = result.stderr.splitlines()
    return line


def test_import_train_and_nowcast_with_no_set_up():
    assert "Stored 2 releases" in succeeds("import", *sample_files())
    assert succeeds("import", *sample_files()) == "Stored 0 releases; 2 already stored.\n"
    assert "d2fm train" in mistake("nowcast", "GDPC1")
    Path("spec.toml").write_text("[model]\nfactors = 2\nseeds = 1\n[selection]\nyears = 0")
    trained = succeeds("train", "--as-of", "2016-06-30", "--spec", "spec.toml")
    assert "Published model 1 for GDPC1: 1 member, 29 series" in trained
    assert succeeds("nowcast", "GDPC1", "--as-of", "2016-06-30").startswith("GDPC1 2016Q2: ")
    assert "did you mean GDPC1" in mistake("nowcast", "GDP")
    assert "holds other data" in mistake(
        "demo", "--port", free_port(), D2FM_DATABASE_URL="sqlite:///d2fm.db"
    )


def test_a_forced_value_is_listed_and_can_be_set_aside_as_a_one_off():
    rows = "".join(f"2020-{month:02},{100 + month % 3}\n" for month in range(1, 13))
    Path("old.csv").write_text(f"date,A\n{rows.replace('2020', '2019')}{rows}")
    Path("new.csv").write_text("date,A\n2021-01,60\n")
    succeeds("import", "old.csv")
    forced = succeeds("import", "new.csv", "--force-series", "A")
    assert "Confirmed by force: A 2021-01-01 = 60," in forced
    succeeds("set-aside", "A", "2021-01", "--reason", "A [bold]strike")
    assert "A [bold]strike" in succeeds("one-offs")
    assert "counts again" in succeeds("set-aside", "A", "2021-01", "--undo")


def test_a_bad_file_is_named_and_the_others_are_stored():
    Path("[bold]bad.csv").write_text("date,X\n2016-01-01,oops\n")
    result = d2fm("import", "[bold]bad.csv", sample_files()[0])
    assert (result.returncode, result.stdout.startswith("Stored 1 release:")) == (1, True)
    assert result.stderr.startswith("error: [bold]bad.csv: row 2, column X: 'oops'")


def test_a_bad_series_fails_the_import_unless_it_is_skipped():
    Path("data.csv").write_text("date,X,Y\n2016-01,1,1\n2016-02,2,oops\n2016-03,3,3\n")
    result = d2fm("import", "data.csv")
    assert (result.returncode, "Stored 1 release" in result.stdout) == (1, True)
    assert "Y was passed over" in result.stderr
    assert not d2fm("import", "data.csv", "--skip", "y").stderr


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


def test_another_economy_from_one_workbook_in_three_commands():
    _, panel = simulate(series=9, months=200, rho=0.8)
    months = np.arange("2005-01", "2021-09", dtype="datetime64[M]")
    levels = 100 * np.exp(np.nancumsum(0.002 + 0.002 * panel, axis=0))
    monthly = [
        [f"{day:%d.%m.%Y}", *row[1:]]
        for day, row in zip(months.tolist(), levels.tolist(), strict=True)
    ]
    monthly[-1][1:4] = [None] * 3
    quarterly = [
        [f"Q{day.month // 3} {day.year}", level]
        for day, level in zip(months.tolist()[2::3], levels[2::3, 0].tolist(), strict=True)
    ]
    sheets = {
        "Monate": [["Datum", *(f"Reihe {n}" for n in range(1, 9))], *monthly],
        "Quartale": [["Quartal", "BIP"], *quarterly],
    }
    Path("daten.xlsx").write_bytes(saved(sheets))
    command = ("import", "daten.xlsx", "--released-at", "2021-09-20")
    assert re.search(
        r"BIP +National accounts +quarterly +log_diff +66", succeeds(*command, "--dry-run")
    )
    assert "Stored 1 release" in succeeds(*command)

    succeeds("spec", "spec.toml")
    spec = tomllib.loads(Path("spec.toml").read_text())
    assert (
        spec["target"],
        spec["series"]["Reihe 1"]["delay_days"],  # its last value is 51 days old
        spec["series"]["Reihe 8"]["delay_days"],  # and this one's 20
    ) == ("BIP", 36, 10)
    assert "File exists" in mistake("spec", "spec.toml")
    Path("spec.toml").write_text(
        Path("spec.toml")
        .read_text()
        .replace(
            "[model]", "[selection]\nyears = 3\n[model]\nfactors = 2\nseeds = 1\nmax_iterations = 2"
        )
    )
    assert "out of sample" in succeeds("train", "--spec", "spec.toml")
    assert succeeds("nowcast", "BIP").startswith("BIP 2021Q3: ")
    assert "This is in pseudo-real time" in succeeds(
        "backtest", "--start", "2020-06", "--no-search"
    )
    Path("all.csv").write_text(succeeds("export"))
    assert "1 release" in succeeds("import", "all.csv", D2FM_DATABASE_URL="sqlite:///copy.db")
