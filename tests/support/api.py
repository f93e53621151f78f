"""Shorthand for talking to the API."""

from contextlib import contextmanager

from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from app.jobs.worker import work_once
from app.main import create_app
from app.settings import Settings

QUICK_SPEC = {
    "exclude_groups": ["Prices", "Wages"],
    "model": {
        "factors": [2, 3],
        "seeds": 1,
        "pretrain_epochs": 40,
        "epochs": 20,
        "max_iterations": 2,
    },
    "selection": {"years": 0, "factors": [2], "input_lags": [0], "hidden": [[8]]},
}


def work(sessions):
    """One round of the worker, in this process."""
    return work_once(sessions, Settings(device="cpu", jobs=1))


@contextmanager
def client_for(database_url, **settings):
    app = create_app(Settings(database_url=database_url, **settings))
    with TestClient(app, base_url="http://localhost") as client:
        yield client
    app.state.sessions.kw["bind"].dispose()


def rows(*cells):
    return [{"series_id": series, "date": day, "value": value} for series, day, value in cells]


def post(client, released_at, *cells, query="", **fields):
    body = {"source": "test", "released_at": released_at, "observations": rows(*cells), **fields}
    return client.post(f"/releases{query}", json=body)


def get(client, path, **params):
    response = client.get(path, params=params)
    assert response.status_code == 200, response.text
    return response.json()


def values(client, series_id, **params):
    found = get(client, f"/series/{series_id}/observations", **params)["observations"]
    return {each["date"]: each["value"] for each in found}


def refusal(response, status):
    """The detail of a problem document with this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json().keys() == {"type", "title", "status", "detail"}
    return response.json()["detail"]


def metrics(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (each.name, *each.labels.values()): each.value
        for family in families
        for each in family.samples
    }


def restated(client, series_id, count, factor):
    """Return a series' last `count` values, multiplied by `factor`, as cells to post."""
    return [(series_id, day, value * factor) for day, value in values(client, series_id).items()][
        -count:
    ]
