import numpy as np
from playwright.sync_api import expect

import engine
from tests.browser.driver import Dashboard
from tests.formats.test_matrix_files import D0, D1, FILES


def upload(app, name, data):
    app.main.locator("input[type=file]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})


def solve(app):
    app.settle()
    app.click("Use it, and solve the queue")
    expect(app.metric("Mean number")).to_be_visible()
    app.settle()


def test_a_paste_reaches_a_solved_queue_and_its_link_opens_in_a_new_browser(app, browser):
    app.open("arrivals").click("Paste or load")
    app.type("Paste your matrices", "D0 =\n 1.0e+02 *\n -0.0333 0.0100\n 0 -0.0100\nD1 =\n 2.3333 0\n 1 0")
    expect(app.main).to_contain_text("taken as rounding")
    solve(app)
    mean = app.metric("Mean number").inner_text()
    app.click("Save or share")
    address = app.page.get_by_role("dialog").locator("code").first.inner_text()
    other = Dashboard(browser.new_page(), app.url)
    other.page.goto(address)
    expect(other.metric("Mean number")).to_have_text(mean)
    assert other.linked_model().arrivals.D[1].tolist() == [[2.3333, 0], [1, 0]]
    other.page.close()


def test_the_editor_keeps_its_values_between_the_sidebar_and_the_page(app):
    app.open("", engine.Queue(engine.TwoPhaseMAP(1, 4, 0.3), engine.Exponential(), 0.5)).go_to("Arrivals")
    app.type("SCV", "9")
    expect(app.metric("SCV")).to_have_text("9")
    app.go_to("Queue")
    app.nudge_load("ArrowRight")
    expect(app.main).to_contain_text("load 0.501")
    app.settle()
    assert app.linked_model().arrivals == engine.TwoPhaseMAP(1, 9, 0.3)


def test_a_workbook_is_uploaded(app):
    app.open("arrivals").click("Paste or load")
    expect(app.main).to_contain_text("What was understood")
    upload(app, "rates.xlsx", FILES["sheets"])
    expect(app.main).to_contain_text("from rates.xlsx")
    solve(app)
    assert app.linked_model().arrivals == engine.BMAP({0: D0, 1: D1})


def test_a_trace_is_uploaded_and_fitted(app):
    app.open("arrivals").click("Fit a trace")
    expect(app.main).to_contain_text("synthetic")
    upload(app, "gaps.txt", "\n".join(map(str, np.random.default_rng(0).gamma(2, 0.25, 3000))).encode())
    expect(app.metric("Arrivals")).to_have_text("3,000")
    app.type("Phases", "2")
    app.settle()
    app.click("Fit a model")
    expect(app.main).to_contain_text("The mean wait")
    solve(app)
    assert app.linked_model().name == "Fitted to gaps.txt"
