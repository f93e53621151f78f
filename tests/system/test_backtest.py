"""Backtests of the sample, replayed as a release a month so that each month has a true vintage."""

import csv
import threading
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

from app.accuracy.backtests import AsOfTimes, Plan, Schedule, run
from app.database import open_database
from app.feeds.sample import sample_vintages
from app.jobs.executors import executor_for
from app.nowcasts import answers
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry.spec import Spec
from app.settings import Settings
from app.times import Span
from app.vintages import ingestion
from app.vintages.tables import Mode, Release
from model.data.history import month_end, published_by
from model.data.periods import Period
from model.data.variables import Levels, Variable
from model.tasks import TaskRunner
from tests.support.api import QUICK_SPEC, client_for, get, work
from tests.support.preloaded import running, succeeds
from tests.support.processes import eventually

SPEC = Spec.model_validate(
    {**QUICK_SPEC, "selection": {"years": 3, "factors": [1, 2], "input_lags": [0], "hidden": [[8]]}}
)
FIRST, CUT, LAST = (Period.parse(text).month for text in ("2014-10", "2015-02", "2015-12"))
PLAN = Plan(SPEC, FIRST, LAST)
TOML = "[model]\nfactors = 2\nseeds = 1\nmax_iterations = 1\n[selection]\nyears = 3\n"


def monthly_store(url, corrupt_after=None):
    sessions, vintage = open_database(url), sample_vintages()[0]
    variables = [
        Variable(key, fields.frequency.period, None, None, delay_days=fields.delay_days)
        for key, fields in vintage.descriptions.items()
    ]
    for month in range(FIRST - 3, LAST + 6):
        moment, rng = month_end(month), np.random.default_rng(month)
        spread = 0.3 if corrupt_after and month > corrupt_after else 1e-4
        series = {
            key: Levels(dates, values * np.exp(spread * rng.normal(size=len(values))))
            for key, (dates, values) in published_by(
                vintage.series, variables, moment.date()
            ).items()
        }
        with sessions.begin() as session:
            release = replace(
                vintage, released=Span(moment, moment), mode=Mode.SNAPSHOT, series=series
            )
            ingestion.ingest(session, release)
    return sessions


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return monthly_store(f"sqlite:///{tmp_path_factory.mktemp('db')}/d2fm.db")


@pytest.fixture(scope="module")
def reference(store):
    return run(store, PLAN, "cpu", TaskRunner()).result


def test_corrupting_all_that_came_later_changes_nothing_before(reference):
    corrupted = run(monthly_store("sqlite:///corrupt.db", CUT), PLAN, "cpu", TaskRunner()).result

    def made(result, keep):
        rows = [row for row in result.forecasts if keep(row.as_of)]
        return [replace(row, first=None, latest=None) for row in rows]

    before, after = month_end(CUT).__ge__, month_end(CUT).__lt__
    assert reference.refits[1].model.validation is not None
    assert len(made(reference, before)) > 300
    assert made(corrupted, before) == made(reference, before)
    assert made(corrupted, after) != made(reference, after)


def test_it_gives_what_the_live_service_would(reference):
    sessions = monthly_store("sqlite:///live.db")
    with sessions.begin() as session:
        models.request(session, spec=SPEC, as_of=month_end(FIRST + 2), search=True)
    work(sessions)
    with sessions() as session:
        live = answers.nowcast(session, "GDPC1", as_of=month_end(CUT))
    (row,) = [
        row
        for row in reference.forecasts
        if (row.series_id, row.period, row.as_of) == ("GDPC1", live.period, live.as_of)
    ]
    assert (row.value, row.lower_90) == pytest.approx((live.value, live.lower_90), abs=1e-9)


def test_quarterly_refits_and_release_days_in_pseudo_real_time(store):
    plan = replace(
        PLAN, last_month=CUT + 1, refit=Schedule.QUARTERLY, at=AsOfTimes.RELEASE, pseudo=True
    )
    finished = run(store, plan, "cpu", TaskRunner())
    assert finished.pseudo_real_time
    assert [str(each.as_of.date()) for each in finished.result.refits[1:]] == [
        "2014-12-31",
        "2015-03-31",
    ]
    assert date(2015, 2, 6) in {row.as_of.date() for row in finished.result.forecasts}


def test_local_processes_give_the_same(store, reference):
    with executor_for(Settings(jobs=2)) as executor:
        assert run(store, PLAN, "cpu", TaskRunner(executor)).result.forecasts == reference.forecasts


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_though_it_loses_a_worker(store, reference):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        victim = cluster.workers[0].process.process
        lost = threading.Event()

        def lose_a_worker(done):
            if not lost.is_set() and client.processing().get(cluster.workers[0].worker_address):
                lost.set()
                victim._process.kill()

        with executor_for(Settings(dask_address=cluster.scheduler_address)) as executor:
            result = run(store, PLAN, "cpu", TaskRunner(executor, progress=lose_a_worker)).result
    assert lost.is_set()
    assert result.forecasts == reference.forecasts


def test_the_command_resumes_reports_and_publishes(database_url):
    sessions = monthly_store(database_url)
    Path("spec.toml").write_text(TOML)
    env = {"D2FM_DATABASE_URL": database_url, "D2FM_JOBS": "1"}
    command = (
        "backtest",
        "--start",
        "2014-10",
        "--end",
        "2015-12",
        "--spec",
        "spec.toml",
        "--no-search",
    )
    with running(*command, "--out", "a.csv", "--cache", "kept", **env) as interrupted:
        done = eventually(lambda: len(files := list(Path("kept").glob("*/*"))) > 2 and files)
        interrupted.kill()
    oldest = min(done, key=lambda path: path.stat().st_mtime_ns)
    written = oldest.stat().st_mtime_ns
    assert not Path("a.csv").exists()
    printed = succeeds(*command, "--out", "a.csv", "--cache", "kept", "--publish", **env)
    assert oldest.stat().st_mtime_ns == written
    assert all(word in printed for word in ("DFM-EM, 3", "CRPS", "monthly series", "pseudo-real"))
    assert "Plotly.newPlot" in Path("a-report.html").read_text()

    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    errors = [float(r["value"]) - float(r["first"]) for r in rows if r["horizon"] == "1"]
    with client_for(database_url) as client:
        body = get(client, "/nowcast/GDPC1/accuracy")
        table = client.get("/nowcast/PAYEMS/accuracy?format=csv").text
    record = body["backtest"]
    assert (record["kind"], record["pseudo_real_time"], len(record["points"])) == (
        "backtest",
        False,
        len(rows),
    )
    (score,) = [s for s in record["scores"] if (s["against"], s["horizon"]) == ("first", 1)]
    assert score["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    assert (body["live"]["points"], table.splitlines()[1].split(",")[:2]) == (
        [],
        ["backtest", "first"],
    )
    assert publish_pending(sessions) == 0  # the backtest left no model to publish with
    with sessions() as session:
        assert {release.status for release in session.query(Release)} == {"applied"}
