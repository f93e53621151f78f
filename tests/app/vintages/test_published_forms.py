"""Screening of growth rates and running totals, made from simulated monthly amounts."""

import numpy as np
import pytest

from app.times import parse_time
from app.vintages import ingestion
from app.vintages.schemas import SeriesFields
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.data.converted_jumps import Form, jumps_of
from model.data.screening import screen
from model.data.variables import NO_LEVELS, Levels, PublishedAs

MONTHS = np.arange("2008-01", "2024-01", dtype="M8[M]")
FIELDS = {
    "total": {"year_to_date": True},
    "total_from_february": {"year_to_date": True},
    "joint": {"january_with_february": True},
    "joint_with_zero": {"january_with_february": True},
    "percent": {"published_as": "percent"},
    "yearly": {"published_as": "year_on_year"},
    "index": {"published_as": "previous_year_100"},
    "total_yearly": {"published_as": "year_on_year", "year_to_date": True},
}


def published(slump=0.0):
    """Return each form's values. Output is lower by `slump` in the spring of 2020."""
    rng = np.random.default_rng(0)
    amounts = 500 * np.exp(rng.normal(0.002, 0.006, len(MONTHS)).cumsum()).reshape(-1, 12)
    amounts[12, 2:4] *= 1 - slump
    totals, joint = amounts.cumsum(axis=1), amounts.copy()
    joint[:, 0], joint[:, 1] = 0, totals[:, 1]
    is_january = np.arange(12) == 0

    def growth(table, lag):
        values = table.ravel()
        return np.append(np.full(lag, np.nan), 100 * (values[lag:] / values[:-lag] - 1))

    tables = {
        "total": totals,
        "total_from_february": np.where(is_january, np.nan, totals),
        "joint": np.where(is_january, np.nan, joint),
        "joint_with_zero": joint,
        "percent": growth(amounts, 1),
        "yearly": growth(amounts, 12),
        "index": 100 + growth(amounts, 12),
        "total_yearly": growth(totals, 12),
    }
    return {key: table.ravel().round(1) for key, table in tables.items()}


def levels(values, last, first="2008-01"):
    kept = ~np.isnan(values) & (np.datetime64(first) <= MONTHS) & (np.datetime64(last) >= MONTHS)
    return Levels(MONTHS[kept].astype("M8[D]"), values[kept])


def send(session, series, month, mode=Mode.SNAPSHOT, force=False):
    released = parse_time(f"{np.datetime64(month) + 1}-20", "")
    series = {key: each for key, each in series.items() if len(each.dates)}
    fields = {key: SeriesFields(**FIELDS[key]) for key in series}
    submission = Submission("feed", released, mode, series, fields)
    return ingestion.ingest(session, submission, force=force).release.flags


@pytest.mark.parametrize("mode", list(Mode))
def test_true_values_pass_through_new_years_and_base_effects(sessions, mode):
    series = published(slump=0.25)
    with sessions.begin() as session:
        history = {key: levels(values, "2020-11") for key, values in series.items()}
        send(session, history, "2020-11", force=True)
        for month in np.arange("2020-12", "2022-07", dtype="M8[M]"):
            first = month if mode is Mode.PARTIAL else "2008-01"
            for key, values in series.items():  # singly, so that no crisis bears them out
                if len((stated := levels(values, month, first)).dates):
                    assert send(session, {key: stated}, month, mode) == []


@pytest.mark.parametrize("last", ["2023-01", "2023-02", "2023-03"])
def test_a_first_import_passes(sessions, last):
    with sessions.begin() as session:
        assert send(session, {key: levels(x, last) for key, x in published().items()}, last) == []


@pytest.mark.parametrize(
    ("key", "mistake", "reason"),
    [
        ("total", lambda x: 10 * x[-1], "power of ten"),
        ("total", lambda x: x[-1] - x[-2], "no year-to-date total"),
        ("joint", lambda x: x[-1] / 10, "power of ten"),
        ("yearly", lambda x: x[-1] + 100, "100 too high"),
        ("total_yearly", lambda x: x[-1] + 100, "100 too high"),
        ("index", lambda x: x[-1] - 100, "100 too low"),
        ("percent", lambda x: 4352.7, "times its last value"),
        ("percent", lambda x: -100.0, "of its last value"),
    ],
)
def test_a_mistake_is_set_aside_and_the_next_values_are_not(sessions, key, mistake, reason):
    values = published()[key]
    row = int(MONTHS.searchsorted(np.datetime64("2023-05")))
    values[row] = mistake(values[: row + 1])
    with sessions.begin() as session:
        send(session, {key: levels(values, "2023-04")}, "2023-04")
        (flag,), *later = (
            send(session, {key: levels(values, month, month)}, month, Mode.PARTIAL)
            for month in MONTHS[row : row + 4]
        )
    assert flag["set_aside"]
    assert reason in flag["reason"]
    assert not any(each.get("set_aside") for flags in later for each in flags)


def test_small_rates_that_are_revised_by_one_factor_are_no_change_of_base(sessions):
    values = published()["percent"]
    values[-3:] = 0.1
    with sessions.begin() as session:
        send(session, {"percent": levels(values, "2023-12")}, "2023-12")
        revised = {"percent": levels(2 * values, "2023-12", "2023-10")}
        assert send(session, revised, "2024-01", Mode.PARTIAL) == []


@pytest.mark.parametrize(("factor", "shift", "wrong"), [(100, 0, 1), (1, 100, 1), (1.1, 0.3, 0)])
def test_a_history_of_rates_in_another_unit_is_set_aside(sessions, factor, shift, wrong):
    values = published()["yearly"]
    with sessions.begin() as session:
        send(session, {"yearly": levels(values, "2023-04")}, "2023-04")
        flags = send(session, {"yearly": levels(factor * values + shift, "2023-05")}, "2023-05")
    assert [each["set_aside"] for each in flags] == [True] * wrong


def test_a_slump_that_has_passed_casts_no_doubt_on_later_totals():
    totals = levels(published(slump=0.25)["total"], "2020-09")
    jumps = jumps_of(totals, NO_LEVELS, Form(takes_logs=True, year_to_date=True))
    rows = [row for run in screen({"total": jumps}, {}) for row in run.rows]
    assert set(map(str, totals.dates[rows])) <= {"2020-03-01", "2020-04-01"}


def test_a_total_after_a_gap_is_ordinary():
    values = published()["total_yearly"]
    values[-3:-1] = np.nan
    form = Form(True, PublishedAs.YEAR_ON_YEAR, year_to_date=True)
    assert abs(jumps_of(levels(values, "2023-12"), NO_LEVELS, form).z[-1]) < 3
