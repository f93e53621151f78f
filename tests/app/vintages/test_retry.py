"""A release that is put back keeps its confirmations."""

import pytest
from sqlalchemy import update

from app.vintages.tables import Release
from tests.support.api import get, post

pytestmark = pytest.mark.usefixtures("june")
JUMPS = (("INDPRO", "2016-06", 130), ("PAYEMS", "2016-06", 160_000))


def put_back(client, release_id):
    client.post(f"/releases/{release_id}/retract")
    response = client.post(f"/releases/{release_id}/retry")
    assert response.status_code == 200, response.text
    return response.json()


def suspect_series(client):
    return [item["series_id"] for item in get(client, "/suspects")["items"]]


@pytest.mark.parametrize(
    ("confirmed", "left"), [(["INDPRO", "PAYEMS"], []), (["PAYEMS"], ["INDPRO"])]
)
def test_a_persons_confirmations_are_kept(client, confirmed, left):
    post(client, "2016-08-05", *JUMPS)
    release = client.post("/releases/2/confirm", json={"series": confirmed}).json()
    for _ in range(2):
        copy = put_back(client, release["id"])
        assert suspect_series(client) == left
        assert (copy["flags"], copy["confirmations"]) == (
            release["flags"],
            release["confirmations"],
        )
        release = copy


@pytest.mark.parametrize("recorded", [True, None])
def test_a_forced_release_stays_forced(client, sessions, recorded):
    post(client, "2016-08-05", *JUMPS, query="?force=true")
    with sessions.begin() as session:  # Before schema 0008, force was not recorded.
        session.execute(update(Release).filter_by(id=2).values(forced=recorded))
    for release_id in (2, 3):
        put_back(client, release_id)
        assert suspect_series(client) == []


def test_a_value_is_borne_out_for_as_long_as_the_later_release_stands(client):
    post(client, "2016-07-08", JUMPS[1])
    assert suspect_series(client) == ["PAYEMS"]
    post(client, "2016-08-05", ("PAYEMS", "2016-07", 160_200))
    copy = put_back(client, 2)
    assert [row["borne_out_by"] for row in copy["confirmations"]] == [3]
    assert suspect_series(client) == []
    client.post("/releases/3/retract")
    assert suspect_series(client) == ["PAYEMS"]
    assert put_back(client, copy["id"])["confirmations"] == []
