"""If-Match and If-None-Match."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import client_for, get, post, refusal

ON_SQLITE = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
# For each target, a function that gives a different body for each number.
TARGETS = {
    "/series/a%2Fobservations": lambda number: {"name": f"version {number}"},
    "/nowcasters/fr": lambda number: {"spec": {"include": [f"FR{number}.*"]}},
    "/nowcast/X/forecasts/spf": lambda number: {
        "forecasts": [{"as_of": "2016-06-01", "period": "2016-06", "value": float(number)}]
    },
}


@pytest.fixture(autouse=True)
def _series(client):
    client.put("/series/X", json={})


@ON_SQLITE
def test_a_write_goes_ahead_only_if_its_condition_holds(client):
    def put(path, number, header, value):
        return client.put(path, json=TARGETS[path](number), headers={header: value}).status_code

    for path in TARGETS:
        assert put(path, 1, "If-Match", "*") == 412
        assert client.get(path).status_code == 404
        assert [put(path, n, "If-None-Match", "*") for n in (1, 2)] == [201, 412]
        etag = client.get(path).headers["ETag"]
        for stale in ('"other"', f"W/{etag}", etag.strip('"'), ""):
            assert put(path, 2, "If-Match", stale) == 412
        assert put(path, 2, "If-None-Match", f"W/{etag}") == 412
        assert [put(path, n, "If-Match", f'"other", {etag}') for n in (2, 3)] == [200, 412]
        assert put(path, 3, "If-Match", "*") == 200
        if not path.startswith("/series"):
            refusal(client.delete(path, headers={"If-Match": etag}), 412)
            current = client.get(path).headers["ETag"]
            assert client.delete(path, headers={"If-Match": current}).is_success
            refusal(client.delete(f"{path}2", headers={"If-Match": current}), 404)

    etag = client.get("/series/a%2Fobservations").headers["ETag"]
    assert client.put("/series/a/observations", json={}, headers={"If-Match": etag}).is_success


def test_only_one_of_many_racing_writes_succeeds(client):
    """There are more writers than connections."""

    def race(path, numbers, headers):
        def put(number):
            return client.put(path, json=TARGETS[path](number), headers=headers).status_code

        with ThreadPoolExecutor(len(numbers)) as pool:
            return sorted(pool.map(put, numbers))

    for path in TARGETS:
        assert race(path, range(12), {"If-None-Match": "*"}) == [201] + [412] * 11
        etag = client.get(path).headers["ETag"]
        assert race(path, range(12, 24), {"If-Match": etag}) == [200] + [412] * 11


@ON_SQLITE
def test_a_target_without_an_etag_matches_none(client):
    post(client, "2016-02-01", ("X", "2016-01", 1))
    stale = {"If-Match": '"other"'}
    for path, operations in client.app.openapi()["paths"].items():
        if "post" in operations:
            path = path.format(
                series_id="X", release_id=1, model_id=1, one_off_id=1, name="default"
            )
            refusal(client.post(path, headers=stale), 412)
    assert get(client, "/releases/1")["status"] == "pending"


@ON_SQLITE
def test_a_read_is_conditional_too(client):
    def status(path, method="GET", **headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return client.request(method, path, headers=named).status_code

    etag = client.get("/series/X").headers["ETag"]
    assert [status("/series/X", if_match=x) for x in (etag, "*", '"other"')] == [200, 200, 412]
    assert status("/series/X", "HEAD", if_match='"other"') == 412
    assert status("/series/X", if_match='"other"', if_none_match=etag) == 412
    assert status("/series/X", if_match=etag, if_none_match=etag) == 304
    assert [status("/releases", if_match=x) for x in (etag, "*")] == [412, 200]
    assert status("/series/Y", if_match=etag) == 404


@ON_SQLITE
def test_the_key_is_checked_first_and_other_sites_may_send_the_header(database_url):
    with client_for(database_url, api_keys="k", cors_origins="http://localhost:1") as client:
        refusal(client.put("/series/X", json={}, headers={"If-Match": '"other"'}), 401)
        preflight = {
            "Origin": "http://localhost:1",
            "Access-Control-Request-Method": "PUT",
            "Access-Control-Request-Headers": "if-match",
        }
        assert client.options("/series/X", headers=preflight).status_code == 200
