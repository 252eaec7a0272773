"""A newcomer's wait for the first figure, with an empty browser cache, over the wait for a bare Streamlit page."""

import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from playwright.sync_api import sync_playwright

from tests.browser.driver import QUIET, find_chromium
from tests.server import serving

_VISITS = 5
_BARE_PAGE = 'import streamlit as st\n\nst.title("Bare")\n'
_OPTIONS = "--server.address=127.0.0.1", "--server.headless=true", "--browser.gatherUsageStats=false"
# Notes when the element first exists, counted from the start of the navigation.
_STOPWATCH = """new MutationObserver((_, observer) => {
  if (!document.querySelector("%s")) return;
  observer.disconnect();
  requestAnimationFrame(() => (window.shownAt = performance.now() / 1000));
}).observe(document, { childList: true, subtree: true });
performance.setResourceTimingBufferSize(2000);"""
_MEGABYTES = "performance.getEntriesByType('resource').reduce((sum, entry) => sum + entry.transferSize, 0) / 1e6"


def run() -> None:
    """Print the times of the first visitor after each server has started, and the medians of later newcomers."""
    chromium = find_chromium()
    if not chromium:
        print("skipped: Chromium was not found")
        return
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        Path(folder, "bare.py").write_text(_BARE_PAGE, encoding="utf-8")
        command = sys.executable, "-m", "streamlit", "run", "bare.py", "--server.port={port}", *_OPTIONS
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        with serving(*command, cwd=folder) as bare_url, serving() as url:
            pages = {"bare": (bare_url, "h1"), "ours": (url, ".js-plotly-plot .point")}
            visits = [{name: _visit(browser, *page) for name, page in pages.items()} for _ in range(_VISITS + 1)]
    for title, chosen in (("the server's first visitor", visits[:1]), (f"later ones, median of {_VISITS}", visits[1:])):
        bare, ours = (median(visit[name][0] for visit in chosen) for name in pages)
        print(f"{title:28} {ours:.2f} s, against {bare:.2f} s: {ours / bare:.1f} times")
    print(", ".join(f"{name} {megabytes:.1f} MB" for name, (_, megabytes) in visits[-1].items()))


def _visit(browser: Any, url: str, selector: str) -> tuple[float, float]:
    """Return the seconds until a new browser shows the element, and the megabytes that it has fetched by then."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        page = context.new_page()
        page.add_init_script(_STOPWATCH % selector)
        page.goto(url)
        page.wait_for_function("window.shownAt", polling=200)
        return page.evaluate("window.shownAt"), page.evaluate(_MEGABYTES)
