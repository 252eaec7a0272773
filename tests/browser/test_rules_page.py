from playwright.sync_api import expect


def test_a_state_shows_its_equation_which_follows_the_keys_and_a_slider(app):
    app.open("chains")
    equation = app.page.locator(".sq-equation")
    app.page.get_by_role("button", name="down = 2, with probability").click()
    expect(equation).to_contain_text("0.2126 = 0.2126")
    app.page.keyboard.press("ArrowRight")
    expect(equation).to_contain_text("(0.5 + 0.2) π(3)")
    app.page.get_by_role("slider", name="repairers").press("ArrowRight")
    expect(equation).to_contain_text("(0.75 + 0.2) π(3)")
    assert app.field("Rules").input_value().startswith("c = 3 from 1 to 5")


def test_typed_rules_are_solved_and_their_diagram_is_saved(app):
    app.open("chains")
    app.type("Rules", "state n in 0..\njoin: n -> n + 1 at 3 / (n + 1)\nserve: n -> n - 1 at min(n, 2)")
    expect(app.metric("Flow of join")).to_be_visible()
    app.settle()
    saved = app.download("diagram.svg").path().read_text(encoding="utf-8")
    assert saved.startswith("<svg") and ">join<" in saved
