"""Workbooks, as different programs save them and as people fill them."""

import io
import shutil
import subprocess
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
from openpyxl.styles import PatternFill
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from app.errors import InvalidError
from tests.support.files import saved
from tests.support.tables import latest, plus, read

DAYS = [date(2022 + month // 12, month % 12 + 1, 1) for month in range(14)]
OUTPUT = {f"{day:%Y-%m}": 100.25 + n * n for n, day in enumerate(DAYS)}
TABLE = [["date", "output"], *map(list, zip(DAYS, OUTPUT.values(), strict=True))]


def edited(book, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as plain, zipfile.ZipFile(file, "w") as out:
        assert any(old in plain.read(name) for name in plain.namelist())
        for name in plain.namelist():
            out.writestr(name, plain.read(name).replace(old, new))
    return file.getvalue()


def by_openpyxl(rows, change=lambda book: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


def by_xlsxwriter(rows, **options):
    """It writes the XML that Excel does."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "mmm-yy", **options}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return file.getvalue()


def by_libreoffice(book, ending, folder):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    (folder / "in.xlsx").write_bytes(book)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", ending, "--outdir", "out"]
    subprocess.run([*command, "in.xlsx"], cwd=folder, check=True, capture_output=True)
    return (folder / "out" / f"in.{ending}").read_bytes()


SERIALS_1904 = [TABLE[0], *([(day - date(1904, 1, 1)).days, value] for day, value in TABLE[1:])]


def test_openpyxl_and_excels_own_xml_read_the_same():
    books = [
        by_openpyxl(TABLE),
        by_xlsxwriter(TABLE),
        by_xlsxwriter(TABLE, date_1904=True),
        by_xlsxwriter(SERIALS_1904, date_1904=True),
        by_openpyxl(SERIALS_1904, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)),
    ]
    assert [latest(read(book)) for book in books] == [{"output": OUTPUT}] * len(books)


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
@pytest.mark.slow
def test_libreoffice_reads_the_same_with_dates_from_1904(ending, tmp_path):
    rows = [[*row, "", *dated] for row, dated in zip(SERIALS_1904, TABLE, strict=True)]
    rows[0][-1] = "again"
    book = by_libreoffice(by_xlsxwriter(rows, date_1904=True), ending, tmp_path)
    assert latest(read(book)) == {"output": OUTPUT, "again": OUTPUT}


def test_a_far_cell_with_only_a_colour_is_nothing():
    def colour(book):
        book.active["XFD5000"].fill = PatternFill("solid", "FFFF00")

    assert latest(read(by_openpyxl(TABLE, colour))) == {"output": OUTPUT}


def test_an_error_in_a_cell_is_a_missing_value_and_is_noted():
    found = read(edited(by_openpyxl([*TABLE, [date(2023, 3, 1), "#REF!"]]), b"#REF!", b"#SPILL!"))
    assert (latest(found), "an error" in found.notes[0]) == ({"output": OUTPUT}, True)


def test_sheets_about_the_data_never_become_series():
    found = read(
        saved(
            {
                "Index": [
                    ["Description", "Series ID", "Series Start", "Series End", "No. Obs.", "Freq."],
                    ["Output", "output", DAYS[0], DAYS[-1], 14, "Month"],
                    ["Orders", "orders", DAYS[1], DAYS[-1], 13, "Month"],
                ],
                "Contents": [["Sheet", "Series", "Through"], ["Data sheet", 1, DAYS[-1]]],
                "Data": TABLE,
                "Sheet4": [
                    ["Date", "Version", "Remark"],
                    [date(2022, 3, 5), 2, "new weights"],
                    [date(2022, 9, 17), 3, "new base year"],
                ],
                "Years": [["Year", "output"], [2020, 1], [2021, 2], [2022, 3]],
            }
        )
    )
    assert (latest(found), found.described) == ({"output": OUTPUT}, {})
    passed = {note.split(":")[0] for note in found.notes}
    assert passed == {"sheet Index", "sheet Contents", "sheet Sheet4", "sheet Years"}


@pytest.mark.parametrize(
    ("row", "named"),
    [([date(2023, 3, 1), "1.2.3"], "'1.2.3' is not a finite"), ([date(2099, 1, 1), 1], "future")],
)
def test_one_bad_sheet_does_not_cost_the_rest(row, named):
    bad = [["date", "orders"], *TABLE[1:], row]
    found = read(saved({"Bad": bad, "Good": TABLE}))
    assert latest(found) == {"output": OUTPUT}
    assert found.notes[0].startswith("sheet Bad: ")
    assert named in found.notes[0]
    with pytest.raises(InvalidError, match=f"sheet Bad: .*{named}"):
        read(saved({"Bad": bad, "Good": TABLE}), sheets=("bad",))


def test_one_name_on_two_sheets_is_one_series_only_if_they_agree():
    other = [TABLE[0], *([day, value + 9] for day, value in TABLE[1:])]
    book = saved({"Early": TABLE[:10], "Late": [TABLE[0], *TABLE[7:]], "Unadjusted": other})
    found = read(book)
    assert latest(found) == {"output": OUTPUT, "output (Unadjusted)": plus(OUTPUT, 9)}
    assert found.submissions[0].descriptions["output (Unadjusted)"].seasonally_adjusted is False
    assert latest(read(book, sheets=("Unadj*",))) == {"output": plus(OUTPUT, 9)}
    assert list(latest(read(book, only=("output (Unadjusted)",)))) == ["output (Unadjusted)"]
    with pytest.raises(InvalidError, match="no sheet is named 'Data'; it has Early, Late"):
        read(book, sheets=("Data",))


def test_sheets_that_follow_each_other_are_joined_only_on_one_base():
    late = [[day, 50 * value] for day, value in TABLE[8:]]
    assert list(latest(read(saved({"A": TABLE[:8], "B": [TABLE[0], *TABLE[8:]]})))) == ["output"]
    assert list(latest(read(saved({"A": TABLE[:8], "B": [TABLE[0], *late]})))) == [
        "output",
        "output (B)",
    ]


def test_only_leaves_out_a_column_that_cannot_be_read():
    text = "date,A,B\n2020-01,1,2\n2020-02,2,1.2.3\n2020-03,3,4"
    assert "column B" in read(text).passed_over[0]
    assert list(latest(read(text, only=("a",), prefix="FR."))) == ["FR.A"]
    with pytest.raises(InvalidError, match="no series matches 'C'; it has A"):
        read("date,A\n2020-01,1", only=("C",))
