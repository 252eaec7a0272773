"""Retakes the pictures in docs/images: `make screenshots`."""

from playwright.sync_api import expect, sync_playwright

import engine
from tests.browser.driver import QUIET, Dashboard, find_chromium
from tests.server import ROOT, serving

MM1, BURSTY = engine.Queue(engine.Poisson(1.2), engine.Exponential(), 0.7), engine.example("mmpp2")
MM3 = engine.Queue(engine.Poisson(2), engine.Exponential(1.2), servers=3, time_unit="min")
PAGES = {
    "queue": ("", None, "light"),
    "size": ("what_if", None, "light"),
    "newton": ("newton", None, "dark"),
    "rules": ("chains", None, "light"),
    "lesson": ("lessons?lesson=zeros", None, "light"),
    "working": ("", MM3, "light"),
    "motion": ("", BURSTY, "dark"),
    "priorities": ("priorities", None, "light"),
    "through-time": ("through_time", engine.example("call-centre"), "light"),
    "tutorial-mm1": ("", MM1, "light"),
    "tutorial-tails": ("tails", BURSTY, "light"),
    "tutorial-zeros": ("", BURSTY, "light"),
    "tutorial-newton": ("newton", BURSTY, "light"),
    "tutorial-size": ("what_if", None, "light"),
}
TRADES = {"size": "A web service", "tutorial-size": "A call centre"}


def main():
    with serving() as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        for name, (path, model, theme) in PAGES.items():
            page = browser.new_page(viewport={"width": 1366, "height": 768}, color_scheme=theme)
            app = Dashboard(page, url).open(path, model)
            if name == "tutorial-newton":
                app.click("Unit disc")
                page.wait_for_timeout(1500)
                page.mouse.click(*app.pixel_of(0.3 + 0.1j))
                page.mouse.move(1300, 60)
            if name in ("working", "motion"):
                app.click(name.capitalize())
            if name == "motion":
                app.page.get_by_role("slider", name="Speed").press("PageUp")
                page.wait_for_timeout(15_000)
            if name in TRADES:
                app.click(TRADES[name])
                if name == "tutorial-size":
                    expect(app.main).to_contain_text("12 agents are needed")
                expect(app.main).to_contain_text("The answer absorbs")
            page.wait_for_timeout(2500)
            expect(app.plane.get_by_role("status")).to_be_hidden()
            page.screenshot(path=ROOT / "docs" / "images" / f"{name}.png")


if __name__ == "__main__":
    main()
