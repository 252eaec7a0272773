"""The What if page for rules, and the button that writes a queue as rules."""

import pytest

import engine
from engine.formats import as_rules, link
from tests.studies.test_asking_rules import STORM
from tests.ui.conftest import captions, figures
from ui.components import text

COLLIDING = engine.Rules("""load = 0.5 from 0.1 to 1.5
    Big_c_ = 1 from 1 to 4 by 1
    state n in 0..
    loss: n -> n + 1 at load
    n -> n - 1 at min(n, Big_c_)
    measure L_a_ = n""")


@pytest.fixture
def what_if(run):
    def opened(model, view, **settings):
        model = engine.example(model) if isinstance(model, str) else model
        settings |= {"whatif.about": "Rules", "whatif.view": view}
        return run("what_if", query={"chain": link.pack(model), "view": link.pack_data(settings)})

    return opened


def headline(app):
    return text.plain(app.main.header[0].value)


def test_a_link_opens_on_a_least_value_and_its_answer_can_be_used(what_if):
    asked = {"size.vary": "room", "size.measure": "in_time", "size.side": "at least", "size.in_time.value": "0.99"}
    app = what_if(STORM, "Size", **asked)
    assert headline(app) == "With room from 8 to 11, in_time is at least 0.99."
    next(button for button in app.button if button.label == "Use it in the model").click().run()
    assert app.session_state.chain.parameter("room").value == 8


def test_a_measure_called_cost_is_what_is_minimised_until_a_price_is_typed(what_if):
    app = what_if("machine-repair", "Cheapest")
    assert headline(app) == "The cost is lowest with c = 2, at 129.7 per unit of time."
    assert not any("only an example" in caption for caption in captions(app))
    app.text_input("cheapest.price.rules.down").set_value("1").run()
    assert "c = 5" in headline(app)
    app.text_input("cheapest.price.rules.down").set_value("much").run()
    assert app.error and not app.main.header


def test_a_sweep_covers_the_sliders_range_and_marks_what_is_unstable(what_if):
    app = what_if(COLLIDING, "Sweep")
    (figure,) = figures(app)
    assert figure["layout"]["xaxis"]["range"] == pytest.approx([0.1, 1.5], abs=0.03)
    assert any("unstable" in caption for caption in captions(app))


def test_a_sweep_can_be_simulated(what_if):
    app = what_if("machine-repair", "Sweep")
    app.main.toggle[0].set_value(True).run()
    computed, simulated = figures(app)[0]["data"]
    assert not app.exception
    assert simulated["error_y"] and computed["name"] == "Computed"


def test_names_stay_text(what_if):
    app = what_if(COLLIDING, "Size", **{"size.vary": "Big_c_", "size.L_a_.value": "0.6"})
    assert app.main.header[0].value.startswith(r"With Big\_c\_ \= 2 or more")
    assert r"L\_a\_" in [box.label for box in what_if(COLLIDING, "Cheapest").text_input]


@pytest.mark.parametrize("view", ["Size", "Cheapest", "Sweep", "Compare"])
@pytest.mark.parametrize("model", ["mg1-type", engine.Rules("state n in 0..1\nn -> 1 - n at 1")])
def test_a_chain_without_parameters_is_told_what_it_needs(what_if, model, view):
    assert "need rules with a parameter" in what_if(model, view).main.info[0].value


def as_rules_button(app):
    return next(button for button in app.button if button.label == "Open as rules")


def test_a_queue_opens_as_rules(run):
    queue = engine.example("mm1")
    app = as_rules_button(run("queue_page", queue)).click().run()
    assert app.session_state.chain == as_rules(queue)
    assert (app.session_state.page, app.session_state.model) == ("Chains", queue)


def test_a_queue_that_has_no_rules_says_why(run):
    app = run("queue_page", engine.example("md1"))
    assert as_rules_button(app).disabled
    assert any("exponential phases" in caption for caption in captions(app))
