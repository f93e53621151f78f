"""`python -m benchmarks.suspects [FOLDER]`: the mistakes caught, and the true values held up.

It needs D2FM_TEST_DATA. Stores and models are kept in the folder, if one is given.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, time
from pathlib import Path

import numpy as np
from sqlalchemy import func, select

from app.database import Sessions, open_database
from app.feeds.files import data_files
from app.feeds.importing import import_file
from app.registry.history import dataset, history_of
from app.registry.spec import preset
from app.vintages import cells, ingestion, queries, suspects
from app.vintages.tables import Mode, Release, Suspect
from benchmarks import task
from model.data.history import History, month_end, published_by
from model.data.periods import Period, month_of
from model.data.variables import Observations
from model.ensemble import artifact
from model.ensemble.fitted import FittedModel
from model.nowcasting.forecast import forecast
from model.selection.selection import SelectionPolicy, select_model
from model.tasks import TaskRunner
from tests.support.mistakes import TOLERANCE, Trial, submission

DRAWS = {"us": 1000, "de": 200, "fr": 200}
_WITH_VINTAGES = ("us", "de")


class Economy:
    def __init__(self, code: str, files: list[Path], folder: Path) -> None:
        self.code, self.folder = code, folder
        is_new = not (folder / f"{code}.db").exists()
        self.sessions = open_database(f"sqlite:///{folder}/{code}.db")
        with self.sessions.begin() as session:
            for path in files if is_new else ():
                import_file(session, next(data_files(path)))
            data, vintage = dataset(session, preset("default")), queries.find_vintage(session)[0]
        published = replace(vintage, as_published=True)
        self.history = history_of(self.sessions, data.variables, data.target, published)

    def model(self, year: int) -> FittedModel:
        """Of the end of the year before."""
        path, spec = self.folder / f"{self.code}-{year}.model", preset("default")
        if not path.exists():
            past = self.history.until(_end_of(year - 1, 12))
            past = past if self.code in _WITH_VINTAGES else _as_if(self.history, past.limit)
            policy = SelectionPolicy(
                spec.settings, spec.selection.model_copy(update={"years": 0}), search=False
            )
            path.write_bytes(artifact.dump(select_model(past, policy, TaskRunner())))
        return artifact.load(path.read_bytes())


def main(folder: Path) -> None:
    files = {"us": task.unpack(folder), **task.unpack_economies(folder)}
    for code, own in files.items():
        economy = Economy(code, own, folder)
        if code in _WITH_VINTAGES:
            _count(economy)
        for year in (2008, 2009, 2020) if code in _WITH_VINTAGES else (2020,):
            _crisis(economy, year)
        if code in DRAWS:
            _draws(economy)


def _count(economy: Economy) -> None:
    with economy.sessions() as session:
        rows = session.scalars(select(Suspect)).all()
        stored = session.scalar(select(func.sum(Release.new + Release.revised)))
        left = len(suspects.set_aside_now(session))
    values = {
        (x.series_id, day) for x in rows if not x.whole for day in cells.unpack(x.cells).dates
    }
    whole = {(each.series_id, each.first_date) for each in rows if each.whole}
    print(
        f"{economy.code}: of {stored:,} new or revised values, {len(values)} were set aside for "
        f"a time, and {len(whole)} whole histories; {left} still are"
    )


def _crisis(economy: Economy, year: int) -> None:
    """Each month's last nowcast, against the one from all values as published."""
    model, history = economy.model(year), economy.history
    sessions = economy.sessions if economy.code in _WITH_VINTAGES else _replayed(history, year)
    gaps = []
    for moment in (_end_of(year, month) for month in range(1, 13)):
        with sessions() as session:
            vintage = queries.find_vintage(session, as_of=moment)[0]
            screened, published = (
                _nowcast(model, queries.read(session, each, model.columns), moment)
                for each in (vintage, replace(vintage, as_published=True))
            )
        gaps.append(
            (
                abs(screened - published) / max(0.05 * abs(published), 0.1),
                moment,
                screened,
                published,
            )
        )
    _, moment, screened, published = max(gaps)
    print(
        f"{economy.code} {year}: {sum(each[0] > 1 for each in gaps)} month ends differ by over 5% "
        f"and 0.1; the worst is {moment:%Y-%m}, {screened:.2f} against {published:.2f}",
        flush=True,
    )


def _replayed(history: History, year: int) -> Sessions:
    """A store that is given each value on the day that its usual delay would have published it."""
    sessions, known, releases = _empty_store(), {}, []
    for day in (day for day in history.due_days() if year - 1 <= day.year <= year):
        due = published_by(history.latest, history.variables, day)
        new = {key: cells.without(x, known.get(key, cells.EMPTY)) for key, x in due.items()}
        releases.append(
            submission(history, datetime.combine(day, time(12), UTC), new, Mode.PARTIAL)
        )
        known = due
    with sessions.begin() as session:
        ingestion.ingest_all(session, releases)
    return sessions


def _draws(economy: Economy) -> None:
    """In four months from 2010 on, in two of which GDP comes out."""
    rng, draws = np.random.default_rng(0), []
    for year, month in ((2010, 7), (2013, 2), (2016, 10), (2019, 6)):
        before, after = _end_of(year, month - 1), _end_of(year, month)
        trial = Trial(_empty_store(), economy.history, economy.model(2009), before, after)
        draws += [trial.draw(rng) for _ in range(DRAWS[economy.code] // 4)]
    held = sum(each.distance <= TOLERANCE for each in draws)
    anyway = sum(each.distance > TOLERANCE < each.unavoidable for each in draws)
    unnamed = Counter(kind for each in draws for kind, _ in each.unnamed)
    print(
        f"{economy.code}: the headline held in {held} of {len(draws)} draws, and moved at most "
        f"{max(each.distance for each in draws):.2f}; in {anyway} of the others "
        f"it moves as far with the mistaken series held back. "
        f"Of {sum(len(x.mistakes) for x in draws)} "
        f"mistakes, these moved it by over {TOLERANCE} and were not named: {dict(unnamed)}",
        flush=True,
    )


def _nowcast(model: FittedModel, observations: Observations, moment: datetime) -> float:
    target = model.variables[model.columns[model.target]]
    asked = [(target.id, Period.containing(month_of(moment), target.frequency))]
    return forecast(model, observations, month_of(moment), asked).estimates[0].value


def _as_if(history: History, moment: datetime) -> History:
    return replace(history.in_pseudo_real_time(), limit=moment)


def _end_of(year: int, month: int) -> datetime:
    return month_end(month_of(datetime(year, month, 1, tzinfo=UTC)))


def _empty_store() -> Sessions:
    return open_database(f"sqlite:///{tempfile.mkdtemp(dir=tempfile.tempdir)}/store.db")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="d2fm-suspects-") as tempfile.tempdir:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else tempfile.tempdir))
