import csv
import io
from dataclasses import replace

import pytest

from app.feeds.exporting import HEADER, export_rows
from app.times import parse_time
from app.vintages import ingestion
from app.web.csv_text import csv_text
from tests.support.api import client_for, get, post, restated, values


@pytest.mark.slow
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
        ingestion.ingest(session, replace(vintages[1], released=parse_time("2016-08-03", "")))
        ingestion.ingest(session, replace(vintages[1], released=parse_time("2016-08-04", "")))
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
