"""What was typed stays through reloads and Back."""

from playwright.sync_api import expect

import engine
from tests.browser.walk import Walk
from ui.views.lessons.course import LESSONS


def test_a_short_random_walk(app, other):
    walk = Walk(app, other, seed=1)
    walk.run(14)
    assert {"type", "go", "reload", "back", "mean waits compared"} <= walk.counts.keys()


def test_back_restores_a_typed_function(app):
    app.open("newton", engine.example("mm1")).click("Your own function")
    app.type("Function of z", "z^2 - 0.25")
    expect(app.main).to_contain_text("Your own function")
    app.pick("Start from an example", "")
    expect(app.field("Function of z")).not_to_have_value("z^2 - 0.25")
    app.page.go_back()
    expect(app.field("Function of z")).to_have_value("z^2 - 0.25")

    app.go_to("Tails")
    app.type("Load ρ", "0.3")
    expect(app.main).to_contain_text("Your own queue")
    app.page.go_back()
    expect(app.main).to_contain_text("Poisson arrivals and exponential service")
    app.settle()
    app.go_to("Newton")
    expect(app.field("Function of z")).to_have_value("z^2 - 0.25")


def test_a_students_work_stays_in_the_tab_and_out_of_the_link(app, other):
    name, lesson = next(iter(LESSONS.items()))
    app.open(f"lessons?lesson={name}")
    app.page.get_by_test_id("stRadio").locator("label").last.click()
    app.click("Do it for me")
    app.type("Your answer", f"{lesson.exercise.answer():.4g}")
    expect(app.main).to_contain_text("The computed answer is")
    app.settle()

    other.page.goto(app.page.url)
    expect(other.main).to_contain_text("appear here once you have predicted")
    app.page.reload()
    expect(app.main).to_contain_text("The computed answer is")
    app.page.get_by_role("button", name="Next:").click()
    expect(app.main).to_contain_text("appear here once you have predicted")
    app.page.go_back()
    expect(app.main).to_contain_text("The computed answer is")
