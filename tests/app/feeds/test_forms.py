"""Any table, however it is written, reads back the same."""

import csv
import io
import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.feeds.files import DataFile
from app.feeds.reading import read_file
from app.feeds.tabular.dates import parse_date
from app.feeds.tabular.numbers import readings
from app.feeds.tabular.options import DateOrder, DecimalMark, ReadOptions
from model.data.periods import Frequency, Period
from tests.support.api import get, values
from tests.support.files import content, read, saved

SPELLINGS = {
    Frequency.MONTHLY: [
        "%Y-%m-%d",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y-%m",
        "%YM%m",
        "%b-%y",
        "%B %Y",
        "%Y%m%d",
        "%d %b %Y",
        "%Y-%m-%d 00:00:00",
    ],
    Frequency.QUARTERLY: ["%Y-%m-%d", "%d/%m/%Y", "%YQ{q}", "Q{q} %Y", "%Y-q{q}", "{q}Q%y"],
}
NAMES = st.lists(
    st.sampled_from(["Output", "S&P: x", "Café", "a,b", 'say "x"', "x;y"]),
    min_size=1,
    max_size=4,
    unique=True,
)


@st.composite
def written_tables(draw):
    frequency, names = draw(st.sampled_from(Frequency)), draw(NAMES)
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    first = Period.containing(draw(st.integers(300, 500)), frequency)
    periods = [first + n for n in range(draw(st.integers(14, 30)))]
    numbers = np.round(rng.normal(0, 2000, (len(periods), len(names))), 2) + 0.0
    numbers[4:][rng.random(numbers[4:].shape) < 0.1] = np.nan
    spelling, edge = (
        draw(st.sampled_from(SPELLINGS[frequency])),
        draw(st.sampled_from(["first_day", "last_day"])),
    )
    separator, mark = draw(
        st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", ",,", ("book", ".")])
    )
    form, missing = (
        draw(st.sampled_from(["{:.2f}", "{:,.2f}"])),
        draw(st.sampled_from(["", ".", "NA", ":"])),
    )

    def number(value):
        if np.isnan(value):
            return missing
        swap = str.maketrans(".,", ",.") if mark == "," else {}
        return float(value) if separator == "book" else form.format(value).translate(swap)

    days = [getattr(p, edge).strftime(spelling.format(q=p.month % 12 // 3 + 1)) for p in periods]
    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    rows = [[day, *map(number, row)] for day, row in zip(days, numbers, strict=True)]
    rows = rows[:: draw(st.sampled_from([1, -1]))]
    match draw(st.sampled_from(["wide", "units", "long", "across"])):
        case "long":
            cells = [[name, row[0], row[n + 1]] for row in rows for n, name in enumerate(names)]
            rows = [list(map(case, ["series_id", "date", "value"])), *cells]
        case "across":
            rows = [list(row) for row in zip([case("series"), *names], *rows, strict=True)]
        case shape:
            rows = [
                [case("date"), *names],
                *[["Units", *["Index"] * len(names)]] * (shape == "units"),
                *rows,
            ]
    rows.insert(draw(st.integers(0, len(rows))), [])
    rows = [["National accounts"], ["Downloaded 2024-01-05"], []][: draw(st.integers(0, 3))] + rows
    rows += [["Source: the office"]] * draw(st.booleans())
    if separator == "book":
        file = saved({"Data": rows})
    else:
        text = io.StringIO()
        csv.writer(
            text, delimiter=separator, lineterminator=draw(st.sampled_from(["\n", "\r\n"]))
        ).writerows(rows)
        file = text.getvalue().encode(
            draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        )
    truth = {
        name: {
            period: value
            for period, value in zip(periods, column, strict=True)
            if not np.isnan(value)
        }
        for name, column in zip(names, numbers.T, strict=True)
    }
    return file, frequency, truth


@settings(max_examples=300)
@given(written_tables())
def test_any_table_in_any_form_reads_back_the_same(written):
    file, frequency, truth = written
    (found,) = read(file, "table")
    assert {each.frequency.period for each in found.descriptions.values()} == {frequency}
    assert truth == {
        key: {
            Period.containing((day.year - 1970) * 12 + day.month - 1, frequency): value
            for day, value in cells.items()
        }
        for key, cells in content(found).items()
    }


@pytest.mark.parametrize(
    "text",
    [
        "2016 JUL",
        "juil. 2016",
        "Juli 2016",
        "1 de julio de 2016",
        "Friday, July 1st, 2016",
        "01-Jul-16",
        "7/2016",
        "201607",
        "42552",
        "2016年7月",
        "2016-07-01T00:00:00Z",
        "2016:Q3",
        "T3 2016",
        "2016 III",
    ],
)
def test_spellings_of_a_date(text):
    assert parse_date(text).day == date(2016, 7, 1)


@pytest.mark.parametrize(
    "text", ["-1234.5", "(1,234.5)", "−1 234.5", "1'234.5-", "-$1,234.50", "-1234.5 p", "-1.2345E3"]
)
def test_spellings_of_a_number(text):
    assert readings(text)[0] == -1234.5


def test_options_settle_what_is_ambiguous():
    file = DataFile("", "Дата;ВВП\n01/02/2016;1.234\n01/03/2016;1.250\n".encode("cp1251"))
    options = ReadOptions("cp1251", DateOrder.DAY_FIRST, DecimalMark.COMMA)
    (found,) = read_file(file, options).submissions
    assert content(found) == {"ВВП": {date(2016, 2, 1): 1234, date(2016, 3, 1): 1250}}


@pytest.mark.parametrize(
    "text",
    [
        "Title,Gross output\nCDID,X\nUnit,£m\nRelease date,12-05-2024\n"
        "2015,9\n2015 Q4,8\n2016 Q1,7\n2016 JAN,1.5\n2016 FEB,2\n",
        "Year,Month,X,Remarks\n2016,Jan,1.5,provisional\n,Feb,2,\n",
        ",date,X\n0,2016-01-01,1.5\n1,2016-02-01,2\n",
        "REF_AREA,MEASURE,TIME_PERIOD,OBS_VALUE\nDE,X,2016-01,1.5\nDE,X,2016-02,2\nDE,Y,2016-01,3\n",
    ],
    ids=["years, quarters and months", "year and month", "an index", "SDMX"],
)
def test_the_layouts_of_statistical_offices(text):
    assert content(read(text)[0])["X"] == {date(2016, 1, 1): 1.5, date(2016, 2, 1): 2}


def test_a_workbook_with_a_sheet_for_each_frequency(client):
    months = [[date(2015, month, 1), 100 + month] for month in range(1, 13)]
    quarters = [[f"2015Q{q}", 50 + q, 100 + 3 * q - 1] for q in range(1, 5)]
    weeks = [[date(2015, 11, 7) + timedelta(weeks=n), 10.0 * n] for n in range(6)]
    book = saved(
        {
            "Read me": [["Last updated", date(2016, 1, 5)]],
            "Q": [["Quarter", "BIP", "Output"], *quarters],
            "M": [["Date", "Output"], *months],
            "W": [["Week", "Claims"], *weeks],
        }
    )
    seen = client.post("/releases?dry_run=true", content=book).json()
    kinds = {"BIP": "quarterly", "Output": "monthly", "Output_Q": "quarterly", "Claims": "weekly"}
    assert {each["series_id"]: each["frequency"] for each in seen["series"]} == kinds
    assert (get(client, "/series")["items"], "Read me" in seen["notes"][0]) == ([], True)

    response = client.post("/releases?source=office&released_at=2016-01-05", content=book)
    assert (response.status_code, response.json()["source"], response.json()["new"]) == (
        202,
        "office",
        26,
    )
    assert values(client, "Output")["2015-04-01"] == 104
    assert values(client, "Claims", by_month=True) == {"2015-11-01": 15, "2015-12-01": 45}
    client.put("/series/Claims", json={"aggregation": "last"})
    assert values(client, "Claims", by_month=True) == {"2015-11-01": 30, "2015-12-01": 50}


def test_another_letter_case_is_the_same_series(client):
    client.post("/releases?released_at=2016-03-01", content="date,MyGdp\n2016-01,1\n2016-02,2")
    client.post("/releases?released_at=2016-04-01", content="DATE,MYGDP\n2016-03,3")
    assert list(values(client, "MyGdp").values()) == [1, 2, 3]


@pytest.fixture
def posted(client, real_data):
    def post(name):
        path = real_data / name
        response = client.post(f"/releases?filename={path.name}", content=path.read_bytes())
        assert response.is_success, response.text
        return response.json(), path

    return post


def as_values(column):
    return {str(day.date()): value for day, value in column.dropna().items()}


@pytest.mark.parametrize("name", ["fredgraph.csv", "GS10.csv"])
def test_fred_downloads(client, posted, name):
    _, path = posted(f"formats/{name}")
    for key, column in pd.read_csv(path, index_col=0, parse_dates=True, na_values=".").items():
        assert values(client, key) == as_values(column)


def test_alfreds_wide_layout_keeps_a_change_apart_from_the_level(client, posted):
    body, path = posted("formats/alfredgraph.csv")
    table = pd.read_csv(path, index_col=0, parse_dates=True, na_values=".")
    assert (body["created"], len(body["releases"])) == (["PAYEMS_CHG"], table.shape[1])
    for name, column in table.items():
        assert values(client, "PAYEMS_CHG", as_of=str(date.fromisoformat(name[-8:]))) == as_values(
            column
        )


def test_fred_qd_never_takes_a_monthly_series_id(client, posted):
    body, path = posted("formats/FRED-QD_2019m1.csv")
    table = pd.read_csv(
        path, index_col=0, skiprows=[1, 2], parse_dates=True, date_format="%m/%d/%Y"
    )
    table.index = table.index.to_period("Q").start_time
    assert (body["released_at"][:10], "INDPRO" in body["created"]) == ("2019-01-31", False)
    assert values(client, "GDPC1") == as_values(table["GDPC1"])
    assert values(client, "INDPRO_Q") == as_values(table["INDPRO"])
    assert [each["id"] for each in get(client, "/series")["items"] if each["modelled"]] == ["GDPC1"]


def test_the_new_york_feds_spec_describes_its_series(client, posted):
    body, _ = posted("formats/nyfed-spec.xls")
    gdp = get(client, "/series/GDPC1")
    assert (body["releases"], len(body["described"])) == ([], 29)
    assert (gdp["group"], gdp["frequency"], gdp["unit"]) == (
        "National Accounts",
        "quarterly",
        "percent, annual rate",
    )


def test_an_archive_as_a_body(client, posted):
    assert len(posted("nyfed-2016.tar.xz")[0]["releases"]) == 45
    assert json.dumps(posted("nyfed-2016.tar.xz")[0]["created"]) == "[]"


@pytest.mark.parametrize(
    "text",
    [
        "quarter,X\n2019-4,1\n2020-1,2",
        "t,X\n2019.4,1\n2020.1,2",
        "t,X\n20194,1\n20201,2",
        "Jahr;Quartal;X\n2019;4;1\n2020;1;2",
        ";;X\n2019;4. Vj.;1\n2020;1. Vj.;2",
        ",2019,,,,2020\n,Q1,Q2,Q3,Q4,Q1\nX,,,,1,2",
        "Période,X\n4e trimestre 2019,1\n1er trimestre 2020*,2 d\nAverage,1.5\n1,Provisional",
        "date,IP,,date,X\n2015-01,7,,2019Q4,1\n2015-02,8,,2020Q1,2\n2015-03,9,,,",
        "date,IP\n2015-01,7\n2015-02,8\n\ndate,X\n2019Q4,1\n2020Q1,2",
        ",X,Y\nDate,Index,EUR m\n2019Q4,1,3\n2020Q1,2,4",
        "Source:,The office\nUpdated:,2021-03-01\n\nPerioden,X\n2019Q4,1\n2020Q1,2",
        ",Table 1. National accounts\nPerioden,X\n2019Q4,1\n2020Q1,2",
        "Indikator,date,value\nX,2019Q4,1\nX,2020Q1,2\nY,2020Q2,3",
    ],
)
def test_layouts_that_invite_a_misreading(text):
    (found,) = read(text)
    assert content(found)["X"] == {date(2019, 10, 1): 1, date(2020, 1, 1): 2}
    assert found.descriptions["X"].frequency == "quarterly"


def test_a_long_tables_other_dimensions_join_the_id():
    (found,) = read("country,indicator,date,value\nDE,IP,2020-01,1\nFR,IP,2020-02,2")
    assert list(found.series) == ["DE IP", "FR IP"]


def test_retracting_a_misread_series_frees_its_id(client):
    release = client.post("/releases", content="date,X\n2019-01,1\n2019-02,2").json()
    client.post(f"/releases/{release['id']}/retract")
    assert client.post("/releases", content="date,X\n2019Q1,1\n2019Q2,2").status_code == 202
    assert get(client, "/series/X")["frequency"] == "quarterly"
