import csv
from itertools import pairwise
from math import log1p

import numpy as np
import pytest

from app.nowcasts.publishing import publish_pending
from tests.support.api import client_for, get, post, refusal, rows, work

GDP = "/nowcast/GDPC1"
NEWS = f"{GDP}/news"
PARTS = ("news", "revisions", "reweighting", "reestimation")


def close(value):
    return pytest.approx(value, abs=1e-8, rel=0)


def adds_up(body):
    assert sum(body[part] for part in PARTS) == close(body["new"] - body["old"])
    assert sum(each["impact"] for each in body["details"]) == close(body["news"])
    assert sum(each["impact"] for each in body["revised"]) == close(body["revisions"])
    assert sum(each["impact"] for each in body["groups"]) == close(body["news"] + body["revisions"])
    return body


def test_by_default_the_latest_update_is_explained(client, july):
    body = adds_up(get(client, NEWS))
    assert (body["from"], body["to"], body["period"]) == (
        "2016-06-29T23:59:59Z",
        "2016-07-29T23:59:59Z",
        "2016Q3",
    )
    assert [close(body["old"]), close(body["new"])] == [
        p["value"] for p in get(client, f"{GDP}/history")["points"]
    ]
    payrolls = next(each for each in body["details"] if each["series_id"] == "PAYEMS")
    assert (payrolls["period"], payrolls["group"], payrolls["actual"]) == (
        "2016-06",
        "Labor",
        close(287),
    )
    assert payrolls["weight"] * (payrolls["actual"] - payrolls["expected"]) == close(
        payrolls["impact"]
    )
    assert payrolls["impact"] > 0
    assert body == get(client, NEWS, to="2016-07-29") == get(client, NEWS, **{"from": "2016-06-29"})
    groups = list(csv.DictReader(client.get(f"{NEWS}?format=csv&table=groups").text.splitlines()))
    assert [row["group"] for row in groups] == [each["group"] for each in body["groups"]]


def test_one_factor_carries_log_growth_into_the_annual_rate(client, july):
    body = get(client, NEWS)
    log_change = (log1p(body["new"] / 100) - log1p(body["old"] / 100)) / 4
    assert sum(body[part] for part in PARTS) / body["unit_factor"] == pytest.approx(
        log_change, abs=1e-12
    )


def test_a_change_of_model_is_reestimation(client, sessions, july):
    client.put("/series/HOUST", json={"modelled": False})
    client.post("/models")
    work(sessions)
    publish_pending(sessions)
    latest = adds_up(get(client, NEWS))
    assert (latest["details"], latest["old_model_id"], latest["new_model_id"]) == ([], 1, 2)

    span = {"from": "2016-06-29", "to": "2016-07-29"}
    both, data_only = (
        adds_up(get(client, NEWS, **span)),
        adds_up(get(client, NEWS, **span, model_id=1)),
    )
    assert both["new"] == close(get(client, GDP)["value"])
    assert both["reestimation"] == pytest.approx(latest["reestimation"], rel=0.01)
    assert (both["reestimation"] != 0, data_only["reestimation"]) == (True, 0)


def test_a_retraction_undoes_the_news(client, sessions, july):
    release = post(client, "2016-08-05", ("PAYEMS", "2016-07", 144_000)).json()
    publish_pending(sessions)
    done = get(client, NEWS)
    client.post(f"/releases/{release['id']}/retract")
    publish_pending(sessions)
    assert adds_up(get(client, NEWS))["revisions"] == close(-done["news"])


def test_the_first_update_and_backward_spans(client, trained):
    body = get(client, NEWS)
    assert (body["details"], body["groups"], body["new"]) == ([], [], body["old"])
    assert "later than to" in refusal(client.get(f"{NEWS}?from=2016-07-02&to=2016-07-01"), 422)


@pytest.mark.parametrize("released_at", ["2016-08-05", "2016-10-03", "2016-07-08"])
@pytest.mark.parametrize("mode", ["partial", "snapshot"])
def test_a_scenario_is_what_posting_would_give(
    client, database_url, sessions, july, released_at, mode
):
    cells = rows(
        ("PAYEMS", "2016-07", 143_900), ("PAYEMS", "2016-06", 144_100), ("HOUST", "2016-06", None)
    )
    body = {"source": "nyfed", "released_at": released_at, "mode": mode, "observations": cells}
    with client_for(database_url, api_keys="secret") as reader:
        imagined = reader.post(f"{GDP}/scenario", json=body).json()
    assert len(get(client, "/releases")["items"]) == 2

    client.post("/releases", json=body)
    publish_pending(sessions)

    real = get(client, GDP)
    assert (imagined["nowcast"]["as_of"], imagined["nowcast"]["period"]) == (
        real["as_of"],
        real["period"],
    )
    for ours, theirs in zip(imagined["nowcast"]["estimates"], real["estimates"], strict=True):
        assert ours == pytest.approx(theirs, abs=1e-10)
    assert imagined["news"] == get(client, NEWS)


def test_a_scenario_may_reach_into_months_to_come(client, july):
    def tried(*cells):
        return client.post(f"{GDP}/scenario?period=2016Q4", json={"observations": rows(*cells)})

    weak = tried(
        *(("PAYEMS", f"2016-{month:02d}", 146_000 - 300 * month) for month in range(7, 13))
    ).json()
    assert len(adds_up(weak["news"])["details"]) == 6
    assert weak["nowcast"]["value"] == close(weak["news"]["new"])
    assert weak["nowcast"]["value"] < get(client, GDP, period="2016Q4")["value"]
    assert "no further than" in refusal(tried(("PAYEMS", "2999-01", 1)), 422)
    assert "unknown series" in refusal(tried(("PAY", "2016-07", 1)), 422)


def test_a_scenario_says_when_a_value_is_winsorised_or_ignored(client, july):
    def tried(percent):
        value = {"series_id": "PAYEMS", "date": "2016-07", "value": percent, "unit": "percent"}
        answer = client.post(f"{GDP}/scenario", json={"observations": [value]}).json()
        return answer["nowcast"]["value"], answer["notes"]

    assert tried(-0.1)[1] == []
    (first, (note,)), (second, (other_note,)) = tried(-2), tried(-4)
    assert first == close(second)
    assert note.startswith("PAYEMS in 2016-07 is ")
    assert "winsorised to" in other_note
    bound = float(note.partition("winsorised to ")[2].split()[0].replace(",", ""))
    value = {"series_id": "PAYEMS", "date": "2016-07", "value": bound, "unit": "change"}
    at_bound = client.post(f"{GDP}/scenario", json={"observations": [value]}).json()
    assert at_bound["nowcast"]["value"] == pytest.approx(first, abs=0.01)
    assert "it is ignored" in tried(-50)[1][0]


def test_the_calendar(client, july):
    body = get(client, "/calendar")
    items = {each["series_id"]: each for each in body["items"]}
    payrolls = items["PAYEMS"]
    assert (body["series_id"], body["period"]) == ("GDPC1", "2016Q3")
    assert (payrolls["period"], payrolls["due"], payrolls["overdue"]) == (
        "2016-07",
        "2016-08-06",
        False,
    )
    assert payrolls["expected"] == close(get(client, "/nowcast/PAYEMS")["value"])
    assert payrolls["expected_level"] == pytest.approx(144_175 + payrolls["expected"])
    assert items["GDPC1"]["weight"] == pytest.approx(1)

    def after(surprise):
        cells = rows(("PAYEMS", "2016-07", payrolls["expected_level"] + surprise))
        return client.post(f"{GDP}/scenario", json={"observations": cells}).json()["nowcast"][
            "value"
        ]

    assert (after(10) - after(-10)) / 20 == pytest.approx(payrolls["weight"], rel=1e-3)
    assert all(each["overdue"] for each in get(client, "/calendar", as_of="2017-01-01")["items"])


def test_the_factors_make_up_the_indicator(client, july):
    members = [get(client, "/factors", member=member)["factors"] for member in (1, 2)]
    assert [len(factors) for factors in members] == [2, 3]
    composite = sum(
        factor["share"] * np.array([point["value"] for point in factor["points"]])
        for factors in members
        for factor in factors
    )
    indicator = [point["value"] for point in get(client, "/indicator")["points"]]
    assert np.corrcoef(composite, indicator)[0, 1] == pytest.approx(1)
    loadings = csv.DictReader(client.get("/factors?format=csv&table=loadings").text.splitlines())
    of_gdp = [float(row["loading"]) for row in loadings if row["series_id"] == "GDPC1"]
    assert (len(of_gdp), of_gdp[0] > 0) == (2, True)
    assert "members 1 to 2" in refusal(client.get("/factors?member=3"), 422)


def test_the_path_adds_up_and_follows_a_late_release(client, july):
    post(client, "2016-08-05", ("PAYEMS", "2016-07", 144_400))
    for late in (None, ("INDPRO", "2016-06", 103)):
        if late:
            post(client, "2016-07-15", late)
        steps = get(client, f"{GDP}/path")["steps"]
        assert [step["value"] for step in steps] == [
            close(get(client, GDP, as_of=step["as_of"], period="2016Q3")["value"]) for step in steps
        ]
        for before, step in pairwise(steps):
            parts = sum(step["news"].values()) + sum(step[part] for part in PARTS[1:])
            assert parts == close(step["value"] - before["value"])
    assert len(steps) == 4
    assert get(client, f"{GDP}/path", period="2016Q2")["steps"][-1]["kind"] == "actual"


def test_the_panel_has_the_ragged_edge(client, july):
    body = get(client, "/panel", months=3)
    rows = {
        each["series_id"]: [value is not None for value in each["values"]]
        for each in body["series"]
    }
    assert body["periods"] == ["2016-05", "2016-06", "2016-07"]
    assert (rows["GDPC1"], rows["BUSINV"]) == ([False, True, False], [True, False, False])
