"""Headless Chromium."""

import os
import shutil
from urllib.parse import urlsplit

import pytest


@pytest.fixture(scope="module")
def browser():
    path = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    if not path:
        pytest.skip("needs Chromium, on the PATH or named in CHROMIUM")
    api = pytest.importorskip("playwright.sync_api", reason="needs the test extra")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """A page that fails its test on any console error or outside request, which it blocks."""
    page, faults = browser.new_page(viewport={"width": 1300, "height": 900}), []

    def screen(route):
        outside = urlsplit(route.request.url).hostname not in (None, "127.0.0.1")
        faults.extend([route.request.url] * outside)
        route.abort() if outside else route.continue_()

    page.route("**/*", screen)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    page.close()
    assert not faults
