"""Real downloads and workbooks, held against facts that were read from them by other means."""

import csv
import io
import tarfile
from collections import defaultdict

import pandas as pd
import pytest

from app.feeds.exporting import HEADER, export_rows
from app.feeds.files import DataFile, data_files
from app.feeds.importing import import_file
from tests.support.api import values
from tests.support.databases import database_for_test


@pytest.fixture
def database_url(request):
    return database_for_test(request, "sqlite")


def test_every_file_is_read_right_with_no_option(real_data, sessions):
    facts = defaultdict(list)
    with (real_data / "agencies/expected.csv").open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            facts[row["file"]].append(row)
    assert len(facts) > 30
    for name, own in facts.items():
        with sessions() as session:  # and never committed
            for file in data_files(real_data / "agencies" / name):
                import_file(session, file)
            rows = pd.DataFrame(export_rows(session), columns=HEADER)
        frequencies = rows.groupby("series_id").frequency.first()
        assert len(frequencies) == int(own[0]["series_count"] or len(frequencies)), name
        for fact in own:
            known = rows.released_at.str[:10] <= (fact["released"] or "9999")
            by_series = rows[known & (rows.date.astype(str) == fact["date"])].groupby("series_id")
            found = [(frequencies[key], value) for key, value in by_series.value.last().items()]
            assert (fact["frequency"], pytest.approx(float(fact["value"]))) in found, name


def test_every_vintage_of_the_philadelphia_fed_agrees_with_pandas(real_data, client):
    path = real_data / "agencies/philadelphia-fed-ROUTPUTQvQd.xlsx"
    assert client.post("/releases", content=path.read_bytes()).json()["created"] == ["ROUTPUT"]
    table = pd.read_excel(path, index_col=0)
    table.index = [str(pd.Period(each.replace(":", "")).start_time.date()) for each in table.index]
    quarters = pd.period_range("1965Q4", periods=table.shape[1], freq="Q")
    for quarter, (_, column) in zip(quarters, table.items(), strict=True):
        as_of = str(quarter.end_time.date())
        assert values(client, "ROUTPUT", as_of=as_of) == column.dropna().to_dict(), as_of


def test_the_german_archive_needs_no_force(real_data, sessions):
    with tarfile.open(real_data / "economies.tar.xz") as archive, sessions() as session:
        for name in ("series.csv", "values.csv"):
            content = archive.extractfile(f"economies/de/{name}").read()
            imported = import_file(session, DataFile(name, content))
    assert len(imported.receipts) == pd.read_csv(io.BytesIO(content)).realtime_start.nunique()
