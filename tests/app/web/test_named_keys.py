"""What each kind of key may do, and the record of who did what."""

import logging
import re
from pathlib import Path

import pytest

from app.cli.releases import retry
from app.errors import InvalidError
from app.settings import load_settings
from tests.support.api import QUICK_SPEC, client_for, get, post, refusal, work

KEYS = {
    "api_keys": "hush:0",
    "admin_keys": "anna:hush-1, ben:hush-2",
    "post_keys": "bls:hush-3,bls:hush:4",
    "read_keys": "grafana:hush-5",
}
JULY = ("2016-08-05", ("PAYEMS", "2016-07", 143_900_000))


@pytest.fixture
def database_url(tmp_path):
    return f"sqlite:///{tmp_path}/d2fm.db"


def bearing(client, key):
    client.headers["Authorization"] = f"Bearer {key}"
    return client


def test_a_key_can_only_post_or_only_read(database_url):
    with client_for(database_url, **KEYS, lock_reads=True) as client:
        assert bearing(client, "hush-1").put("/series/PAYEMS", json={}).status_code == 201
        for path, operations in client.app.openapi()["paths"].items():
            for method in operations.keys() - {"get"} - {"post" * path.endswith("/scenario")}:
                address = re.sub(r"{\w+}", "1", path)
                response = bearing(client, "hush-5").request(method, address)
                assert refusal(response, 403) == "the key of grafana can only read"
                if path != "/releases":
                    refusal(bearing(client, "hush-3").request(method, address), 403)
        assert get(bearing(client, "hush-5"), "/series")["items"]
        assert "only post" in refusal(bearing(client, "hush:4").get("/series"), 403)
        assert "force" in refusal(post(client, *JULY, query="?force=1"), 403)
        assert post(client, *JULY, query="?force=False").json()["posted_by"] == "bls"
    with client_for(database_url, read_keys=KEYS["read_keys"]) as client:
        refusal(post(client, *JULY), 401)


def test_changes_record_who_made_them_and_never_a_key(database_url, sessions, june, caplog):
    caplog.set_level(logging.DEBUG, "app")
    with client_for(database_url, **KEYS) as client:
        bearing(client, "hush-1").post("/models", json={"spec": QUICK_SPEC})
        work(sessions)
        client.put("/nowcasters/other", json={"spec": "default"})
        bearing(client, "hush-2").post("/nowcasters/default/promote?to=other")
        (model,) = get(client, "/models")["items"]
        activations = [(x["nowcaster"], x["activated_by"]) for x in model["activations"]]
        assert model["requested_by"] == "anna"
        assert activations == [("default", "anna"), ("other", "ben")]

        assert post(bearing(client, "hush-3"), *JULY).json()["confirmations"] == []
        (confirmed,) = bearing(client, "hush-2").post("/releases/2/confirm").json()["confirmations"]
        assert (confirmed["series_id"], confirmed["confirmed_by"]) == ("PAYEMS", "ben")
        assert post(bearing(client, "hush-3"), *JULY).json()["confirmations"] == [confirmed]
        bearing(client, "hush:0").post("/releases/2/retract")
    retry(2)
    with client_for(database_url) as client:
        client.post("/releases/3/retract")
        releases = get(client, "/releases")["items"]
    assert [(x["posted_by"], x["retracted_by"], x["confirmations"]) for x in releases] == [
        ("(command line)", "(no key)", [confirmed]),
        ("bls", "(unnamed key)", [confirmed]),
        ("(service)", None, []),
    ]
    assert "hush" not in caplog.text
    assert not any(b"hush" in path.read_bytes() for path in Path().glob("d2fm.db*"))


@pytest.mark.parametrize("keys", ["hush", "bls:", "(no key):hush", "a:hush,b:hush", "bls:hush-0"])
def test_a_bad_list_of_keys_is_refused_without_showing_them(monkeypatch, keys):
    monkeypatch.setenv("D2FM_API_KEYS", "hush-0")
    monkeypatch.setenv("D2FM_POST_KEYS", keys)
    with pytest.raises(InvalidError, match=r"^D2FM_POST_KEYS: ") as refused:
        load_settings()
    assert "hush" not in str(refused.value)
