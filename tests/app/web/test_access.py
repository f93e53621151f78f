import pytest

from tests.support.api import client_for, get, refusal

WRITES = [
    ("POST", "/releases"),
    ("POST", "/releases/1/retract"),
    ("PUT", "/series/X"),
    ("POST", "/models"),
    ("POST", "/models/1/activate"),
]


def test_with_keys_every_write_needs_one_and_reads_do_not(database_url):
    with client_for(database_url, api_keys="old, new") as client:
        for method, path in WRITES:
            for header in ({}, {"Authorization": "Bearer ol"}, {"Authorization": "Basic old"}):
                response = client.request(method, path, json={}, headers=header)
                assert "Bearer" in refusal(response, 401)
                assert response.headers["www-authenticate"] == "Bearer"
        for key in ("old", "new"):
            assert client.put(
                "/series/X", json={}, headers={"Authorization": f"Bearer {key}"}
            ).is_success
        assert get(client, "/series/X")["id"] == "X"


@pytest.mark.parametrize("header", [{"Origin": "https://example.org"}, {"Host": "example.org"}])
def test_with_no_key_only_this_machine_writes(client, header):
    for method, path in WRITES:
        assert "D2FM_API_KEYS" in refusal(
            client.request(method, path, json={}, headers=header), 403
        )
    assert client.put("/series/X", json={}, headers={"Origin": "http://localhost"}).is_success


def test_health_checks_and_unknown_routes(client):
    assert get(client, "/healthz") == {"status": "ok"}
    assert get(client, "/readyz") == {"status": "ok", "model_id": None}
    assert "/nowcast/{series_id}" in get(client, "/openapi.json")["paths"]
    assert refusal(client.get("/nothing"), 404) == "Not Found"


def test_reads_can_be_locked_even_behind_the_response_cache(database_url, trained):
    with client_for(database_url, api_keys="secret", lock_reads=True) as client:
        for path in ("/nowcast/GDPC1", "/series", "/metrics"):
            assert client.get(path, headers={"Authorization": "bearer secret"}).status_code == 200
            assert "reads need" in refusal(client.get(path), 401)
        assert {client.get(path).status_code for path in ("/", "/readyz", "/static/main.js")} == {
            200
        }


def test_costly_reads_are_limited_without_a_key(database_url, trained):
    with client_for(database_url, api_keys="secret", rate_limit=2) as client:
        asked = (
            "/nowcast/GDPC1/news",
            "/indicator?as%5Fof=2016-07-01",
            "/nowcast/GDPC1?as_of=2016-07-01",
        )
        *allowed, limited = (client.get(path) for path in asked)
        assert [each.status_code for each in allowed] == [200, 200]
        assert (
            "2 costly reads" in refusal(limited, 429),
            int(limited.headers["retry-after"]) <= 30,
        ) == (True, True)
        assert client.get("/nowcast/GDPC1").status_code == 200
        assert client.get(asked[0], headers={"Authorization": "Bearer secret"}).status_code == 200


def test_only_listed_origins_get_cors_headers(database_url, trained):
    with client_for(database_url, cors_origins="https://a.example, https://b.example") as client:
        replies = [
            client.get("/indicator", headers={"Origin": f"https://{name}.example"}) for name in "bc"
        ]
    assert [each.headers.get("access-control-allow-origin") for each in replies] == [
        "https://b.example",
        None,
    ]


def test_an_unexpected_error_is_a_problem_with_its_request_id(client, monkeypatch, caplog):
    monkeypatch.setattr("app.vintages.series.catalogue", lambda session: 1 / 0)
    response = client.get("/series")
    assert "X-Request-ID" in refusal(response, 500)
    assert (len(response.headers["x-request-id"]), "ZeroDivisionError" in caplog.text) == (16, True)
