"""The Working view in a browser: every formula is typeset, and none is cut off."""

from playwright.sync_api import expect

import engine

CUT_OFF = """formulas => formulas.filter(formula => formula.scrollWidth > formula.clientWidth + 1)
    .map(formula => formula.innerText)"""


def test_the_formulas_fit_a_projector_and_a_phone(app, page):
    app.open(model=engine.Queue(engine.Poisson(7 / 3), engine.Exponential(), 0.999, servers=40, time_unit="us"))
    page.locator(".st-key-corner").get_by_text("Working").click()
    expect(page.get_by_text("Allen and Cunneen's approximation")).to_be_visible()
    expect(page.locator(".sq-diagram svg")).to_be_visible()
    formulas = page.locator(".st-key-working-steps blockquote p")
    expect(formulas.last.locator(".katex").first).to_be_visible()
    expect(page.locator(".katex-error")).to_have_count(0)

    page.get_by_role("button", name="Copy as LaTeX").click()
    expect(page.get_by_test_id("stCode")).to_contain_text(r"\usepackage{amsmath}")
    page.keyboard.press("Escape")

    for width in (1024, 390):
        page.set_viewport_size({"width": width, "height": 768})
        assert formulas.evaluate_all(CUT_OFF) == []
