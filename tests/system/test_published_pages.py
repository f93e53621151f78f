"""The dashboard, the note, the commands and the client, on an economy with unadjusted GDP."""

import pandas as pd
import pytest
from d2fm_client import Client
from playwright.sync_api import expect

from app.cli.news import news
from app.cli.nowcast import nowcast
from app.nowcasts.publishing import publish_pending
from tests.app.reports.test_note import Book, Page
from tests.support.api import QUICK_SPEC, client_for, get, post
from tests.support.browser import (
    downloaded,
    drawn,
    fits_a_phone_and_is_accessible,
    printed,
    serving,
    settled,
    shows,
)
from tests.support.economy import trained
from tests.support.published import adjusted_economy, published, quarterly

ECONOMY = adjusted_economy(seed=1)[:"2021-03"]
WINTER = pd.Series([0.9, 1.0, 1.03, 1.07], [1, 2, 3, 4])[ECONOMY.index.quarter].to_numpy()
PARTS = {"C": 0.6 * ECONOMY["output"], "I": 0.2 * (ECONOMY["output"] + ECONOMY["S5"])}
ADJUSTED_GDP = quarterly(sum(PARTS.values()))[:-1]
QUARTERS = {key: quarterly(levels * WINTER)[:-1] for key, levels in PARTS.items()}
GDP = QUARTERS["GDP"] = QUARTERS["C"] + QUARTERS["I"]
MONTHS = {key: ECONOMY[key] for key in ("S2", "S3", "S4")} | {
    "SALES": published(ECONOMY["S0"], year_to_date=True).drop(pd.Period("2020-11")),
    "ORDERS": published(ECONOMY["S1"], "percent"),
}
# The spec alone gives these forms, so the stored descriptions are no guide.
FORMS = {key: {"seasonal_adjustment": "x13"} for key in QUARTERS} | {
    "ORDERS": {"published_as": "percent"}
}


def rows(columns, part):
    return [(key, str(p), x) for key, series in columns.items() for p, x in series[part].items()]


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('published')}/d2fm.db"
    with client_for(url) as client:
        for key in (*QUARTERS, *MONTHS):
            frequency = "quarterly" if key in QUARTERS else "monthly"
            fields = {"frequency": frequency, "transform": "log_diff", "delay_days": 15}
            fields |= {"year_to_date": key == "SALES"}
            assert client.put(f"/series/{key}", json=fields).is_success
        history = rows(QUARTERS, slice(None)) + rows(MONTHS, slice(-2))
        assert post(client, "2021-02-15", *history).is_success
        spec = {"target": "GDP", "series": FORMS, "components": dict.fromkeys(PARTS, "add")}
        trained(client, QUICK_SPEC | spec | {"include_unlisted": True, "selection": {"years": 0}})
        assert post(client, "2021-03-15", *rows(MONTHS, slice(-2, -1))).is_success
        publish_pending(client.app.state.sessions)
    return url


@pytest.fixture
def api(url):
    with client_for(url) as client:
        yield client


@pytest.fixture(scope="module")
def address(url):
    with serving(url) as address:
        yield address


def last_years(values):
    return [*values][-8:]


def test_the_dashboard_labels_each_unit_and_draws_the_true_adjusted_series(page, address, api):
    page.goto(address)
    shows(page, get(api, "/nowcast/GDP")["value"])
    settled(page)
    expect(page.locator("#unit")).to_have_text("percent, year on year, not seasonally adjusted")
    on_quarter = printed(get(api, "/nowcast/GDP", unit="percent")["value"])
    adjusted = "on the quarter before, seasonally adjusted"
    expect(page.locator("#on-period")).to_contain_text(f"{on_quarter}% {adjusted}")
    expect(page.locator("#outlook .meaning")).to_contain_text(adjusted)
    chance = get(api, "/nowcast/GDP/probability", unit="percent")["probability"]
    assert int(page.locator("#outlook strong").nth(1).inner_text().strip("<%")) == pytest.approx(
        100 * chance, abs=1
    )
    expect(page.locator("#components .summary")).to_contain_text("another unit than the headline")
    expect(page.locator("#freshness")).to_contain_text("Cannot be converted SALES")
    assert last_years(drawn(page, "#fan", "Published").values()) == pytest.approx(
        last_years(published(GDP, "year_on_year"))
    )
    assert last_years(drawn(page, "#conversion", "Seasonally adjusted").values()) == pytest.approx(
        last_years(ADJUSTED_GDP), rel=0.005
    )
    assert [float(x["published"]) for x in downloaded(page, "#conversion")[1]] == [*GDP]

    page.locator("#what-if [name=release]").select_option("2021-03 SALES")
    page.locator("#what-if [name=unit]").select_option(label="as published")
    typed = float(page.locator("#what-if [name=value]").input_value())
    assert typed == pytest.approx(MONTHS["SALES"].iloc[-1], rel=0.01)
    fits_a_phone_and_is_accessible(page)

    page.goto(f"{address}?series=ORDERS&unit=level")
    expect(page.locator("#unit")).to_have_text("percent on the period before")
    expect(page.locator("#units option")).to_have_text(
        ["Usual", "Growth", "Annual rate", "Year on year"]
    )
    settled(page)
    assert last_years(drawn(page, "#fan", "Published").values()) == pytest.approx(
        last_years(MONTHS["ORDERS"][:-1])
    )
    axes = page.locator("#conversion .chart").evaluate("chart => chart.data.map((x) => x.yaxis)")
    assert axes == [None, "y2"]
    assert page.errors == []


def test_the_note_gives_adjusted_growth_beside_the_year_on_year_headline(api):
    text, book = Page(api).text, Book(api)
    on_quarter = get(api, "/nowcast/GDP", unit="percent")["value"]
    for words in (
        "percent change on a year earlier, not seasonally adjusted",
        f"On the quarter, seasonally adjusted, growth in 2021 Q1 is put at {on_quarter:.2f}%",
        "The total is the percent change on the quarter before, seasonally adjusted",
        "for the model and where marked s.a.: GDP, C and 1 more.",
        "Chained from published growth rates: ORDERS.",
        "Values of SALES that cannot be converted",
    ):
        assert words in text
    assert book.rows("Components")[-1]["Contribution"] == pytest.approx(on_quarter)
    # The published level falls by a sixth in every first quarter.
    assert book.beside("Chance of a fall in 2021Q1")[0] < 0.9
    sales = next(row for row in book.rows("Calendar") if row["Id"] == "SALES")
    assert sales["Expected, as published"] == pytest.approx(MONTHS["SALES"].iloc[-1], rel=0.01)

    orders = Book(api, "/nowcast/ORDERS", unit="level")
    years = ECONOMY["S1"].groupby(ECONOMY.index.year).mean()
    earlier = Book(api, "/nowcast/ORDERS", unit="level", period="2020-12")
    assert earlier.beside("2020")[0] == pytest.approx(100 * (years[2020] / years[2019] - 1))
    assert orders.beside("2021-03")[-1] == "percent change on the month before"


def test_the_commands_and_the_client_say_what_is_adjusted(url, address, monkeypatch, capsys):
    monkeypatch.setenv("D2FM_DATABASE_URL", url)
    nowcast("GDP")
    news("GDP", unit="percent")
    nowcast("ORDERS", unit="level")
    output = capsys.readouterr().out
    for words in (
        "(percent, year on year, not seasonally adjusted)",
        "Cannot be converted: SALES 2020-12",
        "(percent, seasonally adjusted)",
        "(as published: percent)",
    ):
        assert words in output

    with Client(address) as client:
        assert client.nowcast("GDP").seasonally_adjusted is False
        assert client.news("GDP", unit="percent").seasonally_adjusted is True
        levels = client.observations("GDP", adjusted=True)
        growth = client.observations("SALES", unit="percent")["SALES"]
    assert levels.attrs == {"seasonally_adjusted": {"GDP": True}}
    pd.testing.assert_series_equal(levels["GDP"], ADJUSTED_GDP, rtol=0.01, check_names=False)
    assert growth["2021-02"] == pytest.approx(published(ECONOMY["S0"], "percent")["2021-02"])
