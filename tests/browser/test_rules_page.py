import re

import pytest
from playwright.sync_api import expect

import engine


def test_a_state_shows_its_equation_which_follows_the_keys_and_a_slider(app):
    app.open("chains")
    equation = app.page.locator(".sq-equation")
    app.page.get_by_role("button", name="down = 2, with probability").click()
    expect(equation).to_contain_text("0.2126 = 0.2126")
    app.page.keyboard.press("ArrowRight")
    expect(equation).to_contain_text("(0.5 + 0.2) π(3)")
    app.page.get_by_role("slider", name="repairers").press("ArrowRight")
    expect(equation).to_contain_text("(0.75 + 0.2) π(3)")
    expect(app.field("Rules")).to_have_value(re.compile("^c = 3 from 1 to 5"))


def test_typed_rules_are_solved_and_their_diagram_is_saved(app):
    app.open("chains")
    app.type("Rules", "state n in 0..\njoin: n -> n + 1 at 3 / (n + 1)\nserve: n -> n - 1 at min(n, 2)")
    expect(app.metric("Flow of join")).to_be_visible()
    app.settle()
    saved = app.download("diagram.svg").path().read_text(encoding="utf-8")
    assert saved.startswith("<svg") and ">join<" in saved


def test_the_rules_survive_a_visit_to_the_task_view_and_can_be_edited_there(app):
    app.open("chains")
    text = app.field("Rules").input_value()
    for changed in (text.replace("c = 2", "c = 3"), text.replace("c = 2", "c = 4")):
        app.click("Task")
        expect(app.sidebar.get_by_role("textbox", name="Rules")).to_have_value(text)
        app.settle()
        app.type("Rules", changed)
        app.settle()
        app.click("Answers")
        expect(app.main.get_by_role("textbox", name="Rules")).to_have_value(changed)
        app.settle()
        text = changed
    assert app.main.get_by_test_id("stAlert").count() == 0


def drag(app, label, share):
    """Press the mouse on a slider, and move it to this share of the track without letting go."""
    box = app.page.get_by_role("slider", name=label).bounding_box()
    middle = box["y"] + box["height"] / 2
    app.page.mouse.move(box["x"] + box["width"] / 2, middle)
    app.page.mouse.down()
    app.page.mouse.move(box["x"] + share * box["width"], middle, steps=4)


def test_the_page_follows_a_drag_of_one_slider_straight_after_another(app):
    app.open("chains")
    drag(app, "repairers", 1)
    app.page.mouse.up()
    drag(app, "mean time to fail", 1)
    # With a repairer each, every machine is down for 4 of 4 + 40 units of time.
    expect(app.card("Mean of down").locator(".sq-value .sq-previewed")).to_have_text("0.4545")
    expect(app.page.get_by_role("button", name="down = 0, with probability 0.62")).to_be_visible()
    first_bar = "plot => plot.data[0].y[0]"
    assert app.plot("variable-0").evaluate(first_bar) == pytest.approx((40 / 44) ** 5)
    expect(app.field("Rules")).to_have_css("opacity", "0.35")
    app.page.mouse.up()
    expect(app.metric("Mean of down")).to_have_text("0.4545")
    expect(app.page.locator(".sq-previewed, .sq-ahead, [data-behind]")).to_have_count(0)
    assert "life = 40 from" in app.field("Rules").input_value()


def test_a_drag_into_overload_dims_the_answers_and_long_lines_are_not_clipped(app):
    lines = ["a = -1 from -2 to 2", "state n in 0..", "n -> n + 1 at 3 + a", "n -> n - 1 at 4  # " + "long " * 150]
    app.open("chains", engine.Rules("\n".join(lines)))
    fits = "box => box.scrollWidth <= box.clientWidth && box.scrollHeight <= box.clientHeight + 1"
    assert app.field("Rules").evaluate(fits)
    drag(app, "a", 0)
    expect(app.card("Mean of n").locator(".sq-value .sq-previewed")).to_have_text("0.3333")
    app.page.mouse.move(600, 300)
    expect(app.page.locator(".sq-previewed", has_text="The chain is unstable")).to_be_visible()
    expect(app.page.locator(".sq-diagram")).to_have_css("opacity", "0.35")
    expect(app.card("Mean of n").locator(".sq-value [data-live]")).to_have_css("opacity", "0.35")
    app.page.mouse.up()


def test_what_if_is_opened_on_the_rules(app):
    app.open("chains")
    app.page.get_by_role("button", name="What if: size").click()
    expect(app.page).to_have_title("What if · spectralq")
    expect(app.main).to_contain_text("Rules: machine repair")
