"""Serving the dashboard, and looking at it."""

import csv
import threading
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.api import app_for
from tests.support.processes import eventually, free_port

expect.set_options(timeout=60_000)


@contextmanager
def serving(database_url, port=None, **settings):
    app = app_for(database_url, **settings)
    server = uvicorn.Server(
        uvicorn.Config(app, port=port or free_port(), log_config=None, ws="none")
    )
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        eventually(lambda: server.started)
        yield f"http://127.0.0.1:{server.config.port}/"
    finally:
        server.should_exit = True
        thread.join()


def settled(page):
    expect(page.locator("#path")).to_have_attribute("aria-busy", "false")
    expect(page.locator("[aria-busy=true]")).to_have_count(0)
    expect(page.locator(".failure")).to_have_count(0)


def printed(value, form="z.2f"):
    return f"{value:{form}}".replace("-", "−")


def shows(page, value):
    expect(page.locator("#value")).to_have_text(printed(value))


def shows_change(page, value):
    """With its sign, unless it rounds to nothing."""
    expect(page.locator("#value")).to_have_text(printed(value, "+z.2f").replace("+0.00", "0.00"))


def drawn(page, card, name):
    """The values of a chart's trace, by its place on the axis."""
    script = "(chart, name) => chart.data.find((trace) => trace.name === name)"
    trace = page.locator(f"{card} .chart").evaluate(script, name)
    return {x: y for x, y in zip(trace["x"], trace["y"], strict=True) if y is not None}


def fits_a_phone_and_is_accessible(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth === 360")
    if page.locator("#board").is_visible():
        settled(page)  # or a drawing under way would take the new colours before the redraw begins
    for theme in ("dark", "light"):
        page.emulate_media(color_scheme=theme)
        expect(page.locator("html")).to_have_attribute("data-theme", theme)
        if page.locator("#board").is_visible():
            accent = "rgb(109, 184, 242)" if theme == "dark" else "rgb(11, 92, 156)"
            expect(page.locator("#path .legend .js-line").first).to_have_css("stroke", accent)
            settled(page)
        page.wait_for_function("() => !document.getAnimations().length")
        found = Axe().run(page)
        assert found.violations_count == 0, found.generate_report()


def downloaded(page, card):
    with page.expect_download() as download:
        page.locator(f"{card} .csv").click()
    rows = csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines())
    return download.value.suggested_filename, list(rows)
