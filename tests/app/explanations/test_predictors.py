"""The table of predictors, in a simulated economy with noise, copies and unusable series."""

import csv

import numpy as np
import pandas as pd
import pytest

from model.data.periods import Period
from tests.support.api import QUICK_SPEC, client_for, get, post, refusal
from tests.support.economy import (
    MONTHLY,
    MONTHS,
    QUARTERLY,
    START,
    cells,
    finish_the_quarter,
    stored,
    trained,
)

RNG = np.random.default_rng(1)
NOISE = {f"N{n}": 100 * np.exp(RNG.normal(0, 0.01, MONTHS).cumsum()) for n in range(10)}
SEASONS = np.exp(0.2 * np.sin(np.arange(MONTHS) * np.pi / 6))
OTHERS = {**NOISE, "COPY": 3 * MONTHLY["SPENDING"], "RAW": SEASONS * MONTHLY["SPENDING"]}
SPEC = {**QUICK_SPEC, "target": "GDP", "exclude": ["RAW"]}
PATH, BEFORE = "/nowcast/GDP/predictors", {"as_of": "2020-01-15", "period": "2019Q4"}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """Model 1 has every usable series, and model 2 the best few."""
    url = stored(f"sqlite:///{tmp_path_factory.mktemp('predictors')}/d2fm.db")
    with client_for(url) as client:
        for key in (*OTHERS, "SHORT"):
            adjustment = "x13" if key == "RAW" else "none"
            client.put(f"/series/{key}", json={"delay_days": 20, "seasonal_adjustment": adjustment})
        short = cells({"SHORT": NOISE["N0"]}, 1, range(235, 239))
        post(client, "2019-12-15", *cells(OTHERS, 1, range(239)), *short, source="others")
        trained(client, SPEC)
        trained(client, SPEC | {"max_series": 4})
        finish_the_quarter(client)
        yield client


def rows(api, **query):
    return {item["series_id"]: item for item in get(api, PATH, **BEFORE | query)["items"]}


def test_every_other_series_is_used_or_has_a_reason(api):
    items = rows(api, model_id=2)
    assert items.keys() == {*MONTHLY, *QUARTERLY, *OTHERS, "SHORT"} - {"GDP"}
    assert [item["used"] for item in items.values()][:4] == [True, True, True, False]
    assert all(item["used"] == (item["reason"] is None) for item in items.values())
    assert all(item["used"] == (item["weight"] > 0) for item in items.values())
    for key, words in {
        "PRICE": "its group, Prices",
        "RAW": "the spec excludes it",
        "G": "not modelled",
        "SHORT": "3 usable values",
        "COPY": "a duplicate of SPENDING",
        "N3": "noise",
    }.items():
        assert words in items[key]["reason"]
    assert (items["SHORT"]["correlation"], items["COPY"]["delay_days"]) == (None, 20)
    assert "a duplicate of SPENDING" in refusal(api.get("/nowcast/COPY?model_id=2"), 404)


def test_used_duplicates_are_named(api):
    used = [item for item in rows(api, model_id=1).values() if item["used"]]
    pairs = [{x["series_id"], x["duplicate_of"]} for x in used if x["duplicate_of"]]
    assert pairs == [{"SPENDING", "COPY"}]


def test_correlations_are_those_of_quarterly_growth_after_adjustment(api):
    items, gdp = rows(api, model_id=2), pd.Series(np.log(QUARTERLY["GDP"][:-1])).diff()
    for key, levels in (MONTHLY | OTHERS | {"RAW": MONTHLY["SPENDING"]}).items():
        growth = pd.Series(np.log(levels.reshape(-1, 3).mean(axis=1))).diff()
        assert items[key]["correlation"] == pytest.approx(gdp.corr(growth), abs=0.06), key


def test_weights_are_the_swings_that_each_value_gives_the_estimate(api):
    """A scenario that raises all levels from one month on changes that month's growth alone."""
    query = BEFORE | {"model_id": 2, "unit": "percent"}
    used = {key: item["weight"] for key, item in rows(api, model_id=2).items() if item["used"]}
    before, swings = get(api, "/nowcast/GDP", **query)["value"], []
    for key in list(used)[:2]:
        slopes = []
        for first in range(MONTHS - 1, MONTHS - 8, -1):
            raised = [
                {"series_id": key, "date": str(Period(START + n)), "value": 1.001 * level}
                for n, level in enumerate(MONTHLY[key][first:], first)
            ]
            body = {"observations": raised}
            answer = api.post("/nowcast/GDP/scenario", params=query, json=body).json()
            slopes.append(answer["nowcast"]["value"] - before)
        swings.append(np.convolve(np.diff(np.log(MONTHLY[key])), slopes, "valid").std())
    first, second, *_ = used.values()
    assert first / second == pytest.approx(swings[0] / swings[1], rel=0.1)
    assert sum(used.values()) + get(api, PATH, **BEFORE)["own_weight"] == pytest.approx(1)


def test_a_published_figure_has_all_the_weight(api):
    assert get(api, PATH, period="2019Q4")["own_weight"] == 1


def test_it_is_given_as_csv_and_for_a_monthly_series(api):
    table = csv.DictReader(api.get(PATH, params=BEFORE | {"format": "csv"}).text.splitlines())
    assert [row["series_id"] for row in table] == list(rows(api))
    items = {x["series_id"]: x for x in get(api, "/nowcast/SPENDING/predictors")["items"]}
    assert (items["COPY"]["correlation"], items["C"]["correlation"]) == pytest.approx((1, 1), 0.01)


@pytest.mark.parametrize(
    ("spec", "words"),
    [({"max_series": 1}, "max_series"), ({"model": {"max_series": 9}}, "at the top of the spec")],
)
def test_a_wrong_max_series_is_refused(api, spec, words):
    assert words in refusal(api.post("/models", json={"spec": spec}), 422)
