"""The ways in which files write their periods."""

from datetime import date

import pytest

from app.errors import InvalidError
from app.feeds.tabular.dates import Grain, parse_date
from app.vintages.schemas import SeriesFrequency
from tests.support.tables import MONTHS, QUARTERS, column, latest, read


@pytest.mark.parametrize(
    "periods",
    [
        "2019:03|2019:04|2020:01|2020:02",
        "2019/03|2019/04|2020/01 /p1|2020/02",
        "2019(3)|2019(4)|2020(1)|2020(2)",
        "3/2019|4/2019|1/2020|2/2020",
        "2019.5|2019.75|2020|2020.25",
        "2019KW03|2019KW04|2020KW01|2020KW02",
        "2019K3|2019K4|2020K1*|2020K2*",
        "2019 3e kwartaal|2019 4e kwartaal|2020 1e kwartaal*|2020 2e kwartaal*",
        "3º trimestre 2019|4º trimestre 2019|1º trimestre 2020|2º trimestre 2020",
        "III trim. 2019|IV trim. 2019|I trim. 2020|II trim. 2020",
        "2019 3Q|2019 4Q|2020 1Q|2020 2Q",
        "2019.3/4|2019.4/4|2020.1/4|2020.2/4",
        "Jul-Sep 2019|Oct-Dec 2019|Jan-Mar 2020|Apr-Jun 2020 (r)",
        "Sep Qtr 2019|Dec Qtr 2019|Mar Qtr 2020|Jun Qtr 2020",
        "2019/ 7- 9.|10-12.|2020/ 1- 3.|4- 6.",
        "2019 Q3|Q4|2020 Q1|Q2",
        "2019 III|IV|2020 I|II",
        "2019年第三季度|2019年第四季度|2020年第一季度|2020年第二季度",
        "令和元年7-9月期|令和元年10-12月期|令和2年1-3月期|令和2年4-6月期",
        "3 квартал 2019|4 квартал 2019|1 квартал 2020|2 квартал 2020",
        "2019Q3 [YR2019Q3]|2019Q4 [YR2019Q4]|2020Q1 [YR2020Q1]|2020Q2 [YR2020Q2]",
    ],
)
def test_spellings_of_quarters(periods):
    assert latest(read(column("", periods))) == {"X": QUARTERS}


@pytest.mark.parametrize(
    "periods",
    [
        "2019(11)|2019(12)|2020(1)|2020(2)",
        "2019.11|2019.12|2020.01|2020.02",
        "2019.833|2019.917|2020|2020.083",
        "2019MM11|2019MM12|2020MM01|2020MM02",
        "MO112019|MO122019|MO012020|MO022020",
        "2019Nov|2019Dec|2020Jan|2020Feb",
        "2019 XI|2019 XII|2020 I|2020 II",
        "2019 Nov.|Dec.|2020 Jan.|Feb.",
        "Sep-Nov 2019|Oct-Dec 2019|Nov-Jan 2020|Dec-Feb 2020",
        "set-out-nov 2019|out-nov-dez 2019|nov-dez-jan 2020|dez-jan-fev 2020",
        "Sep 2019 to Nov 2019|Oct 2019 to Dec 2019|Nov 2019 to Jan 2020|Dec 2019 to Feb 2020",
        "marraskuu 2019|joulukuu 2019|tammikuu 2020|helmikuu 2020",
        "Kasım 2019|Aralık 2019|Ocak 2020|Şubat 2020",
        "令和元年11月|12月|令和2年1月|2月",
        "2019년 11월|2019년 12월|2020년 1월|2020년 2월",
        "2019. 11|2019. 12|2020. 01|2020. 02",
    ],
)
def test_spellings_of_months(periods):
    assert latest(read(column("", periods))) == {"X": MONTHS}


@pytest.mark.parametrize(
    ("heading", "periods"),
    [
        ("Kalenderwoche", "202402|202403|202404|202405"),
        ("year_week", "2024-02|2024-03|2024-04|2024-05"),
        ("", "KW 2 2024|KW 3 2024|KW 4 2024|KW 5 2024"),
        ("", "2024U02|2024U03|2024U04|2024U05"),
    ],
)
def test_weeks_are_not_taken_for_months(heading, periods):
    thursdays = ["2024-01-11", "2024-01-18", "2024-01-25", "2024-02-01"]
    assert list(latest(read(column(heading, periods)))["X"]) == thursdays


def test_numbers_past_thirteen_are_weeks():
    found = read("t,X\n" + "".join(f"2024{week:02},{week}.5\n" for week in range(1, 21)))
    assert found.series[0].frequency == "weekly"
    assert latest(found)["X"]["2024-05-16"] == 20.5


@pytest.mark.parametrize(
    ("heading", "periods", "named"),
    [
        ("", "2008/09|2009/10|2010/11|2011/12", "X is annual"),
        ("", "2011-12|2012-13|2013-14|2014-15", "X is annual"),
        ("", "FY2011|FY2012|FY2013|FY2014", "X is annual"),
        ("", "2019-01-01|2019-07-01|2020-01-01|2020-07-01", "X is half-yearly"),
        ("", "2019-1|2019-2|2020-1|2020-2", "X is half-yearly"),
        ("", "2019-S1|2019-S2|2020-S1|2020-S2", "X is half-yearly"),
        ("", "1. Halbjahr 2019|2. Halbjahr 2019|1. Halbjahr 2020|2. Halbjahr 2020", "half-yearly"),
        ("", "2020:1|2020:2|2020:3|2020:4", "'2020:4' could be a week.*--frequency"),
        ("", "202410|202411|202412|202413", "'202413' could be a week.*--frequency"),
        ("", "Q2 2019-20|Q3 2019-20|Q4 2019-20|Q1 2020-21", "'Q2 2019-20' is a fiscal quarter"),
        ("", "FY20 Q2|FY20 Q3|FY20 Q4|FY21 Q1", "--fiscal-year-start"),
        ("Fiscal quarter", "2020Q2|2020Q3|2020Q4|2021Q1", "--fiscal-year-start"),
    ],
)
def test_other_periods_are_refused_with_the_cause(heading, periods, named):
    with pytest.raises(InvalidError, match=named):
        read(column(heading, periods))


@pytest.mark.parametrize(
    ("text", "options", "truth"),
    [
        (column("", "Q2 2019-20|Q3 2019-20|Q4 2019-20|Q1 2020-21"), 4, QUARTERS),
        (
            "Year,Quarter,X\n2019-20,Jul-Sep,1.5\n,Oct-Dec,2.5\n,Jan-Mar,3.5\n2020-21,Apr-Jun,4.5",
            4,
            QUARTERS,
        ),
        (column("", "FY19 Q4|FY20 Q1|FY20 Q2|FY20 Q3"), 10, QUARTERS),
        (column("", "2019年度Q2|2019年度Q3|2019年度Q4|2020年度Q1"), 4, QUARTERS),
        ("Year,Month,X\n2019-20,Nov,1.5\n,Dec,2.5\n,Jan,3.5\n,Feb,4.5", 4, MONTHS),
        ("Year,Month,X\n2020,Nov,1.5\n2020,Dec,2.5\n2020,Jan,3.5\n2020,Feb,4.5", 10, MONTHS),
    ],
)
def test_a_fiscal_year_is_read_once_its_start_is_given(text, options, truth):
    with pytest.raises(InvalidError, match="--fiscal-year-start"):
        read(text)
    assert latest(read(text, fiscal_year_start=options)) == {"X": truth}


def test_the_frequency_settles_a_year_and_a_number():
    text = column("", "2020:1|2020:2|2020:3|2020:4")
    assert list(latest(read(text, frequency=SeriesFrequency.QUARTERLY))["X"])[-1] == "2020Q4"
    assert list(latest(read(text, frequency=SeriesFrequency.MONTHLY))["X"])[-1] == "2020-04"


@pytest.mark.parametrize("code", ["I21", "I15", "M1", "S1311", "Q1", "H2", "T10Y3M", "A10"])
def test_codes_are_no_dates(code):
    assert parse_date(code) is None


def test_a_day_as_eurostat_writes_it():
    assert parse_date("2024M01D02") == (date(2024, 1, 2), Grain.DAY)
