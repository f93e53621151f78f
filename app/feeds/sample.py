"""The sample: the New York Fed's two public vintages of 2016, which statsmodels ships."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

from app.errors import NotFoundError
from app.feeds.files import DataFile
from app.feeds.reading import read_file
from app.times import Span
from app.vintages.schemas import SeriesFrequency
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.arrays import Dates
from model.data.periods import due_days
from model.data.variables import Levels

REPLAY = "replay"
_FOLDER = "statsmodels/tsa/statespace/tests/results/frbny_nowcast/Nowcasting/data/US"
_VINTAGES = ("2016-06-29.csv", "2016-07-29.csv")


def sample_files() -> list[Path]:
    folder = Path(str(distribution("statsmodels").locate_file(_FOLDER)))
    paths = [folder / name for name in _VINTAGES]
    if not all(path.is_file() for path in paths):
        raise NotFoundError(f"the sample is not in {folder}; install statsmodels 0.15 with pip")
    return paths


def sample_vintages() -> list[Submission]:
    return [
        read_file(DataFile(path.name, path.read_bytes())).submissions[0] for path in sample_files()
    ]


def replay(vintage: Submission, since: date) -> list[Submission]:
    """Releases that lead up to a vintage, each value on the day that its usual delay implies.

    The first holds all that was due by `since`. The values are the vintage's, revisions and all,
    so these are not what was known at the time. Their source says so.
    """
    assert vintage.released is not None
    due: dict[str, Dates] = {}
    for series_id, levels in vintage.series.items():
        fields = vintage.descriptions[series_id]
        days = due_days(
            levels.dates,
            (fields.frequency or SeriesFrequency.MONTHLY).period,
            fields.delay_days or 0,
        )
        due[series_id] = np.maximum(days, np.datetime64(since))
    last = vintage.released.ends.date() - timedelta(days=1)
    calendar = [
        day for day in np.unique(np.concatenate(list(due.values()))).tolist() if day <= last
    ]
    return [
        replace(
            vintage,
            source=REPLAY,
            released=Span.of_days(day, day),
            mode=Mode.PARTIAL,
            series=_due_on(day, vintage.series, due),
        )
        for day in calendar
    ]


def _due_on(day: date, series: Mapping[str, Levels], due: Mapping[str, Dates]) -> dict[str, Levels]:
    today = {series_id: days == np.datetime64(day) for series_id, days in due.items()}
    return {
        series_id: Levels(series[series_id].dates[rows], series[series_id].values[rows])
        for series_id, rows in today.items()
        if rows.any()
    }
