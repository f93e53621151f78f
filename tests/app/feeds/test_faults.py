"""A fault costs a file only the series that it concerns, and never a wrong value."""

import io
import math

import pandas as pd
import pytest
from openpyxl import Workbook

from app.errors import InvalidError
from app.feeds.tabular.options import DatedBy
from tests.support.api import values
from tests.support.tables import MONTHS, NAMES, latest, read

QUARTERS = {f"{2010 + n // 4}Q{n % 4 + 1}": 500.5 + 3 * n for n in range(12)}
YEARS = {1980 + n: 90.5 + n for n in range(6)}
TWO_YEARS = {f"{2018 + n // 12}-{n % 12 + 1:02}": 100.5 + n for n in range(24)}


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(content := io.BytesIO())
    return content.getvalue()


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def beside(*blocks):
    height = max(map(len, blocks))
    padded = [[*block, *[[""] * len(block[0])] * (height - len(block))] for block in blocks]
    return [[cell for part in parts for cell in part] for parts in zip(*padded, strict=True)]


def table(heading, by_period):
    return [list(heading), *map(list, by_period.items())]


DATA = [["date", "A", "B", "C"], *([day, x, x + 1, x + 2] for day, x in TWO_YEARS.items())]
LEGEND = [
    ["Ticker", "First", "Indicator name", "Type", "Units", "Category", "Order"],
    ["A", "2001-01", "Exports", "Cumulative", "USD mn", "Trade", 3],
    ["b", "1995-04", "Imports", "Level", "USD mn", None, 1],
    ["C", "2010-07", "Output", "YoY", "%", "Industry", 2],
]


@pytest.mark.parametrize("legend", [LEGEND, list(zip(*LEGEND, strict=True))], ids=["down", "along"])
def test_a_sheet_that_lists_the_series_describes_them(legend):
    result = read(workbook(Key=legend, Data=DATA), "data.xlsx")
    assert [(x.id, x.metadata.title, x.metadata.unit, x.stated.group) for x in result.series] == [
        ("A", "Exports, Cumulative", "USD mn", "Trade"),
        ("B", "Imports, Level", "USD mn", "Trade"),
        ("C", "Output, YoY", "%", "Industry"),
    ]
    assert not result.passed_over


@pytest.mark.parametrize("turned", [False, True])
def test_a_second_sheet_of_values_under_the_same_headings_is_no_legend(turned):
    other = [DATA[0], ["unit", *["tonnes"] * 3], *([day, 7, 8, n] for day, n, *_ in DATA[1:5])]
    other = zip(*other, strict=True) if turned else other
    assert len(read(workbook(Values=DATA, Volumes=other), "data.xlsx").series) == 6


QUARTERLY, GAP = table(["", "GDP"], QUARTERS), [[""]]
OTHER_BLOCKS = {
    "years": table(["", "GDP"], YEARS),
    "years under a heading": table(["Year", "Annual"], YEARS),
    "more years than quarters": table(["", "GDP"], {1950 + n: 9.5 + n for n in range(40)}),
    "fiscal years": table(["", "Annual"], {f"{y}/{y - 1899}": x for y, x in YEARS.items()}),
    "statistics": table(["", "Summary"], {"Lowest": 1.5, "Highest": 2.5, "Spread": 1}),
}


@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
@pytest.mark.parametrize("name", OTHER_BLOCKS)
def test_values_take_only_the_dates_of_their_own_block(name, side):
    rows = beside(*[OTHER_BLOCKS[name], GAP, QUARTERLY][::side])
    assert latest(read(text(rows))) == {"GDP": QUARTERS}


def test_years_that_touch_the_quarters_are_another_block():
    assert latest(read(text(beside(QUARTERLY, OTHER_BLOCKS["years"])))) == {"GDP": QUARTERS}


def test_months_written_as_numbers_begin_a_block():
    months = table(["", "X"], {day.replace("-", ""): x for day, x in TWO_YEARS.items()})
    assert latest(read(text(beside(QUARTERLY, GAP, months)))) == {"GDP": QUARTERS, "X": TWO_YEARS}


def test_values_before_their_dates_do_not_take_those_of_the_block_before():
    series = {
        name: {f"{int(day[:4]) - 3 * n}{day[4:]}": x for day, x in TWO_YEARS.items()}
        for n, name in enumerate("XYZ")
    }
    blocks = [[row[::-1] for row in table(["", name], series[name])] for name in series]
    assert latest(read(text(beside(*blocks)))) == series
    two = read(text(beside(*blocks[:2])))
    assert latest(two) == {"X": TWO_YEARS}
    assert "Y does not line up" in two.passed_over[0]


@pytest.mark.parametrize("error", ["#NAME?", "#N/A", None])
def test_a_row_whose_date_is_an_error_is_no_heading(error):
    title = "Purchasing managers' index of all manufacturing"
    rows = [[title], [error, 99.5], *TWO_YEARS.items()]
    result = read(workbook(**{title[:31]: rows, "Other": DATA}), "data.xlsx")
    assert latest(result)[title] == TWO_YEARS


def test_an_outlier_whose_date_is_an_error_is_no_heading():
    rows = [["PMI"], ["#NAME?", 3], *TWO_YEARS.items()]
    assert latest(read(workbook(PMI=rows, Other=DATA), "data.xlsx"))["PMI"] == TWO_YEARS


@pytest.mark.parametrize("kind", [text, lambda rows: workbook(Data=rows)], ids=["csv", "xlsx"])
def test_an_error_among_the_dates_costs_its_row(kind):
    rows = table(["date", "X"], TWO_YEARS)
    rows.insert(9, ["#REF!", 7.5])
    assert latest(read(kind(rows))) == {"X": TWO_YEARS}


def test_numbers_that_are_codes_still_head_their_columns():
    rows = [["Bank"], ["", 433, 24363], *([day, x, x] for day, x in TWO_YEARS.items())]
    assert list(latest(read(text(rows)))) == ["433", "24363"]


BY_MONTH = [[day[:4], NAMES[int(day[5:]) - 1], x] for day, x in TWO_YEARS.items()]


@pytest.mark.parametrize(
    "rows",
    [
        sorted(BY_MONTH),
        [*([2018, f"Q{n}", 7] for n in range(1, 5)), *BY_MONTH],
        [*BY_MONTH[:3], [2018, "Q1", 7], *BY_MONTH[5:2:-1], *BY_MONTH[6:]],
    ],
    ids=["in alphabetical order", "after the year's quarters", "partly backwards"],
)
def test_months_out_of_order_are_not_of_a_fiscal_year(rows):
    assert latest(read(text([["Year", "Month", "X"], *rows]))) == {"X": TWO_YEARS}


@pytest.mark.parametrize("order", [1, -1], ids=["year first", "month first"])
def test_a_year_and_a_month_need_no_known_heading(order):
    rows = [
        [region, *[day[:4], int(day[5:])][::order], x + extra]
        for day, x in TWO_YEARS.items()
        for region, extra in (("Pwani", 0), ("Bara", 50))
    ]
    heading = ["Eneo", *["Mwaka", "Mwezi"][::order], "Thamani"]
    result = latest(read(text([heading, *rows])))
    assert list(result) == ["Pwani", "Bara"]
    assert result["Pwani"] == TWO_YEARS


def test_a_few_polish_letters_show_their_code_page():
    rows = table(["Miesiąc", "Usługi"], MONTHS)
    assert latest(read(text(rows).encode("cp1250"))) == {"Usługi": MONTHS}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("SDMX-ML", '<?xml version="1.0"?>\n<m:Data xmlns:m="http://www.sdmx.org/m"></m:Data>'),
        ("SDMX-JSON", '{"header": {}, "dataSets": [{"series": {}}]}'),
        ("JSON-stat", '{"dataset": {"dimension": {"id": ["time"]}, "value": [1.5]}}'),
        ("PC-Axis", 'CHARSET="ANSI";\nMATRIX="X";\nDATA=\n1.5 2.5;'),
    ],
)
def test_a_format_that_is_not_read_is_named(client, name, content):
    advice = f"this is {name}, which d2fm does not read; download it as CSV"
    with pytest.raises(InvalidError, match=advice):
        read(content)
    assert client.post("/releases", content=content).json()["detail"] == advice


def test_days_of_release_are_not_taken_for_periods():
    days = [f"{2010 + n // 4}-{3 * (n % 4) + 1:02}-{15 + n * 3 % 7}" for n in range(1, 13)]
    content = text([["date", "GDP"], *zip(days, QUARTERS.values(), strict=True)])
    with pytest.raises(InvalidError, match=r"days of release.*--dated-by period or release"):
        read(content)
    assert latest(read(content, dated_by=DatedBy.RELEASE)) == {"GDP": QUARTERS}
    assert latest(read(content, dated_by=DatedBy.PERIOD))["GDP"]["2010Q2"] == QUARTERS["2010Q1"]


@pytest.mark.parametrize("days", [[15], [1, 2, 3, 4], [28, 29, 30]])
def test_fixed_days_and_working_days_stand_for_their_periods(days):
    dates = [f"{2010 + n // 4}-{3 * (n % 4) + 3:02}-{days[n % len(days)]:02}" for n in range(12)]
    content = text([["date", "GDP"], *zip(dates, QUARTERS.values(), strict=True)])
    assert latest(read(content)) == {"GDP": QUARTERS}


def spoiled(row, column, cell):
    rows = [list(cells) for cells in DATA]
    rows[row][column] = cell
    return text(rows)


LONG = [["id", "date", "value"]] + [[key, *pair] for key in "AC" for pair in TWO_YEARS.items()]
FAULTS = {
    "text among numbers": (spoiled(5, 2, "see note"), "row 6, column B: 'see note'"),
    "a repeated heading": (text([[*DATA[0], "B"], *([*x, 7] for x in DATA[1:])]), "named B"),
    "a forecast": (text([*DATA, ["2099-01", "", 5, ""]]), "future"),
    "two values": (text([*DATA, ["2019-12", "", 5, ""]]), "two values"),
    "a bad date": (text([*DATA[:5], ["2018-0x", "", 5, ""], *DATA[5:]]), "is not a date"),
    "a bad transform": (text([DATA[0], ["transform", 1, 9, 1], *DATA[1:]]), "transform code"),
    "text in a long table": (text([*LONG, ["B", "2019-12", "soon"]]), "'soon'"),
    "a bad date in a long table": (text([*LONG, ["B", "2019-1x", 5]]), "is not a date"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_series_with_a_fault_is_named_and_passed_over_whole(name):
    content, reason = FAULTS[name]
    result = read(content)
    assert list(latest(result)) == ["A", "C"]
    assert latest(result)["A"] == TWO_YEARS
    (note,) = result.passed_over
    assert reason in note
    assert note.endswith("B was passed over")
    assert not read(content, only=("a",)).passed_over
    assert not read(content, skip=("b",)).passed_over
    with pytest.raises(InvalidError, match=reason):
        read(content, only=("B",))


def test_a_second_column_of_dates_after_the_values_is_passed_over():
    rows = [
        ["", "X", "Checked"],
        *([*row, f"2021-03-{n + 1:02}"] for n, row in enumerate(MONTHS.items())),
    ]
    assert latest(read(text(rows))) == {"X": MONTHS}


def test_a_series_does_not_take_the_id_of_one_that_was_passed_over():
    first = [list(row) for row in DATA]
    first[5][2] = "see note"
    result = read(workbook(Adjusted=first, Raw=table(["date", "B"], MONTHS)), "data.xlsx")
    assert list(latest(result)) == ["A", "C"]


def test_a_file_that_is_mostly_in_the_future_is_refused_whole():
    with pytest.raises(InvalidError, match="future"):
        read(text([*DATA[:13], ["2019-01", 1, 2, ""]]), "2018-12-31.csv")


def test_a_snapshot_keeps_the_history_of_a_series_that_is_passed_over_or_skipped(client):
    def post(content, day, **more):
        query = {"mode": "snapshot", "released_at": day, **more}
        return client.post("/releases", content=content, params=query).json()

    post(text(DATA), "2020-01-10")
    answer = post(spoiled(5, 2, "see note") + "2020-01,125,126,127\n", "2020-02-10", skip="C")
    assert len(answer["passed_over"]) == 1
    assert [len(values(client, key)) for key in "ABC"] == [25, 24, 24]


@pytest.mark.parametrize(
    "name",
    [
        "bea-gdplev.xlsx",
        "bloomberg-macro.xlsx",
        "census-starts.xlsx",
        "gus-cpi.csv",
        "wind-china.xlsx",
    ],
)
def test_real_files_of_awkward_layouts_are_read_right(real_data, name):
    facts = pd.read_csv(real_data / "unread/expected.csv").query("file == @name")
    result = read((real_data / "unread" / name).read_bytes(), name)
    assert not result.passed_over
    by_id = latest(result)
    for fact in facts.itertuples():
        assert math.isnan(fact.series_count) or len(by_id) == fact.series_count
        period = str(pd.Period(fact.date, fact.frequency[0].upper()))
        period = fact.date if fact.frequency == "weekly" else period
        candidates = by_id.values() if name.startswith("census") else [by_id[fact.label]]
        assert pytest.approx(fact.value) in [series.get(period) for series in candidates]


def test_eurostats_revision_dates_are_vintages_and_not_periods():
    rows = [["geo", "revdate", "TIME_PERIOD", "OBS_VALUE"]]
    rows += [["EA", f"2020-{month:02}-14", "2019-Q4", month] for month in range(2, 9)]
    (series,) = (result := read(text(rows))).series
    assert (len(series.vintages), latest(result)[series.id]) == (7, {"2019Q4": 8})


def test_quarters_under_years_of_their_own_do_not_take_the_months_beside_them():
    months = [
        ["Date", "IP", ""],
        *([f"{2010 + n // 12}-{n % 12 + 1:02}", n + 0.5, ""] for n in range(72)),
    ]
    quarters = [
        ["Year", "Quarter", "GDP"],
        *([2010 + n // 4, n % 4 + 1, 500.5 + n] for n in range(24)),
    ]
    assert latest(read(text(beside(months, quarters)))).keys() == {"IP"}


def test_a_column_of_fiscal_years_does_not_start_another_table():
    rows = [[f"{2010 + n // 12}-{n % 12 + 1:02}", 2010 + (n + 3) // 12, n + 0.5] for n in range(72)]
    assert "IP" in latest(read(text([["Date", "FY", "IP"], *rows])))
