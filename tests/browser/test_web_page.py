"""Pages that are saved through the dashboard's own button work after their server has stopped."""

import pytest
from playwright.sync_api import expect

import engine
from tests.browser.driver import TIMEOUT, Dashboard
from tests.server import serving
from ui.components import text

NAME = "</script><img src=x> *Bursts*"
MODEL = engine.example("mmpp2").replace(name=NAME)


@pytest.fixture(scope="module")
def saved(browser, tmp_path_factory):
    """The address of a server that has stopped, and the file and the iframe of each page that it saved."""
    folder = tmp_path_factory.mktemp("saved")
    pages = {}
    with serving() as url, browser.new_context() as context:
        context.set_default_timeout(TIMEOUT)
        app = Dashboard(context.new_page(), url)
        for path in "", "durand_kerner":
            app.open(path, MODEL)
            app.click("Save or share")
            app.page.get_by_role("button", name="Save as a web page").click()
            download = app.download(".html")
            file = folder / download.suggested_filename
            download.save_as(file)
            assert file.stat().st_size <= 3_000_000
            pages[path] = file, app.page.locator("code", has_text="<iframe").inner_text()
    return url, pages


@pytest.fixture
def offline(browser):
    """A tab whose every request is refused, and a list of them. It must have no error, not even in its console."""
    errors = []
    requests = []
    with browser.new_context() as context:
        context.set_default_timeout(TIMEOUT)
        context.route(lambda url: not url.startswith("file:"), lambda route: route.abort())
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        yield page, requests
    assert errors == []


def value(within, label):
    return within.locator(".sq-number", has_text=label).first.locator(".sq-value")


def assert_round(plot):
    x, y = plot.evaluate("p => [p._fullLayout.xaxis._m, -p._fullLayout.yaxis._m]")
    assert x == pytest.approx(y, rel=0.01)


def test_the_queue_follows_its_slider_in_the_sandboxed_iframe_of_another_site(saved, offline):
    url, pages = saved
    file, iframe = pages[""]
    page, requests = offline
    course = url.replace("127.0.0.1", "localhost") + "/course"
    page.route(course, lambda route: route.fulfill(content_type="text/html", body=f'<base href="{url}/">{iframe}'))
    page.route(f"{url}/{file.name}", lambda route: route.fulfill(path=file))
    page.goto(course)
    assert page.locator("iframe").get_attribute("sandbox") == "allow-scripts"
    inside = page.frame_locator("iframe")
    expect(inside.locator("#about strong")).to_have_text(NAME)
    slider = inside.get_by_role("slider", name="Load")
    expect(slider).to_have_attribute("aria-valuetext", "0.7")
    expect(value(inside, "Mean wait")).to_have_text(text.number(engine.solve(MODEL).mean_wait))

    slider.click(position={"x": 100, "y": 18})
    slider.press("ArrowRight")
    load = float(slider.get_attribute("aria-valuetext"))
    assert load < 0.7
    solution = engine.solve(MODEL.replace(load=load))
    expect(value(inside, "Mean wait")).to_have_text(text.number(solution.mean_wait))
    disc = inside.locator("#panel-z .js-plotly-plot")
    drawn = disc.evaluate("p => p.data.find(trace => trace.name == 'zeros').x")
    assert drawn == pytest.approx(solution.zeros.z.real, rel=1e-9)
    assert_round(disc)

    page.set_viewport_size({"width": 390, "height": 800})
    page.emulate_media(color_scheme="dark")
    expect(inside.locator("#panel-tail .main-svg").first).to_have_css("background-color", "rgb(17, 22, 29)")
    page.frames[1].wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    assert_round(disc)
    assert requests == [course, f"{url}/{file.name}"]


def test_a_run_plays_from_a_file(saved, offline):
    file, _ = saved[1]["durand_kerner"]
    page, requests = offline
    page.goto(file.as_uri())
    expect(page).to_have_title(f"{NAME} · How are all zeros found at once?")
    expect(value(page, "Zeros found")).to_have_text("2 of 2")
    last_residual = value(page, "Residual at this step").inner_text()
    page.get_by_role("slider", name="Step").press("Home")
    expect(page.locator("output")).to_have_text("Step 0")
    expect(value(page, "Residual at this step")).not_to_have_text(last_residual)
    steps = int(value(page, "Steps").inner_text())
    page.get_by_role("slider", name="Step").fill(str(steps - 2))
    page.get_by_role("button", name="Play").click()
    expect(page.locator("output")).to_have_text(f"Step {steps}")
    expect(value(page, "Residual at this step")).to_have_text(last_residual)
    page.get_by_role("button", name="Whole disc").click()
    assert_round(page.locator("#panel-paths .js-plotly-plot"))
    assert requests == [file.as_uri()]
