"""One series never overwrites another, and next month's download lands in the same series."""

import io
import tarfile
import zipfile

import numpy as np
import pytest

from app import limits
from app.errors import TooLargeError
from app.feeds.files import DataFile, unpacked
from model.data.periods import Period
from tests.support.api import get, refusal, values
from tests.support.files import saved

RNG = np.random.default_rng(0)
PRODUCTION, RETAIL = np.round(100 + np.cumsum(RNG.normal(0.2, 1, (2, 36)), axis=1), 2)
MONTHS = [str(Period.parse("2020-01") + n) for n in range(36)]


def table(heading, numbers):
    return "\n".join([heading, *(f"{m},{x}" for m, x in zip(MONTHS, numbers, strict=False))])


def sdmx(flow, countries, version="1.0"):
    rows = [
        f"ESTAT:{flow}({version}),14/02/25 11:00:00,M,I21,{country},{month},{value},"
        for country, numbers in countries.items()
        for month, value in zip(MONTHS, numbers, strict=False)
    ]
    return "\n".join(["DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", *rows])


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return file.getvalue()


@pytest.fixture
def post(client):
    def post(content, **params):
        response = client.post("/releases", content=content, params=params)
        assert response.is_success, response.text
        return response.json()

    return post


def stored(client):
    ids = [each["id"] for each in get(client, "/series")["items"]]
    return {key: list(values(client, key).values()) for key in ids}


def test_a_series_of_another_origin_gets_a_longer_id_and_keeps_it(client, post):
    post(sdmx("STS_INPR_M", {"DE": PRODUCTION[:24], "FR": PRODUCTION[:24] + 1}))
    second = post(sdmx("STS_TRTU_M", {"DE": RETAIL[:24], "FR": RETAIL[:24] + 1}))
    assert (second["created"], second["revised"]) == (
        ["STS_TRTU_M.M.I21.DE", "STS_TRTU_M.M.I21.FR"],
        0,
    )
    post(sdmx("STS_TRTU_M", {"DE": RETAIL, "FR": RETAIL + 1}, version="1.1"))
    post(sdmx("STS_INPR_M", {"DE": PRODUCTION}), filename="download (2).csv")
    found = stored(client)
    assert (len(found), found["DE"], found["STS_TRTU_M.M.I21.DE"]) == (4, [*PRODUCTION], [*RETAIL])


def test_a_series_that_was_stored_with_no_origin_is_told_by_its_values(client, post):
    post(table("date,DE", PRODUCTION[:24]))
    assert len(post(sdmx("STS_TRTU_M", {"DE": RETAIL, "FR": RETAIL + 1}))["created"]) == 2
    assert post(sdmx("STS_INPR_M", {"DE": PRODUCTION, "IT": RETAIL}))["created"] == ["IT"]
    assert get(client, "/series/DE")["origin"] == "STS_INPR_M.M.I21.DE"
    assert stored(client)["DE"] == [*PRODUCTION]


@pytest.mark.parametrize("other", [RETAIL, PRODUCTION - 25], ids=["unrelated", "shifted"])
def test_a_file_that_contradicts_a_history_is_asked_about(client, post, other):
    post(table("time,values", PRODUCTION))
    response = client.post("/releases", content=table("time,values", other))
    assert "another series. To keep both, give --prefix" in refusal(response, 422)
    assert response.json()["type"].endswith("another-series")
    post(table("time,values", other), prefix="retail.")
    post(table("time,values", other), series_id="again")
    assert stored(client) == {"again": [*other], "retail.values": [*other], "values": [*PRODUCTION]}
    assert post(table("time,values", other), force=True)["revised"] == 36


@pytest.mark.parametrize(
    "revised",
    [PRODUCTION + RNG.normal(0, 0.1, 36), 1000 * PRODUCTION, np.round(PRODUCTION / 1.07, 1)],
    ids=["every value a little", "another unit", "another base"],
)
def test_a_revised_history_is_the_same_series(client, post, revised):
    post(table("time,values", PRODUCTION[:30]))
    post(table("time,values", revised))
    assert stored(client) == {"values": pytest.approx(revised)}


def test_the_files_of_one_import_are_told_apart_by_their_names(client, post):
    files = {"production.csv": PRODUCTION, "retail.csv": RETAIL}
    post(zipped({name: table("time,values", x[:24]) for name, x in files.items()}))
    post(table("time,values", RETAIL), filename="retail.csv")
    assert stored(client) == {"production": [*PRODUCTION[:24]], "retail": [*RETAIL]}


def test_a_folder_of_vintages_is_one_series(client, post):
    files = {"2022-01-15.csv": PRODUCTION[:24], "2023-01-15.csv": PRODUCTION + 0.01}
    post(zipped({name: table("time,values", x) for name, x in files.items()}))
    assert list(stored(client)) == ["values"]


def test_a_downloads_new_name_makes_no_new_series(client, post):
    post(table("date,value", PRODUCTION[:24]), filename="Report-202201.csv")
    post(table("date,value", PRODUCTION), filename="Report-202301 (1).csv")
    post(table("date,value", RETAIL), filename="Report-202302.csv")
    assert stored(client) == {"REPORT-202201": [*PRODUCTION], "REPORT-202302": [*RETAIL]}


def test_a_series_keeps_the_id_that_an_older_store_has_for_it(client, post):
    post(table("date,生産", PRODUCTION[:24]))
    post(table("系列名称,生産\nデータコード,IP01'A100", PRODUCTION))
    assert stored(client) == {"生産": [*PRODUCTION]}


def test_a_metadata_file_in_an_archive_is_passed_over(client, post):
    log = (
        "Title,Frequency\nIndex,Monthly\n\nCorrection ID,Correction Date,Note\n412,2021-08-14,Fixed"
    )
    body = post(zipped({"1.csv": table("date,X", RETAIL), "1_MetaData.csv": log}))
    assert (body["created"], body["notes"][-1][:27]) == (["X"], "1_MetaData.csv: passed over")


def test_an_archives_own_change_of_base_is_history(client, post):
    def rows(released, months, factor):
        return [f"X,{MONTHS[n]},{released},{factor * PRODUCTION[n]}" for n in months]

    header = ["series_id,date,realtime_start,value"]
    first, rebased = rows("2022-01-15", range(24), 1), rows("2023-01-15", range(12, 36), 0.5)
    assert len(post("\n".join(header + first + rebased))["releases"]) == 2
    mistake = client.post("/releases", content="\n".join(header + rows("2023-02-15", [34, 35], 9)))
    assert "factor of about 18" in refusal(mistake, 422)


def test_sheet_only_and_prefix_over_http(client, post):
    rows = [[month, a, b] for month, a, b in zip(MONTHS, PRODUCTION, RETAIL, strict=True)]
    book = saved({"A": [["date", "X", "Y"], *rows], "B": [["date", "UNRATE", "Z"], *rows]})
    options = {"sheet": "B", "only": ["UN*"], "prefix": "FR.", "released_at": "2023-01-20"}
    seen = post(book, dry_run=True, **options)
    assert seen["series"] == [
        {
            "series_id": "FR.UNRATE",
            "sheet": "B",
            "name": "FR.UNRATE",  # and not the name of the US series
            "group": "Labor",
            "delay_days": 10,
            "new": True,
            "frequency": "monthly",
            "transform": "log_diff",
            "unit_of_measure": None,
            "seasonally_adjusted": None,
            "published_as": "level",
            "year_to_date": False,
            "january_with_february": False,
            "seasonal_adjustment": "none",
            "aggregation": "mean",
            "read_as": "levels",
            "doubts": [],
            "unconvertible": [],
            "vintages": 1,
            "values": 36,
            "first_date": "2020-01-01",
            "last_date": "2022-12-01",
            "last_value": PRODUCTION[-1],
        }
    ]
    assert seen["notes"] == ["these sheets were not asked for: A", "1 other series left out"]
    assert stored(client) == {}
    post(book, **options)
    assert stored(client) == {"FR.UNRATE": [*PRODUCTION]}


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_an_archive_past_the_limit_gives_up_none_of_its_files(monkeypatch, kind):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 50_000)
    files = {f"{n}.csv": bytes(20_000) for n in range(3)}
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    with pytest.raises(TooLargeError, match="bytes unpacked"):
        next(unpacked(DataFile("all", zipped(files) if kind == "zip" else file.getvalue())))
