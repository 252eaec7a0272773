"""The laboratory's examples open on runs that work, and its advice has been tried."""

import math

import pytest

import engine
from engine.formats import pack_data, unpack_data
from engine.gallery import EXAMPLES
from engine.laboratory import FUNCTION_EXAMPLES
from tests.ui.conftest import figures, metrics
from tests.ui.test_laboratory import said, with_function
from ui.server import workers
from ui.views.laboratory import settings

QUEUES = [name for name, entry in EXAMPLES.items() if isinstance(entry.model, engine.Queue)]


@pytest.fixture(autouse=True)
def in_one_process(monkeypatch):
    """On a busy machine, work would be abandoned and begun again in a worker."""
    monkeypatch.setattr(workers, "_PATIENCE", math.inf)


def remedies(app):
    return [button for button in app.main.button if str(button.key).startswith("remedy.")]


def finds_all(app):
    assert not (app.exception or app.error)
    found, count = metrics(app)[0].value.split(" of ")
    return found == count


def works_or_offers_what_does(app):
    return finds_all(app) or finds_all(remedies(app)[0].click().run())


def suggestions(app):
    return [button for button in app.main.button if button.label.startswith("Use ")]


@pytest.mark.slow
@pytest.mark.parametrize("name", QUEUES)
def test_every_queue_of_the_gallery_opens_on_all_its_zeros_or_leads_to_them(run, name):
    app = run("durand_kerner", engine.example(name), **{"newton.mode": settings.MANY, "newton.backdrop": "Plain"})
    if suggestions(app):
        assert suggestions(app.switch_page("../pages/newton.py").run())
        app.switch_page("../pages/durand_kerner.py").run()
        assert works_or_offers_what_does(suggestions(app)[0].click().run())
    else:
        assert finds_all(app)
        assert finds_all(app.switch_page("../pages/newton.py").run())


def test_every_example_function_opens_on_all_its_zeros(run):
    app = with_function(run, "durand_kerner", "z")
    app.session_state["newton.mode"] = settings.MANY
    for name in FUNCTION_EXAMPLES:
        app.switch_page("../pages/durand_kerner.py").run().selectbox(key="typed.example").set_value(name).run()
        assert finds_all(app), name
        if "<-" not in FUNCTION_EXAMPLES[name].text:  # an iteration has one start, and no count of what it found
            assert finds_all(app.switch_page("../pages/newton.py").run()), name


def test_an_opening_says_why_and_gives_way_to_the_user_and_to_a_link(run):
    app = run("durand_kerner", engine.example("model2"))
    assert "opens on K = 2, since the usual settings find 1 of 10" in said(app)
    app.number_input(key="dk.K").set_value(1).run()
    assert not finds_all(app) and remedies(app)[0].label == "K = 2 finds all 10"
    assert not finds_all(run("durand_kerner", query=dict(app.query_params)))


def test_every_button_after_dragged_starts_finds_all_the_zeros(run):
    dragged = {"lab.dragged.1": [-9.0, 6.0], "lab.dragged.2": [-9.0, 6.0]}
    labels = [button.label for button in remedies(run("durand_kerner", **dragged))]
    assert "Resetting the starts finds all 10" in labels
    for index in range(len(labels)):
        assert finds_all(remedies(run("durand_kerner", **dragged))[index].click().run())


def test_a_lattice_that_misses_zeros_gets_a_remedy(run):
    app = run("newton", **{"newton.mode": settings.MANY})
    app.number_input(key="lab.alpha.spacing").set_value(4.0).run()
    assert not finds_all(app) and finds_all(remedies(app)[0].click().run())


def test_a_failed_start_does_not_look_like_a_critical_point(run):
    app = with_function(run, "newton", "z^3 - 1", **{"newton.mode": settings.MANY})
    markers = {trace.get("name"): trace.get("marker") for trace in figures(app)[0]["data"]}
    assert set(markers["starts"]["symbol"]) == {"circle", "triangle-up"}
    assert markers["critical"]["symbol"] == "x" and "(△)" in said(app)


def test_without_a_cure_the_page_says_so(run):
    app = with_function(run, "durand_kerner", "sin(1/(1.02 - z))", **{"own.radius": "1"})
    assert "No remedy was found" in said(app) and not remedies(app)


def test_typed_starts_are_used_linked_and_reset(run):
    app = with_function(run, "durand_kerner", "z^2 - 1")
    app.text_area(key="own.dk.starts").set_value("(0.5+0.25j)\n−2 - i").run()
    assert finds_all(app)
    assert app.dataframe[0].value["Initial Im z"].tolist() == [0.25, -1]
    linked = unpack_data(dict(app.query_params)["view"])["own.dk.starts"]
    other = run(
        "durand_kerner", query={"view": pack_data({"own.active": True, "own.text": "z^2 - 1", "own.dk.starts": linked})}
    )
    assert other.dataframe[0].value["Initial Re z"].tolist() == [0.5, -2]
    next(button for button in app.button if button.label == "Reset starts").click().run()
    assert app.text_area(key="own.dk.starts").value == ""


@pytest.mark.parametrize(("typed", "told"), [("1, 2, 3", "needs 10"), ("here", "not a complex number")])
def test_bad_starts_are_told_and_kept(run, typed, told):
    app = run("durand_kerner")
    app.text_area(key="dk.starts").set_value(typed).run()
    assert told in app.warning[0].value
    assert app.text_area(key="dk.starts").value == typed
