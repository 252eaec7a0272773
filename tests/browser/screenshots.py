"""Retakes the pictures in docs/images: `make screenshots`."""

from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import QUIET, Dashboard, find_chromium
from tests.server import ROOT, serving

PAGES = {"queue": ("", "light"), "newton": ("newton", "dark"), "lesson": ("lessons?lesson=zeros", "light")}


def main():
    with serving() as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        for name, (path, theme) in PAGES.items():
            page = browser.new_page(viewport={"width": 1366, "height": 768}, color_scheme=theme)
            app = Dashboard(page, url).open(path)
            page.wait_for_timeout(1500)
            expect(app.plane.get_by_role("status")).to_be_hidden()
            page.screenshot(path=ROOT / "docs" / "images" / f"{name}.png")


if __name__ == "__main__":
    main()
