import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import engine
from tests.formats.test_matrix_files import D0, D1, FILES


def upload(app, name, data):
    app.main.locator("input[type=file]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})


def solve(app):
    app.settle()
    app.click("Use it, and solve the queue")
    expect(app.metric("Mean number")).to_be_visible()
    app.settle()


def test_a_paste_reaches_a_solved_queue_and_its_link_opens_in_a_new_browser(app, other):
    app.open("arrivals").click("Paste or load")
    app.type("Paste your matrices", "D0 =\n 1.0e+02 *\n -0.0333 0.0100\n 0 -0.0100\nD1 =\n 2.3333 0\n 1 0")
    expect(app.main).to_contain_text("taken as rounding")
    solve(app)
    mean = app.metric("Mean number").inner_text()
    app.click("Save or share")
    address = app.page.get_by_role("dialog").locator("code").first.inner_text()
    other.page.goto(address)
    expect(other.metric("Mean number")).to_have_text(mean)
    assert other.linked_model().arrivals.D[1].tolist() == [[2.3333, 0], [1, 0]]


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


def test_a_log_dropped_on_open_is_fitted_and_keeps_its_durations(app):
    rng = np.random.default_rng(0)
    stamps = pd.Timestamp("2026-03-14 09:00") + pd.to_timedelta(np.cumsum(rng.exponential(20, 3000)).round(), "ms")
    log = pd.DataFrame({"time": stamps.floor("s"), "took_ms": 35}).to_csv(index=False)
    app.open().click("Open")
    app.upload("a.csv", log)
    expect(app.metric("Arrivals")).to_have_text("3,000")
    expect(app.main).to_contain_text("burstiness below 1 s is unknown")
    app.page.keyboard.press("Escape")
    app.click("Phases and seed")
    app.type("Phases", "1")
    app.settle()
    app.click("Fit a model")
    expect(app.main).to_contain_text("halves")
    app.settle()
    app.click("Use it, and solve the queue")
    expect(app.metric("Mean wait")).to_be_visible()
    model = app.linked_model()
    assert (model.name, model.time_unit, model.servers) == ("Fitted to a.csv", "s", 2)
    assert model.scaled_service.mean == pytest.approx(0.035)
    app.settle()
    app.page.go_back()
    expect(app.main).to_contain_text("Loaded: a.csv")
    expect(app.main).to_contain_text("halves")
    app.settle()
    app.page.reload()
    expect(app.main).to_contain_text("Loaded: a.csv")


def test_a_file_that_could_not_be_opened_is_not_tried_again(app):
    app.open("tails", engine.example("mmpp2")).click("Open")
    app.upload("notes.csv", "nothing,to\nread,here")
    expect(app.main).to_contain_text("The file could not be opened")
    app.page.keyboard.press("Escape")
    app.pick("Start from an example", "M/M/1")
    app.go_to("Arrivals")
    app.click("Paste or load")
    app.type("Paste your matrices", "D0 = [-2]; D1 = [2]")
    app.main.get_by_role("button", name="Use it").click()
    expect(app.metric("Mean wait")).to_be_visible()
    app.go_to("What if")
    expect(app.plot("sizing")).to_be_visible()
    expect(app.main).not_to_contain_text("could not be opened")
