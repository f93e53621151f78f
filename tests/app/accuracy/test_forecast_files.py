import pytest

from app.accuracy.forecast_files import read_file
from app.errors import InvalidError
from app.feeds.tabular.options import DateOrder, ReadOptions
from app.times import iso_time
from app.vintages.schemas import SeriesFields
from app.vintages.series import described

GDP = described("GDP", SeriesFields(frequency="quarterly"))
HEAD = "as_of,period,value\n"


def read(text, series=GDP, **options):
    content = text.encode() if isinstance(text, str) else text
    rival, notes = read_file(content, series, "desk", None, ReadOptions(**options))
    return [(iso_time(row.as_of), row.period, row.value) for row in rival.forecasts], notes


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "2016-08-05,2016Q3,2.125\n2016-07-29,2016Q3,1.5\n2016-07-29,2016Q3,1.5\n",
        "\ufeffAs of;Period;Value (%)\r\n29.07.2016;2016-Q3;1,500\r\n05.08.2016;Q3 2016;2,125\r\n",
        "Our calls\n\nDate,Quarter,Forecast\n7/29/2016,7/1/2016,1.5%\n8/5/2016,9/30/2016,2.125%\n",
        "vintage\tdate\tvalue\n2016-07-29 00:00:00\t2016-07-01\t1.5\n42587\t2016-07-01\t2.125\n",
        "as_of,period,spf,desk\n2016-07-29,2016Q3,9,1.5\n2016-08-05,2016Q3,9,2.125\n",
        f"source,{HEAD}Ｄesk.,2016-07-29,2016Q3,1.5\nspf,x,2016,y\ndesk,2016-08-05,2016Q3,2.125",
        (HEAD + "2016-07-29,2016Q3,1.5\n" + HEAD + "2016-08-05,2016Q3,2.125\n").encode("utf-16"),
    ],
)
def test_files_are_read_as_people_save_them(text):
    assert read(text)[0] == [
        ("2016-07-29T23:59:59Z", "2016Q3", 1.5),
        ("2016-08-05T23:59:59Z", "2016Q3", 2.125),
    ]


def test_what_is_passed_over_or_assumed_is_said():
    rows, notes = read(
        f"source,{HEAD}spf,2016-07-29T10:30:00-04:00,2016Q3,0.02\nspf,2016-08-05,2016Q3,#N/A\nEnd"
    )
    assert rows == [("2016-07-29T14:30:00Z", "2016Q3", 0.02)]
    for note, words in zip(
        notes, ["number were passed over: 4", "'spf'", "over: 3", "not a fraction"], strict=True
    ):
        assert words in note


def test_an_option_settles_the_order_of_dates():
    text = HEAD + "05/02/2016,2016Q1,1\n05/08/2017,2017Q3,1\n"
    with pytest.raises(InvalidError, match=r"row 2.*day or month first; give --date-order"):
        read(text)
    assert read(text, date_order=DateOrder.DAY_FIRST)[0][0][0].startswith("2016-02-05")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("as_of,value\n2016-07-29,1\n", "row 1: no column is headed period"),
        ("as_of,period,value,Value\n2016-07-29,2016Q3,1,2\n", "two columns are headed value"),
        (HEAD, "no forecast under them"),
        (HEAD + "2016-07-29,2016Q3,\n", "holds no number"),
        (HEAD + "2016-07-29,2016Q3,high\n", "row 2, column value: 'high' is not a finite number"),
        (HEAD + "2016-07-29,2016Q3,2,5\n", "row 2.*a decimal comma needs quotes"),
        (HEAD + "2016-02-30,2016Q3,1\n", "row 2, column as_of: '2016-02-30' is not a date"),
        (HEAD + "2016Q3,2016-07-29,1\n", "row 2, column as_of.*is not the day"),
        (HEAD + "2016-07-29,2016,1\n", "row 2, column period: '2016' is not a quarter"),
        (HEAD + "2199-07-29,2016Q3,1\n", "row 2: as_of 2199-07-29 is in the future"),
        (HEAD + "2016-07-29,2016Q3,-100\n", "row 2: value -100.0 is not between"),
        (HEAD + "2016-07-29,2016Q3,1\n2016-07-29,2016Q3,2\n", "row 3: .* but 1.0 in row 2"),
        (f"source,{HEAD}a,2016-07-29,2016Q3,1\nb,2016-07-29,2016Q3,1\n", "'desk'; it has a, b"),
        (f"source,{HEAD}desk,2016-07-29,2016Q3,1\n,2016-07-30,2016Q3,1\n", "row 3.*is empty"),
        (f"unit,{HEAD}percent,2016-07-29,2016Q3,1\nlevel,2016-07-30,2016Q3,1\n", "row 3.*one unit"),
    ],
)
def test_a_refusal_names_the_row_and_the_cause(text, message):
    with pytest.raises(InvalidError, match=message):
        read(text)


def test_a_monthly_series_takes_no_quarter():
    monthly = described("IP", SeriesFields())
    assert read(HEAD + "2016-07-29,Jul 2016,1\n", monthly)[0][0][1] == "2016-07"
    with pytest.raises(InvalidError, match="is not a month"):
        read(HEAD + "2016-07-29,2016Q3,1\n", monthly)
