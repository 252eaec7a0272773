"""What only a browser can tell: whether things fit, can be read, and can be reached by a finger."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import engine
from tests.browser.driver import TIMEOUT, Dashboard
from ui.views.lessons.course import LESSONS

BROKEN_WORDS = """main => {
    const walker = document.createTreeWalker(main, NodeFilter.SHOW_TEXT), range = document.createRange(), broken = [];
    while (walker.nextNode()) {
        for (const word of walker.currentNode.data.matchAll(/[\\w.]+/g)) {
            range.setStart(walker.currentNode, word.index);
            range.setEnd(walker.currentNode, word.index + word[0].length);
            if (range.getClientRects().length > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""


@pytest.fixture
def phone(browser, server):
    with browser.new_context(viewport={"width": 390, "height": 664}, has_touch=True, is_mobile=True) as context:
        context.set_default_timeout(TIMEOUT)
        yield Dashboard(context.new_page(), server)


def distance_scrolled_by_a_swipe(app, figure):
    figure.evaluate("figure => figure.scrollIntoView({block: 'center'})")
    before = app.main.evaluate("main => main.scrollTop")
    box = figure.bounding_box()
    finger = app.page.context.new_cdp_session(app.page)
    for step in range(6):
        point = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2 + 20 * step}
        finger.send("Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": [point]})
        app.page.wait_for_timeout(30)
    app.page.wait_for_timeout(300)  # the finger rests; a fling would go on scrolling, and swallow the next tap
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    return before - app.main.evaluate("main => main.scrollTop")


def choose_lesson(app, name):
    lesson = LESSONS[name]
    app.page.get_by_test_id("stExpandSidebarButton").tap()
    app.sidebar.get_by_role("button", name=lesson.title).tap()
    expect(app.sidebar).not_to_be_in_viewport()
    expect(app.main.get_by_role("heading", level=1)).to_have_text(lesson.question)
    app.settle()


def test_a_phone_shows_the_chosen_lesson_its_verdict_and_its_whole_formulas(phone):
    phone.open("lessons")
    for name in ("erlang-loss", "burstiness", "aliasing", "fluid"):
        choose_lesson(phone, name)
        phone.main.locator(".st-key-predicting [role=radiogroup] label").first.tap()
        phone.main.get_by_role("button", name="Do it for me").tap()
        expect(phone.main.get_by_test_id("stAlert")).to_be_in_viewport(ratio=1)
        formulas = phone.main.locator(".katex-display")
        expect(formulas.first).to_be_visible()
        assert formulas.evaluate_all("all => Math.max(...all.map(one => one.scrollWidth - one.clientWidth))") == 0
    assert distance_scrolled_by_a_swipe(phone, phone.plot("lesson")) > 40
    for name in ("basins", "continuation"):
        choose_lesson(phone, name)
        assert distance_scrolled_by_a_swipe(phone, phone.plane.locator(".nsewdrag")) > 40


def test_arrivals_breaks_no_word_on_a_projector(app):
    app.page.set_viewport_size({"width": 1024, "height": 768})
    app.open("arrivals", engine.example("model1"))
    assert app.main.evaluate(BROKEN_WORDS) == []


def luminance(colour):
    channels = np.array(re.findall(r"[\d.]+", colour)[:3], float) / 255
    linear = np.where(channels <= 0.04045, channels / 12.92, ((channels + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def contrast(button):
    colours = button.evaluate("one => [getComputedStyle(one).color, getComputedStyle(one).backgroundColor]")
    darker, lighter = sorted(map(luminance, colours))
    return (lighter + 0.05) / (darker + 0.05)


def test_a_primary_button_can_be_read_in_the_dark(app):
    app.page.emulate_media(color_scheme="dark")
    try:
        app.open("what_if", engine.example("impatient-callers"))
        button = app.main.get_by_role("button", name="Get the report")
        assert contrast(button) > 4.5
        button.hover()
        assert contrast(button) > 4.5
    finally:
        app.page.emulate_media(color_scheme="null")


def test_the_toolbar_of_a_papers_figure_is_clear_of_the_text_above_it(app):
    app.open("papers?exhibit=newton-table-6")
    sentence = app.main.locator("p", has_text="The table is right").bounding_box()
    assert app.plot("paper-z").locator(".modebar").bounding_box()["y"] >= sentence["y"] + sentence["height"]


def test_a_saved_heat_map_names_its_measure_and_its_model(app):
    app.open("what_if", engine.example("mm1"))
    app.click("Sweep")
    app.pick("And, as a heat map", "Servers")
    expect(app.plot("sweep").locator(".hm")).to_be_attached()
    app.plot("sweep").hover()
    saved = app.download("Save as SVG").path().read_text("utf-8")
    assert re.search(r">Mean [\w ]+ against load ρ and servers", saved)
    assert "M/M/1 (" in saved
