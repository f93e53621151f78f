"""What the client sends, when it sends again, and what its wheel holds. No service is needed."""

import ast
import json
import pickle
import sys
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest
from d2fm_client import Client, ServiceError, _http
from hatchling.builders.wheel import WheelBuilder

CHECKOUT = Path(__file__).parents[2]
MONTHS = pd.period_range("2016-06", periods=2, freq="M")
WIDE = pd.DataFrame({"A": [1, 2], "B": np.array([np.nan, 4.9], "float32")}, index=MONTHS)
LONG = pd.DataFrame(
    {"series_id": list("AABB"), "date": [*MONTHS] * 2, "value": [np.int64(1), 2, None, 4.9]}
)


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    monkeypatch.setattr(_http, "sleep", (pauses := []).append)
    return pauses


def failing(call, *outcomes):
    """The requests that a call makes if they meet these outcomes in turn, and its error."""
    requests = []

    def answer(request):
        outcome = outcomes[min(len(requests), len(outcomes) - 1)]
        requests.append(request)
        if isinstance(outcome, Exception):
            raise outcome
        return httpx.Response(outcome) if isinstance(outcome, int) else outcome

    client = Client("http://localhost/d2fm/", "key\n", transport=httpx.MockTransport(answer))
    with pytest.raises(ServiceError) as raised:
        call(client)
    return requests, raised.value


def sent(data, **options):
    (request,), _ = failing(lambda client: client.post(data, **options), 400)
    return [tuple(row.values()) for row in json.loads(request.content)["observations"]]


def test_every_shape_sends_the_same_values_and_no_gap():
    shapes = [
        WIDE,
        WIDE.astype({"A": "Int64", "B": "Float32"}),
        WIDE.reset_index(names="date"),
        LONG,
        LONG.set_index("date").rename_axis(None),
        LONG.set_index(["series_id", "date"])["value"],
    ]
    for data in shapes:
        before = data.copy()
        assert sent(data) == [("A", "2016-06", 1), ("A", "2016-07", 2), ("B", "2016-07", 4.9)]
        assert data.equals(before)
    assert sent(WIDE["B"]) == [("B", "2016-07", 4.9)]
    assert (
        sent(WIDE["B"], withdraw=True)[0] == sent(LONG, withdraw=True)[2] == ("B", "2016-06", None)
    )


def test_dates_keep_their_own_days():
    for day, text in [
        (pd.Timestamp("2016-07-01", tz="Asia/Tokyo"), "2016-07-01"),
        (np.datetime64("2016-07-31"), "2016-07-31"),
        (pd.Period("2017Q1", "Q-MAR"), "2016Q2"),
        (pd.Period("2016-07-05", "W-SAT"), "2016-07-09"),
    ]:
        assert sent(pd.Series([1], [day], name="A")) == [("A", text, 1)]
    for time, text in [
        (date(2016, 7, 29), "2016-07-29"),
        (pd.Timestamp("2016-07-29"), "2016-07-29"),
        (pd.Period("2016Q2"), "2016-06-30"),
        (pd.Timestamp("2016-07-29", tz="Europe/Paris"), "2016-07-29T00:00:00+02:00"),
    ]:
        (request,), _ = failing(lambda client, time=time: client.nowcast("A", as_of=time), 404)
        assert dict(request.url.params) == {"as_of": text}
    assert (request.url.path, request.headers["Authorization"]) == ("/d2fm/nowcast/A", "Bearer key")


def test_data_that_could_be_misread_is_not_sent():
    for data, options, message in [
        (WIDE, {"withdraw": True}, "never withdraws"),
        (WIDE, {"mode": "snapshot"}, "B 2016-06 is missing"),
        (WIDE, {"released_at": pd.NaT}, "not a time"),
        (WIDE.reset_index(drop=True), {}, "0 is not a date"),
        (WIDE.set_axis(pd.DatetimeIndex([None, "2016-07-01"])), {}, "NaT is not a date"),
        (WIDE.set_axis(pd.period_range("2016Q1", periods=2, freq="Q-JAN")), {}, "calendar"),
        (WIDE.assign(A=np.inf), {}, "A 2016-06: .* not a finite number"),
        (WIDE > 1, {}, "not a finite number"),
        (WIDE * np.nan, {}, "no values"),
        (WIDE["A"].rename(None), {}, "not the id of a series"),
        (LONG.assign(unit="change"), {}, r"drop \['unit'\]"),
    ]:
        with pytest.raises(ValueError, match=message):
            sent(data, **options)


def test_a_read_is_sent_again_after_the_pause_that_the_service_asks_for(pauses):
    def busy(status, after):
        return httpx.Response(status, headers={"Retry-After": after})

    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=30), usegmt=True)
    outcomes = busy(429, "7"), busy(503, soon), 502, httpx.ReadTimeout("slow"), 504
    requests, error = failing(Client.series, *outcomes)
    assert pauses == [7, pytest.approx(25, abs=5), pytest.approx(2, 0.25), pytest.approx(4, 0.25)]
    assert (len(requests), error.maybe_stored) == (5, False)
    assert str(pickle.loads(pickle.dumps(error))) == "Gateway Timeout (HTTP 504)"
    for outcome in (busy(429, "3600"), 500, 404, 302, httpx.Response(200, text="<html>")):
        assert len(failing(Client.series, outcome)[0]) == 1


def test_a_write_that_is_not_idempotent_is_sent_again_only_if_it_never_arrived():
    for call in (
        lambda client: client.post(WIDE, force=True),
        lambda client: client.delete_forecasts("A", "desk"),
    ):
        for outcome in (httpx.ReadTimeout("slow"), httpx.WriteError("cut"), 502, 503, 504):
            requests, error = failing(call, httpx.ConnectError("refused"), 429, outcome)
            assert (len(requests), error.maybe_stored) == (3, True)
        requests, error = failing(call, httpx.ConnectError("refused"))
        assert (len(requests), error.status, error.maybe_stored) == (5, None, False)


def test_it_is_a_typed_distribution_of_its_own_on_httpx_and_pandas():
    def shipped(folder):
        files = WheelBuilder(str(folder)).recurse_included_files()
        return {each.distribution_path: Path(each.path) for each in files}

    assert not any(name.startswith(("client", "d2fm_client")) for name in shipped(CHECKOUT))
    files = shipped(CHECKOUT / "client")
    assert "d2fm_client/py.typed" in files
    imported = set()
    for node in (
        node for path in files.values() for node in ast.walk(ast.parse(path.read_bytes()))
    ):
        if isinstance(node, ast.Import | ast.ImportFrom):
            imported.add((getattr(node, "module", None) or node.names[0].name).split(".")[0])
    assert imported - sys.stdlib_module_names == {"d2fm_client", "httpx", "pandas"}
