"""Retracting several releases, or a whole import."""

import re
from pathlib import Path

import httpx
import pytest
from d2fm_client import Client
from sqlalchemy import update
from typer.testing import CliRunner

from app.cli.main import cli
from app.errors import ConflictError, NotFoundError
from app.vintages.tables import Release
from tests.support.api import get, post, refusal, values


def vintage_file(series_id):
    rows = (f"{series_id},2016-0{n}-01,{100 + n},2016-0{n + 1}-15" for n in (1, 2, 3))
    return "\n".join(["series_id,date,value,realtime_start", *rows])


def standing(client):
    items = get(client, "/releases")["items"]
    return sorted(item["id"] for item in items if item["status"] != "retracted")


@pytest.fixture
def d2fm(database_url, sessions, monkeypatch):
    monkeypatch.setenv("D2FM_DATABASE_URL", database_url)
    monkeypatch.setattr("app.cli.console.open_database", lambda url: sessions)
    return lambda *arguments: CliRunner().invoke(cli, arguments, catch_exceptions=False)


def test_the_route_retracts_all_that_one_request_stored_or_nothing(client):
    def retract(*ids, **query):
        return client.post("/releases/retract", json={"releases": ids}, params=query)

    for series_id in "AB":
        client.post("/releases", content=vintage_file(series_id))
    assert refusal(retract(1, 99), 404) == "there is no release 99"
    assert "POST /releases/retract" in refusal(
        client.post("/releases/1/retract?whole_import=1"), 422
    )
    assert retract(2, whole_import=True, dry_run=True).json()["retracted"] == [1, 2, 3]
    assert standing(client) == [1, 2, 3, 4, 5, 6]

    client.post("/releases/1/retract")
    client.post("/releases/1/retry")  # The copy, 7, belongs to the same import.
    assert retract(2, whole_import=True).json() == {"retracted": [2, 3, 7], "dry_run": False}
    assert (values(client, "A"), len(values(client, "B"))) == ({}, 3)

    def forward(request):
        reply = client.post(str(request.url), content=request.content, headers=request.headers)
        return httpx.Response(reply.status_code, content=reply.content)

    python_client = Client("http://localhost", transport=httpx.MockTransport(forward))
    assert python_client.retract_many(range(3, 5)) == [4]
    assert python_client.retract_many(4, whole_import=True) == [5, 6]


def test_import_names_the_command_that_takes_all_its_files_back(client, d2fm):
    for series_id in "AB":
        Path(f"{series_id}.csv").write_text(vintage_file(series_id))
    command = re.search("`d2fm (retract .*?)`", d2fm("import", "A.csv", "B.csv").output)[1].split()
    post(client, "2016-06-01", ("A", "2016-04", 104))
    assert d2fm(*command, "--dry-run").output == "Would retract 6 releases, from 1 to 6.\n"
    assert d2fm(*command).output.startswith("Retracted 6 releases")
    assert standing(client) == [7]


def test_releases_of_an_older_store_are_retracted_by_range(client, sessions, d2fm):
    for series_id in "AB":
        client.post("/releases", content=vintage_file(series_id))
    with sessions.begin() as session:
        session.execute(update(Release).values(import_id=None))
    with pytest.raises(ConflictError, match="FIRST-LAST"):
        d2fm("retract", "1", "--whole-import")
    with pytest.raises(NotFoundError, match="no release 30"):
        d2fm("retract", "1-30")
    assert [d2fm("retract", text).exit_code for text in ("3-1", "0", "x", "1-")] == [2] * 4
    assert d2fm("retract", "1-3", "5").output.startswith("Retracted 4 releases")
    assert d2fm("retract", "6").output == "Retracted release 6. `d2fm retry 6` puts it back.\n"
    assert standing(client) == [4]
