"""The ways in which files lay out their series."""

import pytest

from app.errors import InvalidError
from app.feeds.tabular.options import Dash
from tests.support.tables import MONTHS, NAMES, block, latest, plus, read

ONE_SERIES = {
    "year and period code": (
        "series_id\tyear\tperiod\tvalue\tfootnote_codes\n"
        "X  \t2019\tM11\t1.5\t\nX  \t2019\tM12\t2.5\t\n"
        "X  \t2019\tM13\t2.0\t\nX  \t2020\tM01\t3.5\tP\nX  \t2020\tM02\t4.5\tP\n"
    ),
    "numbered months": "Year,Month,X\n2019,11,1.5\n2019,12,2.5\n2020,1,3.5\n2020,2,4.5\nSource: us",
    "month before year": (
        "Month,YYYY,X\nNovember,2019,1.5\nDecember,2019,2.5\nJanuary,2020,3.5\nFebruary,2020,4.5"
    ),
    "years as rows": "Period,X\n2019,\nNov,1.5\nDec,2.5\n2020,\nJan,3.5\nFeb,4.5",
    "a year's total": "Jahr;Monat;X\n2019;;9\n;Nov.;1,5\n;Dez.;2,5\n"
    ";Jahr;9\n2020;Jan.;3,5\n;Febr.;4,5",
    "years by months": (
        f"Series Id:,X\n\nYear,{','.join(NAMES)},HALF1,Annual\n"
        f"2019,{',' * 10}1.5,2.5,7,8\n2020,3.5,4.5(P){',' * 12}\nP : preliminary"
    ),
    "years by numbered months": (
        f"Series Id:,X\nYear,{','.join(map(str, range(1, 13)))}\n"
        f"2019,{',' * 10}1.5,2.5\n2020,3.5,4.5{',' * 10}"
    ),
    "months by years": "Series Id: X,,\n,2019,2020\nJan,,3.5\nFeb,,4.5\n"
    + "".join(f"{name},,\n" for name in NAMES[2:10])
    + "Nov,1.5,\nDec,2.5,\nAverage,2,4",
    "the dates again as numbers": (
        "n,date,year,month,yyyymm,fraction,X\n1,2019-11-30,2019,11,201911,2019.88,1.5\n"
        "2,2019-12-31,2019,12,201912,2019.96,2.5\n3,2020-01-31,2020,1,202001,2020.04,3.5\n"
        "4,2020-02-29,2020,2,202002,2020.13,4.5"
    ),
    "a second column of dates": (
        "DATE,TIME PERIOD,X\n2019-11-30,2019Nov,1.5\n2019-12-31,2019Dec,2.5\n"
        "2020-01-31,2020Jan,3.5\n2020-02-29,2020Feb,4.5"
    ),
    "metadata and flags": (
        '"",X,X_FLAGS\n"",Output,\nunit,index,\nunit multiplier,one,\nDecimals,1,\n'
        "Time format code,P1M,\nlast update,2020-04-07 08:15:00,\n2019-11,1.5,\n2019-12,2.5,\n"
        '2020-01,3.5,\n2020-02,4.5,provisional value\n"",General: made up,'
    ),
    "flags after numbers": "k\t2019M11 \t2019M12 \t2020M01 \t2020M02 \t2020M03 \nX\t1.5 i\t2.5 n\t"
    "3.5 bep\t4.5p\t: @C",
    "flags between periods": "TIME,2019-11,,2019-12,,2020-01,,2020-02,\nGEO,,,,,,,,\n"
    "X,1.5,,2.5,b,3.5,p,4.5,p",
    "the year at January, last": "Year,Month,X\n,Feb,4.5\n2020,Jan,3.5\n,Dec,2.5\n,Nov,1.5",
    "a footnote on a year": ",2019,,20202),\n,Nov,Dec,Jan,Feb\nX,1.5,2.5,3.5,4.5",
    "months as numbers under a year": "t,X\n2019. 11,1.5\n12,2.5\n2020. 1,3.5\n2,4.5",
    "a fiscal year that shows its start": f"Series Id:,X\nYear,{','.join(NAMES[3:] + NAMES[:3])}\n"
    f"2019-20,{',' * 7}1.5,2.5,3.5,4.5,",
    "the day of release too": "Release date,Reference month,X\n2019-12-09,2019-11-01,1.5\n"
    "2020-01-08,2019-12-01,2.5\n2020-02-07,2020-01-01,3.5\n2020-03-09,2020-02-01,4.5",
    "a forecast": "date,X\n2019-11,1.5\n2019-12,2.5\n2020-01,3.5\n2020-02,4.5\n2020-03 (f),5",
    "changes below": "Date,X\n2019-11,1.5\n2019-12,2.5\n2020-01,3.5\n2020-02,4.5\n\n"
    "Change on month,1\nOn the year,2",
    "years in a table below": "Monthly\n,X\n201911,1.5\n201912,2.5\n202001,3.5\n202002,4.5\n\n"
    "Annual: January-December\n,X\n2018,1\n2019,2\n2020,3",
    "a legend above": "SERIES\nid,label,description\nX,Output,Real output\n\nOBSERVATIONS\ndate,X\n"
    "2019-11-01,1.5\n2019-12-01,2.5\n2020-01-01,3.5\n2020-02-01,4.5",
    "a web page": "<html><table><tr><th rowspan=2>Series<th colspan=2>2019<th colspan=2>2020"
    "<tr><td>Nov<td>Dec<td>Jan<td>Feb<tr><td>X<td>1.5<td>2.5<td>3.5<td>4.5</table>",
    "Excel 2003's XML": '<?xml version="1.0"?><Workbook><Worksheet ss:Name="A"><Table>'
    '<Row><Cell ss:Index="2"><Data ss:Type="String">X</Data></Cell></Row>'
    + "".join(
        f'<Row><Cell><Data ss:Type="String">{period}</Data></Cell>'
        f'<Cell><Data ss:Type="Number">{value}</Data></Cell></Row>'
        for period, value in MONTHS.items()
    )
    + "</Table></Worksheet></Workbook>",
}


@pytest.mark.parametrize("layout", ONE_SERIES)
def test_layouts_of_one_series(layout):
    assert latest(read(ONE_SERIES[layout])) == {"X": MONTHS}


def long(header, row, keys=("A", "B")):
    lines = [
        row.format(key=key, period=period, year=period[:4], month=period[5:], value=value + 10 * n)
        for n, key in enumerate(keys)
        for period, value in MONTHS.items()
    ]
    return "\n".join([header, *lines])


ACROSS = ",".join(MONTHS)
TWO_SERIES = {
    "a value column by another name": (
        long(
            "Series_reference,Period,Data_value,STATUS,Magnitude",
            "{key},{year}.{month},{value},F,6",
        ),
        ["A", "B"],
    ),
    "numbered regions": (long("region,month,sales", "{key},{period},{value}", "12"), ["1", "2"]),
    "units": (
        long("geo,unit,time,OBS_VALUE", "DE,{key},{period},{value}", ["I21", "PCH"]),
        ["I21", "PCH"],
    ),
    "a year and a month among the dimensions": (
        long("time;v_code;v_attribute;item;value", "{year};MONAT;MONAT{month};{key};{value}"),
        ["A", "B"],
    ),
    "keys filled where they change": (
        "Region,Month,Sales\nA,2019-11,1.5\n,2019-12,2.5\n,2020-01,3.5\n,2020-02,4.5\n"
        "B,2019-11,11.5\n,2019-12,12.5\n,2020-01,13.5\n,2020-02,14.5",
        ["A", "B"],
    ),
    "a subheading": (f"Date,X\n{block(0)}Growth,\n{block(10)}", ["X", "Growth X"]),
    "a row of dates that are no vintages": (
        ",A,B\nAs of,2020-03-05,2020-03-09\n"
        + "".join(f"{p},{x},{x + 10}\n" for p, x in MONTHS.items()),
        ["A", "B"],
    ),
    "a period above its sectors": (
        ",2019-11,,2019-12,,2020-01,,2020-02,\n,A,B,A,B,A,B,A,B\nAll,1.5,11.5,2.5,12.5,3.5,13.5,4.5,14.5",
        ["A", "B"],
    ),
    "side by side": (
        "Date,X,,Date,Y\n2019-11,1.5,,2020-02,14.5\n2019-12,2.5,,2020-01,13.5\n"
        "2020-01,3.5,,2019-12,12.5\n2020-02,4.5,,2019-11,11.5",
        ["X", "Y"],
    ),
    "periods under each measure": (
        f",Index,,,,Rate,,,\n,{ACROSS},{ACROSS}\nSpain,1.5,2.5,3.5,4.5,11.5,12.5,13.5,14.5",
        ["Index", "Rate"],
    ),
    "a measure in each period's heading": (
        "region,"
        + ",".join(f"{key} {p.replace('-', 'M')}" for key in ("Output", "Orders") for p in MONTHS)
        + "\nAll,1.5,2.5,3.5,4.5,11.5,12.5,13.5,14.5",
        ["Output", "Orders"],
    ),
    "the same name under two headings": (
        f"Item,{ACROSS}\nExports,,,,\nGoods,1.5,2.5,3.5,4.5\nImports,,,,\nGoods,11.5,12.5,13.5,14.5",
        ["Exports Goods", "Imports Goods"],
    ),
    "years by months, twice": (
        "".join(
            f"Series Id:,{key}\nYear,{','.join(NAMES)}\n2019,{',' * 10}{n}1.5,{n}2.5\n"
            f"2020,{n}3.5,{n}4.5{',' * 10}\n\n"
            for n, key in (("", "A"), ("1", "B"))
        ),
        ["A", "B"],
    ),
    "years by months for each region": (
        f"Region,Year,{','.join(NAMES)}\n"
        + "".join(
            f"{key},2019,{',' * 10}{n}1.5,{n}2.5\n{key},2020,{n}3.5,{n}4.5{',' * 10}\n"
            for n, key in (("", "A"), ("1", "B"))
        ),
        ["A", "B"],
    ),
}


@pytest.mark.parametrize("layout", TWO_SERIES)
def test_layouts_of_two_series(layout):
    text, (first, second) = TWO_SERIES[layout]
    assert latest(read(text)) == {first: MONTHS, second: plus(MONTHS, 10)}


def test_a_panel_has_a_series_for_each_key_and_measure():
    lines = [
        f"{4 * n + row};{key};{period.replace('-', 'MM')};{value + n};{value + 10 + n}"
        for n, key in enumerate("AB")
        for row, (period, value) in enumerate(MONTHS.items())
    ]
    assert latest(read("\n".join(["ID;Branch;Perioden;Output;Orders", *lines]))) == {
        "A Output": MONTHS,
        "B Output": plus(MONTHS, 1),
        "A Orders": plus(MONTHS, 10),
        "B Orders": plus(MONTHS, 11),
    }


def test_stacked_headings_of_any_depth():
    heading = ",A,,,,B,,,\n,x,,y,,x,,y,\nmonth,p,q,p,q,p,q,p,q\n"
    rows = [f"{period},{','.join(str(v + n) for n in range(8))}" for period, v in MONTHS.items()]
    names = [f"{a} {b} {c}" for a in "AB" for b in "xy" for c in "pq"]
    assert latest(read(heading + "\n".join(rows))) == {
        name: plus(MONTHS, n) for n, name in enumerate(names)
    }


def test_changes_below_the_levels_are_other_series():
    found = latest(read(f"Date,X\n2019-09,90\n2019-10,91\nPercentage change,\n{block(0)}"))
    assert found == {"X": {"2019-09": 90, "2019-10": 91}, "Percentage change X": MONTHS}


def test_monetary_aggregates_are_no_months():
    rows = [f"{year},M{n},{n}.5" for year in (2018, 2019, 2020) for n in (1, 2, 3)]
    with pytest.raises(InvalidError, match="M1 is annual"):
        read("\n".join(["year,aggregate,value", *rows]))


def test_rows_that_nothing_tells_apart_are_left_out_by_name():
    text = long("item,date,value", "{key},{period},{value}", ["Index", "Change", "Change"])
    found = read(text)
    assert list(latest(found)) == ["Index"]
    assert "Change has several values for each period" in found.notes[0]


GROWTH = (
    "date;Index;Growth\n2020-01;100;{}\n2020-02;-;0,5\n2020-03;100,5;-\n"
    "2020-04;100;-0,5\n2020-05;101;1"
)


def test_a_dash_is_zero_only_beside_dots_and_in_a_series_that_comes_near_zero():
    dotted, plain = (latest(read(GROWTH.format(mark))) for mark in (".", ""))
    assert (dotted["Growth"]["2020-03"], "2020-02" in dotted["Index"]) == (0, False)
    assert "2020-03" not in plain["Growth"]
    assert "give --dash zero" in read(GROWTH.format("")).notes[0]
    assert latest(read(GROWTH.format(""), dash=Dash.ZERO))["Growth"]["2020-03"] == 0
    assert "2020-03" not in latest(read(GROWTH.format("."), dash=Dash.MISSING))["Growth"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["鉱工業生産指数（季節調整済）", "完全失業率と有効求人倍率の推移"]),
        ("gbk", ["规模以上工业增加值同比增长", "社会消费品零售总额当期值"]),
        ("cp949", ["전산업생산지수 계절조정", "소비자물가지수 전년동월비"]),
        ("cp1251", ["Валовой внутренний продукт", "Индекс промышленного производства"]),
        ("cp1253", ["Ακαθάριστο εγχώριο προϊόν", "Δείκτης βιομηχανικής παραγωγής"]),
        ("cp1252", ["Veränderung gegenüber März", "Défaillances d'entreprises à Orléans"]),
    ],
)
def test_code_pages_are_told_from_enough_text(encoding, names):
    text = f"date,{names[0]},{names[1]}\n2020-01,1,2\n2020-02,3,4\n"
    assert list(latest(read(text.encode(encoding)))) == names
