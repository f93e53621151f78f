"""The common task: FRED-MD of November and then December 2019, from 1985, with real GDP."""

import os
import sys
import tarfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter

import pandas as pd

from app.database import Sessions, open_database
from app.feeds.files import data_files
from app.feeds.importing import import_file
from app.registry.spec import Spec, resolve
from app.times import parse_as_of
from app.vintages import queries, series
from model.data.panel import build_panel
from model.data.periods import Period
from model.data.variables import Observations, Variable

TARGET = "GDPC1"
START, NOW, QUARTER = Period.parse("1985-01"), Period.parse("2019-12"), Period.parse("2019Q4")


@dataclass(frozen=True)
class Task:
    variables: list[Variable]
    old: Observations
    new: Observations

    def frame(self, observations: Observations) -> pd.DataFrame:
        """The transformed panel, as the peers take it."""
        panel = build_panel(observations, self.variables, START.month, NOW.month)
        index = pd.period_range(str(START), str(NOW), freq="M")
        return pd.DataFrame(panel, index, [variable.id for variable in self.variables])


def unpack(folder: Path) -> list[Path]:
    """All the vintages' files, and last that of GDP."""
    if not (data := os.environ.get("D2FM_TEST_DATA")):
        sys.exit("set D2FM_TEST_DATA to the folder of real vintages; see docs/development.md")
    with tarfile.open(Path(data) / "fred-md.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return [*sorted((folder / "fred-md").glob("*.csv")), Path(data).resolve() / "gdpc1.csv"]


def unpack_economies(folder: Path) -> dict[str, list[Path]]:
    with tarfile.open(Path(os.environ["D2FM_TEST_DATA"]) / "economies.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return {
        code: [folder / "economies" / code / name for name in ("series.csv", "values.csv")]
        for code in ("br", "ca", "de", "es", "fr", "nl")
    }


def store(folder: Path, files: list[Path]) -> Sessions:
    sessions = open_database(f"sqlite:///{folder}/task.db")
    with sessions.begin() as session:
        for path in files:
            import_file(session, next(data_files(path)))
    return sessions


def load(folder: Path, files: list[Path]) -> Task:
    wanted = [path for path in files if path.stem in ("2019-11", "2019-12", "gdpc1")]
    with store(folder, wanted)() as session:
        _, variables = resolve(Spec(), series.catalogue(session))
        ids = [variable.id for variable in variables]
        old, new = (
            queries.read(session, queries.find_vintage(session, as_of=parse_as_of(day))[0], ids)
            for day in ("2019-11-30", "2019-12-31")
        )
    return Task(variables, old, new)


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median time of a piece of work."""
    times = []
    for _ in range(repeats):
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return median(times)


def take_one_core() -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
