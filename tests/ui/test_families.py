import numpy as np
import pytest

import engine
from engine.chains import comparison
from engine.chains.examples import EXAMPLES as CHAINS
from tests.ui.conftest import metrics, slide_load
from ui.views.laboratory import settings

FAMILIES = ["semi-markov", "service-map", "three-sources", "finite-buffer", "call-centre"]


def quiet(app):
    return not (app.exception or app.error or app.warning)


@pytest.mark.parametrize("page", ["queue_page", "tails", "newton", "durand_kerner"])
@pytest.mark.parametrize("name", FAMILIES)
def test_every_page_shows_every_family_or_offers_a_queue_that_it_can(run, name, page):
    app = run(page, engine.example(name))
    assert quiet(app)
    for offer in [button for button in app.main.button if button.label.startswith("Use ")]:
        offer.click().run()
        assert quiet(app)
        assert not any(button.label.startswith("Use ") for button in app.main.button)
    assert metrics(app)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_sidebar_reads_back_what_it_was_filled_with(run, name):
    model = engine.example(name)
    app = run(model=model)
    slide_load(app, 0.5)
    assert app.session_state.model == model.replace(load=0.5, name="")


def test_a_law_for_each_transition_survives_an_edit(run):
    laws = [[None, engine.Erlang(2, mean=3)], [engine.Uniform(1, 2), engine.Deterministic(0.5)]]
    model = engine.Queue(engine.Poisson(1), engine.SemiMarkov([[0, 1], [0.5, 0.5]], laws), 0.4)
    app = run(model=model)
    slide_load(app, 0.5)
    assert app.session_state.model == model.replace(load=0.5)


@pytest.mark.parametrize("name", ["mm1", "heavy-tail", "three-sources"])
def test_several_variables_reach_the_chosen_zero(run, name):
    app = run("newton", engine.example(name))
    app.button_group(key="newton.mode").set_value(settings.SYSTEM).run()
    assert quiet(app)
    assert any("Reached zero" in markdown.value for markdown in app.markdown)


@pytest.mark.parametrize("name", CHAINS)
def test_every_example_chain_shows(run, name):
    app = run("chains", engine.example(name))
    assert quiet(app)
    assert app.session_state.chain == engine.example(name)


def test_the_users_own_blocks(run):
    app = run("chains", engine.example("mg1-origin"))
    for key, text in {"A0": "0.6", "A1": "0.1", "A2": "0.3", "B0": "0.7", "B1": "0.3"}.items():
        app.text_area(key=f"blocks.mg1_type.{key}").set_value(text)
    app.run()
    assert {metric.label: metric.value for metric in metrics(app)}["Mean level"] == "1"


def test_the_fixed_point_slows_as_the_drift_nears_zero_and_its_rivals_do_not():
    runs = comparison.towards_zero_drift(engine.example("mg1-type"))
    steps = {name: np.array([len(runs[gap][name]) for gap in (0.1, 0.01)]) for name in comparison.METHODS}
    assert all(errors[-1] <= comparison.COMPARISON_TOLERANCE for errors in runs[0.01].values())
    assert 8 < steps["Fixed point"][1] / steps["Fixed point"][0] < 12
    assert steps["Cyclic reduction"][1] - steps["Cyclic reduction"][0] <= 4
    assert steps["Newton on the zeros"].max() <= 5
