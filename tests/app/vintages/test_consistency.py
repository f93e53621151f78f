"""Feeds that repeat, revise and go wrong, and a panel that changes."""

from dataclasses import replace

import pytest

from app.nowcasts.publishing import publish_pending
from app.vintages import ingestion
from model.data.variables import Levels
from tests.support.api import get, post, refusal, restated, values, work

GDP = "/nowcast/GDPC1"


@pytest.mark.parametrize(
    ("series_id", "factor"), [("PAYEMS", 1000), ("GDPC1", 1.08), ("UNRATE", 0.01)]
)
def test_a_change_of_base_is_refused_unless_forced_or_whole(client, june, series_id, factor):
    cells, before = restated(client, series_id, 4, factor), values(client, series_id)
    assert f"{series_id}: the release restates 4" in refusal(
        post(client, "2016-07-01", *cells), 422
    )
    assert values(client, series_id) == before
    forced = post(client, "2016-07-01", *cells, query="?force=true")
    client.post(f"/releases/{forced.json()['id']}/retract")
    assert post(client, "2016-07-02", *restated(client, series_id, 1000, factor)).status_code == 202


def test_one_restated_value_and_a_new_one_in_its_unit_are_a_change_of_base(client, june):
    cells = [*restated(client, "PAYEMS", 1, 1000), ("PAYEMS", "2016-06", 144_175_000)]
    assert "factor of about 1000" in refusal(post(client, "2016-07-08", *cells), 422)


def test_a_collapse_with_ordinary_revisions_passes_and_is_flagged(client, june):
    cells = [
        *restated(client, "PAYEMS", 2, 0.998),
        ("PAYEMS", "2016-06", 124_000),
        ("HOUST", "2016-06", 1186),
    ]
    release = post(client, "2016-07-20", *cells).json()
    assert [(each["series_id"], each["date"]) for each in release["flags"]] == [
        ("PAYEMS", "2016-06-01")
    ]
    assert get(client, f"/releases/{release['id']}")["flags"] == release["flags"]


def test_new_renamed_discontinued_and_rebased_series_never_stop_the_nowcast(
    client, sessions, vintages, trained
):
    before = get(client, GDP, as_of="2016-07-29")
    series, described = dict(vintages[1].series), dict(vintages[1].descriptions)
    series["STARTS"], described["STARTS"] = (
        series.pop("HOUST"),
        described["HOUST"].model_copy(update={"id": None}),
    )
    series["PAYEMS"] = Levels(series["PAYEMS"].dates, 1000 * series["PAYEMS"].values)
    with sessions.begin() as session:
        ingestion.ingest(session, replace(vintages[1], series=series, descriptions=described))
    publish_pending(sessions)

    after = get(client, GDP)
    assert (after["rebased"], "HOUST" in after["overdue"], after["missing"]) == (
        ["PAYEMS"],
        True,
        [],
    )
    assert 0 < abs(after["value"] - before["value"]) < 1.5
    assert "next training" in refusal(client.get("/nowcast/STARTS"), 404)
    assert "HOUST" in get(client, GDP, as_of="2018-01-31")["missing"]
    client.post("/models")
    work(sessions)
    assert (get(client, "/nowcast/STARTS")["model_id"], get(client, GDP)["rebased"]) == (2, [])


def test_a_weekly_series_is_modelled_by_month_from_its_first_week(client, sessions, june):
    lines = [
        f"{day[:8]}{week},{value + int(week)}"
        for day, value in values(client, "HOUST").items()
        for week in ("07", "14", "21", "28")
    ]
    client.post("/releases?released_at=2016-06-29", content="\n".join(["date,WEEKLY", *lines]))
    client.post(
        "/models",
        json={
            "spec": {
                "model": {"factors": 2, "seeds": 1, "max_iterations": 1},
                "selection": {"years": 0},
            }
        },
    )
    work(sessions)
    post(client, "2016-06-30", ("WEEKLY", "2016-06-07", 900))
    (item,) = get(client, f"{GDP}/news")["details"]
    assert (item["series_id"], item["period"]) == ("WEEKLY", "2016-06")
    assert "the series is weekly" in refusal(
        post(client, "2016-06-30", ("WEEKLY", "2016-06", 1)), 422
    )
