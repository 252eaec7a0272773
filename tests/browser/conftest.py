import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import QUIET, Dashboard, find_chromium
from tests.server import serving


@pytest.fixture(scope="package")
def browser():
    chromium = find_chromium()
    if not chromium:
        why = "Chromium was not found: install it, or set SPECTRALQ_CHROMIUM to its path"
        (pytest.fail if os.environ.get("SPECTRALQ_REQUIRE_BROWSER") else pytest.skip)(why)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="package")
def context(browser):
    """One for all tests, so that the scripts are fetched and compiled once."""
    return browser.new_context(viewport={"width": 1366, "height": 768})


@pytest.fixture(scope="package")
def server(browser):
    with serving() as url:
        yield url


@pytest.fixture
def page(context):
    """A tab that must throw no script error, and ask nothing of the network."""
    page, errors, requests = context.new_page(), [], []
    page.set_default_timeout(45_000)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "data:", "blob:"))] == []


@pytest.fixture
def app(page, server):
    return Dashboard(page, server)
