"""Tables with a column for each vintage."""

import pytest

from app.errors import InvalidError
from tests.support.tables import block, latest, read

VINTAGES = "{}\n2019Q3,1.5,1.6,1.7\n2019Q4,,2.5,2.6\n2020Q1,,,3.5\n"


@pytest.mark.parametrize(
    ("text", "name", "days"),
    [
        (VINTAGES.format("DATE,GDP19Q4,GDP20Q1,GDP20Q2"), "GDP", "12-31 03-31 06-30"),
        (VINTAGES.format("DATE,M119M11,M120M2,M120M5"), "M1", "11-30 02-29 05-31"),
        (VINTAGES.format(",2019-11-14,2020-02-14,2020-05-15"), "DATA", "11-14 02-14 05-15"),
        (
            VINTAGES.format("Edition,November 2019,February 2020,May 2020"),
            "DATA",
            "11-30 02-29 05-31",
        ),
        (VINTAGES.format(",Nov-19 [2016 prices],Feb-20 M1,May-20"), "DATA", "11-30 02-29 05-31"),
        (
            ",2019Q3,2019Q4,2020Q1\nNov 2019,1.5,,\nFeb 2020,1.6,2.5,\nMay 2020,1.7,2.6,3.5",
            "DATA",
            "11-30 02-29 05-31",
        ),
        (
            "LOCATION,EDI,Edition,TIME,Value\n"
            + "".join(
                f"FRA,{code},{name},{period},{value}\n"
                for code, name, values in (
                    (201911, "November 2019", [1.5]),
                    (202002, "February 2020", [1.6, 2.5]),
                    (202005, "May 2020", [1.7, 2.6, 3.5]),
                )
                for period, value in zip(["2019-Q3", "2019-Q4", "2020-Q1"], values, strict=False)
            ),
            "DATA",
            "11-30 02-29 05-31",
        ),
    ],
)
def test_a_vintage_table_becomes_releases_that_are_never_dated_too_early(text, name, days):
    found = read(text).submissions
    assert [f"{each.released.ends:%m-%d}" for each in found] == days.split()
    assert [each.series[name].values.tolist() for each in found] == [
        [1.5],
        [1.6, 2.5],
        [1.7, 2.6, 3.5],
    ]
    assert found[0].descriptions[name].frequency == "quarterly"


def test_columns_that_only_look_like_vintages():
    dummies = "date,D19Q3,D19Q4\n2019Q3,1,0\n2019Q4,0,1\n2020Q1,0,0"
    assert list(latest(read(dummies))) == ["D19Q3", "D19Q4"]
    starts = f",A,B\nSeries start,2019-10,2019-11\n{block(0).replace(chr(10), ',7' + chr(10))}"
    assert list(latest(read(starts))) == ["A", "B"]
    with pytest.raises(InvalidError, match="the vintage of 2019-11-30 has a value for 2020-01-01"):
        read(",Nov 2019,Feb 2020\n2019Q3,1,2\n2019Q4,1,2\n2020Q1,1,2")
