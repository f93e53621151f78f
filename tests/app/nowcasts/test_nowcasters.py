"""Several nowcasters on one store of vintages."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from threading import Barrier

import pytest

from app import times
from app.database import open_database
from app.jobs import webhook
from app.nowcasts import publishing
from app.nowcasts.information_set import InformationSet
from app.nowcasts.publishing import publish_pending
from app.settings import Settings
from app.vintages import ingestion
from tests.support.api import QUICK_SPEC, client_for, get, metrics, post, refusal, values, work
from tests.support.nowcasters import FRENCH, SMALL, french, train

GDP, FRENCH_GDP = "/nowcast/GDPC1", "/nowcast/FR.GDPC1"
SURVEYS = ("GACDISA066MSFRBNY", "GACDFSA066MSFRBPHI", "UNRATE", "TCU", "PERMIT")


@pytest.fixture
def two(client, sessions, trained, vintages):
    """The default on the vintage of June, and `fr` on a copy of July's."""
    with sessions.begin() as session:
        ingestion.ingest(session, french(vintages[1]))
    publish_pending(sessions)
    train(client, sessions, "fr", FRENCH)


def test_each_gives_what_it_gives_alone(client, two, vintages, tmp_path):
    sessions = open_database(url := f"sqlite:///{tmp_path}/alone.db")
    with sessions.begin() as session:
        ingestion.ingest(session, french(vintages[1]))
    with client_for(url) as alone:
        train(alone, sessions, "default", QUICK_SPEC)
        assert get(client, FRENCH_GDP)["estimates"] == get(alone, FRENCH_GDP)["estimates"]
    listed = get(client, "/nowcasters")["items"]
    assert [(x["name"], x["target"], x["headline"]["as_of"][:10]) for x in listed] == [
        ("default", "GDPC1", "2016-06-29"),
        ("fr", "FR.GDPC1", "2016-07-29"),
    ]
    assert listed[1]["headline"]["value"] == get(client, FRENCH_GDP)["value"]
    assert len(client.get("/nowcasters?format=csv").text.splitlines()) == 3


def test_a_release_of_one_changes_nothing_of_another(client, sessions, two):
    paths = [GDP, "/indicator", "/calendar", "/factors", "/panel", "/nowcasters/default"]
    paths += [f"{GDP}/{more}" for more in ("history", "news", "path", "accuracy")]

    def tags():
        return [client.get(path).headers["etag"] for path in paths]

    before, own = tags(), get(client, FRENCH_GDP)["value"]
    release = post(client, "2016-08-05", ("FR.PAYEMS", "2016-07", 143_900)).json()
    post(client, "2016-08-16", ("FR.CPIAUCSL", "2016-07", 240))  # which its model leaves out
    assert (publish_pending(sessions), tags()) == (2, before)
    after = get(client, FRENCH_GDP)
    assert (after["nowcaster"], after["as_of"][:10], after["value"] < own) == (
        "fr",
        "2016-08-16",
        True,
    )
    client.post(f"/releases/{release['id']}/retract")
    assert (publish_pending(sessions), tags()) == (1, before)
    assert get(client, "/releases", status="pending")["items"] == []


def test_the_news_is_of_its_own_last_release(client, sessions, july, vintages):
    with sessions.begin() as session:
        ingestion.ingest(session, french(vintages[1]))
    publish_pending(sessions)
    assert client.put("/nowcasters/fr", json={"spec": FRENCH}).json()["target"] == "FR.GDPC1"
    publish_pending(sessions)
    assert get(client, f"{GDP}/news")["from"][:10] == "2016-06-29"


def test_a_release_that_none_uses_advances_the_default(client, sessions, two):
    post(client, "2016-08-16", ("CPIAUCSL", "2016-06", 240))
    publish_pending(sessions)
    days = [get(client, path)["as_of"][:10] for path in (GDP, FRENCH_GDP)]
    assert days == ["2016-08-16", "2016-07-29"]


def test_a_refit_leaves_out_what_another_claims_even_once_it_is_retired(client, sessions, two):
    first = get(client, "/models/1")
    assert train(client, sessions, "default")["checksum"] == first["checksum"]
    assert "not one of the series" in refusal(client.get(f"{FRENCH_GDP}?nowcaster=default"), 404)
    client.delete("/nowcasters/fr")
    assert train(client, sessions, "default")["checksum"] == first["checksum"]
    without = train(client, sessions, "default", {**QUICK_SPEC, "exclude": ["*SA066*", "GACD*"]})
    assert set(first["series"]) - set(without["series"]) == set(SURVEYS[:2])


def test_which_nowcaster_answers(client, sessions, two):
    train(client, sessions, "trial", SMALL)
    listed = {"FR.INDPRO": {}, "FR.RSAFS": {}, "FR.CPIAUCSL": {}}
    train(client, sessions, "jobs", {**QUICK_SPEC, "target": "FR.PAYEMS", "series": listed})
    answering = {"GDPC1": "default", "FR.PAYEMS": "jobs", "FR.CPIAUCSL": "jobs", "FR.TCU": "fr"}
    assert {key: get(client, f"/nowcast/{key}")["nowcaster"] for key in answering} == answering
    assert "FR.INDPRO: fr, jobs" in refusal(client.get("/nowcast/FR.INDPRO"), 409)
    assert get(client, GDP, model_id=3)["nowcaster"] == "trial"
    assert "belongs to the nowcaster fr" in refusal(
        client.get(f"{GDP}?model_id=2&nowcaster=trial"), 404
    )
    assert "only default, fr, jobs, trial" in refusal(client.get("/indicator?nowcaster=de"), 404)
    paths = ["/indicator", "/calendar", "/factors", "/panel", GDP]
    for path in paths + [f"{GDP}/{more}" for more in ("history", "news", "path", "accuracy")]:
        assert get(client, path, nowcaster="trial")["nowcaster"] == "trial"
    listed = (get(client, "/models", **asked)["items"] for asked in ({}, {"nowcaster": "fr"}))
    assert [[each["id"] for each in items] for items in listed] == [[1], [2]]


def test_a_trial_is_promoted_with_its_spec_and_can_be_rolled_back(client, sessions, two):
    trial = train(client, sessions, "trial", SMALL)
    assert get(client, GDP)["model_id"] == 1
    live = client.post("/nowcasters/trial/promote").json()
    publish_pending(sessions)
    assert (live["name"], live["model_id"], live["spec"]) == ("default", trial["id"], SMALL)
    assert get(client, GDP)["value"] == get(client, GDP, nowcaster="trial")["value"]
    assert [x["model_id"] for x in get(client, f"{GDP}/history")["points"]][-2:] == [1, 3]
    assert [x["active"] for x in get(client, "/models")["items"]] == [True, False]
    client.post("/models/1/activate")
    assert get(client, "/nowcasters/default")["spec"] == QUICK_SPEC
    assert get(client, GDP, nowcaster="trial")["model_id"] == trial["id"]
    assert "default nowcasts GDPC1" in refusal(client.post("/nowcasters/fr/promote"), 409)


def test_another_target_displaces_the_live_model_and_says_so(client, sessions, trained):
    model = train(client, sessions, "default", {**SMALL, "target": "PAYEMS"})
    assert (model["active"], "displaces the live model of GDPC1" in model["notes"][0]) == (
        True,
        True,
    )


def test_putting_a_spec_and_retiring(client, sessions, two):
    assert "unknown series" in refusal(
        client.put("/nowcasters/x", json={"spec": {"target": "X"}}), 422
    )
    assert client.put("/nowcasters/a b", json={"spec": {}}).status_code == 422
    created = client.put("/nowcasters/trial", json={"spec": SMALL})
    assert (created.status_code, "d2fm train" in created.json()["reason"]) == (201, True)
    assert train(client, sessions, "trial")["spec"] == SMALL
    assert client.put("/nowcasters/trial", json={"spec": "default"}).status_code == 200
    assert get(client, "/nowcasters/trial")["spec"]["model"]["start"] == "1985-01"

    last, queued = get(client, FRENCH_GDP), client.post("/models?nowcaster=fr").json()
    assert client.delete("/nowcasters/fr").json()["retired_at"]
    assert get(client, GDP)["as_of"][:10] == "2016-06-29"
    post(client, "2016-08-05", ("FR.PAYEMS", "2016-07", 143_900))
    publish_pending(sessions)
    assert get(client, FRENCH_GDP, nowcaster="fr") == last
    assert len(get(client, f"{FRENCH_GDP}/history", nowcaster="fr")["points"]) == 1
    assert [x["name"] for x in get(client, "/nowcasters")["items"]] == ["default", "trial"]
    assert (work(sessions), get(client, f"/models/{queued['id']}")["status"]) == (False, "failed")
    assert "retired" in refusal(client.post("/models?nowcaster=fr"), 409)
    client.put("/nowcasters/fr", json={"spec": FRENCH})
    publish_pending(sessions)
    assert get(client, FRENCH_GDP)["as_of"][:10] == "2016-08-05"


def test_a_failure_is_one_nowcasters_alone(client, sessions, two, monkeypatch):
    train(client, sessions, "trial", SMALL)
    forecast = InformationSet.forecast

    def allergic(self, session, *requested):
        if self.nowcaster == "trial" and 143_900 in self.observations(session)["PAYEMS"].values:
            raise ArithmeticError("no such number")
        return forecast(self, session, *requested)

    monkeypatch.setattr(InformationSet, "forecast", allergic)
    before = get(client, GDP, nowcaster="trial")["value"]
    release = post(client, "2016-06-30", ("PAYEMS", "2016-06", 143_900)).json()
    publish_pending(sessions)
    found = get(client, f"/releases/{release['id']}")
    assert (found["status"], found["failures"]) == (
        "applied",
        [{"nowcaster": "trial", "reason": "no such number", "left_out": True}],
    )
    assert get(client, GDP)["release_id"] == release["id"]
    assert values(client, "PAYEMS")["2016-06-01"] == 143_900
    assert get(client, GDP, nowcaster="trial")["value"] == before
    assert metrics(client)["d2fm_nowcaster_failed_releases", "trial"] == 1


def test_a_broken_nowcaster_holds_up_no_other_and_catches_up(client, sessions, two, monkeypatch):
    train(client, sessions, "broken", SMALL)
    forecast = InformationSet.forecast
    monkeypatch.setattr(publishing, "RETRY_SECONDS", 0)
    with monkeypatch.context() as broken:
        broken.setattr(
            InformationSet,
            "forecast",
            lambda self, *rest: 1 / 0 if self.nowcaster == "broken" else forecast(self, *rest),
        )
        release = post(client, "2016-06-30", ("PAYEMS", "2016-06", 143_900)).json()
        assert publish_pending(sessions) == 1
        assert get(client, f"/releases/{release['id']}")["status"] == "applied"
        assert metrics(client)["d2fm_nowcaster_failed_releases", "broken"] == 1
    assert publish_pending(sessions) == 1
    points = get(client, f"{GDP}/history", nowcaster="broken")["points"]
    assert points[-1]["release_id"] == release["id"]
    assert metrics(client)["d2fm_nowcaster_failed_releases", "broken"] == 0


def test_a_shared_release_is_pending_until_each_has_published(client, sessions, two):
    both = post(client, "2016-08-05", ("PAYEMS", "2016-06", 144e3), ("FR.PAYEMS", "2016-07", 144e3))
    statuses = []
    for name in ("default", "fr"):
        with sessions.begin() as session:
            publishing._publish_next(session, name)
        statuses.append(get(client, both.headers["location"])["status"])
    assert statuses == ["pending", "applied"]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_two_schedulers_update_two_nowcasters_at_once(client, sessions, two, monkeypatch):
    forecast, together = InformationSet.forecast, Barrier(2, timeout=30)

    def meeting(self, session):
        together.wait()
        return forecast(self, session)

    monkeypatch.setattr(InformationSet, "forecast", meeting)
    post(client, "2016-08-05", ("PAYEMS", "2016-06", 144e3), ("FR.PAYEMS", "2016-07", 144e3))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(publish_pending, [sessions] * 2)) == [1, 1]
    assert get(client, "/releases", status="pending")["items"] == []


def test_only_the_one_with_new_data_is_refitted(client, sessions, two, monkeypatch):
    post(client, "2016-08-05", ("FR.PAYEMS", "2016-07", 144e3))
    monkeypatch.setattr(times, "now", lambda: datetime.now(UTC) + timedelta(days=93))
    assert (work(sessions), work(sessions)) == (True, False)
    refit = get(client, "/models/3")
    assert (refit["nowcaster"], refit["scheduled"], refit["active"]) == ("fr", True, True)


@pytest.mark.parametrize(
    ("asked", "told"), [({}, ["default"]), ({"webhook_nowcasters": "*"}, ["default", "fr"])]
)
def test_the_webhook_tells_of_the_default_unless_asked(
    client, sessions, two, monkeypatch, asked, told
):
    settings, events = Settings(webhook_url="http://localhost/", webhook_secret="s", **asked), []
    monkeypatch.setattr(webhook, "_send", lambda event, _: events.append(json.dumps(event)))
    webhook.notify(sessions, settings)
    post(client, "2016-06-30", ("PAYEMS", "2016-06", 143e3), ("FR.PAYEMS", "2016-05", 143e3))
    post(client, "2016-08-05", ("FR.PAYEMS", "2016-07", 143e3))
    publish_pending(sessions)
    webhook.notify(sessions, settings)
    assert sorted({json.loads(event)["nowcaster"] for event in events}) == told
