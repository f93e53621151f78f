"""Parameters that give a wrong result if they are ignored."""

import re

import pytest

from tests.support.api import get, post, refusal

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
BODIES = {
    "/series/{series_id}": {},
    "/nowcasters/{name}": {"spec": "default"},
    "/releases/retract": {"releases": [1]},
}


def operations(client):
    """Yield each route's method, its template, a path that matches, and its query's names."""
    for template, methods in client.app.openapi()["paths"].items():
        path = re.sub(r"{\w+}", "1", template.replace("{series_id}", "GDPC1"))
        for method, operation in methods.items():
            names = {x["name"] for x in operation.get("parameters", ()) if x["in"] == "query"}
            yield method, template, path, names


@pytest.fixture
def mistaken(client, june):
    """Release 2, with a suspect value in each of two series."""
    post(client, "2016-08-05", ("PAYEMS", "2016-06", 1e9), ("INDPRO", "2016-06", 1e9))


def suspect_series(client):
    return [item["series_id"] for item in get(client, "/suspects")["items"]]


def test_every_write_honours_or_refuses_a_dry_run(client, june):
    def stored():
        return [get(client, path) for path in ("/releases", "/series", "/models", "/nowcasters")]

    before = stored()
    for method, template, path, names in operations(client):
        if method == "get" or template.endswith("/scenario"):
            continue
        body = BODIES.get(template, {})
        queries = ["dryrun=true", "Dry-Run=1", "dry_run=true&dry_run=false"]
        for query in queries + ([] if "dry_run" in names else ["dry_run=true", "dry_run"]):
            assert "dry_run" in refusal(client.request(method, f"{path}?{query}", json=body), 422)
        for name in ("dry_run", "dryRun"):
            response = client.request(method, path, json=body | {name: True})
            assert "?dry_run=true" in refusal(response, 422)
    refusal(client.post("/releases/1/retract", data={"dry_run": "true"}), 422)
    assert stored() == before

    assert client.put("/series/X?dry_run=false", json={}).status_code == 201
    response = client.post("/releases/1/retract?dry_run=0&force=true&_=1", json={"dry_run": False})
    assert response.json()["status"] == "retracted"


def test_a_filter_that_a_review_lacks_is_refused(client, mistaken):
    for action in ("confirm", "retract", "retry"):
        names = ["only", "date", "dates", "period", "Period", "source", "from", "as_of"]
        for name in names + ([] if action == "confirm" else ["series", "series_id", "series[]"]):
            for place in ("params", "json"):
                response = client.post(f"/releases/2/{action}", **{place: {name: "PAYEMS"}})
                assert refusal(response, 422).startswith(f"{name}: ")
    assert suspect_series(client) == ["INDPRO", "PAYEMS"]


@pytest.mark.parametrize("place", ["params", "json"])
def test_series_id_limits_a_confirmation(client, mistaken, place):
    contradiction = {place: {"series": ["INDPRO"], "series_id": "PAYEMS"}}
    assert "differ" in refusal(client.post("/releases/2/confirm", **contradiction), 422)
    assert client.post("/releases/2/confirm", **{place: {"series_id": "PAYEMS"}}).is_success
    assert suspect_series(client) == ["INDPRO"]


def test_every_route_of_estimates_honours_or_refuses_as_of(client, july):
    for method, template, path, names in operations(client):
        if method == "get" and template.startswith("/nowcast") and "as_of" not in names:
            for name in ("as_of", "asOf"):
                assert "?as_of=" in refusal(client.get(path, params={name: "2016-07-01"}), 422)

    def note(**query):
        return client.get("/nowcast/GDPC1/report", params=query).headers["Content-Disposition"]

    news, since = "/nowcast/GDPC1/news", {"from": "2016-06-30"}
    earlier = get(client, news, as_of="2016-07-01", **since)
    assert earlier == get(client, news, to="2016-07-01", **since) != get(client, news, **since)
    assert earlier == get(client, news, to="2016-07-01", as_of="2016-07-01T23:59:59Z", **since)
    assert "differ" in refusal(client.get(f"{news}?to=2016-07-01&as_of=2016-07-02"), 422)
    assert note(as_of="2016-07-15") == note(to="2016-07-15") != note()

    rows = [{"as_of": f"2016-0{month}-01", "period": "2016Q3", "value": 1.0} for month in (6, 8)]
    client.put("/nowcast/GDPC1/forecasts/spf", json={"forecasts": rows})
    assert len(get(client, "/nowcast/GDPC1/forecasts/spf", as_of="2016-07-01")["forecasts"]) == 1


def test_training_takes_its_options_from_the_query_too(client, june):
    for name, in_query, in_body in (
        ("as_of", "2016-07-01", "2016-07-02"),
        ("search", "true", False),
        ("force", "false", True),
    ):
        response = client.post("/models", params={name: in_query}, json={name: in_body})
        assert refusal(response, 422).startswith(f"{name}: the query and the body differ")
    assert "in the body" in refusal(client.post("/models?spec=paper"), 422)
    model = client.post("/models?as_of=2016-07-01&search=true", json={"search": True}).json()
    assert (model["as_of"], model["search"]) == ("2016-07-01T23:59:59Z", True)
