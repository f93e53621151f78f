import io
import tarfile
import zipfile
from datetime import UTC, date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from app.errors import InvalidError
from app.feeds.files import DataFile, data_files
from app.feeds.importing import import_file
from app.feeds.sample import replay, sample_files
from app.vintages import series
from app.vintages.cells import merge
from tests.support.files import FRED_MD, content, read
from tests.support.tables import read as read_table

CONTENT = {
    "RPI": {date(2008, 1, 1): 1.5, date(2008, 2, 1): 2.25},
    "S&P 500": {date(2008, 1, 1): 10, date(2008, 2, 1): 11, date(2008, 3, 1): 12},
}


@pytest.mark.parametrize(
    "name", ["2008-10.csv", "FRED-MD_2008m10.csv", "2008-10-MD.csv", "2008-rev-10-md.csv"]
)
def test_fred_md_is_a_snapshot_at_the_end_of_the_named_month(name):
    (found,) = read(FRED_MD, f"downloads-2020-01/{name}")
    assert (found.source, found.mode, content(found)) == ("fred-md", "snapshot", CONTENT)
    assert found.released.moment() == datetime(2008, 10, 31, 23, 59, 59, tzinfo=UTC)
    assert found.descriptions["S&P 500"].transform == "diff"  # the file's code wins


def test_current_csv_is_dated_by_its_last_row():
    assert read(FRED_MD, "current.csv")[0].released.ends.date() == date(2008, 4, 30)


def test_this_months_vintage_is_dated_now_and_repeats(sessions):
    file = DataFile(f"{datetime.now(UTC):%Y-%m}.csv", FRED_MD.encode())
    with sessions.begin() as session:
        (first,), (again,) = (import_file(session, file).receipts for _ in range(2))
    assert first.release.released_at <= datetime.now(UTC)
    assert (first.created, again.repeat) == (["RPI", "S&P 500"], True)


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["sasdate", "RPI", "S&P 500"])
    book.active.append(["Transform:", 5, 2])
    for day, value in CONTENT["S&P 500"].items():
        book.active.append([day, CONTENT["RPI"].get(day), value])
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        FRED_MD.encode("utf-8-sig"),
        FRED_MD.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        FRED_MD.replace(",", ";").replace(".", ","),
        "sep=;\n" + FRED_MD.replace(",", ";"),
        ("Données\n\n" + FRED_MD + ",,\n\n").encode("cp1252"),
        FRED_MD.replace("/1/", "/X/")
        .replace("1/X", "01.01")
        .replace("2/X", "01.02")
        .replace("3/X", "01.03"),
        FRED_MD.replace(",,", ", NA ,").replace("/2008", "/08"),
        workbook(),
    ],
    ids=["bom", "utf-16", "decimal comma", "declared", "title", "day first", "NA", "xlsx"],
)
def test_other_ways_of_saving_read_the_same(saved):
    assert content(read(saved)[0]) == CONTENT


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "empty"),
        ("<html>Forbidden</html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\x81", "not text"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
        ("just,words\nand,more", "no usable table"),
        (FRED_MD.replace("2.25", "2.2.5"), "row 4, column RPI: '2.2.5' is not a finite number"),
        (FRED_MD.replace("2.25", "inf"), "row 4, column RPI: 'inf' is not a finite"),
        (
            FRED_MD.replace("2/1/2008", "2/30/2008"),
            "row 4, column sasdate: '2/30/2008' is not a date",
        ),
        (FRED_MD.replace(",5,", ",9,"), "column RPI: '9' is not a transform code"),
        (FRED_MD.replace("S&P 500", "RPI"), "two columns are named RPI"),
        (
            FRED_MD.replace(",11", ",11,7"),
            "row 4, column number 4: '7' is in a column with no name",
        ),
        ("date,X\n01/02/2008,1", "day or month first; give --date-order"),
        ("date;X\n2008-01-01;1,500", "1500 or 1.5; give --decimal"),
        ("date,X\n2001,1\n2002,2\n2003,4", "X is annual"),
        ("2008-01-01,1\n2008-02-01,2", "no heading"),
        ("date,X\n2008-01-01,1.5\n2008-02-01,2\nLater,3.5", "row 4.*'Later' is not a date"),
        ("date,X\nJan-Feb 2008,1\n2008-03,2\n2008-04,3", "row 2.*is not a date"),
        ("date\tX\n2008-01\t987\n2008-02\t1.012", "--decimal"),
        ("Stand;Bezug;X\n2008-02-10;2008-01;1\n2008-03-10;2008-02;2", "both hold dates"),
        ("date;X\n2008-01;1,5\n2008-02;2,5\n2008-03;1.25", "row 4.*decimal mark of the others"),
        ("date,ВВП\n2008-01,1".encode("cp1251"), "--encoding"),
        (FRED_MD + "4/1/2008,2", "cut off"),
    ],
)
def test_what_cannot_be_read_is_named(text, named):
    with pytest.raises(InvalidError, match=named):
        read_table(text, skip=("S&P 500",))


def test_alfred_holds_a_release_for_each_day():
    first, second, third = read(
        "realtime_start,realtime_end,date,value\n"
        "2008-04-30,2008-05-28,2008-01-01,10\n"
        "2008-05-29,9999-12-31,2008-01-01,11\n"
        "2008-04-30,2008-06-25,2007-10-01,9\n"
        "2008-05-29,9999-12-31,2007-07-01,.\n",
        "mygdp.csv",
    )
    assert content(first) == {"MYGDP": {date(2008, 1, 1): 10, date(2007, 10, 1): 9}}
    assert content(second) == {"MYGDP": {date(2008, 1, 1): 11, date(2007, 7, 1): None}}
    assert content(third) == {"MYGDP": {date(2007, 10, 1): None}}
    assert (third.released.ends.date(), third.mode) == (date(2008, 6, 26), "partial")
    assert first.descriptions["MYGDP"].frequency == "quarterly"


def test_a_file_of_many_releases_is_stored_whole_or_not_at_all(sessions):
    text = (
        "series_id,realtime_start,date,value\nX,2008-02-05,2008-01-01,1\nX,2008-03-05,2008-04-01,2"
    )
    with (
        pytest.raises(InvalidError, match=r"x\.csv: X 2008-04.*future"),
        sessions.begin() as session,
    ):
        import_file(session, DataFile("x.csv", text.encode()))
    with sessions() as session:
        assert series.catalogue(session) == {}


def test_quarterly_values_never_overwrite_a_monthly_series(sessions):
    quarters = "date,RPI\n2007-03-01,1\n2007-06-01,2\n2007-09-01,3\n"
    with sessions.begin() as session:
        import_file(session, DataFile("2008-04.csv", FRED_MD.encode()))
        with pytest.raises(InvalidError, match="RPI is quarterly here"):
            import_file(session, DataFile("q.csv", quarters.encode()))


@pytest.mark.parametrize("suffix", [".csv", ".xls"])
@pytest.mark.parametrize("number", [0, 1])
def test_the_new_york_feds_files_agree_with_pandas(number, suffix):
    path = sample_files()[number].with_suffix(suffix)
    (found,) = read(path.read_bytes(), path.name)
    truth = (
        pd.read_excel(path, index_col=0, engine="calamine")
        if suffix == ".xls"
        else pd.read_csv(
            path,
            index_col=0,
            parse_dates=True,
            date_format="%m/%d/%y",
        )
    )
    assert content(found) == {
        key: {day.date(): value for day, value in truth[key].dropna().items()} for key in truth
    }
    assert (found.source, found.mode, str(found.released.ends.date())) == (
        "nyfed",
        "snapshot",
        path.stem,
    )
    quarterly = {key for key, each in found.descriptions.items() if each.frequency == "quarterly"}
    assert quarterly == {"GDPC1", "ULCNFB", "A261RX1Q020SBEA"}


def test_any_other_wide_table_is_partial():
    (found,) = read("Month,X\n2008-01,-1\n2008-02,2", "mine.csv")
    assert (found.mode, found.released, found.descriptions["X"].transform) == (
        "partial",
        None,
        "diff",
    )


def test_the_replay_releases_each_value_after_its_delay(vintages):
    days = replay(vintages[0], since=date(2015, 12, 31))
    payrolls = {
        each.released.ends.date(): each.series["PAYEMS"] for each in days if "PAYEMS" in each.series
    }
    assert payrolls[date(2015, 12, 31)].dates[-1] == np.datetime64("2015-11-01")
    assert payrolls[date(2016, 6, 6)].dates.tolist() == [date(2016, 5, 1)]
    assert (
        merge(list(payrolls.values())).values.tolist()
        == vintages[0].series["PAYEMS"].values.tolist()
    )
    assert {each.source for each in days} == {"replay"}


def test_folders_and_archives_yield_their_tables_only(tmp_path):
    folder = tmp_path / "in"
    (folder / "deep").mkdir(parents=True)
    for name in ("a.csv", "deep/b.CSV", "LICENSE", "._a.csv"):
        (folder / name).write_text(name)
    with tarfile.open(tmp_path / "in.tar.xz", "w:xz") as archive:
        archive.add(folder, "./in")
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for path in folder.rglob("*"):
            archive.write(path, path.relative_to(folder))
    for name in ("in", "in.tar.xz", "in.zip"):
        assert [file.content for file in data_files(tmp_path / name)] == [b"a.csv", b"deep/b.CSV"]
    (tmp_path / "bad.zip").write_text("not a zip")
    with pytest.raises(InvalidError, match="not a readable zip"):
        list(data_files(tmp_path / "bad.zip"))
