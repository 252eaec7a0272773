"""The link of each page opens, in another browser context, on what its sender saw."""

from urllib.parse import parse_qs, urlparse

import numpy as np
import pytest
from playwright.sync_api import expect

import engine
from engine.formats import unpack_data

BURSTY = engine.example("mmpp2")


@pytest.fixture
def reopened(app, other):
    def reopen(witness):
        """`witness` finds something that the last input brings about. It must be seen in both browsers."""
        expect(witness(app)).to_be_visible()
        app.settle()
        other.page.goto(app.page.url)
        expect(witness(other)).to_be_visible()
        other.settle()
        return other

    return reopen


def view_in(url):
    return unpack_data(parse_qs(urlparse(url).query)["view"][0]) if "view=" in url else {}


def words(text):
    return lambda app: app.main.get_by_text(text).first


@pytest.mark.parametrize(
    ("path", "view", "text"),
    [
        ("", "g and G", "Boundary vector g"),
        ("arrivals", "Fit a trace", "A log of arrivals"),
        ("fluid", "As the noise shrinks", "The entries of H"),
        ("lessons?lesson=fluid", "Next: Where the zeros come from", "Why do zeros solve a queue?"),
    ],
)
def test_a_view(app, reopened, path, view, text):
    app.open(path, None if "?" in path else BURSTY).click(view)
    expect(reopened(words(text)).page.get_by_test_id("stToast")).to_have_count(0)


def test_the_relaxation_of_a_chain(app, reopened):
    app.open("chains", engine.example("random-walk"))
    app.page.get_by_role("slider", name="Relaxation").press("ArrowLeft")
    assert (
        reopened(words("Sweeps at ω = 1.29")).metric("Sweeps at").inner_text() == app.metric("Sweeps at").inner_text()
    )


def test_the_axes_and_questions_of_tails(app, reopened):
    app.open("tails", BURSTY).click("Log–log")
    app.type("How likely is more than n?", "17")
    other = reopened(words("P(more than 17 in"))
    expect(other.plot("lengths")).to_be_visible()
    assert other.plot("lengths").evaluate("plot => plot.layout.xaxis.type") == "log"


def test_a_target_and_a_sweep(app, reopened):
    app.open("what_if", engine.example("mm1"))
    app.type("P(W > t): limit", "7")
    reopened(words("99% wait under 7."))
    app.click("Sweep")
    app.pick("Against", "Service variability")
    app.type("Points", "4")
    app.page.wait_for_function("document.querySelector('.st-key-chart-sweep .js-plotly-plot')?.data[0].x.length == 4")
    other = reopened(lambda one: one.plot("sweep"))
    assert other.plot("sweep").evaluate("plot => plot.data[0]") == app.plot("sweep").evaluate("plot => plot.data[0]")


def test_newtons_start_and_zoom(app, reopened):
    app.open("newton", BURSTY).click("Unit disc")
    app.type("Start z", "0.99")
    expect(app.main).to_contain_text("Reached zero 1")
    app.plane.get_by_role("button", name="Magnify").click()
    app.page.wait_for_url(lambda url: "lab.window.z" in view_in(url))  # the start changes the address too
    other = reopened(lambda one: one.plane.locator(".js-plotly-plot"))
    expect(other.field("Start z")).to_have_value("0.99")
    assert np.allclose(other.window(), app.window())


def test_a_durand_kerner_run_that_fails_from_a_dragged_start(app, reopened):
    app.open("durand_kerner", BURSTY)
    app.plane.get_by_role("button", name="Whole disc").click()
    app.click("More")
    app.type("Step limit", "2")
    app.page.keyboard.press("Escape")
    expect(app.metric("Zeros found")).not_to_have_text("2 of 2")
    app.plane.locator(".sq-handle").last.hover()
    app.page.mouse.down()
    app.page.mouse.move(*app.pixel_of(-4 + 3j), steps=3)
    app.page.mouse.up()
    app.page.wait_for_function("document.querySelector('.sq-square').figure.data.handles[1][1] > 2.9")
    other = reopened(words("Reset starts"))
    for label in ("Zeros found", "Residual"):
        expect(other.metric(label)).to_have_text(app.metric(label).inner_text())


def test_an_exhibit(app, reopened):
    app.page.goto(f"{app.url}/papers?exhibit=newton-table-1")
    other = reopened(lambda one: one.main.locator(".sq-digits"))
    assert other.main.locator("h1").inner_text() == app.main.locator("h1").inner_text()


def test_a_first_page_without_the_styles_gets_them_later(app):
    app.open("index.html")  # the server adds nothing to a page that is asked for by its file's name
    assert not app.page.locator("#sq-styles").count()
    expect(app.page.locator("[data-testid=stLayoutWrapper]:has(> .st-key-hidden)")).to_have_css("display", "none")
