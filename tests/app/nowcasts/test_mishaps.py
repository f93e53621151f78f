"""Retracted data, dead feeds and passing faults."""

from datetime import timedelta

import pytest

from app import times
from app.nowcasts import publishing
from app.nowcasts.information_set import InformationSet
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry.spec import Spec
from tests.support.api import QUICK_SPEC, get, metrics, post, refusal, values, work

GDP = "/nowcast/GDPC1"
PAYROLLS = ("PAYEMS", "2016-07", 144_430)


def points(client):
    return get(client, f"{GDP}/history", period="2016Q3")["points"]


def scored(client):
    found = get(client, f"{GDP}/accuracy")["live"]["points"]
    return {each["as_of"][:10] for each in found}


def test_an_estimate_from_a_retracted_release_is_marked_and_not_scored(client, sessions, july):
    wrong = post(client, "2016-08-05", ("PAYEMS", "2016-07", 150_000), query="?force=true").json()
    post(client, "2016-09-01", ("UNRATE", "2016-07", 4.9))
    post(client, "2016-10-01", PAYROLLS)
    publish_pending(sessions)
    assert {"2016-08-05", "2016-09-01"} < scored(client)
    client.post(f"/releases/{wrong['id']}/retract")
    assert [each["retracted"] for each in points(client)] == [False, False, True, True, False]
    assert scored(client) == {"2016-06-29", "2016-07-29", "2016-10-01"}
    client.post(f"/releases/{wrong['id']}/retry")
    assert not any(each["retracted"] for each in points(client))


def test_an_estimate_made_with_hindsight_is_marked_and_not_scored(client, sessions, july):
    later = post(client, "2016-08-05", PAYROLLS).json()
    with sessions.begin() as session:
        models.request(session, spec=Spec.model_validate(QUICK_SPEC))
    work(sessions)
    honest = points(client)[1]["value"]
    client.post(f"/releases/{later['id']}/retract")
    publish_pending(sessions)
    assert (points(client)[-1]["as_of"][:10], points(client)[-1]["hindsight"]) == (
        "2016-07-29",
        True,
    )
    live = get(client, f"{GDP}/accuracy")["live"]["points"]
    july = [x["value"] for x in live if (x["as_of"][:7], x["period"]) == ("2016-07", "2016Q3")]
    assert july == [honest]


def test_dead_feeds_are_late_by_the_clock(client, july, monkeypatch):
    answer = get(client, GDP)
    assert {"PAYEMS", "GDPC1"} <= set(answer["late"]) - set(answer["overdue"])
    then = get(client, GDP, as_of="2016-07-29")
    assert then["late"] == then["overdue"] == answer["overdue"]
    released = times.parse_as_of("2016-07-29")
    monkeypatch.setattr(times, "now", lambda: released + timedelta(days=20))
    found = metrics(client)
    assert 7 < found["d2fm_series_late_days", "default", "PAYEMS"] < 20
    assert ("d2fm_series_late_days", "default", "GDPC1") not in found


@pytest.fixture
def faults(monkeypatch):
    """As many updates with the third release fail as the list is long."""
    left, forecast = [], InformationSet.forecast

    def faulty(self, *arguments):
        if self.vintage.position >= 3 and left:
            raise left.pop()
        return forecast(self, *arguments)

    monkeypatch.setattr(InformationSet, "forecast", faulty)
    monkeypatch.setattr(publishing, "PAUSES_SECONDS", (0, 0))
    return left


def test_a_passing_fault_is_not_blamed_on_the_release(client, sessions, july, faults):
    faults += [MemoryError(), OSError("for a moment")]
    release = post(client, "2016-08-05", PAYROLLS).json()
    publish_pending(sessions)
    assert (faults, get(client, f"/releases/{release['id']}")["status"]) == ([], "applied")


def test_an_operator_puts_back_a_failed_release(client, sessions, july, faults):
    faults += [MemoryError()] * 4
    path = post(client, "2016-08-05", PAYROLLS).headers["location"]
    publish_pending(sessions)
    assert get(client, path)["status"] == "failed"
    again = client.post(f"{path}/retry").json()
    assert client.post(f"{path}/retry").json()["id"] == again["id"]
    publish_pending(sessions)
    assert get(client, GDP)["release_id"] == again["id"]
    assert again["released_at"] == get(client, path)["released_at"]
    assert values(client, "PAYEMS")["2016-07-01"] == 144_430
    assert metrics(client)["d2fm_releases", "failed"] == 0
    assert "in the data already" in refusal(client.post(f"/releases/{again['id']}/retry"), 409)
