"""Follows docs/tutorial.md in the dashboard. What is typed and what is expected are both read from its text."""

import re

import pytest
from playwright.sync_api import expect

from tests.server import ROOT

PROSE = " ".join(re.sub(r"```.*?```", "", (ROOT / "docs" / "tutorial.md").read_text("utf-8"), flags=re.S).split())


def stated(sentence):
    """Return what the tutorial has in the place of each {} of these words."""
    pattern = re.escape(sentence).replace(r"\{\}", r"([\w/ -]+?|\d+\.\d+)(?!\w|\.\d)")
    found = re.search(pattern, PROSE)
    assert found, f"The tutorial no longer says: {sentence}"
    return found.groups() if len(found.groups()) > 1 else found.group(1)


def expect_about(locator, number):
    """Wait for a text that rounds to this number."""
    decimals = len(number.partition(".")[2])
    for _ in range(300):
        if f"{float(locator.inner_text()):.{decimals}f}" == number:
            return
        locator.page.wait_for_timeout(100)
    pytest.fail(f"The page shows {locator.inner_text()}, and the tutorial says {number}.")


def the_smooth_queue(app):
    app.pick("Start from an example", stated("choose **{}** under"))
    expect(app.field("Rate λ")).to_be_visible()
    rate, load = stated("Set **Rate λ** to {} and **Load ρ** to {}.")
    app.type("Rate λ", rate)
    app.type("Load ρ", load)
    expect_about(app.metric("Mean number"), stated("ρ/(1 − ρ) = {}."))
    expect_about(app.metric("Decay rate"), stated("z₀ = 1/ρ = {} with each"))
    expect(app.field("Mean service time")).to_have_attribute("placeholder", f"= {float(load) / float(rate):.4g}")
    for figure in ("wait", "mass", "tail"):
        expect(app.plot(figure)).to_be_in_viewport()
    percentile = app.main.locator("tr", has_text="99th percentile of number")
    expect(percentile).to_contain_text(re.compile(rf"(?<!\d){stated('there are at most {} customers')}\s*customers"))


def the_bursty_queue(app):
    app.pick("Start from an example", stated("Choose the example **{}**"))
    rate, load = stated("The mean rate is still {}, and the load is still {}.")
    expect(app.sidebar).to_contain_text(f"2 phases, single arrivals, rate λ = {rate}")
    expect(app.field("Load ρ")).to_have_value(load)
    app.go_to("Tails")
    app.type("What is exceeded", "0.01")
    smooth, bursty = stated("the 99th percentile has gone from {} to {}.")
    expect(app.metric("Customers in the system")).to_have_text(bursty)
    expect(app.main.get_by_text(f"Poisson: {smooth}", exact=True)).to_be_visible()


def its_zeros(app):
    app.go_to("Queue")
    expect_about(app.metric("Mean number"), stated("almost fourfold, to {},"))
    zeros = app.plot("z").evaluate("plot => plot.data.find(trace => trace.name == 'zeros').x")
    assert zeros == pytest.approx([1, float(stated("here the other is {}."))], abs=5e-4)
    app.click("g and G")
    with app.download("boundary-vector.csv").path().open(encoding="utf-8-sig") as table:
        calm = table.readlines()[1].split(",")[1:]
    percentages = stated("calm for {}% of all the time, but for {}% of the time")
    assert sorted(f"{100 * float(share):.0f}" for share in calm) == list(percentages)


def newtons_method(app):
    app.go_to("Newton")
    app.click("Unit disc")
    expect(app.plane).to_contain_text("Re z")
    app.settle()
    clicks = re.findall(r"near (\S+) \+ (\S+)i\b.*? to (?:z = )?(\d+(?:\.\d+)?)[,.]", PROSE)
    assert len(clicks) == 2
    for real, imaginary, zero in clicks:
        app.page.mouse.click(*app.pixel_of(complex(float(real), float(imaginary))))
        ends = """zero => document.querySelector('.sq-square .js-plotly-plot').data
            .some(trace => trace.name == 'path' && Math.abs(trace.x.at(-1) - zero) < 5e-4)"""
        app.page.wait_for_function(ends, arg=float(zero))


def the_call_centre(app):
    app.go_to("What if")
    app.click(stated("Open **What if**, and choose **{}**"))
    calls, period, handling, patience = stated(
        "gets {} calls in {} minutes. A call takes {} minutes, and callers hang up after about {}."
    )
    expect(app.main.get_by_label("Calls", exact=True)).to_have_value(f"{calls} per {period} min")
    expect(app.main.get_by_label("Handling time", exact=True)).to_have_value(f"{handling} min")
    expect(app.main.get_by_label("Patience", exact=True)).to_have_value(f"{patience} min")
    share, seconds = stated('here "{}% are answered within {} s"')
    agents, lost, erlang = stated(
        "The answer is {} agents, with whom {}% of the callers hang up. Erlang C asks for {},"
    )
    expect(app.main).to_contain_text(f"{agents} agents are needed so that {share}% are answered within {seconds} s")
    expect(app.main).to_contain_text(f"{lost}% hang up")
    expect(app.main).to_contain_text(f"Erlang C would have said {erlang} agents")

    app.type("Times as busy", stated("Set **Times as busy** to {} to see"))
    agents, erlang = stated("with rushes {} agents are needed, and Erlang C still says {}.")
    expect(app.main).to_contain_text(f"{agents} agents are needed")
    expect(app.main).to_contain_text(f"Erlang C would have said {erlang} agents")
    app.settle()
    assert f"{agents} agents are needed" in app.download("Get the report").path().read_text("utf-8")


def test_the_dashboard_shows_what_the_tutorial_says(app):
    app.open()
    the_smooth_queue(app)
    the_bursty_queue(app)
    its_zeros(app)
    newtons_method(app)
    the_call_centre(app)
