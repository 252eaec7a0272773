from playwright.sync_api import expect

import engine


def test_a_lesson_has_a_link_keeps_the_users_model_and_opens_its_own(app):
    own = engine.example("mm1").replace(load=0.9, name="")
    app.open(model=own)
    app.go_to("Lessons")
    app.click("9. Same rate, different queue")
    app.click("Next: Departures and time averages")
    expect(app.page.get_by_role("heading", name="departing customer")).to_be_in_viewport()
    axis = "plot => plot.layout.xaxis.range[1]"
    app.plot("lesson").hover()
    app.page.get_by_role("button", name="Reset axes").click()
    assert app.plot("lesson").evaluate(axis) > 19  # not the axis of the lesson before
    expect(app.metric("after a departure")).to_have_text("40.0%")
    assert "lesson=departures" in app.page.url
    app.page.reload()
    app.click("less often than the time average")
    app.click("Do it for me")
    expect(app.main.get_by_test_id("stAlert")).to_contain_text("Right.")
    assert app.linked_model() == own

    app.click("Open this model on the Tails page")
    expect(app.page).to_have_title("Tails · spectralq")
    expect(app.page.get_by_role("slider", name="Load")).to_have_value("0.6")
    app.settle()
    assert list(app.linked_model().arrivals.D) == [0, 8]
    app.page.go_back()
    expect(app.metric("after a departure")).to_be_visible()
    assert app.linked_model() == own


def test_on_a_phone_a_figure_is_seen_with_its_sliders_and_a_table_is_whole(app):
    app.page.set_viewport_size({"width": 390, "height": 664})  # what a phone's browser leaves of its screen
    app.open("lessons")
    app.page.locator(".st-key-trying").evaluate("controls => controls.scrollIntoView(false)")
    expect(app.plot("lesson")).to_be_in_viewport(ratio=1)
    assert app.plot("lesson").bounding_box()["y"] > app.page.get_by_test_id("stHeader").bounding_box()["height"]
    app.page.goto(f"{app.url}/papers?exhibit=newton-table-1")
    assert app.page.locator(".sq-digits").evaluate("table => table.scrollWidth - table.clientWidth") == 0
