"""The dashboard of a small economy with components and rivals, in a real browser."""

from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.api import client_for, get, post
from tests.support.browser import (
    downloaded,
    drawn,
    fits_a_phone_and_is_accessible,
    printed,
    serving,
    settled,
    shows,
)
from tests.support.economy import (
    MONTHLY,
    SPEC,
    finish_the_quarter,
    stored,
    trained,
)

NAME = "<img src=x><b>%{x}</b>"
RIVAL = "<img src=x><b>desk"
BEFORE = {"as_of": "2020-01-15", "period": "2019Q4"}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    url = stored(f"sqlite:///{tmp_path_factory.mktemp('dashboard')}/d2fm.db")
    with client_for(url) as client:
        client.put("/series/G", json={"name": NAME})
        client.put("/series/W", json={"frequency": "weekly", "group": "S", "delay_days": 0})
        days = [date(2019, 12, 14) - timedelta(weeks=back) for back in range(1000)]
        weekly = [
            ("W", str(day), MONTHLY["S0"][12 * (day.year - 2019) + day.month - 13]) for day in days
        ]
        post(client, "2019-12-15", *weekly, source="weekly")
        forecasts = [
            {"as_of": day, "period": "2019Q4", "value": value}
            for day, value in (("2019-12-10", 1.5), ("2020-01-20", 2.5))
        ]
        client.put(f"/nowcast/GDP/forecasts/{RIVAL}", json={"forecasts": forecasts})
        trained(client, SPEC | {"selection": {"years": 0}})
        finish_the_quarter(client)
    return url


@pytest.fixture
def api(url):
    with client_for(url) as client:
        yield client


@pytest.fixture(scope="module")
def address(url):
    with serving(url) as address:
        yield address


def adds_up(figures, exact):
    """The figures, as they are printed, add up to the last, and each is near its exact value."""
    *parts, total = (Decimal(text.replace("−", "-")) for text in figures.all_inner_texts())
    assert sum(parts) == total
    last_digit = 10.0 ** total.as_tuple().exponent
    assert [float(each) for each in (*parts, total)] == pytest.approx(exact, abs=last_digit)


def contributions(body):
    return [*(each["contribution"] for each in body["components"]), body["residual"], body["value"]]


def test_the_components_add_up_in_the_table_the_chart_and_the_news(page, address, api, tmp_path):
    own = get(api, "/nowcast/GDP/components", **BEFORE)
    published = get(api, "/nowcast/GDP/components", **BEFORE | {"period": "2019Q3"})
    page.goto(f"{address}?as_of=2020-01-15&period=2019Q4")
    settled(page)
    card = page.locator("#components")
    expect(card.locator("th")).to_contain_text(["2019 Q4 backcast", "2019 Q3 published"])
    adds_up(card.locator("td:nth-child(3)"), contributions(own))
    adds_up(card.locator("td:nth-child(5)"), contributions(published))
    expect(card.locator(".gap")).to_contain_text(f"is estimated at {printed(own['value'])}")
    expect(card.locator(".band")).to_have_count(len(own["components"]) + 1)

    steps = get(api, "/nowcast/GDP/path", **BEFORE)["steps"]
    *bars, line = card.locator(".chart").evaluate("chart => chart.data.map((trace) => trace.y)")
    assert line == [step["value"] for step in steps]
    assert [sum(stack) for stack in zip(*bars, strict=True)] == pytest.approx(line)

    news = get(api, "/nowcast/GDP/news", to="2020-01-15", period="2019Q4")
    moves = [each["impact"] for each in news["components"]]
    adds_up(page.locator("#news dd"), [*moves, news["residual"], news["new"] - news["old"]])

    file, rows = downloaded(page, "#components")
    assert file == "d2fm-components.csv"
    assert [float(row["contribution"]) for row in rows] == [
        *contributions(own),
        *contributions(published),
    ]
    *_, last_step, rival = downloaded(page, "#path")[1]
    assert float(last_step["component: G"]) == steps[-1]["components"]["G"]
    assert (rival["source"], rival["value"]) == (RIVAL, "1.5")

    card.locator(".chart").hover()
    for part in ("#components .hoverlayer", "#components table", "#news dl"):
        expect(page.locator(part)).to_contain_text(NAME)
    assert page.locator("main img, main b").count() == 0
    fits_a_phone_and_is_accessible(page)
    card.screenshot(path=tmp_path / "components.png")
    assert card.locator(".scroll").evaluate("box => box.scrollWidth === box.clientWidth")
    assert page.errors == []


def test_a_quarter_stands_beside_the_last_published_one_before_it(page, address):
    headings = page.locator("#components th")
    page.goto(f"{address}?as_of=2020-01-15&period=2020Q3")
    expect(headings).to_contain_text(["2020 Q3 forecast", "2019 Q3 published"])
    page.goto(f"{address}?period=2019Q4")
    expect(headings).to_contain_text(["2019 Q4 published", "2019 Q3 published"])
    settled(page)
    expect(page.locator("#components .gap")).to_be_empty()
    expect(page.locator("#components .band")).to_have_count(0)
    assert page.errors == []


def test_any_series_is_its_trend_plus_its_groups_but_only_gdp_has_components(page, address, api):
    page.goto(f"{address}?as_of=2020-01-15")
    for key in ("GDP", "S1", "GDP"):
        page.locator("#series").select_option(key)
        body = get(api, f"/nowcast/{key}/contributions", as_of="2020-01-15")
        shows(page, body["value"])
        settled(page)
        groups = [each["contribution"] for each in body["groups"] if each["contribution"]]
        adds_up(page.locator("#contributions td.number"), [body["trend"], *groups, body["value"]])
        *parts, total = (float(x["contribution"]) for x in downloaded(page, "#contributions")[1])
        assert sum(parts) == pytest.approx(total)
        for part in ("#components", "#news .by-component"):
            expect(page.locator(part)).to_be_visible(visible=key == "GDP")
    assert page.errors == []


def test_the_weightiest_predictors_are_shown_and_the_rest_are_folded(page, address, api):
    page.goto(f"{address}?as_of=2020-01-15&period=2019Q4")
    settled(page)
    items = get(api, "/nowcast/GDP/predictors", **BEFORE)["items"]
    weights = page.locator("#predictors td:last-child:visible")
    expect(weights).to_have_text([f"{item['weight']:.1%}" for item in items[:8]])
    page.locator("#predictors summary").click()
    expect(weights).to_have_count(len(items))
    assert len(downloaded(page, "#predictors")[1]) == len(items)
    assert page.errors == []


def test_a_unit_is_followed_by_the_fan_and_computed_once(page, address, api):
    page.goto(f"{address}?as_of=2020-01-15&period=2019Q4")
    for unit, form in (("level", ",.0f"), ("percent", "z.2f"), ("year_on_year", "z.2f")):
        page.locator("#units").select_option(unit)
        body = get(api, "/nowcast/GDP", unit=unit, **BEFORE)
        expect(page.locator("#value")).to_have_text(printed(body["value"], form))
        settled(page)
        earlier = get(api, "/nowcast/GDP", unit=unit, as_of="2020-01-15", period="2019Q3")
        assert drawn(page, "#fan", "Published").popitem() == (
            "2019 Q3",
            pytest.approx(earlier["value"]),
        )
        assert [*drawn(page, "#fan", "Estimate").values()] == [
            each["value"] for each in body["estimates"]
        ]
        assert drawn(page, "#path", "Estimate").popitem()[1] == pytest.approx(body["value"])
    assert page.url.endswith("&unit=year_on_year")
    note = page.get_by_role("link", name="web page").get_attribute("href")
    assert "to=2020-01-15&period=2019Q4&unit=year_on_year" in note
    assert api.get(f"/{note}").headers["content-type"].startswith("text/html")
    expect(page.locator("#path .whose")).to_contain_text(f"another unit: {RIVAL}")

    page.locator("#live").click()
    shows(page, get(api, "/nowcast/GDP", unit="year_on_year")["value"])
    settled(page)
    year = get(api, "/nowcast/GDP", period="2020")["value"]
    expect(page.locator("#outlook strong").first).to_have_text(f"{printed(year)}%")
    shown = [text.strip("<>%") for text in page.locator("#outlook strong").all_inner_texts()[1:]]
    assert [int(each) / 100 for each in shown] == pytest.approx(
        [
            get(api, "/nowcast/GDP/probability", **query)["probability"]
            for query in ({}, {"period": "2020Q2", "periods": 2})
        ],
        abs=0.01,
    )
    page.addresses.clear()
    with page.expect_response("**/nowcast/GDP?*"):
        pass
    page.wait_for_timeout(200)
    assert not any("unit=" in each for each in page.addresses)
    polled = {urlsplit(each).path for each in page.addresses}
    assert polled <= {"/nowcasters", "/suspects", "/models", "/nowcast/GDP"}
    assert page.errors == []


def test_it_reads_numbers_as_typed(page, address):
    page.goto(f"{address}static/icon.svg")
    typed = {"+150": 150, " −0.3 %": -0.3, "144,448.5": 144_448.5, "0,300": np.nan, "": np.nan}
    script = 'async (texts) => texts.map((await import("./format.js")).parseNumber)'
    assert page.evaluate(script, [*typed]) == pytest.approx([*typed.values()], nan_ok=True)


def test_rivals_the_calendar_a_weekly_what_if_and_images(page, address, api):
    page.goto(f"{address}?as_of=2020-01-15&period=2019Q4")
    settled(page)
    label = RIVAL.replace("<", "&lt;")
    assert drawn(page, "#path", label) == {"2019-12-10": 1.5}
    assert drawn(page, "#record", label) == {"2019Q4": 1.5}
    score = get(api, "/nowcast/GDP/accuracy")["live"]["rivals"][0]
    expect(page.locator("#record tbody tr").last).to_have_text(
        f"Relative to {RIVAL}{printed(score['ratio'])}(1)"
    )

    items = get(api, "/calendar", **BEFORE)["items"]
    items.sort(key=lambda x: (x["overdue"], x["expected_on"], -abs(x["weight"] * x["std"])))
    expect(page.locator("#calendar td.text")).to_have_text([each["name"] for each in items])
    first = date.fromisoformat(items[0]["expected_on"])
    expect(page.locator("#calendar tbody th").first).to_contain_text(f"{first:%A} {first.day} ")

    page.locator("#what-if [name=release]").select_option("2020-01 W")
    expect(page.locator("#what-if [name=unit] option")).to_have_text(["level"])
    with page.expect_response("**/scenario?*") as answer:
        page.get_by_role("button", name="Show the effect").click()
    assert [each["period"] for each in answer.value.json()["news"]["details"]] == ["2020-01"]

    buttons = page.locator("button.png:visible")
    expect(buttons).to_have_count(page.locator(".chart:visible").count())
    for button in buttons.all():
        with page.expect_download() as download:
            button.click()
        assert Path(download.value.path()).read_bytes().startswith(b"\x89PNG")
    assert download.value.suggested_filename == "d2fm-record.png"
    assert page.errors == []
