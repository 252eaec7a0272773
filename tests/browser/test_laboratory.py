import re

import numpy as np
from playwright.sync_api import expect

import engine
from engine import roots
from engine.formats import pack_data

FULL = re.compile("[1-9]")


def maps_asked_for(page):
    tokens = set()
    page.on("request", lambda request: tokens.update(re.findall(r"/backdrop/([^/]+)/", request.url)))
    return tokens


def test_a_click_draws_newtons_path_and_leaves_the_map_alone(app):
    maps = maps_asked_for(app.page)
    app.open("newton", engine.example("ring"))
    app.click("Unit disc")
    expect(app.field("Start z")).to_have_value("0.4 + 0.3i")
    app.settle()
    expect(app.plane).to_have_count(1)
    expect(app.plane).to_have_attribute("data-level", FULL)
    before = set(maps)

    app.page.mouse.click(*app.pixel_of(0.4 - 0.35j))
    expect(app.main).to_contain_text("Reached zero 3")
    app.page.wait_for_function("document.querySelector('.sq-square .js-plotly-plot').data[2].y[0] < 0")
    path = app.trace("path")
    assert abs(path[0] - (0.4 - 0.35j)) < 0.01
    assert np.allclose(path, roots.newton(engine.QueueEquation(engine.example("ring"), "z"), path[0]).path(0))

    app.drag(0.4 - 0.35j, -0.7 + 0.3j)
    expect(app.main).to_contain_text("Reached a zero outside the unit disc")
    app.type("Start z", "0.9")
    expect(app.main).to_contain_text("Reached zero 1")
    assert maps == before


def test_a_zoom_recomputes_the_map_and_survives_a_change_of_load(app):
    maps = maps_asked_for(app.page)
    app.open("newton", engine.example("mmpp2"))
    app.plane.get_by_role("button", name="Zoom").click()
    with app.page.expect_request(lambda request: "/backdrop/" in request.url and request.url.endswith("/1")):
        app.drag(-3 + 2j, -1 + 0j)
    expect(app.plane).to_have_attribute("data-level", FULL)
    zoomed = app.window()
    assert np.allclose(zoomed, [[-3, -1], [0, 2]], atol=0.1)

    with app.page.expect_request(lambda request: "/backdrop/" in request.url and request.url.endswith("/1")):
        app.nudge_load("End")
    expect(app.plane).to_have_attribute("data-level", FULL)
    picture = app.plane.locator(".js-plotly-plot").evaluate("p => p.layout.images.map(i => [i.x, i.y])[0]")
    assert np.allclose(app.window(), zoomed)
    assert np.allclose(picture, [zoomed[0][0], zoomed[1][1]])
    assert len(maps) == 3


def test_the_papers_250_points_miss_two_zeros(app):
    app.open("newton", engine.example("mm1"))
    app.click("From the paper")
    app.click("Table 4: 250 points miss two zeros")
    expect(app.metric("Zeros found")).to_have_text("49 of 51")
    expect(app.main).to_contain_text("Missed zeros")
    app.click("Deflation")
    expect(app.metric("Zeros found")).to_have_text("51 of 51")


def test_durand_kerner_plays_scrubs_and_follows_a_dragged_start(app):
    app.open("durand_kerner")
    expect(app.metric("Zeros found")).to_have_text("10 of 10")
    app.type("Stages K", "3")
    caption = app.plane.locator("output")
    expect(caption).to_contain_text("stage 3 of 3")
    app.plane.get_by_role("slider", name="Scrub").fill("12")
    expect(caption).to_have_text("Step 12 · stage 2 of 3")
    app.plane.get_by_role("button", name="Play").click()
    expect(caption).to_contain_text("stage 3 of 3")

    app.drag(engine.QueueEquation(engine.example("model1")).eigenvalue_starts()[9], -5 + 2j)
    expect(app.page.get_by_role("button", name="Reset starts")).to_be_visible()
    app.page.wait_for_function("document.querySelector('.sq-square .js-plotly-plot').data[10].y[0] > 1.9")


def test_a_failure_of_the_experiment_opens_with_a_click(app):
    app.open(f"durand_kerner?view={pack_data({'dk.draws': 10})}")
    app.click("Model 2's experiment")
    app.page.get_by_role("button", name=re.compile(r"Draw \d")).first.click()
    expect(app.metric("Zeros found")).to_have_text(re.compile(r"^\d of 10"))
    assert app.linked_model().arrivals.tag == "random_switching"


def test_a_click_on_one_plane_moves_the_paths_on_both(app):
    app.open("newton", engine.example("semi-markov"))
    expect(app.plane).to_have_count(2)
    app.type("Start (z, α)", "0.9 + 0.1i, -0.6")
    expect(app.main).to_contain_text("Reached zero 3")
    box = app.plane.last.locator(".nsewdrag").bounding_box()
    app.page.mouse.click(box["x"] + 0.94 * box["width"], box["y"] + box["height"] / 2)
    expect(app.main).to_contain_text("Reached zero 1")
    expect(app.field("Start (z, α)")).to_have_value(re.compile(r"^0\.9 \+ 0\.1i, "))


def test_a_typed_function_is_explained_aimed_and_sent(app, other):
    app.open("newton", engine.example("mm1")).click("Your own function")
    app.type("Function of z", "a = 1 from 0 to 2\nz^2 - a")
    app.type("Start z", "0.1 + 0.1i")
    expect(app.main).to_contain_text(
        "Reached zero 1, z = 1. Step 1 (red) decided it: it began 0.14 from the critical point 0"
    )
    app.click("Aim at")
    app.click("Zero 2")
    expect(app.main).to_contain_text("Reached zero 2")
    app.settle()
    other.page.goto(app.page.url)
    expect(other.main).to_contain_text("Reached zero 2, z = −1")
    expect(other.field("Function of z")).to_have_value("a = 1 from 0 to 2\nz^2 - a")


def test_typed_starts_follow_a_drag_and_a_remedy_mends_them(app):
    app.open("durand_kerner", engine.example("mmpp2"))
    app.page.get_by_role("button", name="More").last.click()
    app.type("Your own 2 starts", "-1 + i, -1 + i")
    expect(app.main).to_contain_text("Some starts coincide")
    app.page.keyboard.press("Escape")
    app.page.get_by_role("button", name="Resetting the starts finds all 2").click()
    expect(app.metric("Zeros found")).to_have_text("2 of 2")

    app.page.get_by_role("button", name="More").last.click()
    app.type("Your own 2 starts", "-0.25, -2 + 0.5i")
    expect(app.page.get_by_role("button", name="Reset starts")).to_be_attached()
    app.page.keyboard.press("Escape")
    app.settle()
    app.drag(-2 + 0.5j, -1.5 + 0.25j)
    app.page.get_by_role("button", name="More").last.click()
    expect(app.field("Your own 2 starts")).to_have_value(re.compile(r"^−0\.25, −1\.[45]"))
