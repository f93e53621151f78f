"""Components and contributions, in a simulated economy whose accounts add up exactly."""

import csv

import numpy as np
import pytest

from app.registry.spec import load_spec
from tests.support.api import QUICK_SPEC, client_for, get, refusal
from tests.support.economy import (
    KINDS,
    QUARTERLY,
    SPEC,
    finish_the_quarter,
    stored,
    trained,
)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    url = stored(f"sqlite:///{tmp_path_factory.mktemp('components')}/d2fm.db")
    with client_for(url) as client:
        trained(client, SPEC)
        finish_the_quarter(client)
    return url


@pytest.fixture
def api(url):
    with client_for(url) as client:
        yield client


def table(api, as_of, period="2019Q4"):
    body = get(api, "/nowcast/GDP/components", as_of=as_of, period=period)
    total = sum(each["contribution"] for each in body["components"]) + body["residual"]
    headline = get(api, "/nowcast/GDP", as_of=as_of, period=period)["value"]
    assert (total, body["value"]) == pytest.approx((headline, headline), abs=1e-9)
    assert sum(each["adjustment"] for each in body["components"]) == pytest.approx(
        body["gap"], abs=1e-9
    )
    return body, {each["series_id"]: each for each in body["components"]}


def test_a_published_quarter_is_plain_arithmetic(api):
    body, rows = table(api, "2020-01-30")
    change = QUARTERLY["GDP"][-1] - QUARTERLY["GDP"][-2]
    for key, kind in KINDS.items():
        own = np.diff(QUARTERLY[key])[-1] * (-1 if kind == "subtract" else 1)
        assert rows[key]["contribution"] == pytest.approx(body["value"] * own / change)
    assert (body["residual"], body["gap"]) == pytest.approx((0, 0), abs=1e-9)
    assert rows["M"]["share"] == pytest.approx(-QUARTERLY["M"][-2] / QUARTERLY["GDP"][-2])


def test_written_bridges_give_the_components_before_they_are_out(api):
    (_, nowcast), (_, outcome) = table(api, "2020-01-15"), table(api, "2020-01-30")
    for key in ("C", "M"):
        assert nowcast[key]["value"] == pytest.approx(outcome[key]["value"], abs=0.3)
    assert nowcast["STOCKS"]["value"] == pytest.approx(outcome["STOCKS"]["value"], abs=0.7)
    own = get(api, "/nowcast/G", as_of="2020-01-15", period="2019Q4")
    assert (nowcast["G"]["value"], nowcast["G"]["upper_90"]) == pytest.approx(
        (own["value"], own["upper_90"])
    )
    # Only government has no monthly source, so nearly all the gap is its own.
    assert abs(nowcast["G"]["adjustment"]) > 3 * abs(nowcast["M"]["adjustment"]) > 0


def test_the_sum_of_the_components_earns_weight(api):
    weights = get(api, "/models/1")["validation"]["forecast_weights"]
    assert weights["components"][1] > weights["factors"][1]


@pytest.mark.parametrize("period", ["2019Q4", "2020Q3"])
def test_news_and_the_path_add_up_by_component(api, period):
    news = get(api, "/nowcast/GDP/news", **{"from": "2019-12-15"}, to="2020-01-30", period=period)
    moved = sum(each["impact"] for each in news["components"]) + news["residual"]
    assert moved == pytest.approx(news["new"] - news["old"], abs=1e-9)
    for step in get(api, "/nowcast/GDP/path", period=period)["steps"]:
        assert sum(step["components"].values()) + step["residual"] == pytest.approx(step["value"])
    for key in ("GDP", "STOCKS"):
        news = get(api, f"/nowcast/{key}/news", **{"from": "2019-12-15"}, period=period)
        parts = sum(news[each] for each in ("news", "revisions", "reweighting"))
        assert parts == pytest.approx(news["new"] - news["old"], abs=1e-8)


@pytest.mark.parametrize(
    ("key", "period"), [("GDP", "2019Q4"), ("GDP", "2019Q3"), ("M", "2020Q2"), ("S1", "2020-02")]
)
def test_contributions_add_up_to_any_estimate(api, key, period):
    asked = {"as_of": "2020-01-15", "period": period}
    body, value = (
        get(api, f"/nowcast/{key}/contributions", **asked),
        get(api, f"/nowcast/{key}", **asked)["value"],
    )
    for parts in (body["groups"], body["series"]):
        assert body["trend"] + sum(x["contribution"] for x in parts) == pytest.approx(
            value, abs=1e-8
        )
    assert (body["value"], body["nonlinearity"]) == (pytest.approx(value), 0)


def test_an_identity_owes_all_to_its_series(api):
    body = get(api, "/nowcast/C/contributions", as_of="2020-01-15", period="2019Q4")
    first, second, *_ = body["series"]
    assert (first["series_id"], second["contribution"]) == ("SPENDING", pytest.approx(0, abs=1e-9))


def test_as_csv_and_on_the_command_line(api, url, monkeypatch, capsys):
    from app.cli import components

    text = api.get("/nowcast/GDP/components?format=csv").text
    *parts, total = (float(row["contribution"]) for row in csv.DictReader(text.splitlines()))
    assert sum(parts) == pytest.approx(total)
    monkeypatch.setenv("D2FM_DATABASE_URL", url)
    components.components("GDP")
    components.contributions("GDP")
    printed = capsys.readouterr().out
    assert all(each in printed for each in ("2020Q1 nowcast", "2019Q4 actual", "Residual", "Trend"))


@pytest.fixture
def untrained(tmp_path):
    with client_for(stored(f"sqlite:///{tmp_path}/d2fm.db")) as client:
        yield client


def test_with_no_components_the_route_says_how_to_declare_them(untrained):
    trained(
        untrained, {**QUICK_SPEC, **load_spec("default").as_given(), "model": QUICK_SPEC["model"]}
    )
    assert "[components]" in refusal(untrained.get("/nowcast/GDP/components"), 404)
    assert get(untrained, "/nowcast/GDP/news")["components"] == []


def test_a_nonlinear_model_adds_up_too(untrained):
    model = {**QUICK_SPEC["model"], "decoder": "mlp", "factors": 2}
    trained(untrained, {**SPEC, "model": model, "selection": {"years": 0}})
    table(untrained, "2019-12-15")
    body = get(untrained, "/nowcast/GDP/contributions")
    total = body["trend"] + sum(x["contribution"] for x in body["series"]) + body["nonlinearity"]
    assert (total, body["nonlinearity"] != 0) == (pytest.approx(body["value"], abs=1e-8), True)


def test_mistakes_in_the_spec_are_named(untrained):
    for change, message in [
        ({"components": {"CC": "add"}}, "CC"),
        ({"components": {"S1": "add"}}, "S1 must be quarterly"),
        ({"components": {"GDP": "add"}}, "the target itself"),
        ({"components": {"C": "plus"}}, "subtract"),
        ({"target": "S1"}, "need a quarterly target"),
        ({"bridges": {"C": ["SPENDNG"]}}, "SPENDING"),
        ({"bridges": {"C": ["G"]}}, "at least monthly"),
        ({"bridges": {"X": ["S1"]}}, "X is not a series that it models"),
        ({"series": {"PRICE": {"transform": "log_diff2"}}}, "PRICE needs the transform log_diff"),
    ]:
        assert message in refusal(untrained.post("/models", json={"spec": SPEC | change}), 422)


def test_what_is_not_declared_stays_in_the_residual(untrained):
    trained(
        untrained, {**SPEC, "components": {"G": "add"}, "bridges": {}, "selection": {"years": 0}}
    )
    body, rows = table(untrained, "2019-12-15")
    assert abs(rows["G"]["adjustment"]) < 0.1 * abs(body["residual"])
