"""The load slider and the headline numbers, by mouse, keyboard and touch."""

import pytest
from playwright.sync_api import expect

import engine
from tests.browser.driver import Dashboard

MM1 = engine.example("mm1").replace(load=0.5, name="")
# The words and numbers of the cards that are broken across lines, or that stick out.
BROKEN = r"""() => [...document.querySelectorAll(".sq-number")].flatMap((card) => {
  const texts = document.createTreeWalker(card, NodeFilter.SHOW_TEXT);
  const broken = [];
  while (texts.nextNode()) {
    if (texts.currentNode.parentElement.closest(".sq-help")) continue;
    for (const word of texts.currentNode.data.matchAll(/\S+( × \S+)?/g)) {
      const range = new Range();
      range.setStart(texts.currentNode, word.index);
      range.setEnd(texts.currentNode, word.index + word[0].length);
      const lines = [...range.getClientRects()];
      if (lines.length > 1 || lines[0].right > card.getBoundingClientRect().right) broken.push(word[0]);
    }
  }
  return broken;
})"""


@pytest.fixture
def touched(browser, server):
    context = browser.new_context(has_touch=True, viewport={"width": 1024, "height": 768})
    yield Dashboard(context.new_page(), server)
    context.close()


def test_keys_move_the_slider_and_its_last_move_is_not_made_again(app):
    app.open(model=MM1)
    for _ in range(3):
        app.nudge_load("ArrowRight")
    expect(app.field("Load ρ")).to_have_value("0.503")
    expect(app.slider).to_be_focused()
    expect(app.slider).to_have_attribute("aria-valuetext", "0.503")
    app.type("Load ρ", "0.75")
    expect(app.slider_label).to_have_text("0.750")
    app.go_to("Priorities")
    app.nudge_load("End")
    expect(app.field("Load ρ")).to_have_value("0.99")
    app.go_to("Queue")
    expect(app.metric("Mean number")).to_have_text("3")


def test_a_release_survives_the_edit_that_follows_it_at_once(app):
    app.open(model=MM1)
    app.nudge_load("End")
    app.field("Rate λ").fill("2")
    app.field("Rate λ").press("Enter")
    expect(app.metric("Mean wait")).to_have_text("499")
    expect(app.field("Load ρ")).to_have_value("0.999")
    expect(app.page.locator(".sq-previewed, .sq-ahead")).to_have_count(0)


def test_the_run_of_one_release_does_not_disturb_the_next_drag(app):
    app.open(model=MM1)
    app.slide_load(0.8)
    app.grab_slider()
    app.page.mouse.move(*app.slider_pixel(0.2))
    expect(app.metric("Mean number")).not_to_have_text("1")
    app.settle()
    load = float(app.slider_label.inner_text())
    assert load == pytest.approx(0.2, abs=0.01)
    expect(app.card("Mean number").locator(".sq-fitted:visible")).to_have_text(f"{load / (1 - load):.4g}")
    expect(app.page.locator(".sq-mean")).to_have_text(f"Mean service time = {load:g}")
    for box in ("Load ρ", "Mean service time"):
        expect(app.field(box)).to_have_css("opacity", "0.35")
    app.page.mouse.up()
    expect(app.field("Load ρ")).to_have_value(f"{load:g}")
    expect(app.field("Load ρ")).to_have_css("opacity", "1")


def test_a_finger_drags_the_slider_and_opens_a_tooltip(touched):
    app = touched.open(model=MM1)
    screen = app.page.context.new_cdp_session(app.page)
    for kind, load in ("touchStart", 0.5), ("touchMove", 0.6), ("touchMove", 0.7), ("touchMove", 0.8):
        x, y = app.slider_pixel(load)
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    expect(app.page.locator(".sq-previewed")).not_to_have_count(0)
    assert app.linked_model().load == 0.5
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(app.page.locator(".sq-previewed")).to_have_count(0)
    assert app.linked_model().load == pytest.approx(0.8, abs=0.01)
    app.settle()
    app.card("Mean wait").get_by_role("button").tap()
    expect(app.page.get_by_role("tooltip")).to_contain_text("until its service begins")


@pytest.mark.parametrize("width", [1024, 390])
def test_the_cards_break_no_word_and_the_keyboard_opens_their_tooltips(app, width):
    app.page.set_viewport_size({"width": width, "height": 768})
    app.open(model=engine.Queue(engine.Poisson(1), engine.Exponential(), 0.1, servers=20))
    expect(app.metric("Probability of waiting")).to_contain_text("× 10⁻")
    assert app.page.evaluate(BROKEN) == []
    buttons = app.page.get_by_role("button", name="Meaning of")
    tooltip = app.page.get_by_role("tooltip")
    buttons.first.focus()
    for button in buttons.all()[1:]:
        app.page.keyboard.press("Tab")
        expect(tooltip).to_be_in_viewport(ratio=1)
        expect(button).to_have_accessible_description(tooltip.inner_text())
    app.page.keyboard.press("Escape")
    expect(tooltip).to_have_count(0)


@pytest.mark.parametrize(("path", "last"), [("tails", "Response time"), ("arrivals", "Mean batch")])
def test_numbers_in_narrow_columns_are_not_broken(app, path, last):
    app.page.set_viewport_size({"width": 1024, "height": 768})
    app.open(path)
    expect(app.metric(last)).to_be_visible()
    assert app.page.evaluate(BROKEN) == []
