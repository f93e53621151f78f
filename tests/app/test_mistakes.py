"""Feeds that repeat, revise and go wrong, and a panel that changes."""

import csv
import gzip
import io
import tarfile
import tracemalloc
import zipfile
from dataclasses import replace

import pytest

from app import limits
from app.feeds.exporting import HEADER, export_rows
from app.nowcasts.publishing import publish_pending
from app.times import parse_time
from app.vintages import intake
from app.web.as_csv import csv_text
from model.panel import Levels
from tests.app.api import client_for, get, post, refusal, values, work
from tests.app.test_forms import saved

GDP = "/nowcast/GDPC1"


def restated(client, series_id, count, factor):
    return [(series_id, day, value * factor) for day, value in values(client, series_id).items()][
        -count:
    ]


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
        intake.ingest(session, replace(vintages[1], series=series, descriptions=described))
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


def test_an_export_reads_back_to_the_same_answers(client, sessions, vintages, july, tmp_path):
    client.put("/series/=cmd()", json={"name": '+1, "x"', "group": "'@y", "frequency": "weekly"})
    post(
        client,
        "2016-07-08T12:30:00Z",
        ("=cmd()", "2016-07-02", -1e-7),
        ("HOUST", "2016-05", None),
        source="-bls",
    )
    mistake = post(client, "2016-08-01", ("PAYEMS", "2016-07", 1)).json()
    client.post(f"/releases/{mistake['id']}/retract")
    post(client, "2016-08-02", *restated(client, "TCU", 3, 100), query="?force=true")
    with sessions.begin() as session:
        intake.ingest(session, replace(vintages[1], released=parse_time("2016-08-03", "")))
        intake.ingest(session, replace(vintages[1], released=parse_time("2016-08-04", "")))
        text = csv_text(HEADER, export_rows(session))
    cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row[:2] + row[3:7]}
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]

    with client_for(f"sqlite:///{tmp_path}/copy.db") as copy:
        assert copy.post("/releases", content=text).status_code == 202
        catalogue = get(client, "/series")
        assert get(copy, "/series") == catalogue
        for as_of in (
            "2016-06-29",
            "2016-07-08T12:29:59Z",
            "2016-07-08T12:30:00Z",
            "2016-08-02",
            "2016-08-04",
        ):
            for each in catalogue["items"]:
                assert values(copy, each["id"], as_of=as_of) == values(
                    client, each["id"], as_of=as_of
                )
        assert get(copy, "/releases")["items"][0]["released_at"] == "2016-08-04T23:59:59Z"


def zipped(size):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(size))
    return file.getvalue()


def tarred(size):
    file, member = io.BytesIO(), tarfile.TarInfo("a.csv")
    member.size = size
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(bytes(size)))
    return file.getvalue()


def far_cell():
    plain = zipfile.ZipFile(io.BytesIO(saved({"A": [["date", "X"], ["2016-01", 1]]})))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as book:
        for name in plain.namelist():
            book.writestr(name, plain.read(name).replace(b'r="B2"', b'r="XFD1048576"'))
    return file.getvalue()


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (lambda: b"x" * (3 * limits.MB), "bytes in the body"),
        (lambda: iter([b"x" * limits.MB] * 3), "bytes in the body"),
        (lambda: zipped(50 * limits.MB), "bytes in a.csv"),
        (lambda: tarred(50 * limits.MB), "bytes in a.csv"),
        (lambda: gzip.compress(bytes(50 * limits.MB)), "bytes unpacked"),
        (far_cell, "cells"),
        (lambda: b"\n" * limits.ROWS + b"\nx", "rows"),
        (lambda: b"," * 9000 + b"x\n" + b"x\n" * 9000, "cells"),
        (
            lambda: "date" + "".join(f",s{n}" for n in range(10_001)) + "\n2016-01" + ",1" * 10_001,
            "series",
        ),
        (lambda: b'{"a":' + b"[" * 100_000, "levels of JSON"),
    ],
)
def test_past_a_limit_comes_a_refusal_in_bounded_memory(client, monkeypatch, body, named):
    monkeypatch.setattr(limits, "FILE_BYTES", 2 * limits.MB)
    sent = body()
    tracemalloc.start()
    response = client.post("/releases", content=sent)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f"too many {named}" in refusal(response, 413)
    assert peak < 25 * limits.MB


def test_every_json_body_has_a_depth_limit(client):
    assert "levels of JSON" in refusal(client.post("/models", content=b"[" * 100_000), 413)
    assert client.put("/series/X", json={"name": '\\"' + "[" * 100}).status_code == 201
