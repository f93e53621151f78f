"""One economy's recession, published in many ways, is nowcast from a file with no options."""

import pandas as pd
import pytest

from tests.support.api import QUICK_SPEC, client_for, get
from tests.support.economy import trained
from tests.support.published import adjusted_economy, published, quarterly, with_seasons

ECONOMY = adjusted_economy(seed=3, shock={"2021-10": -0.016, "2021-11": -0.014, "2021-12": -0.008})
OUTPUT, INDICATORS = ECONOMY.pop("output"), ECONOMY
GDP, UNADJUSTED_GDP = quarterly(OUTPUT), quarterly(with_seasons(OUTPUT))
STOCK = OUTPUT.groupby(OUTPUT.index.asfreq("Q")).last()


def unadjusted(title="", **form):
    return {
        key + title: published(with_seasons(levels, seed), **form)
        for seed, (key, levels) in enumerate(INDICATORS.items())
    }


ADJUSTED = dict(INDICATORS.items())
# The target's title, levels and form, the indicators, and the unit in which it is nowcast.
CASES = {
    "unadjusted indicators": ("GDP", GDP, "level", unadjusted(), "annual_rate"),
    "unadjusted GDP": ("GDP", UNADJUSTED_GDP, "level", ADJUSTED, "year_on_year"),
    "GDP on the year": ("PIB, var. interanual (%)", GDP, "year_on_year", ADJUSTED, "year_on_year"),
    "GDP at an annual rate": ("GDP, % saar", GDP, "annual_rate", ADJUSTED, "annual_rate"),
    "year to date": ("GDP", GDP, "level", unadjusted(year_to_date=True), "annual_rate"),
    "January with February": (
        "GDP",
        GDP,
        "level",
        unadjusted(january_with_february=True),
        "annual_rate",
    ),
    "last year = 100": (
        "GDP (previous year = 100)",
        UNADJUSTED_GDP,
        "previous_year_100",
        unadjusted(" (previous year = 100)", published_as="previous_year_100"),
        "year_on_year",
    ),
    "a stock": ("Loans, end of period", STOCK, "level", ADJUSTED, "annual_rate"),
    "quarterly indicators": (
        "GDP",
        GDP,
        "level",
        {k: quarterly(x) for k, x in ADJUSTED.items()},
        "annual_rate",
    ),
}


def as_csv(columns):
    by_month = {key: series.set_axis(series.index.asfreq("M")) for key, series in columns.items()}
    return pd.DataFrame(by_month).sort_index().round(3).to_csv(index_label="date")


@pytest.mark.parametrize("case", CASES)
def test_the_last_quarter_is_nowcast_near_its_true_value(tmp_path, case):
    target, levels, form, indicators, unit = CASES[case]
    content = as_csv({target: published(levels, form)[:-1], **indicators})
    with client_for(f"sqlite:///{tmp_path}/d2fm.db") as client:
        answer = client.post("/releases?released_at=2022-01-20", content=content)
        assert answer.status_code == 202, answer.text
        trained(client, QUICK_SPEC | {"target": (target := answer.json()["created"][0])})
        usual = get(client, f"/nowcast/{target.replace('%', '%25')}", period="2021Q4")
    truth, is_rate = published(levels, unit).iloc[-1], unit == "annual_rate"
    assert usual["unit"].endswith("annual rate" if is_rate else "year on year")
    # Shrinkage leaves a third of the surprise even from adjusted levels. A misread form leaves all.
    growth = published(STOCK if levels is STOCK else GDP, "annual_rate" if is_rate else "percent")
    assert abs(usual["value"] - truth) < 0.5 * abs(growth.iloc[-1] - growth.mean())
