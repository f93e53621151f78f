"""Series whose ids hold slashes, or look like a route."""

from dataclasses import replace
from urllib.parse import quote

import pytest

from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry.spec import Spec
from app.vintages import ingestion
from tests.support.api import QUICK_SPEC, client_for, get, metrics, post, refusal, values, work

ON_SQLITE = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
FORECAST = {"forecasts": [{"as_of": "2016-06-01", "period": "2016-06", "value": 1.0}]}


@ON_SQLITE
def test_every_id_has_its_own_description_values_and_forecasts(client):
    ids = ["a", "a/b", "a%2Fb", "a%252Fb", "a/observations", "a/revisions", "a/forecasts", "é/%"]
    for number, series_id in enumerate(ids):
        segment = quote(series_id, safe="")
        assert client.put(f"/series/{segment}", json={}).status_code == 201
        post(client, "2016-02-01", (series_id, "2016-01", number))
        assert client.put(f"/nowcast/{segment}/forecasts/5%2541", json=FORECAST).status_code == 201
    for number, series_id in enumerate(ids):  # The response cache must keep them apart.
        segment = quote(series_id, safe="")
        assert get(client, f"/series/{segment}")["id"] == series_id
        assert values(client, segment) == {"2016-01-01": number}
        listed = get(client, f"/nowcast/{segment}/forecasts")
        assert (listed["series_id"], listed["items"][0]["source"]) == (series_id, "5%41")
    assert get(client, "/series/a/b")["id"] == get(client, "/series/a%2fb")["id"] == "a/b"
    assert get(client, "/series/a/observations")["series_id"] == "a"
    assert "no slash" in refusal(client.put("/nowcast/a/forecasts/b%2Fc", json=FORECAST), 422)
    assert ("d2fm_http_requests_total", "GET", "/series/{series_id}", "200") in metrics(client)


@ON_SQLITE
def test_every_route_of_estimates_reaches_a_series_that_is_named_like_a_route(
    sessions, client, vintages
):
    renamed = {"PAYEMS": "US/forecasts", "INDPRO": "US/news"}
    sample = vintages[0]
    series = {renamed.get(key, key): levels for key, levels in sample.series.items()}
    descriptions = {
        renamed.get(key, key): fields.model_copy(update={"id": None})
        for key, fields in sample.descriptions.items()
    }
    with sessions.begin() as session:
        ingestion.ingest(session, replace(sample, series=series, descriptions=descriptions))
        models.request(session, spec=Spec.model_validate(QUICK_SPEC))
    work(sessions)
    publish_pending(sessions)
    for series_id in renamed.values():
        for suffix in ("", "/history", "/probability", "/contributions", "/path", "/accuracy"):
            answer = get(client, f"/nowcast/{quote(series_id, safe='')}{suffix}")
            assert answer["series_id"] == series_id


def test_the_rate_limit_counts_routes_and_not_ids_that_look_like_them():
    with client_for("sqlite:///d2fm.db", rate_limit=1) as client:
        client.get("/panel")
        cheap = "/nowcast/a%2Fnews /nowcast/news /nowcast/a/forecasts/news /series/a/path"
        for path in cheap.split():
            assert client.get(path).status_code == 404, path
        for path in ("/nowcast/a%2Fforecasts/news", "/nowcast/a/b/path", "/calendar"):
            assert client.get(path).status_code == 429, path
        assert client.post("/nowcast/a/forecasts/scenario").status_code == 429
