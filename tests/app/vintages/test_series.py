import csv
from urllib.parse import quote

import pytest

from tests.support.api import get, post, refusal, values


def test_a_series_is_created_and_then_changed_field_by_field(client):
    created = client.put("/series/GDP", json={"frequency": "quarterly", "name": "Real GDP"})
    assert (created.status_code, created.json()["unit"]) == (201, "percent, annual rate")
    changed = client.put("/series/GDP", json={"transform": 2, "delay_days": 45})
    expected = created.json() | {"transform": "diff", "unit": "change", "delay_days": 45}
    assert (changed.status_code, changed.json()) == (200, expected)
    assert client.put("/series/GDP", json=get(client, "/series/GDP")).json() == expected


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"frequency": "hourly"}, "frequency"),
        ({"transform": "sqrt"}, "transform"),
        ({"transform": "diff", "unit": "second difference"}, "can be shown in 'change'"),
        ({"id": "Y"}, "renamed"),
        ({"name": "a\0b"}, "name"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_a_bad_description_is_refused(client, fields, named):
    assert named in refusal(client.put("/series/X", json=fields), 422)
    assert get(client, "/series")["items"] == []


def test_the_frequency_is_fixed_once_there_is_data(client):
    client.put("/series/X", json={})
    post(client, "2016-03-01", ("X", "2016-02", 1))
    assert "monthly values" in refusal(client.put("/series/X", json={"frequency": "Q"}), 409)


@pytest.mark.parametrize("name", ["S&P div yield", "S&P: indust", "M/X 100%?", "'; DROP TABLE é"])
def test_ids_with_punctuation_work_in_urls(client, name):
    path = quote(name, safe="")
    assert client.put(f"/series/{path}", json={}).json()["id"] == name
    post(client, "2016-03-01", (name, "2016-02", 1))
    assert values(client, path) == {"2016-02-01": 1}


def test_an_unknown_series_gets_near_matches(client, june):
    assert "did you mean GDPC1?" in refusal(client.get("/series/gdpc1/observations"), 404)
    assert "unknown series" in refusal(client.get("/series/a%00b"), 404)


def test_series_come_a_page_at_a_time(client, june):
    first = get(client, "/series", limit=20)
    second = get(client, "/series", limit=20, cursor=first["next"])
    assert (len(first["items"]), second["next"]) == (20, None)
    assert first["items"] + second["items"] == get(client, "/series")["items"]


def test_text_stays_text_in_csv(client):
    client.put("/series/X", json={"name": '=HYPERLINK("x")', "delay_days": -3})
    response = client.get("/series?format=csv")
    (row,) = csv.DictReader(response.text.splitlines())
    assert response.headers["content-type"].startswith("text/csv")
    assert (row["name"], row["delay_days"]) == ('\'=HYPERLINK("x")', "-3")


def test_spellings_of_a_frequency(client):
    for number, word in enumerate(["Q", "q", "quarterly", " Quarterly"]):
        assert (
            client.put(f"/series/S{number}", json={"frequency": word}).json()["frequency"]
            == "quarterly"
        )
