import asyncio
import io

import numpy as np
import pytest
from PIL import Image
from starlette.routing import Router

import engine
from engine.formats import pack_data
from engine.laboratory import FUNCTION_EXAMPLES, QueueProblem
from engine.roots.maps import Window
from tests.ui.conftest import captions, figures, metrics
from ui.components import text
from ui.components.figures.style import zero_colour
from ui.server import routes
from ui.views.laboratory import backdrops, results, settings
from ui.views.laboratory.simultaneous_views import CURVES, TYPED_VIEWS, VIEWS
from ui.views.queue import servers

AWKWARD = ["mm1", "heavy-tail", "burst-cycle"]
CONSTANT = engine.Queue(engine.example("mmpp2").arrivals, engine.Deterministic(), 0.6, servers=3)


@pytest.mark.parametrize("name", AWKWARD)
def test_every_kind_of_start_shows_in_both_planes(run, name):
    app = run("newton", engine.example(name))
    app.button_group(key="newton.mode").set_value(settings.MANY).run()
    for plane in settings.PLANES:
        app.button_group(key="newton.plane").set_value(plane)
        for starts in app.selectbox(key="newton.starts").options:
            app.selectbox(key="newton.starts").set_value(starts).run()
            assert not (app.exception or app.error), (plane, starts)
            assert metrics(app)[0].value.endswith(f" of {app.session_state.model.arrivals.phases}")


@pytest.mark.parametrize("name", AWKWARD)
def test_every_view_of_durand_kerner_shows(run, name):
    app = run("durand_kerner", engine.example(name))
    for view in [*VIEWS, CURVES]:
        app.button_group(key="dk.view").set_value(view).run()
        assert not (app.exception or app.error), view


@pytest.mark.parametrize(("typed", "message"), [("here", "not a complex number"), ("1, 2", "one complex number")])
def test_a_bad_start_is_told_and_kept(run, typed, message):
    app = run("newton")
    app.text_input(key="lab.alpha.start").set_value(typed).run()
    assert message in app.error[0].value
    assert app.text_input(key="lab.alpha.start").value == typed


@pytest.mark.parametrize(
    ("typed", "told"), [("1e300", "No step can be taken"), ("0.2", "outside Ω"), ("0", "Reached zero 1")]
)
def test_the_sentence_tells_what_happened(run, typed, told):
    app = run("newton")
    app.text_input(key="lab.alpha.start").set_value(typed).run()
    assert any(told in markdown.value for markdown in app.markdown)


def test_a_basin_has_the_colour_of_its_zero_and_the_resolution_suits_the_phases():
    model = engine.example("mmpp2")
    zero = engine.solve(model).zeros.alpha[1]
    png, finer = backdrops.Backdrop(QueueProblem(model, "alpha"), backdrops.BASINS, Window(zero, 0.3), 60).picture(1)
    pixels = np.array(Image.open(io.BytesIO(png)), int)
    assert (pixels.shape, finer, zero_colour(1)) == ((200, 200, 4), True, "#3d8bd4")
    assert (pixels[..., 2] > pixels[..., 0]).all()
    assert (
        backdrops.Backdrop(QueueProblem(engine.example("ring15"), "z"), backdrops.BASINS, Window(0, 1), 60).side < 200
    )


def said(app):
    return " ".join([block.value for block in app.markdown] + captions(app))


def with_function(run, page, typed, **more):
    return run(page, query={"view": pack_data({"own.active": True, "own.text": typed} | more)})


@pytest.mark.parametrize(("model", "count"), [(CONSTANT, 6), (engine.example("call-centre"), 2)])
def test_several_servers_have_their_zeros_on_every_page(run, model, count):
    app = run("queue_page", model)
    assert [
        len(trace["text"]) for figure in figures(app) for trace in figure["data"] if trace.get("name") == "zeros"
    ] == [count]
    assert f"counts **{count}**" in said(app.button_group(key="queue.servers.drawn").set_value("Zeros").run())
    app.button_group(key="queue.servers.drawn").set_value("Boundary probabilities").run()
    assert app.dataframe[0].value["Relative difference"].max() < 1e-9
    app.session_state["newton.mode"] = settings.MANY
    app.switch_page("../pages/newton.py").run()
    app.selectbox(key="newton.starts").set_value(app.selectbox(key="newton.starts").options[3]).run()
    app.number_input(key="newton.rough").set_value(30).run()
    assert metrics(app)[0].value == f"{count} of {count}"
    assert app.dataframe[0].value["Relative difference"].max() < 1e-9
    app.switch_page("../pages/durand_kerner.py").run()
    assert metrics(app)[0].value == f"{count} of {count}"
    assert figures(app.button_group(key="dk.view").set_value("Zeros as the load grows").run()) and not app.exception


def test_every_example_function_opens_on_both_pages(run):
    app = with_function(run, "newton", "z")
    for name in FUNCTION_EXAMPLES:
        app.switch_page("../pages/newton.py").run().selectbox(key="typed.example").set_value(name).run()
        assert figures(app) and not (app.exception or app.error or app.warning), name
        found, count = metrics(app.switch_page("../pages/durand_kerner.py").run())[0].value.split(" of ")
        assert found == count, name


def test_every_view_works_on_a_function_from_a_link(run):
    typed = "a = 1 from 0.5 to 2\n[z, a; -i, z]"
    app = with_function(run, "durand_kerner", typed, **{"own.value.a": 2.0, "own.radius": "3", "own.centre": "i"})
    assert (app.sidebar.slider[0].value, metrics(app)[0].value) == (2.0, "2 of 2")
    for view in TYPED_VIEWS:
        assert figures(app.button_group(key="own.dk.view").set_value(view).run()) and not (app.exception or app.error)
    app.session_state["newton.mode"] = settings.GOOD
    app.switch_page("../pages/newton.py").run()
    assert app.dataframe[0].value["Share of the disc"].sum() == pytest.approx(1, abs=0.01)
    app.button(key="try.Spacing from the radii").click().run()
    assert metrics(app)[0].value == "2 of 2"
    app.session_state["newton.good"] = "Ways to start"
    assert len(figures(app.button_group(key="newton.mode").set_value(settings.GOOD).run())) == 2


def test_a_mistake_in_the_function_is_pointed_at_and_kept(run):
    app = with_function(run, "newton", "z^2 - 2")
    app.text_area(key="own.text").set_value("z^2 - * 2").run()
    assert app.sidebar.code[0].value == "z^2 - * 2\n      ^"
    assert (app.text_area(key="own.text").value, "z^2 - 2 = 0" in said(app)) == ("z^2 - * 2", True)


@pytest.mark.parametrize(
    ("typed", "told"),
    [
        ("exp(z)", "no zero"),
        ("z - 1/z", "at least 1 pole"),
        ("sqrt(z) - 1", "cannot be counted"),
        ("z - z", "all round"),
    ],
)
def test_an_awkward_function_says_what_is_unknown(run, typed, told):
    app = with_function(run, "newton", typed)
    assert told in [*app.warning, *app.info, *app.error][0].value


def test_a_typed_start_outside_the_view_brings_the_view_to_it(run):
    app = run("newton", engine.example("mmpp2"))
    layout = figures(app.text_input(key="lab.alpha.start").set_value("-40 + 30i").run())[0]["layout"]
    assert layout["xaxis"]["range"][0] < -40 and layout["yaxis"]["range"][1] > 30


def test_a_real_zero_is_printed_as_real():
    assert [text.complex_number(z, 5) for z in (-2.5 + 2.8689e-25j, 1e-30 + 1j, 1 + 1e-3j)] == [
        "−2.5",
        "0 + 1i",
        "1 + 0.001i",
    ]


def test_every_iterate_is_in_the_download():
    equation = engine.QueueEquation(engine.example("model1"))
    found = engine.roots.durand_kerner(equation.stages(2), equation.eigenvalue_starts())
    frame = results.every_iterate(found, "α")
    third = frame[frame["Start"] == 3]
    assert len(frame) == found.iterates.size
    assert (third["Re α"] + 1j * third["Im α"]).tolist() == found.path(2).tolist()
    assert third["Stage"].tolist()[9:11] == [1, 2]


def test_slow_zeros_are_found_only_when_they_are_asked_for(run, monkeypatch):
    monkeypatch.setattr(servers, "_QUICK", 0)
    app = run("queue_page", CONSTANT)
    assert "How many are in the system" in [one.value for one in app.subheader] and "det(" not in said(app)
    assert "counts **6**" in said(app.button_group(key="queue.servers.lazy").set_value("Zeros").run())


@pytest.mark.parametrize(
    ("level", "status"), [("0", 200), ("9" * 5000, 404), ("-1", 404)], ids=["first", "huge", "negative"]
)
def test_a_pictures_level_is_served_or_not_found(level, status):
    backdrop = backdrops.Backdrop(QueueProblem(engine.example("mm1"), "z"), backdrops.BASINS, Window(0, 1), 24)
    scope = {"type": "http", "method": "GET", "path": f"/spectralq/backdrop/{backdrop.token}/{level}", "headers": []}
    sent = []

    async def send(message):
        sent.append(message)

    asyncio.run(Router(routes.routes())(scope, asyncio.Event().wait, send))
    assert sent[0]["status"] == status


def test_several_variables_say_when_the_usual_start_misses_its_zero(run):
    app = run("newton", engine.example("model1"), **{"newton.mode": "Several variables"})
    assert any("**Reached zero 4.** To reach zero 2" in words.value for words in app.markdown)


def test_a_map_is_begun_ahead_of_the_request_only_after_a_quick_one(monkeypatch):
    def of_load(load):
        problem = QueueProblem(engine.example("mm1").replace(load=load), "z")
        return backdrops.Backdrop(problem, backdrops.PORTRAIT, Window(0, 1), 24)

    monkeypatch.setattr(backdrops, "_QUICK_LEVEL", float("inf"))
    monkeypatch.setattr(backdrops, "_LONGEST_HEAD_START", float("inf"))
    monkeypatch.setattr(backdrops.threading.Thread, "start", backdrops.threading.Thread.run)
    first, second, third = map(of_load, (0.3, 0.4, 0.5))
    second.take_over_from(first)
    assert not second._levels
    second.picture(1)
    third.take_over_from(second)
    assert third._levels == [of_load(0.5).picture(1)]
