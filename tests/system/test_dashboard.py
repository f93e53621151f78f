"""The dashboard, in a real browser."""

import csv
from datetime import date
from io import BytesIO
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from openpyxl import Workbook, load_workbook
from playwright.sync_api import expect

from app.nowcasts.publishing import publish_pending
from app.vintages import ingestion
from tests.support.api import QUICK_SPEC, get, post, work
from tests.support.browser import (
    downloaded,
    fits_a_phone_and_is_accessible,
    printed,
    serving,
    settled,
    shows,
    shows_change,
)
from tests.support.databases import database_for_test
from tests.support.nowcasters import FRENCH, SMALL, french, train
from tests.support.preloaded import succeeds
from tests.support.processes import free_port

GDP = "/nowcast/GDPC1"


@pytest.fixture
def database_url(request):
    return database_for_test(request, "sqlite")


def test_it_shows_the_nowcast_follows_a_release_and_travels_in_time(
    page, database_url, sessions, client, july
):
    with serving(database_url) as address:
        page.goto(address)
        shows(page, get(client, GDP)["value"])
        settled(page)
        assert page.locator("#news tbody tr").count() == len(get(client, f"{GDP}/news")["details"])
        expect(page.locator("#components")).to_be_hidden()
        expect(page.locator("#news .by-component")).to_be_hidden()

        page.locator("#what-if [name=release]").select_option("2016-07 PAYEMS")
        expect(page.get_by_label("Given as")).to_have_value("change")
        page.get_by_label("Its value").fill("+15")
        page.keyboard.press("Enter")
        expect(page.locator("output strong")).to_be_visible()
        imagined = page.locator("output strong").inner_text()
        post(client, "2016-08-05", ("PAYEMS", "2016-07", 144_175 + 15))
        publish_pending(sessions)
        expect(page.locator("#value")).to_have_text(imagined)
        expect(page.locator("#reason")).to_contain_text("Nonfarm payrolls for Jul 2016, at +15 a")
        settled(page)

        for button in page.locator("button.csv:visible").all():
            page.wait_for_timeout(100)  # Chromium drops the eleventh download within a second
            with page.expect_download() as download:
                button.click()
            rows = list(
                csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines())
            )
            assert rows
            if download.value.suggested_filename == "d2fm-indicator.csv":
                assert float(rows[-1]["value"]) == get(client, "/indicator")["points"][-1]["value"]

        page.get_by_label("As of").fill("2016-06-30")
        shows(page, get(client, GDP, as_of="2016-06-30")["value"])
        page.locator("#series").select_option("UNRATE")
        expect(page.locator("#title")).to_contain_text("Unemployment rate")
        page.locator("#period").select_option("2016-08")
        assert page.url == f"{address}?as_of=2016-06-30&series=UNRATE&period=2016-08"
        page.reload()
        august = get(client, "/nowcast/UNRATE", as_of="2016-06-30", period="2016-08")
        shows_change(page, august["value"])
        settled(page)

        page.goto(f"{address}docs")
        expect(page.get_by_text("/nowcast/{series_id}/news")).to_be_visible()
    assert page.errors == []
    assert all(each.startswith((address, "blob:", "data:")) for each in page.addresses)
    assert not any("/components?" in each for each in page.addresses)


def test_it_fits_a_phone_and_is_accessible_in_both_themes(page, database_url, july):
    with serving(database_url) as address:
        page.set_viewport_size({"width": 360, "height": 740})
        page.goto(address)
        settled(page)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        for theme in ("dark", "light"):
            with page.expect_response("**/path?*"):
                page.locator("#theme").press("Enter")
            expect(page.locator("html")).to_have_attribute("data-theme", theme)
            settled(page)
            page.wait_for_function("() => !document.getAnimations().length")
            found = Axe().run(page)
            assert found.violations_count == 0, found.generate_report()


def test_names_are_only_ever_text(page, database_url, sessions, client, june):
    name = '=<img src=x onerror="document.title=1"><b>%{x}</b>'
    for series_id in ("GDPC1", "PAYEMS"):
        client.put(f"/series/{series_id}", json={"name": name, "group": name})
    client.post("/models", json={"spec": QUICK_SPEC})
    work(sessions)
    post(client, "2016-07-08", ("PAYEMS", "2016-06", 143_400), source=name)
    with serving(database_url) as address:
        page.goto(address)
        settled(page)
        for part in (
            "#title",
            "#reason",
            "#freshness",
            "#path .legend",
            "#contributions",
            "#predictors",
            "#news",
            "#edge",
            "#calendar",
            "#loadings",
        ):
            expect(page.locator(part)).to_contain_text(name)
        with page.expect_download() as download:
            page.locator("#news .csv").click()
        (row,) = csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines())
    assert (row["name"], page.locator("main img, main b").count(), page.errors) == (
        f"'{name}",
        0,
        [],
    )


def test_it_says_what_is_happening_while_it_has_nothing_to_show(
    page, database_url, sessions, client, vintages
):
    notice, port = page.locator("#notice"), free_port()
    with serving(database_url, port, api_keys="secret", lock_reads=True) as address:
        page.goto(address)
        for key, says in (("wrong", "is locked"), ("secret", "was not accepted")):
            expect(notice).to_contain_text(says)
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
        expect(notice).to_contain_text("There is no data yet")
        with sessions.begin() as session:
            ingestion.ingest(session, vintages[0])
        expect(notice).to_contain_text("There is no model yet")
        client.post("/models", json={"spec": QUICK_SPEC})
        expect(notice).to_contain_text("A model is about to be trained")
        work(sessions)
        settled(page)
        expect(page.locator("#reason")).to_contain_text("the first release in the store")
        expect(page.locator("#fan .chart")).to_be_visible()
        for empty in ("#path", "#news", "#record"):
            expect(page.locator(empty)).to_be_hidden()
        with page.expect_download() as download:
            page.get_by_role("link", name="workbook").click()
        assert load_workbook(BytesIO(Path(download.value.path()).read_bytes())).sheetnames
    expect(page.locator("#offline")).to_contain_text("connection to the service is lost")
    expect(page.locator("#value")).to_be_visible()
    with serving(database_url, port):
        expect(page.locator("#offline")).to_be_hidden()
        page.goto(f"{address}?series=GDP")
        expect(notice).to_contain_text("did you mean GDPC1")


def test_the_overview_follows_releases_and_leads_to_each_nowcaster(
    page, database_url, sessions, client, trained, vintages
):
    name, notice = "<img src=x><b>PIB</b>", page.locator("#notice")
    with sessions.begin() as session:
        ingestion.ingest(session, french(vintages[1]))
    client.put("/series/FR.GDPC1", json={"name": name})
    train(client, sessions, "fr", FRENCH)
    client.put("/nowcasters/trial", json={"spec": SMALL})
    cards = page.locator("#overview li")
    with serving(database_url) as address:
        page.goto(address)
        expect(cards.locator(".name")).to_have_text(["default", "fr", "trial"])
        before = get(client, "/nowcast/FR.GDPC1")
        for text in (name, printed(before["lower_68"]), "2016 Q3", before["unit"], "years old"):
            expect(cards.nth(1)).to_contain_text(text)
        expect(cards.nth(2)).to_contain_text("d2fm train --nowcaster trial")
        assert page.locator("main img, main b").count() == 0
        fits_a_phone_and_is_accessible(page)

        cards.nth(1).get_by_role("link").focus()
        post(client, "2016-08-05", ("FR.PAYEMS", "2016-07", 143_700))
        publish_pending(sessions)
        after = get(client, "/nowcast/FR.GDPC1")["value"]
        assert printed(after) != printed(before["value"])
        expect(cards.nth(1).locator("strong")).to_have_text(printed(after))
        page.addresses.clear()
        page.keyboard.press("Enter")
        shows(page, after)
        settled(page)
        assert page.url == f"{address}?nowcaster=fr"
        expect(page.locator("#nowcaster")).to_have_value("fr")
        expect(page.locator("#compare")).to_be_hidden()
        expect(page.locator("#models")).to_contain_text("d2fm backtest --publish --nowcaster fr")
        expect(page.locator("#series option:not([value^='FR.'])")).to_have_count(0)
        page.get_by_role("button", name="Show the effect").click()
        expect(page.locator("output strong")).to_be_visible()
        file, models = downloaded(page, "#models")
        assert (file, [row["id"] for row in models]) == ("d2fm-fr-models.csv", ["2"])
        asked = [urlsplit(each) for each in page.addresses if each.startswith(address)]
        assert {
            parse_qs(each.query).get("nowcaster", [each.path])[0]
            for each in asked
            if not each.path.startswith("/static/")
        } == {"fr", "/nowcasters", "/suspects", "/series", "/nowcast/FR.GDPC1/forecasts"}

        page.locator("#nowcaster").select_option("trial")
        expect(notice.locator("pre")).to_have_text("d2fm train --nowcaster trial")
        page.go_back()
        expect(page.locator("#value")).to_be_visible()
        page.get_by_role("link", name="All nowcasters").click()
        expect(cards).to_have_count(3)
        assert page.errors == []

        for series_id, nowcaster in (("GDPC1", "default"), ("FR.GDPC1", "fr")):
            page.goto(f"{address}?series={series_id}&period=2016Q4")
            shows(page, get(client, f"/nowcast/{series_id}", period="2016Q4")["value"])
            expect(page.locator("#nowcaster")).to_have_value(nowcaster)
        page.goto(f"{address}?nowcaster=de")
        expect(notice).to_contain_text("None is called “de”")

        for retired in ("default", "trial"):
            client.delete(f"/nowcasters/{retired}")
        page.goto(f"{address}?nowcaster=default")
        shows(page, get(client, GDP, nowcaster="default")["value"])
        expect(page.locator("#retired")).to_contain_text("default was retired")
        page.goto(address)
        shows(page, after)
        expect(page.locator("#switcher")).to_be_hidden()


def test_two_nowcasters_of_one_target_are_laid_over_each_other(
    page, database_url, sessions, client, trained, vintages
):
    train(client, sessions, "trial", SMALL)
    with sessions.begin() as session:
        ingestion.ingest(session, vintages[1])
    publish_pending(sessions)
    peer = page.locator("#peer strong")
    with serving(database_url) as address:
        page.goto(f"{address}?nowcaster=default")
        page.get_by_label("Compare with").select_option("trial")
        expect(peer).to_have_text(printed(get(client, GDP, nowcaster="trial")["value"]))
        shows(page, get(client, GDP)["value"])
        assert page.url == f"{address}?nowcaster=default&compare=trial"
        settled(page)
        for card in ("#path", "#record"):
            expect(page.locator(f"{card} .legendtext")).to_contain_text(["default", "trial"])
            assert {row["nowcaster"] for row in downloaded(page, card)[1]} == {"default", "trial"}
        steps = get(client, f"{GDP}/path", nowcaster="trial")["steps"]
        drawn = "chart => chart.data.find((trace) => trace.name === 'trial').y"
        assert page.locator("#path .chart").evaluate(drawn) == [step["value"] for step in steps]
        expect(page.locator("#record tbody tr")).to_contain_text(["RMSEdefault", "RMSEtrial"])
        fits_a_phone_and_is_accessible(page)

        page.locator("#period").select_option("2016Q4")
        later = get(client, GDP, nowcaster="trial", period="2016Q4")
        expect(peer).to_have_text(printed(later["value"]))
        assert page.errors == []
        page.locator("#series").select_option("UNRATE")  # which the trial does not model
        expect(page.locator("#no-comparison")).to_contain_text("no comparison with trial")
        shows_change(page, get(client, "/nowcast/UNRATE")["value"])
        expect(peer).to_be_hidden()
        settled(page)

        train(client, sessions, "second", SMALL)
        client.delete("/nowcasters/default")
        page.goto(f"{address}?series=GDPC1")
        expect(page.locator("#notice a")).to_have_text(["second", "trial"])


def test_a_typo_in_a_workbook_is_noticed_and_put_right(page, database_url, client, july, tmp_path):
    def imported(payrolls, output):
        book = Workbook()
        book.active.append(["date", "PAYEMS", "INDPRO"])
        book.active.append([date(2016, 6, 1), 144_175, 104.1356])
        book.active.append([date(2016, 7, 1), payrolls, output])
        book.save(tmp_path / "desk.xlsx")
        arguments = (tmp_path / "desk.xlsx", "--released-at", "2016-08-17")
        return succeeds("import", *arguments, D2FM_DATABASE_URL=database_url)

    before, rows = get(client, GDP)["value"], page.locator("#suspects tbody tr")
    assert "PAYEMS 2016-07-01 = 1,444,300, 10 times its last value" in imported(1_444_300, 95.0)
    with serving(database_url) as address:
        page.goto(address)
        expect(rows).to_have_count(2)
        expect(rows.last).to_contain_text("1,444,300")
        news = get(client, f"{GDP}/news")
        assert (news["details"], news["new"]) == ([], pytest.approx(before, abs=0.005))
        shows(page, news["new"])
        page.screenshot(path=tmp_path / "suspects.png")
        fits_a_phone_and_is_accessible(page)

        imported(144_430, 95.0)
        expect(rows).to_have_count(1)
        page.get_by_role("button", name="It is right: INDPRO").click()
        expect(page.locator("#suspects")).to_be_hidden()
        assert get(client, "/nowcast/INDPRO", period="2016-07")["kind"] == "actual"
        strike = {"series_id": "INDPRO", "date": "2016-07", "reason": "A <b>strike</b>"}
        client.post("/one-offs", json=strike)
        expect(page.get_by_text("A <b>strike</b>")).to_be_visible()

        wrong = post(client, "2016-08-18", ("HOUST", "2016-07", 1_211_000)).json()
        page.on("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name=f"Retract release {wrong['id']}").click()
        expect(page.locator("#suspects")).to_be_hidden()
    assert get(client, f"/releases/{wrong['id']}")["status"] == "retracted"
    assert page.errors == []
