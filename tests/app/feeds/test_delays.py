"""Guessed delays, against the days on which values were in hand."""

from datetime import date, timedelta

import numpy as np
import pytest

from app.feeds.files import DataFile
from app.feeds.identity import Store
from app.feeds.reading import against_store, read_files
from app.feeds.tabular.options import ReadOptions
from model.training.timeliness import MIN_LEAD_DAYS
from tests.support.api import client_for


def table(lasts, step=1):
    """Return a wide table from 2018, whose columns end in these months."""
    months = np.arange(np.datetime64("2018-03"), np.datetime64(max(lasts.values())) + 1, step)
    rows = (
        [str(month), *(f"{100 + n}" * bool(month <= np.datetime64(x)) for x in lasts.values())]
        for n, month in enumerate(months)
    )
    return "\n".join(map(",".join, [["date", *lasts], *rows]))


@pytest.fixture(scope="module")
def delays(tmp_path_factory):
    with client_for(f"sqlite:///{tmp_path_factory.mktemp('delays')}/d2fm.db") as client:

        def guessed(text, query):
            answer = client.post(f"/releases?dry_run=true&{query}", content=text).json()
            return {series["series_id"]: series["delay_days"] for series in answer["series"]}

        yield guessed


@pytest.mark.parametrize("query", ["released_at={}", "filename={}.csv"])
@pytest.mark.parametrize("age", [1, 5, 20])
@pytest.mark.parametrize(("key", "step"), [("A", 1), ("A", 3), ("INDPRO", 1)])
def test_a_delay_is_no_longer_than_what_was_seen(delays, query, age, key, step):
    day = date(2020, 6, 30) + timedelta(days=age)
    assert 0 <= delays(table({key: "2020-06"}, step), query.format(day))[key] <= age


def test_a_quarterly_survey_keeps_its_lead_on_gdp(delays):
    guessed = delays(table({"GDP": "2020-03", "Survey": "2020-06"}, 3), "released_at=2020-07-05")
    assert guessed["Survey"] <= guessed["GDP"] - MIN_LEAD_DAYS


def test_the_vintages_of_an_import_close_in_on_the_delay():
    # Each month comes out 40 days after its end.
    lasts = {"2020-05-25": "2020-03", "2020-06-06": "2020-03", "2020-07-13": "2020-05"}
    files = [DataFile(f"{day}.csv", table({"A": last}).encode()) for day, last in lasts.items()]
    (_, first), *_ = read_files(files, ReadOptions())
    assert 37 <= against_store(first, Store()).submissions[0].descriptions["A"].delay_days <= 43
