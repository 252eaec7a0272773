"""Uses the dashboard as a person would."""

import os
import shutil
from urllib.parse import parse_qs, urlparse

from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect

from engine.formats import link
from ui.state.navigation import PAGES

# In milliseconds. The dashboard's workers have a low priority, so on a busy machine they take ten times as long.
TIMEOUT = 120_000
expect.set_options(timeout=TIMEOUT)

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
QUIET += ["--disable-gpu", "--disable-software-rasterizer"]  # an emulated graphics card only costs time


def find_chromium():
    names = [
        os.environ.get("SPECTRALQ_CHROMIUM"),
        "chromium-headless-shell",
        "chromium",
        "chromium-browser",
        "google-chrome",
    ]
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
        if menu := PAGES[title].menu:
            self.page.get_by_test_id("stTopNavSection").filter(has_text=menu).locator("visible=true").click()
        self.page.get_by_role("menuitem" if menu else "link", name=title).click()
        expect(self.page).to_have_title(f"{title} · spectralq")
        self.settle()

    def pick(self, label, option):
        """Choose from a menu. A run that ends meanwhile may close it, and a person would then open it again."""
        box = self.page.get_by_role("combobox", name=label)

        def choose(timeout=None):
            box.click()
            box.fill(option)
            self.page.get_by_role("option", name=option).first.click(timeout=timeout)

        try:
            choose(timeout=5000)
        except PlaywrightTimeout:
            self.settle()
            box.blur()
            choose()
        self.settle()

    def field(self, label):
        return self.page.get_by_role("textbox", name=label).or_(self.page.get_by_role("spinbutton", name=label))

    def fill(self, box, text):
        """Replace what a box holds, without sending it.

        Streamlit shows a new box empty and gives it its value a moment later. A value that arrives between Playwright's
        selecting and its typing undoes the selection, so that the text is appended. A person would type it again.
        """
        box.evaluate("() => new Promise(done => requestIdleCallback(done, {timeout: 2000}))")
        box.fill(text)
        if box.input_value() != text:
            box.fill(text)
        expect(box).to_have_value(text)

    def type(self, label, text):
        self.fill(self.field(label), text)
        self.field(label).blur()

    @property
    def slider(self):
        return self.page.get_by_role("slider", name="Load")

    def nudge_load(self, key):
        self.slider.press(key)

    def slider_pixel(self, load):
        """Where the middle of the slider's thumb is on the screen at this load."""
        box = self.slider.bounding_box()
        least, most = (float(self.slider.get_attribute(end)) for end in ("min", "max"))
        thumb = self.slider.evaluate("input => parseFloat(getComputedStyle(input).getPropertyValue('--thumb'))")
        share = (load - least) / (most - least)
        return box["x"] + thumb / 2 + share * (box["width"] - thumb), box["y"] + box["height"] / 2

    def slide_load(self, load):
        """Click the slider's track at about this load."""
        self.page.mouse.click(*self.slider_pixel(load))

    def grab_slider(self):
        """Press the mouse on the slider's thumb, and say where that is."""
        place = self.slider_pixel(float(self.slider.input_value()))
        self.page.mouse.move(*place)
        self.page.mouse.down()
        return place

    @property
    def slider_label(self):
        return self.page.locator(".sq-load")

    def card(self, label):
        return self.page.locator(".sq-number").filter(has=self.page.locator(".sq-label", has_text=label)).first

    def metric(self, label):
        """The page's own value of a headline number, even while a preview hides it."""
        return self.card(label).locator(".sq-value .sq-settled")

    def plot(self, key):
        return self.page.locator(f".st-key-chart-{key} .js-plotly-plot")

    def click(self, text):
        self.page.get_by_text(text, exact=True).first.click()

    def download(self, label, within=None):
        with self.page.expect_download() as download:
            (within or self.page).get_by_role("button", name=label).click()
        return download.value

    def upload(self, name, text, within=None):
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        (within or self.page).locator("input[type=file]").set_input_files(file)

    @property
    def plane(self):
        return self.page.locator(".sq-square")

    def pixel_of(self, z):
        """Where a point of the complex plane is on the screen."""
        (left, right), (bottom, top) = self.window()
        box = self.plane.locator(".nsewdrag").bounding_box()
        across, down = (z.real - left) / (right - left), (top - z.imag) / (top - bottom)
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def window(self):
        return self.plane.locator(".js-plotly-plot").evaluate("p => [p.layout.xaxis.range, p.layout.yaxis.range]")

    def trace(self, name):
        found = self.plane.locator(".js-plotly-plot").evaluate("(p, name) => p.data.find(t => t.name == name)", name)
        return [complex(x, y) for x, y in zip(found["x"], found["y"], strict=True)]

    def drag(self, start, end):
        source, target = self.pixel_of(start), self.pixel_of(end)
        self.page.mouse.move(*source)
        self.page.mouse.down()
        self.page.mouse.move(*target, steps=6)
        self.page.mouse.up()

    def linked_model(self):
        return link.unpack(parse_qs(urlparse(self.page.url).query)["model"][0])
