"""What the dashboard says that an estimate is made of, in a real browser."""

from decimal import Decimal

import pytest
from playwright.sync_api import expect

from app.nowcasts.publishing import publish_pending
from tests.app.api import client_for, get, post
from tests.app.explanations.test_components import MONTHLY, QUARTERLY, SPEC, cells, stored, trained
from tests.system.browser import (
    downloaded,
    fits_a_phone_and_is_accessible,
    printed,
    serving,
    settled,
    shows,
)

pytestmark = pytest.mark.xdist_group("browser")
NAME = "<img src=x><b>%{x}</b>"
BEFORE = {"as_of": "2020-01-15", "period": "2019Q4"}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    url = stored(f"sqlite:///{tmp_path_factory.mktemp('dashboard')}/d2fm.db")
    with client_for(url) as client:
        client.put("/series/G", json={"name": NAME})
        trained(client, SPEC | {"selection": {"years": 0}})
        post(client, "2020-01-15", *cells(MONTHLY, 1, [239]))
        post(client, "2020-01-30", *cells(QUARTERLY, 3, [79]))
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
    assert float(downloaded(page, "#path")[1][-1]["component: G"]) == steps[-1]["components"]["G"]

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
