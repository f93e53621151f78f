"""Suspect values, from the post to the headline."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import httpx
import numpy as np
import pytest

from app.database import open_database
from app.jobs import webhook
from app.nowcasts.information_set import information_set
from app.nowcasts.publishing import publish_pending
from app.registry.history import history_of
from app.settings import Settings
from app.times import parse_time
from app.vintages import ingestion
from app.vintages.tables import Mode
from model.data.variables import Levels
from tests.support.api import get, metrics, post, refusal, values
from tests.support.mistakes import TOLERANCE, Trial

GDP = "/nowcast/GDPC1"
PAYROLLS, OUTPUT = ("PAYEMS", "2016-07", 144_430), ("INDPRO", "2016-07", 104.9)


def times(factor, cell):
    return (*cell[:2], factor * cell[2])


def set_aside(release):
    return {each["series_id"]: each["reason"] for each in release["flags"] if each["set_aside"]}


def waiting(client, **params):
    doubted = get(client, GDP, **params)["doubted"]
    return [each["series_id"] for each in doubted if each["release_id"]]


def headline(client, **params):
    return get(client, GDP, period="2016Q3", **params)["value"]


def resend(sessions, vintage, day, **series):
    release = replace(vintage, released=parse_time(day, ""), series={**vintage.series, **series})
    with sessions.begin() as session:
        return {"flags": ingestion.ingest(session, release).release.flags}


def test_two_slips_do_not_vouch_for_each_other(client, sessions, july):
    before = headline(client)
    reply = post(client, "2016-08-17", times(1000, PAYROLLS), times(1000, OUTPUT)).json()
    assert set_aside(reply).keys() == {"PAYEMS", "INDPRO"}
    assert set_aside(reply)["PAYEMS"].startswith("1,000 times its last value")
    for _ in ("computed", "published"):
        answer = get(client, GDP)
        assert answer["value"] == pytest.approx(before, abs=1e-9)
        assert {(x["series_id"], x["treatment"], x["release_id"]) for x in answer["doubted"]} == {
            ("PAYEMS", "ignored", reply["id"]),
            ("INDPRO", "ignored", reply["id"]),
        }
        publish_pending(sessions)
    assert values(client, "PAYEMS")["2016-07-01"] == 144_430_000
    assert [each["value"] for each in get(client, "/suspects")["items"]] == [104_900, 144_430_000]
    assert metrics(client)["d2fm_suspect_values",] == 2


def test_growth_posted_as_the_targets_level(client, july):
    reply = post(client, "2016-10-28", ("GDPC1", "2016Q3", 2.9)).json()
    assert "growth rate" in set_aside(reply)["GDPC1"]
    assert get(client, GDP, period="2016Q3")["kind"] == "backcast"


def test_a_wrong_revision_leaves_the_value_that_stood(client, sessions, july, vintages):
    before = get(client, GDP)["estimates"][0]
    dates, levels = vintages[1].series["GDPC1"]
    typo = Levels(dates, np.append(levels[:-1], 10 * levels[-1]))
    for day in ("2016-07-30", "2016-07-31"):  # a workbook keeps its typo
        assert set_aside(resend(sessions, vintages[1], day, GDPC1=typo)).keys() == {"GDPC1"}
        assert get(client, GDP)["estimates"][0] == before
    assert len(get(client, "/suspects")["items"]) == 1


def test_an_old_snapshot_under_a_new_date(client, sessions, july, vintages):
    before = headline(client)
    for day, mode in (
        ("29T23:59:59.9Z", Mode.PARTIAL),
        ("30", Mode.SNAPSHOT),
        ("31", Mode.SNAPSHOT),
    ):
        assert "GDPC1" in set_aside(
            resend(sessions, replace(vintages[0], mode=mode), f"2016-07-{day}")
        )
        assert headline(client) == pytest.approx(before, abs=1e-9)
    assert "2016-04-01" not in values(client, "GDPC1")
    resend(sessions, vintages[1], "2016-08-01")
    assert waiting(client) == []


@pytest.mark.parametrize("mistake", ["swapped columns", "a year early", "a unit partway"])
def test_a_whole_history_that_is_wrong(client, sessions, july, vintages, mistake):
    before, true = headline(client), vintages[1].series
    early = (true["INDPRO"].dates.astype("M8[M]") - 12).astype("M8[D]")
    wrong = {"INDPRO": Levels(early, true["INDPRO"].values)}
    if mistake == "swapped columns":
        wrong = {"INDPRO": true["TCU"], "TCU": true["INDPRO"]}
    if mistake == "a unit partway":
        dates, levels = true["PAYEMS"]
        wrong = {"PAYEMS": Levels(dates, np.append(levels[:-30], 1000 * levels[-30:]))}
    assert set_aside(resend(sessions, vintages[1], "2016-07-30", **wrong)).keys() == wrong.keys()
    assert headline(client) == pytest.approx(before, abs=1e-9)


def test_a_correction_or_a_retraction_ends_it(client, july):
    first = post(client, "2016-08-05", times(1000, PAYROLLS), times(0.1, OUTPUT)).json()
    assert set_aside(post(client, "2016-08-06", PAYROLLS).json()) == {}
    assert (waiting(client), waiting(client, as_of="2016-08-05")) == (
        ["INDPRO"],
        ["INDPRO", "PAYEMS"],
    )
    client.post(f"/releases/{first['id']}/retract")
    assert waiting(client) == get(client, "/suspects")["items"] == []
    assert "retracted" in refusal(client.post(f"/releases/{first['id']}/confirm"), 409)


def test_a_confirmation_counts_from_then_on(client, sessions, july):
    before = headline(client)
    release = post(client, "2016-08-05", times(0.98, PAYROLLS), times(1000, OUTPUT)).json()
    publish_pending(sessions)
    path = f"/releases/{release['id']}/confirm"
    assert "HOUST" in refusal(client.post(path, json={"series": ["HOUST"]}), 422)
    assert set_aside(client.post(path, json={"series": ["PAYEMS"]}).json()).keys() == {"INDPRO"}
    assert waiting(client) == ["INDPRO"]
    assert get(client, "/nowcast/PAYEMS", period="2016-07")["kind"] == "actual"
    assert publish_pending(sessions) == 1
    *_, unconfirmed, confirmed = get(client, f"{GDP}/history")["points"]
    assert (unconfirmed["value"], confirmed["value"]) == (pytest.approx(before), headline(client))
    assert confirmed["position"] == unconfirmed["position"] + 1
    assert [each["series_id"] for each in get(client, f"{GDP}/news")["details"]] == ["PAYEMS"]
    client.post(path, json={"series": ["PAYEMS"]})
    assert publish_pending(sessions) == 0


def test_force_confirms_a_new_release_and_a_repeat(client, july):
    jump = times(0.98, PAYROLLS)
    assert set_aside(post(client, "2016-08-05", jump).json())
    assert set_aside(post(client, "2016-08-05", jump, query="?force=true").json()) == {}
    forced = post(client, "2016-08-17", times(0.8, OUTPUT), query="?force=true").json()
    assert ([each["set_aside"] for each in forced["flags"]], waiting(client)) == ([False], [])
    back = post(client, "2016-09-02", ("PAYEMS", "2016-08", 144_600)).json()
    assert set_aside(back) == {}


def test_the_next_value_bears_out_a_jump_but_not_a_slip(client, july):
    post(client, "2016-08-17", times(0.98, PAYROLLS), times(1000, OUTPUT))
    post(client, "2016-09-15", ("PAYEMS", "2016-08", 141_600), ("INDPRO", "2016-08", 104_400))
    assert waiting(client) == ["INDPRO", "INDPRO"]
    assert waiting(client, as_of="2016-09-01") == ["INDPRO", "PAYEMS"]
    assert get(client, "/nowcast/PAYEMS", period="2016-07")["kind"] == "actual"


def test_a_crisis_in_other_series_bears_out_a_jump(client, july):
    post(client, "2016-08-05", times(0.9, PAYROLLS))
    post(client, "2016-08-16", ("UNRATE", "2016-07", 13.1), ("HOUST", "2016-07", 790_000))
    assert waiting(client) == ["HOUST", "PAYEMS", "UNRATE"]
    falls = {
        "TCU": 66,
        "RSAFS": 400e3,
        "DGORDER": 170e3,
        "PERMIT": 850,
        "BOPTEXP": 150e3,
        "BOPTIMP": 190e3,
    }
    falls |= {"INDPRO": 92, "TTLCONS": 1_050e3, "PCEC96": 10_600, "BUSINV": 1_770e3}
    crash = post(client, "2016-09-02", *((key, "2016-07", x) for key, x in falls.items())).json()
    assert waiting(client) == ["HOUST"]
    assert headline(client) < -10
    client.post(f"/releases/{crash['id']}/retract")
    assert waiting(client) == ["HOUST", "PAYEMS", "UNRATE"]


def test_typing_errors_in_a_calm_month_make_no_crisis(client, july):
    typos = [
        ("PAYEMS", "2016-07", 154_430),
        ("RSAFS", "2016-07", 547_000),
        ("INDPRO", "2016-07", 140.9),
    ]
    assert len(set_aside(post(client, "2016-08-17", *typos).json())) == 3


def test_a_feed_that_keeps_sending_growth_is_not_borne_out(client, sessions, july, vintages):
    dates, levels = vintages[1].series["GDPC1"]
    growth = Levels(dates[1:], 400 * np.diff(np.log(levels)))
    before = get(client, GDP, period="2016Q2")["value"]
    resend(sessions, vintages[1], "2016-08-05", GDPC1=growth)
    assert set_aside(post(client, "2016-10-28", ("GDPC1", "2016Q3", 2.9)).json())
    assert get(client, GDP, period="2016Q2")["value"] == before


@pytest.mark.parametrize(
    "cells", [[("2016Q3", 17_602)], [("2006Q3", 16_702)], [("2016Q3", 18_651), ("2016Q4", 18_860)]]
)
def test_a_wrong_digit_year_or_column_in_the_target(client, july, cells):
    for day, cell in zip(("2016-10-28", "2017-01-27"), cells, strict=False):
        assert set_aside(post(client, day, ("GDPC1", *cell)).json())
    assert waiting(client) == ["GDPC1"] * len(cells)


def test_a_withdrawal_by_name_is_no_mistake(client, july):
    reply = post(client, "2016-08-05", ("INDPRO", "2016-05", None), ("INDPRO", "2016-06", None))
    assert set_aside(reply.json()) == {}


def test_a_scenario_is_not_screened(client, july):
    body = {"observations": [{"series_id": "PAYEMS", "date": "2016-07", "value": 141_000}]}
    news = client.post(f"{GDP}/scenario", json=body).json()["news"]
    assert [each["series_id"] for each in news["details"]] == ["PAYEMS"]


@pytest.mark.parametrize("asked", [False, True])
def test_the_webhook_names_them_once_if_asked(client, sessions, july, monkeypatch, asked):
    sent = []

    def receive(request):
        sent.append(json.loads(request.content))
        return httpx.Response(204)

    monkeypatch.setattr(
        httpx, "stream", httpx.Client(transport=httpx.MockTransport(receive)).stream
    )
    settings = Settings(webhook_url="http://127.0.0.1/", webhook_secret="s", webhook_suspects=asked)
    webhook.notify(sessions, settings)
    post(client, "2016-08-05", times(1000, PAYROLLS))
    post(client, "2016-08-17", OUTPUT)
    publish_pending(sessions)
    webhook.notify(sessions, settings)
    assert [each["type"] for each in sent] == ["values.set_aside"] * asked + ["nowcast.moved"]
    assert not asked or [each["series_id"] for each in sent[0]["values"]] == ["PAYEMS"]


@pytest.mark.slow
def test_mistakes_drawn_into_a_real_release_leave_the_headline(sessions, july, tmp_path):
    with sessions() as session:
        info = information_set(session)
        model = info.fitted
    history = history_of(sessions, model.variables, model.target, info.vintage)
    empty, rng = open_database(f"sqlite:///{tmp_path}/trial.db"), np.random.default_rng(0)
    trial = Trial(empty, history, model, datetime(2016, 6, 30, tzinfo=UTC), history.limit)
    draws = [trial.draw(rng) for _ in range(100)]
    # Ten of this panel's series are half of it, and the others' true news then moves the headline.
    assert sum(each.distance <= each.unavoidable + TOLERANCE for each in draws) >= 99
    unnamed = [kind for each in draws for kind, _ in each.unnamed]
    assert len(unnamed) <= sum(len(each.mistakes) for each in draws) / 100
