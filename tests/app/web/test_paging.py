"""Every list can be read to its end, a page at a time."""

import csv

import pytest

from app.registry import models
from tests.support.api import get, post

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
AWAITS_DATA = {"spec": {"include": ["FR.*"]}}


def test_every_list_gives_its_cursor_as_csv_too(client, sessions, june):
    for name in ("a", "b", "c"):
        client.put(f"/nowcasters/{name}", json=AWAITS_DATA)
    for series_id in ("PAYEMS", "INDPRO"):
        post(client, "2016-08-05", (series_id, "2016-06", 1e9))
        client.post(
            "/one-offs", json={"series_id": series_id, "date": "2015-06", "reason": "Strike"}
        )
    with sessions.begin() as session:
        for search in (False, True):
            models.request(session, search=search)

    paged = [
        path
        for path, operations in client.app.openapi()["paths"].items()
        if any(x["name"] == "cursor" for x in operations.get("get", {}).get("parameters", ()))
    ]
    assert "/nowcasters" in paged
    for path in paged:
        rows, query = [], {"format": "csv", "limit": 1}
        while query.get("cursor", True):
            response = client.get(f"{path}?" + "&".join(f"{k}={v}" for k, v in query.items()))
            rows += csv.DictReader(response.text.splitlines())
            query["cursor"] = response.headers.get("X-Next-Cursor")
        assert rows == list(csv.DictReader(client.get(f"{path}?format=csv").text.splitlines()))
        assert len(rows) > 1, path


def test_paging_goes_on_after_a_nowcaster_that_has_left_the_list(client):
    for name in ("a", "b", "c"):
        client.put(f"/nowcasters/{name}", json=AWAITS_DATA)
    cursor = get(client, "/nowcasters", limit=2)["next"]
    client.delete(f"/nowcasters/{cursor}")

    def names_after(cursor):
        return [item["name"] for item in get(client, "/nowcasters", cursor=cursor)["items"]]

    assert names_after(cursor) == ["c"]
    assert names_after("default") == names_after("") == ["a", "c"]
