"""A true value that a person sets aside, from the request to the headline and back."""

import numpy as np
import pytest

from app.nowcasts.information_set import information_set
from app.nowcasts.publishing import publish_pending
from app.registry.history import history_of
from tests.support.api import client_for, get, post, refusal, rows, values

GDP = "/nowcast/GDPC1"
REASON = "A <b>strike</b> at the ports"


def set_aside(client, series_id="INDPRO", date="2016-07", reason=REASON, **options):
    body = {"series_id": series_id, "date": date, "reason": reason}
    return client.post("/one-offs", json=body, **options)


def headline(client, **params):
    return get(client, GDP, period="2016Q3", **params)["value"]


def published(client):
    return [point["value"] for point in get(client, f"{GDP}/history", period="2016Q3")["points"]]


@pytest.fixture
def strike(client, sessions, july):
    """July's output falls by 2%. Return June's level."""
    june = values(client, "INDPRO")["2016-06-01"]
    post(client, "2016-08-16", ("INDPRO", "2016-07", 0.98 * june))
    publish_pending(sessions)
    return june


def test_it_is_left_out_until_it_is_undone(client, sessions, strike):
    clean, struck = headline(client, as_of="2016-08-15"), headline(client)
    record, path = published(client), get(client, f"{GDP}/path")["steps"]
    assert abs(struck - clean) > 0.01
    reply = set_aside(client)
    assert (reply.status_code, set_aside(client).status_code) == (201, 200)
    for _ in ("computed", "published"):
        answer = get(client, GDP)
        assert answer["value"] == pytest.approx(clean, abs=1e-9)
        (doubt,) = [doubt for doubt in answer["doubted"] if doubt["one_off_id"]]
        assert (doubt["period"], doubt["reason"]) == ("2016-07", REASON)
        news = get(client, f"{GDP}/news")
        assert (news["old"], news["new"]) == pytest.approx((struck, clean), abs=1e-9)
        assert [item["series_id"] for item in news["revised"]] == ["INDPRO"]
        publish_pending(sessions)
    assert get(client, f"{GDP}/path")["steps"][-1]["value"] == pytest.approx(clean, abs=1e-9)
    assert values(client, "INDPRO")["2016-07-01"] == doubt["value"] == 0.98 * strike
    assert "2016-07-01" not in values(client, "INDPRO", adjusted=True)
    calendar = {item["series_id"]: item["period"] for item in get(client, "/calendar")["items"]}
    assert calendar["INDPRO"] == "2016-08"
    assert get(client, "/one-offs")["items"] == [reply.json()]

    undone = client.post(f"/one-offs/{reply.json()['id']}/undo").json()
    publish_pending(sessions)
    assert published(client) == [*record, pytest.approx(clean, abs=1e-9), struck]
    assert get(client, f"{GDP}/path")["steps"] == path
    assert get(client, "/one-offs")["items"] == []
    assert get(client, "/one-offs", undone=True)["items"] == [undone]
    with sessions() as session:
        for point in get(client, f"{GDP}/history", period="2016Q3")["points"][-3:]:
            info = information_set(session, position=point["position"])
            is_left_out = len(info.received(session)["INDPRO"].dates) > len(
                info.observations(session)["INDPRO"].dates
            )
            assert is_left_out == (point["value"] != struck)


def test_neither_a_revision_nor_the_rebound_is_news(client, sessions, strike):
    set_aside(client)
    revision, rebound = ("INDPRO", "2016-07", 0.981 * strike), ("INDPRO", "2016-08", strike)
    scenario = {"released_at": "2016-09-15", "observations": rows(revision, rebound)}
    expected = client.post(f"{GDP}/scenario", json=scenario).json()["nowcast"]["value"]
    post(client, "2016-09-15", revision, rebound)
    with_one_off = headline(client)
    client.post("/one-offs/1/undo")
    assert headline(client) != pytest.approx(with_one_off, abs=1e-3)
    post(client, "2016-09-15", ("INDPRO", "2016-07", None))  # as if July had never come out
    assert headline(client) == pytest.approx(with_one_off, abs=1e-9) == expected


def test_the_past_does_not_see_it_and_training_does(client, sessions, strike):
    later = post(client, "2016-09-02", ("PAYEMS", "2016-07", 144_400)).json()
    before = headline(client, as_of="2016-08-31")
    set_aside(client)
    assert headline(client, as_of="2016-08-31") == before
    assert "INDPRO" not in get(client, GDP)["overdue"]
    with sessions() as session:
        info = information_set(session)
        about = (sessions, info.fitted.variables, "GDPC1", info.vintage)
    july = np.datetime64("2016-07-01")
    assert july not in history_of(*about).latest["INDPRO"].dates
    assert july in history_of(*about, keep_one_offs=True).latest["INDPRO"].dates
    client.post(f"/releases/{later['id']}/retract")  # which turns the present back
    assert headline(client) == pytest.approx(headline(client, as_of="2016-08-15"), abs=1e-9)


def test_the_target_becomes_an_estimate_but_is_still_scored(client, sessions, july):
    record = get(client, f"{GDP}/accuracy")["live"]
    set_aside(client, "GDPC1", "2016Q2")
    assert get(client, f"{GDP}/accuracy")["live"] == record
    publish_pending(sessions)
    assert get(client, GDP, period="2016Q2")["kind"] == "backcast"
    assert client.get(f"{GDP}/report").status_code == 200


def test_a_suspect_that_a_person_explains_is_listed_once(client, july):
    post(client, "2016-08-16", ("INDPRO", "2016-07", 85))
    assert len(get(client, "/suspects")["items"]) == 1
    set_aside(client)
    set_aside(client, reason="A flood")
    assert get(client, "/suspects")["items"] == []
    doubted = [doubt for doubt in get(client, GDP)["doubted"] if doubt["series_id"] == "INDPRO"]
    assert [(doubt["value"], doubt["reason"]) for doubt in doubted] == [(85, "A flood")]
    client.post(f"/one-offs/{doubted[0]['one_off_id']}/undo")
    assert len(get(client, "/suspects")["items"]) == 1


def test_the_note_shows_the_reason_as_text(client, strike):
    set_aside(client)
    page = client.get(f"{GDP}/report").text
    assert "A &lt;b&gt;strike&lt;/b&gt; at the ports" in page
    assert REASON not in page


def test_refusals_and_who_acted(database_url, june):
    keys = {"admin_keys": "ann:" + "a" * 32, "post_keys": "feed:" + "f" * 32}
    with client_for(database_url, **keys) as client:
        refusal(set_aside(client), 401)
        client.headers["Authorization"] = "Bearer " + "f" * 32
        refusal(set_aside(client), 403)
        refusal(post(client, None, ("INDPRO", "2016-06", 1), query="?force_series=INDPRO"), 403)
        client.headers["Authorization"] = "Bearer " + "a" * 32
        assert "no value dated 2016-07-01" in refusal(set_aside(client), 404)
        assert "INDPRO" in refusal(set_aside(client, "INDPR"), 404)
        assert "is a quarter" in refusal(set_aside(client, date="2016Q1"), 422)
        assert "reason" in refusal(set_aside(client, date="2016-05", reason=" "), 422)
        dry_run = set_aside(client, date="2016-05", params={"dry_run": True})
        assert "no dry run" in refusal(dry_run, 422)
        refusal(client.post("/one-offs/1/undo"), 404)
        assert set_aside(client, date="2016-05-20").json()["set_aside_by"] == "ann"
        assert client.post("/one-offs/1/undo").json()["undone_by"] == "ann"
