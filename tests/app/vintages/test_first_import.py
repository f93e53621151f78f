"""A release with a long history, and last values that stand for less than they seem."""

import numpy as np
import pytest

from app.times import parse_time
from app.vintages import ingestion, queries
from app.vintages.schemas import SeriesFields
from app.vintages.submission import Submission
from app.vintages.tables import Mode
from model.data.converted_jumps import Form, jumps_of
from model.data.measurement import measured_panel
from model.data.periods import Frequency, Period
from model.data.screening import screen
from model.data.transforms import Transform, Unit
from model.data.variables import NO_LEVELS, Levels, PublishedAs, Variable

DATES = np.arange("2010-01", "2025-04", dtype="M8[M]").astype("M8[D]")
MARCH_2020 = 122
SLUMPS = {
    "cars": [0.55, 0.03, 0.11, 0.65],
    "flights": [0.45, 0.01, 0.012, 0.03, 0.2, 0.3, 0.25, 0.2, 0.1, 0.3, 0.5, 0.7],
    "hotels": [1, 0.1, 0.1, 0.5, 0.8],
    "visitors": [0.4, 0.002, 0.001, 0.003, 0.9],
}


def ordinary(seed, deviation=0.015):
    return 5000 * np.exp(np.random.default_rng(seed).normal(0, deviation, len(DATES)).cumsum())


def set_aside(sessions, series, day="2025-04-20"):
    levels = {key: Levels(DATES[: len(values)], values) for key, values in series.items()}
    fields = {key: SeriesFields(frequency="monthly", transform="log_diff") for key in series}
    release = Submission("desk", parse_time(day, ""), Mode.SNAPSHOT, levels, fields)
    with sessions.begin() as session:
        flags = ingestion.ingest(session, release).release.flags
    return {(x["series_id"], x["date"][:7]): x["reason"] for x in flags if x.get("set_aside")}


@pytest.mark.parametrize("months", [MARCH_2020 + 6, MARCH_2020 + 12, len(DATES)])
def test_true_collapses_count_and_a_slip_among_them_does_not(sessions, months):
    series = {key: ordinary(seed) for seed, key in enumerate(SLUMPS)}
    for key, shares in SLUMPS.items():
        series[key][MARCH_2020 : MARCH_2020 + len(shares)] *= shares
    series["cars"][60] /= 100
    series = {key: values[:months] for key, values in series.items()}
    assert set_aside(sessions, series).keys() == {("cars", "2015-01")}


@pytest.mark.parametrize("season", [0, 0.3])
def test_totals_for_a_month_that_is_not_over(sessions, season):
    pattern = 1 + season * np.sin(np.arange(len(DATES)) * 2 * np.pi / 3)
    series = {f"S{seed}": ordinary(seed, 0.04) * pattern for seed in range(5)}
    for key in ("S0", "S1", "S2"):
        series[key][-1] *= 0.62
    reasons = set_aside(sessions, series, "2025-03-20")
    assert reasons.keys() == {(key, "2025-03") for key in ("S0", "S1", "S2")}
    assert all("not over" in reason for reason in reasons.values())


@pytest.mark.parametrize("row", [174, 180])
def test_later_releases_with_new_bases_a_series_that_stops_and_a_slip(sessions, row):
    series = {f"S{seed}": ordinary(seed, 0.008) for seed in range(9)}
    series = {key: (140 * values / values[row - 1]).round(2) for key, values in series.items()}
    for key in ("S0", "S1", "S2"):
        series[key][row:] *= 0.8
    series["S3"][row:] = series["S3"][row - 1]
    series["S4"][row] *= 10
    about = (Frequency.MONTHLY, Transform.LOG_DIFF, Unit.PERCENT)
    variables, start = [Variable(key, *about) for key in series], Period.parse("2010-01").month
    for months in range(row, row + 4):
        known = {key: values[:months] for key, values in series.items()}
        set_aside(sessions, known, str(DATES[months - 1] + 45))
        with sessions() as session:
            counted = queries.read(session, queries.find_vintage(session)[0], list(series))
        panel = measured_panel(counted, variables, start, start + months, screen=True)
        assert np.nanmax(abs(panel.values)) < 0.05
    assert not np.isnan(panel.values[row + 1 : row + 3, :3]).any()
    assert np.isnan(panel.values[row:, 3]).all()


def test_a_last_growth_rate_of_exactly_zero():
    rates = (2 + np.cumsum(np.random.default_rng(0).normal(0, 0.5, len(DATES)))).round(2)
    rates[-3:] = 2.0, 2.3, 0.0
    jumps = jumps_of(
        Levels(DATES, rates + 0.001 * (rates != 0)), NO_LEVELS, Form(True, PublishedAs.PERCENT)
    )
    assert [run.reason for run in screen({"rate": jumps}, {})] == [
        "zero, which may stand for no value"
    ]
