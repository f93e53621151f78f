"""What a file's own words say of its series."""

import pytest

from app.feeds.tabular.metadata import adjustment
from tests.support.tables import block, read


def described(text):
    (submission,) = read(text).submissions
    return submission.descriptions


def test_a_files_own_words_describe_its_series():
    head = (
        ",Hours worked,Jobless,Output\nUnit,000 Hours,Per cent,Index\n"
        "Series Type,Seasonally Adjusted,Original,Trend\nSeries ID,A1,A2,A3\n"
    )
    found = described(head + block(0).replace("\n", ",5,7\n"))
    fields = ("name", "unit_of_measure", "seasonally_adjusted", "transform")
    assert {key: [getattr(each, x) for x in fields] for key, each in found.items()} == {
        "A1": ["Hours worked", "000 Hours", True, "log_diff"],
        "A2": ["Jobless", "Per cent", False, "diff"],
        "A3": ["Output", "Index", None, "log_diff"],
    }


@pytest.mark.parametrize(
    ("heading", "transform"),
    [
        ("unemployment_rate", "diff"),
        ("Arbeitslosenquote", "diff"),
        ("10-year yield", "diff"),
        ("Capacity use (%)", "diff"),
        ("GDP growth", "level"),
        ("Output 3m on 3m", "level"),
        ("Exchange rate", "log_diff"),
        ("Starts at an annual rate", "log_diff"),
        ("Corporate profits", "log_diff"),
    ],
)
def test_a_rate_or_a_growth_figure_is_not_taken_in_logs(heading, transform):
    assert described(f"date,{heading}\n{block(0)}")[heading].transform == transform


def test_a_heading_that_is_too_long_gives_way_to_its_code():
    title = "Production of enterprises with twenty or more persons, " * 4
    found = described(f'date,"{title}(XX.M.PROD.4)","{title}all"\n2020-01,1,2\n2020-02,2,3')
    coded, cut = found
    assert (coded, len(cut) < 200, found[cut].name) == ("XX.M.PROD.4", True, f"{title}all")


@pytest.mark.parametrize(
    ("title", "is_adjusted"),
    [
        ("Output, without seasonal adjustment", False),
        ("Output before seasonal adjustment", False),
        ("Output, not seas. adj.", False),
        ("Produktion ohne Saisonbereinigung", False),
        ("Output, seas. adj.", True),
        ("Sales excluding cars, seasonally adjusted", True),
    ],
)
def test_a_denial_of_seasonal_adjustment_is_not_taken_for_a_claim(title, is_adjusted):
    assert adjustment([title]) is is_adjusted
