"""What people wait for, each against one nowcast: a path, a calendar and GDP's components."""

import os
import tarfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
import pandas as pd
from fastapi.testclient import TestClient

from app.registry import models
from app.registry.history import dataset
from app.registry.spec import Spec, preset
from app.vintages import queries
from benchmarks import task
from model.data.history import month_end
from model.nowcasting.forecast import forecast
from model.training.fit import fit
from tests.support.api import client_for, get, work

_GDP, _CALENDAR_SERIES = f"/nowcast/{task.TARGET}", 200
_QUARTERS = ("2019Q4", "2018Q4", "2017Q4")


def path_figures(url: str) -> dict[str, float]:
    """For a trained store of FRED-MD. No answer is asked for twice, unless as a repeat."""
    with client_for(url) as client:
        get(client, _GDP, as_of="2015-12-31")
        paths = [f"{_GDP}/path?period={each}" for each in _QUARTERS]
        return {
            "as_of": _median(
                client, (f"{_GDP}?as_of=2016-{month:02d}-28" for month in range(1, 10))
            ),
            "path": _median(client, paths),
            "path_again": _median(client, paths),
            "path_steps": len(get(client, paths[0])["steps"]),
        }


def calendar_figures(folder: Path, files: list[Path]) -> dict[str, float]:
    """FRED-MD's series, and noisy copies of some."""
    (folder := folder / "calendar").mkdir()
    table = pd.read_csv(next(each for each in files if each.stem == "2019-12"))
    rng = np.random.default_rng(0)
    copied = table.columns[1:][: _CALENDAR_SERIES - len(table.columns)]
    noise = 1 + 0.002 * rng.normal(size=(len(table), len(copied))) * (table.index > 0).reshape(
        -1, 1
    )
    wide = pd.concat([table, (table[copied] * noise).add_suffix(" copy")], axis=1)
    wide.to_csv(folder / "2019-12.csv", index=False)
    sessions = task.store(folder, [folder / "2019-12.csv", files[-1]])
    spec = Spec.model_validate({"model": {"start": str(task.START)}, "selection": {"years": 0}})
    with sessions.begin() as session:
        models.request(session, spec=spec, as_of=month_end(task.NOW.month))
    work(sessions)
    with client_for(f"sqlite:///{folder}/task.db") as client:
        count = len(get(client, "/calendar", as_of="2020-01-01")["items"])
        days = [f"as_of=2020-01-{day:02d}" for day in range(2, 11)]
        return {
            "calendar": _median(client, (f"/calendar?{each}" for each in days)),
            "calendar_as_of": _median(client, (f"{_GDP}?{each}" for each in days)),
            "calendar_series": count,
        }


def component_figures(folder: Path, files: list[Path]) -> dict[str, float]:
    """An update of the default ensemble with the seven US components, and without them."""
    (folder := folder / "components").mkdir()
    with tarfile.open(Path(os.environ["D2FM_TEST_DATA"]) / "economies.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    expenditure = sorted((folder / "economies" / "us-expenditure").glob("*.csv"))
    vintage = next(each for each in files if each.stem == "2019-12")
    spec = preset("default")
    with task.store(folder, [vintage, files[-1], *expenditure])() as session:
        variables = dataset(session, spec).variables
        then = replace(queries.find_vintage(session)[0], as_of=month_end(task.NOW.month))
        known = queries.read(session, then, [each.id for each in variables])
    cases = {
        "with_components": variables,
        "no_components": [x for x in variables if not x.component],
    }
    fitted = [fit(known, each, task.TARGET, spec.settings, "cpu") for each in cases.values()]
    times = [
        [
            task.seconds(lambda model=model: forecast(model, known, task.NOW.month), 1)
            for model in fitted
        ]
        for _ in range(21)
    ]
    return dict(zip(cases, map(median, zip(*times, strict=True)), strict=True))


def _median(client: TestClient, addresses: Iterable[str]) -> float:
    times = []
    for address in addresses:
        began = perf_counter()
        client.get(address).raise_for_status()
        times.append(perf_counter() - began)
    return median(times)
