import pytest

from tests.app.api import client_for, get, refusal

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
