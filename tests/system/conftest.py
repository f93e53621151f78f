"""A browser, and a page of it that notes its errors and requests."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    found = [
        path
        for name in ("chromium", "chromium-browser", "google-chrome")
        if (path := shutil.which(name))
    ]
    if not found:
        pytest.skip("needs Chromium or Chrome on PATH")
    with sync_playwright() as playwright:
        # Emulating a GPU takes more processor time than drawing without one.
        yield playwright.chromium.launch(
            executable_path=found[0], args=["--disable-gpu"], env=dict(os.environ)
        )


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.errors, page.addresses = [], set()
    page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("request", lambda request: page.addresses.add(request.url))
    yield page
    page.close()
