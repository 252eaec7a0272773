import re
from xml.etree import ElementTree

import pandas as pd
from PIL import Image
from playwright.sync_api import expect

import engine

NAME = "=1+1 <b>x</b></script> **y**"


def curves(app):
    return app.plot("compare-lengths").evaluate("plot => plot.data.map(trace => trace.y[1])")


def test_scenarios_are_pinned_compared_exported_and_reopened_from_their_link(app, other, tmp_path):
    app.open("what_if", engine.example("mm1")).click("Compare")
    app.type("Name", NAME)
    app.settle()
    app.click("Pin this queue")
    expect(app.page.locator(".st-key-close0")).to_be_visible()
    app.pick("Start from an example", "M/D/1")
    expect(app.main).to_contain_text("The current queue")
    app.settle()
    app.click("Pin this queue")
    expect(app.page.locator(".st-key-close1")).to_be_visible()
    app.go_to("Tails")
    app.go_to("What if")
    expect(app.page.locator(".st-key-legend")).to_contain_text(NAME)
    app.settle()
    frame = pd.read_csv(app.download("comparison.csv").path(), index_col=0)
    assert list(frame) == [f"'{NAME}", "M/D/1"]
    assert frame.loc["Result: Mean wait"].astype(float).round(9).tolist() == [3.2, 1.6]
    assert "Input: Service law" in frame.index
    assert "Input: Load ρ" not in frame.index
    app.plot("compare-waits").hover()
    svg = app.download("Save as SVG", app.plot("compare-waits")).path().read_text(encoding="utf-8")
    words = ElementTree.fromstring(svg).itertext()
    assert {NAME, "M/D/1", "P(wait > t) against time t"} <= set(words)
    png = Image.open(app.download("Save as PNG", app.plot("compare-waits")).path())
    assert png.size == (1920, 1080)
    app.download("report.html").save_as(tmp_path / "report.html")

    other.page.goto(app.page.url)
    expect(other.plot("compare-lengths").locator(".trace")).to_have_count(2)
    assert curves(other) == curves(app)
    other.page.goto(f"{app.url}/_stcore/health")
    other.page.set_content((tmp_path / "report.html").read_text(encoding="utf-8"))
    expect(other.page.locator(".js-plotly-plot")).to_have_count(3)
    buttons = other.page.locator(".modebar-btn").evaluate_all("all => all.map(one => one.dataset.title).join()")
    assert "Zoom" in buttons
    assert not re.search("cloud|share|studio", buttons, re.IGNORECASE)
    expect(other.page.locator("h2").first).to_have_text(NAME)
    expect(other.page.locator(".legendtext").first).to_have_text(NAME)
    expect(other.page.locator(".legendtext").filter(has_text="trace")).to_have_count(0)
