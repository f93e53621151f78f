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
_included_routers = {}


def work(sessions):
    """One round of the worker, in this process."""
    return work_once(sessions, Settings(device="cpu", jobs=1))


def app_for(database_url, **settings):
    """Create an app with its own state and middleware, and the routes of an earlier app.

    FastAPI analyses every route's signature anew for each app, which takes longer than most tests.
    Routes hold no state, and differ only in the dependencies that the app adds to all of them.
    """
    app = create_app(Settings(database_url=database_url, **settings))
    dependencies = tuple(type(depends.dependency) for depends in app.router.dependencies)
    for index, route in enumerate(app.router.routes):
        if router := getattr(route, "original_router", None):
            key = (id(router), dependencies)
            app.router.routes[index] = _included_routers.setdefault(key, route)
    return app


@contextmanager
def client_for(database_url, **settings):
    app = app_for(database_url, **settings)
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
