import math
import sys
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import engine
from tests.browser.driver import Dashboard
from tests.server import serving


def test_the_first_screen_holds_the_headlines_and_three_figures(app):
    app.open()
    expect(app.metric("Mean number")).to_have_text("74.55")
    expect(app.metric("Decay rate")).to_have_text("1.007041")
    for key in ("z", "alpha", "tail"):
        expect(app.plot(key)).to_be_in_viewport(ratio=1)
    for key in ("z", "alpha"):
        expect(app.plot(key).locator(".subplot.xy .point")).to_have_count(10)
        rim = app.plot(key).locator(".js-fill").evaluate("rim => rim.getBBox().width / rim.getBBox().height")
        assert rim == pytest.approx(1, abs=0.01)

    app.click("g and G")
    with app.page.expect_download() as download:
        app.page.get_by_role("button", name="boundary-vector.csv").click()
    assert np.allclose(pd.read_csv(download.value.path())["g"], engine.solve(engine.example("model1")).g, rtol=1e-12)


def shown_metric(app, label):
    return app.card(label).locator(".sq-fitted:visible")


def test_the_page_follows_the_slider_and_its_release_changes_nothing(app):
    app.open()
    x, y = app.grab_slider()
    app.page.mouse.move(x + 20, y, steps=3)
    expect(app.page.locator(".sq-sketched")).not_to_have_count(0)
    app.page.mouse.move(x + 55, y)
    expect(app.page.locator("[data-live=about] > :visible")).to_contain_text("load 0.7")
    load = float(app.slider_label.inner_text())
    solution = engine.solve(engine.example("model1").replace(load=load))
    expect(shown_metric(app, "Mean number")).to_have_text(f"{solution.at_any_time.mean():.4g}")
    drawn = app.page.locator(".st-key-chart-z .sq").evaluate("root => root.figure.figure.data[1].x.at(-1)")
    assert drawn == pytest.approx(solution.zeros.z[-1].real)
    assert app.linked_model().load == 0.5

    before = app.main.screenshot()
    app.page.mouse.up()
    expect(app.page.locator(".sq-previewed, .sq-sketched")).to_have_count(0)
    assert app.linked_model().load == load
    first, second = (np.array(Image.open(BytesIO(png)).convert("L"), float) for png in (before, app.main.screenshot()))
    assert (abs(first - second) > 100).sum() < 50  # the edges of lines are smoothed a little differently


def test_the_tails_follow_the_slider_and_a_drag_back_to_the_start_restores_them(app):
    app.open("tails", engine.example("mm1").replace(load=0.5, name=""))
    answer, label = shown_metric(app, "Customers in the system"), app.slider_label
    x, y = app.grab_slider()
    app.page.mouse.move(x + 100, y)
    expect(label).not_to_have_text("0.500")
    expect(answer).to_have_text(str(math.ceil(math.log(1e-6, float(label.inner_text()))) - 1))
    expect(app.page.locator("[data-behind]")).to_have_count(0)
    app.page.mouse.move(x, y)
    app.page.mouse.up()
    expect(app.page.locator(".sq-previewed")).to_have_count(0)
    expect(answer).to_have_text("19")
    expect(app.field("Load ρ")).to_have_value("0.5")


def test_the_slider_looks_the_same_before_and_after_its_release_wherever_it_was_pressed(app):
    app.open(model=engine.example("mm1").replace(load=0.5))
    slider = app.page.locator(".sq-slider")
    look = "one => [one.querySelector('input').value, one.querySelector('.sq-load').offsetLeft]"
    for pressed, released in (0.2, 0.63), (0.9, -0.1):
        before = app.linked_model().load
        app.page.mouse.move(*app.slider_pixel(pressed))
        app.page.mouse.down()
        app.page.mouse.move(*app.slider_pixel(released), steps=3)
        expect(app.page.locator(".sq-previewed")).not_to_have_count(0)
        held = slider.evaluate(look)
        load = float(app.slider_label.inner_text())
        assert load == pytest.approx(max(released, 0.001), abs=0.03)
        assert app.linked_model().load == before  # Python has not been told yet
        app.page.mouse.up()
        expect(app.page.locator(".sq-previewed")).to_have_count(0)
        assert (slider.evaluate(look), app.linked_model().load) == (held, load)


def test_a_deep_link_to_a_fresh_server_keeps_its_model_and_the_first_edit(page):
    plain = (sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=true", "--server.port={port}")
    with serving(*plain) as url:
        app = Dashboard(page, url).open("tails", engine.example("mm1").replace(load=0.9, name=""))
        expect(app.metric("more than 100")).to_have_text("2.391 × 10⁻⁵")  # 0.9 ** 101
        app.nudge_load("End")
        expect(app.metric("more than 100")).to_have_text("0.9039")
        app.go_to("Queue")
        expect(app.metric("Mean number")).to_have_text("999")
        assert app.linked_model().load == 0.999


def test_own_matrices_with_a_mistake_on_the_way(app):
    app.open(model=engine.example("mm1"))
    app.pick("Arrivals", "Batch MAP")
    app.type("Batch sizes", "2")
    app.type("D[2]", "-1/2")
    expect(app.field("D[1]")).to_have_count(0)
    app.type("D[0]", "-0.5")
    expect(app.sidebar.get_by_role("alert")).to_contain_text("D[2]: row 1, column 1 is negative")
    expect(app.main.get_by_role("alert")).to_contain_text("last valid queue")

    app.go_to("Tails")
    expect(app.field("D[2]")).to_have_value("-1/2")
    app.type("D[2]", "1/2")
    expect(app.sidebar.get_by_role("alert")).to_have_count(0)
    app.go_to("Queue")
    expect(app.metric("Mean number")).to_have_text("6")  # ρ(1 + 2)/(2(1 − ρ)) for batches of two
    app.page.reload()
    expect(app.field("D[2]")).to_have_value("1/2")


def test_files_open_and_save_and_a_name_stays_text(app, tmp_path):
    name = "**a** <b>b</b> $x$ ![c](d) :red[e] :smile: www.example.com"
    model = engine.Queue(engine.Poisson(2), engine.Erlang(3), 0.12345, name=name)
    engine.save(model, tmp_path / "good.json")
    (tmp_path / "bad.json").write_text('{"format": 1,')
    app.open()
    app.click("Open")
    app.page.locator("input[type=file]").set_input_files(tmp_path / "bad.json")
    expect(app.main.get_by_role("alert")).to_contain_text("not valid JSON at line 1")
    app.page.locator("input[type=file]").set_input_files(tmp_path / "good.json")
    about = app.main.locator("[data-live=about]")
    expect(about).to_contain_text("load 0.12345")
    assert name in about.inner_text().replace("\u2060", "")
    expect(about.locator("a, img")).to_have_count(0)
    app.settle()
    app.page.keyboard.press("Escape")
    app.click("Save or share")
    with app.page.expect_download() as download:
        app.page.get_by_role("button", name="Save this queue").click()
    assert engine.load(download.value.path()) == model


def test_slow_work_shows_progress_and_gives_way_to_a_new_input(app):
    app.open(model=engine.Queue(engine.BirthDeathBatches(3), engine.Lognormal(2), 0.5))
    app.type("Top phase", "150")
    expect(app.main).to_contain_text("This model may take about")
    app.settle()
    app.click("Solve it")
    expect(app.page.get_by_test_id("stProgress")).to_be_visible()
    app.pick("Start from an example", "M/M/1")
    expect(app.metric("Mean number")).to_have_text("4")
    expect(app.page.get_by_test_id("stProgress")).to_have_count(0)


def test_back_undoes_an_edit_and_a_decimal_comma_is_a_point(app):
    app.open(model=engine.example("mm1"))
    app.field("Rate λ").select_text()
    app.field("Rate λ").press_sequentially("0,5\n")
    expect(app.metric("Mean wait")).to_have_text("6.4")
    app.page.go_back()
    expect(app.metric("Mean wait")).to_have_text("3.2")


def test_a_chain_opens_on_its_own_page_and_a_capacity_lets_the_load_pass_1(app):
    app.open(model=engine.example("qbd"))
    expect(app.page).to_have_title("Chains · spectralq")
    expect(app.metric("Mean level")).to_have_text("1.925")
    app.type("A[0]:", "1.2 0; 0 1.2")
    app.type("A[1]:", "-3.2 2; 0 -3.2")
    expect(app.sidebar.get_by_role("alert")).to_contain_text("unstable: its drift is +0.2")

    app.go_to("Queue")
    expect(app.metric("Mean number")).to_have_text("74.55")
    app.pick("Start from an example", "M/M/1")
    expect(app.metric("Mean number")).to_have_text("4")
    app.type("Capacity", "1")
    expect(app.metric("Fraction lost")).to_have_text("0.4444")
    app.settle()
    app.nudge_load("End")
    expect(app.metric("Fraction lost")).to_have_text("0.75")
    app.go_to("Newton")
    app.page.get_by_role("button", name="Use an infinite buffer").click()
    expect(app.plane).to_be_visible()
