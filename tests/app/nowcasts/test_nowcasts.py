import csv
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select

from app.nowcasts import published, publishing
from app.nowcasts.information_set import information_set
from app.nowcasts.publishing import publish_pending
from app.nowcasts.tables import Update
from tests.support.api import get, post, refusal, values

GDP = "/nowcast/GDPC1"
MAY_PAYROLLS = 143_894


def payrolls(client, change, released_at="2016-07-08"):
    return post(client, released_at, ("PAYEMS", "2016-06", MAY_PAYROLLS + change)).json()


def history(client, period="2016Q3"):
    return get(client, f"{GDP}/history", period=period)["points"]


def test_the_nowcast(client, july):
    body = get(client, GDP)
    assert (
        body.items()
        >= {
            "series_id": "GDPC1",
            "unit": "percent, annual rate",
            "as_of": "2016-07-29T23:59:59Z",
            "model_id": 1,
            "release_id": 2,
            "period": "2016Q3",
            "hindsight": False,
        }.items()
    )
    assert body["data_age_days"] > 3000
    actual, current, *later = body["estimates"]
    assert [each["kind"] for each in body["estimates"]] == [
        "actual",
        "nowcast",
        "forecast",
        "forecast",
    ]
    assert (actual["period"], round(actual["value"], 1), actual["std"]) == ("2016Q2", 1.2, 0)
    assert 0 < body["value"] == current["value"] < 5
    for each in (current, *later):
        assert (
            each["lower_90"]
            < each["lower_68"]
            < each["value"]
            < each["upper_68"]
            < each["upper_90"]
        )


def test_a_monthly_series_and_other_periods(client, july):
    body = get(client, "/nowcast/PAYEMS")
    assert (body["unit"], body["period"]) == ("change", "2016-07")
    assert body["estimates"][0]["value"] == pytest.approx(144_175 - 143_888)
    assert get(client, GDP, period="2016Q4")["value"] == get(client, GDP)["estimates"][2]["value"]
    assert get(client, GDP, period="2018Q1")["kind"] == "forecast"
    assert get(client, GDP, period="2008Q4")["value"] == pytest.approx(-8.2, abs=0.05)


def test_as_of_gives_what_was_published_then(client, july):
    then = get(client, GDP, as_of="2016-06-29", period="2016Q3")
    assert (then["release_id"], then["data_age_days"]) == (1, 0)
    first, second = history(client)
    assert then["value"] == pytest.approx(first["value"], abs=1e-10)
    assert second["value"] == get(client, GDP)["value"]
    assert get(client, GDP, as_of="2016-07-15")["estimates"][0]["kind"] == "backcast"


def test_weak_payrolls_lower_the_nowcast_and_a_retraction_restores_it(client, sessions, trained):
    before = get(client, GDP, period="2016Q3")["value"]
    release = payrolls(client, -400)
    assert publish_pending(sessions) == 1
    assert get(client, f"/releases/{release['id']}")["status"] == "applied"
    weak = get(client, GDP, period="2016Q3")["value"]
    assert weak < before - 0.1

    client.post(f"/releases/{release['id']}/retract")
    publish_pending(sessions)
    assert [point["value"] for point in history(client)] == [before, weak, before]


def test_everything_published_can_be_computed_again(client, sessions, july):
    late = payrolls(client, -400)  # older than the newest release
    publish_pending(sessions)
    post(client, "2016-08-05", ("PAYEMS", "2016-07", 144_400))
    publish_pending(sessions)
    client.post(f"/releases/{late['id']}/retract")
    publish_pending(sessions)
    with sessions() as session:
        updates = session.scalars(select(Update)).all()
        assert len(updates) == 5
        for row in updates:
            again = information_set(
                session, as_of=row.as_of, model_id=row.model_id, position=row.position
            )
            estimates = again.forecast(session).estimates
            stored = [
                each
                for key in again.fitted.columns
                for each in published.read(session, [row.id], key)[row.id]
            ]
            for one, other in zip(stored, estimates, strict=True):
                _, period, kind, value, *spread = vars(other).values()
                assert (one.period, one.kind, one.value) == (str(period), kind, value)
                assert one[4:] == pytest.approx(spread, abs=1e-10, rel=0)


def test_schedulers_that_race_apply_each_release_once(client, sessions, trained):
    for day in range(1, 7):
        payrolls(client, 10 * day, f"2016-07-0{day}")
    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(publish_pending, [sessions] * 3)) == 6
    assert [point["release_id"] for point in history(client)] == list(range(1, 8))


def test_a_long_backlog_shares_one_update(client, sessions, trained, monkeypatch):
    monkeypatch.setattr(publishing, "LONGEST_BACKLOG", 2)
    for day in range(1, 7):
        payrolls(client, 10 * day, f"2016-07-0{day}")
    publish_pending(sessions)
    assert [point["release_id"] for point in history(client)] == [1, 6, 7]
    assert get(client, "/releases", status="pending")["items"] == []


def test_a_release_that_breaks_the_update_fails_and_blocks_nothing(client, sessions, trained):
    before = get(client, GDP)["value"]
    surveys = ("GACDISA066MSFRBNY", "GACDFSA066MSFRBPHI", "UNRATE", "TCU", "PERMIT")
    absurd = [(name, "2016-06", 1e300) for name in surveys]
    bad = post(client, "2016-07-01", *absurd, query="?force=true").json()
    assert get(client, GDP)["value"] == before
    good = payrolls(client, 100)
    publish_pending(sessions)
    failed = get(client, f"/releases/{bad['id']}")
    assert (failed["status"], "not finite" in failed["reason"]) == ("failed", True)
    assert get(client, GDP)["release_id"] == good["id"]
    assert "2016-06-01" not in values(client, "UNRATE")


def test_the_indicator(client, july):
    body = get(client, "/indicator", start="2000-01")
    points = body["points"]
    assert (body["model_id"], points[0]["period"], points[-1]["period"]) == (
        1,
        "2000-01",
        "2016-07",
    )
    assert "2008-09" <= min(points, key=lambda point: point["value"])["period"] <= "2009-03"
    assert get(client, "/indicator", as_of="2016-06-30")["points"][-1]["period"] == "2016-06"
    rows = list(csv.DictReader(client.get("/indicator?start=2000Q1&format=csv").text.splitlines()))
    assert [float(row["value"]) for row in rows] == [point["value"] for point in points]


@pytest.mark.parametrize("path", [GDP, "/indicator"])
def test_etags_are_honoured_until_the_answer_changes(client, trained, path):
    seen = {"If-None-Match": client.get(path).headers["etag"]}
    unchanged = client.get(path, headers=seen)
    assert (unchanged.status_code, unchanged.content) == (304, b"")
    payrolls(client, 100)
    assert client.get(path, headers=seen).status_code == 200


def test_questions_with_no_answer_say_why(client, trained):
    for path, status, named in [
        ("/nowcast/GDPC", 404, "did you mean GDPC1"),
        ("/nowcast/CPIAUCSL", 404, "CPIAUCSL is not in model 1"),
        (f"{GDP}?period=2016-07", 422, "like 2016Q3"),
        (f"{GDP}/history?period=soon", 422, "period: 'soon'"),
        (f"{GDP}?as_of=2016-13-01", 422, "as_of"),
        (f"{GDP}?as_of=2001-01-01", 404, "no data had been released by 2001-01-01"),
        (f"{GDP}?model_id=7", 404, "no model 7"),
        ("/indicator?start=x", 422, "start"),
    ]:
        assert named in refusal(client.get(path), status)


def test_before_any_model_the_answer_says_what_to_do(client, sessions, june):
    assert "d2fm train" in refusal(client.get(GDP), 404)
    publish_pending(sessions)
    assert get(client, "/releases/1")["status"] == "applied"
    client.post("/models")
    assert "model 1 is being trained" in refusal(client.get("/indicator"), 404)


def test_the_live_record_holds_what_was_published_against_what_came(client, july):
    first = get(client, "/nowcast/GDPC1/history", period="2016Q2")["points"][0]
    body = get(client, "/nowcast/GDPC1/accuracy")
    point = body["live"]["points"][0]
    assert (body["backtest"], point["period"], point["value"]) == (None, "2016Q2", first["value"])
    assert point["first"] == pytest.approx(1.218, abs=1e-3)  # the BEA's advance estimate
    score = body["live"]["scores"][0]
    assert score["rmse"] == pytest.approx(abs(point["value"] - point["first"]))
    assert score["vs_ar1"] == pytest.approx(score["rmse"] / abs(point["ar1"] - point["first"]))


def test_a_typing_error_barely_moves_the_nowcast_and_is_named(client, july):
    before = get(client, "/nowcast/GDPC1")
    post(client, "2016-08-05", ("HSN1F", "2016-07", 592_000))
    after = get(client, "/nowcast/GDPC1")
    assert after["value"] == pytest.approx(before["value"], abs=1e-9)
    assert [(each["series_id"], each["treatment"]) for each in after["doubted"]] == [
        ("HSN1F", "ignored")
    ]
