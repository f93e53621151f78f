"""Misspelt parameters and settings."""

from pathlib import Path

import pytest

from app.settings import load_settings
from app.spelling import intended
from tests.support.api import client_for, get, post, refusal


@pytest.fixture
def client():
    with client_for("sqlite:///d2fm.db") as client:
        client.put("/series/X", json={})
        yield client


def test_a_near_miss_is_refused_on_every_route_and_other_names_pass(client):
    cell = ("X", "2016-01", 1)
    for name in ("dryrun", "dry-run", "dryRun", "DRY_RUN", "dry_rnu", "dr_rum"):
        detail = refusal(post(client, "2016-02-01", cell, query=f"?{name}=true"), 422)
        assert detail == f"'{name}' is not a parameter; did you mean 'dry_run'?"
    assert get(client, "/releases")["items"] == []

    others = "_ t ts v cb hash nocache utm_source from to orgId state periods series as_of"
    query = "?" + "&".join(f"{name}=1" for name in others.split())
    assert post(client, "2016-02-01", cell, query=query).status_code == 202
    assert client.get(f"/series{query}").status_code == 200

    get(client, "/series/X/observations")  # which is now remembered
    for _ in range(2):
        assert "'as_of'" in refusal(client.get("/series/X/observations?asof=2016-01-01"), 422)

    for path, operations in client.app.openapi()["paths"].items():
        for method, operation in operations.items():
            names = [x["name"] for x in operation.get("parameters", ()) if x["in"] == "query"]
            if names:
                response = client.request(method, path, params={x.upper(): 1 for x in names})
                assert all(f"mean '{x}'?" in refusal(response, 422) for x in names)


def test_the_nearest_name_is_meant_and_a_short_one_allows_fewer_typos():
    names = ["to", "unit", "period", "periods"]
    words = ["To", "t", "unti", "uuid", "perid", "Periods", "perido_s", "pier", "", "_"]
    assert [intended(word, names) for word in words] == [
        *("to", None, "unit", None, "period", "periods", "periods", None, None, None)
    ]


def test_a_misspelt_setting_gets_one_warning_without_its_value(monkeypatch, caplog):
    lines = ["D2FM_LOCKREADS=1", "d2fm_jobs=1", "POSTGRES_PASSWORD=x", "API_PORT=1", "D2FM_HUE=1"]
    Path(".env").write_text("\n".join([*lines, "D2FM_POST_KEYS:bls:hush=="]))
    for name in ("D2FM_API_KEY", "D2MF_DEVICE", "D2FM_DATABASE", "D2FM_TEST_DATA"):
        monkeypatch.setenv(name, "hush")
    monkeypatch.setenv("D2FM_API_PORT", "tcp://localhost:80")  # as Kubernetes would
    assert load_settings() == load_settings()
    assert sorted((each[0], each[-1]) for each in map(str.split, caplog.messages)) == [
        ("D2FM_API_KEY", "D2FM_API_KEYS?"),
        ("D2FM_DATABASE", "D2FM_DATABASE_URL?"),
        ("D2FM_HUE", "them"),
        ("D2FM_LOCKREADS", "D2FM_LOCK_READS?"),
        ("D2FM_POST_KEYS...", "D2FM_POST_KEYS?"),
        ("D2MF_DEVICE", "D2FM_DEVICE?"),
    ]
    assert "hush" not in caplog.text.lower()
