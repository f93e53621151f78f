"""Series in the forms that offices publish, through the API."""

import numpy as np
import pandas as pd
import pytest

from tests.support.api import QUICK_SPEC, client_for, get, post, refusal, values
from tests.support.economy import trained
from tests.support.published import adjusted_economy, published, quarterly, with_seasons

ECONOMY = adjusted_economy()
FORMS = {
    "GDP": {"frequency": "quarterly", "seasonal_adjustment": "x13"},
    "S0": {"published_as": "previous_year_100"},
    "S1": {"year_to_date": True, "seasonal_adjustment": "x13"},
    "S2": {"published_as": "percent", "seasonally_adjusted": True},
    "S3": {},
}
LEVELS = {
    "GDP": quarterly(with_seasons(ECONOMY["output"]))[:-1],
    "S0": with_seasons(ECONOMY["S0"], 1)[:-2],
    "S1": with_seasons(ECONOMY["S1"], 2)[:-2],
    "S2": ECONOMY["S2"][:-2],
    "S3": ECONOMY["S3"][:-2],
}
PUBLISHED = {key: published(LEVELS[key], **form) for key, form in FORMS.items()}


def store(client):
    for key, form in FORMS.items():
        assert client.put(f"/series/{key}", json=form).status_code == 201
    cells = [(key, str(day), x) for key, series in PUBLISHED.items() for day, x in series.items()]
    assert post(client, "2021-11-20", *cells).status_code == 202


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with client_for(f"sqlite:///{tmp_path_factory.mktemp('published')}/d2fm.db") as client:
        store(client)
        trained(client, QUICK_SPEC | {"target": "GDP"})
        yield client


def test_every_answer_has_the_usual_unit_and_says_whether_it_is_adjusted(service):
    value = get(service, "/nowcast/GDP")["value"]
    for path in ("", "/news", "/path", "/history", "/contributions", "/probability"):
        answer = get(service, f"/nowcast/GDP{path}")
        assert (answer["unit"], answer["seasonally_adjusted"]) == ("percent, year on year", False)
    assert get(service, "/nowcast/GDP/history")["points"][-1]["value"] == value
    assert get(service, "/nowcast/GDP/accuracy")["live"]["unit"] == "percent, year on year"
    for key, query, unit, is_adjusted in (
        ("GDP", {"unit": "percent"}, "percent", True),
        ("GDP", {"period": "2021"}, "percent", False),
        ("S0", {}, "percent, year on year", None),
        ("S1", {}, "percent", True),
        ("S2", {}, "percent", True),
        ("S3", {}, "percent", None),
    ):
        answer = get(service, f"/nowcast/{key}", **query)
        assert (answer["unit"], answer["seasonally_adjusted"]) == (unit, is_adjusted)


def test_below_zero_is_a_fall_of_an_index_on_the_year_before(service):
    usual = get(service, "/nowcast/S0/probability", period="2022-06")
    as_published = get(service, "/nowcast/S0/probability", period="2022-06", unit="level")
    assert (usual["below"], as_published["below"]) == (0, 100)
    assert as_published["probability"] == pytest.approx(usual["probability"])


def test_the_adjusted_history_is_the_one_that_the_model_reads(service):
    assert list(values(service, "S1").values()) == PUBLISHED["S1"].tolist()
    answer = get(service, "/series/S1/observations", adjusted=True)
    assert (answer["seasonally_adjusted"], answer["model_id"]) == (True, 1)
    adjusted = pd.Series([row["value"] for row in answer["observations"]], LEVELS["S1"].index)
    assert np.log(adjusted / ECONOMY["S1"]).std() < 0.004
    october = get(service, "/nowcast/S1", period="2021-10")["value"]
    assert october == pytest.approx(100 * adjusted.pct_change().iloc[-1])
    assert values(service, "S1", unit="percent")["2021-10-01"] == pytest.approx(october)


def test_a_history_is_adjusted_before_there_is_a_model(client):
    store(client)
    answer = get(client, "/series/GDP/observations", adjusted=True)
    adjusted = [row["value"] for row in answer["observations"]]
    assert answer["model_id"] is None
    assert np.log(adjusted / quarterly(ECONOMY["output"])[:-1]).std() < 0.004


def test_a_target_that_came_in_a_later_file_has_a_note_news_and_a_path(tmp_path):
    with client_for(f"sqlite:///{tmp_path}/d2fm.db") as client:
        for day, keys in (("2021-11-18", ("S2", "S3")), ("2021-11-20", ("GDP",))):
            for key in keys:
                client.put(f"/series/{key}", json=FORMS[key])
            post(client, day, *((k, str(t), x) for k in keys for t, x in PUBLISHED[k].items()))
        trained(client, QUICK_SPEC | {"target": "GDP"})
        value = get(client, "/nowcast/GDP")["value"]
        assert get(client, "/nowcast/GDP/news")["new"] == pytest.approx(value)
        assert [x["value"] for x in get(client, "/nowcast/GDP/path")["steps"]] == [
            pytest.approx(value)
        ]
        assert f"{value:.2f}".lstrip("-") in client.get("/nowcast/GDP/report").text


def test_a_scenario_takes_growth_and_names_what_cannot_be_converted(service):
    def scenario(key, *rows):
        body = {"observations": [{"series_id": key, "date": day, **row} for day, row in rows]}
        return service.post("/nowcast/GDP/scenario", json=body).json()

    (detail,) = scenario("S1", ("2021-11", {"value": -1, "unit": "percent"}))["news"]["details"]
    assert (detail["actual"], detail["seasonally_adjusted"]) == (pytest.approx(-1), True)
    for key, day, value, cause in (
        ("S2", "2021-11", -100, "−100%"),
        ("S1", "2021-12", 2000, "total"),
    ):
        answer = scenario(key, (day, {"value": value}))
        (doubted,) = answer["nowcast"]["doubted"]
        assert (doubted["series_id"], doubted["period"], doubted["value"]) == (key, day, value)
        assert cause in doubted["reason"]
        assert answer["news"]["new"] == pytest.approx(answer["news"]["old"])


def test_a_new_description_waits_for_the_next_training(service):
    before = get(service, "/nowcast/S3")
    changed = service.put("/series/S3", json={"published_as": "year_on_year"}).json()
    assert changed["unit"] == "percent, year on year"
    assert get(service, "/nowcast/S3") == before
    assert service.put("/series/S3", json={"published_as": "level"}).json()["unit"] == "percent"


def test_the_transform_and_the_unit_follow_a_change_of_form(client):
    def put(**fields):
        series = client.put("/series/X", json=fields).json()
        return series["published_as"], series["transform"], series["unit"]

    assert put(frequency="quarterly", transform="level") == ("level", "level", "level")
    assert put(published_as="percent") == ("percent", "log_diff", "percent")
    assert put(transform="level") == ("level", "level", "level")
    put(transform="log_diff_annual_diff")
    assert put(seasonal_adjustment="x13") == ("level", "log_diff", "percent, year on year")
    assert put(unit="annual_rate") == put(name="Y") == ("level", "log_diff", "percent, annual rate")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"published_as": "percent", "transform": "level"}, "use log_diff"),
        ({"published_as": "percent", "year_to_date": True}, "needs levels or growth on the year"),
        ({"published_as": "percent", "frequency": "weekly"}, "must be given as a level"),
        ({"year_to_date": True, "frequency": "daily"}, "monthly or quarterly"),
        ({"january_with_february": True, "frequency": "quarterly"}, "must be monthly"),
        ({"published_as": "yoy"}, "year_on_year"),
    ],
)
def test_a_contradictory_form_is_refused(client, fields, cause):
    assert cause in refusal(client.put("/series/X", json=fields), 422)
