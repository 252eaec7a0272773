import re

import pandas as pd
from playwright.sync_api import expect

import engine
from tests.browser.driver import Dashboard

NAME = "=1+1 <b>x</b></script> **y**"


def downloaded(app, label):
    with app.page.expect_download() as download:
        app.page.get_by_role("button", name=label).click()
    return download.value


def curves(app):
    return app.plot("compare-lengths").evaluate("plot => plot.data.map(trace => trace.y[1])")


def test_scenarios_are_pinned_compared_exported_and_reopened_from_their_link(app, browser, tmp_path):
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
    frame = pd.read_csv(downloaded(app, "comparison.csv").path(), index_col=0)
    assert list(frame) == [f"'{NAME}", "M/D/1"]
    assert frame.loc["Result: Mean wait"].astype(float).round(9).tolist() == [3.2, 1.6]
    assert "Input: Service law" in frame.index
    assert "Input: Load ρ" not in frame.index
    downloaded(app, "report.html").save_as(tmp_path / "report.html")

    other = Dashboard(browser.new_page(), app.url)
    other.page.goto(app.page.url)
    expect(other.plot("compare-lengths").locator(".trace")).to_have_count(2)
    assert curves(other) == curves(app)
    other.page.goto((tmp_path / "report.html").as_uri())
    expect(other.page.locator(".js-plotly-plot")).to_have_count(3)
    buttons = other.page.locator(".modebar-btn").evaluate_all("all => all.map(one => one.dataset.title).join()")
    assert "Zoom" in buttons
    assert not re.search("cloud|share|studio", buttons, re.IGNORECASE)
    expect(other.page.locator("h2").first).to_have_text(NAME)
    expect(other.page.locator(".legendtext").first).to_have_text(NAME)
    other.page.close()


def test_workers_for_400_bursty_requests_a_second_are_sized_without_arithmetic(app):
    app.open("what_if").click("Size")
    app.pick("Arrivals", "Bursts: how")
    app.type("Rate λ", "400 requests a second")
    expect(app.sidebar).to_contain_text("rate λ = 400/s")
    app.type("Mean service time", "35 ms")
    app.main.get_by_role("button", name="Use 15 servers").click()
    expect(app.main).to_contain_text("15 servers · times in seconds")
    app.type("At or below", "50 ms")
    expect(app.main).to_contain_text("P(W > 50 ms)")
    app.pick("Service law", "Lognormal")
    app.type("Its time", "200 ms")
    expect(app.sidebar).to_contain_text("mean 35 ms; SCV 1.413")
    app.settle()
    expect(app.metric("Fewest servers")).to_have_text("26")
    expect(app.metric("If it were Poisson")).to_have_text("17")
    expect(app.main).to_contain_text("The measure was simulated.")
