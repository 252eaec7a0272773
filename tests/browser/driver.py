"""Uses the dashboard as a person would."""

import os
import shutil
from urllib.parse import parse_qs, urlparse

from playwright.sync_api import expect

from engine.formats import link

expect.set_options(timeout=45_000)

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def find_chromium():
    names = [os.environ.get("SPECTRALQ_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


class Dashboard:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.sidebar = page.get_by_test_id("stSidebar")
        self.main = page.get_by_test_id("stMain")

    def open(self, path="", model=None):
        self.page.goto(f"{self.url}/{path}" + (f"?model={link.pack(model)}" if model else ""))
        expect(self.page.locator(".js-plotly-plot .main-svg").first).to_be_visible()
        self.settle()
        return self

    def settle(self):
        expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
        expect(self.page.get_by_test_id("stSkeleton")).to_have_count(0)

    def go_to(self, title):
        self.page.get_by_role("link", name=title).click()
        expect(self.page).to_have_title(f"{title} · spectralq")
        self.settle()

    def pick(self, label, option):
        box = self.page.get_by_role("combobox", name=label)
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option).first.click()
        self.settle()

    def field(self, label):
        return self.page.get_by_role("textbox", name=label).or_(self.page.get_by_role("spinbutton", name=label))

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).blur()

    def nudge_load(self, key):
        self.page.get_by_role("slider", name="Load").press(key)

    def metric(self, label):
        return self.page.get_by_test_id("stMetric").filter(has_text=label).first.get_by_test_id("stMetricValue")

    def plot(self, key):
        return self.page.locator(f".st-key-{key} .js-plotly-plot")

    def linked_model(self):
        return link.unpack(parse_qs(urlparse(self.page.url).query)["model"][0])
