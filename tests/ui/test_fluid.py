import pytest
from numpy.testing import assert_allclose

import engine
from engine.fluid.examples import RECIPES, recipe_of
from engine.fluid.recipes import OnOffRecipe
from tests.ui.conftest import captions, metrics

OWN = engine.Fluid([[-1, 1], [3, -3]], [-1, 2])
ODD = {
    "fills": OWN.replace(rates=[-1, 9]),
    "balanced": OWN.replace(rates=[-1, 3], capacity=7.25),
    "only drains": OWN.replace(rates=[-1, 0]),
    "only fills": OWN.replace(rates=[1, 2], capacity=3),
    "only noise": engine.Fluid([[0]], [0], capacity=1, noise=0.123),
}


def numbers(app):
    return {metric.label: metric.value for metric in metrics(app)}


@pytest.mark.parametrize("name", [*RECIPES, *ODD])
def test_every_view_of_every_tank_shows(run, monkeypatch, name):
    monkeypatch.setattr("ui.views.fluid._MOST_SECONDS", 0.02)
    app = run("fluid", ODD.get(name) or engine.example(name))
    for view in app.button_group(key="tank.view").options:
        app.button_group(key="tank.view").set_value(view).run()
        assert not (app.exception or app.error or app.warning)
        assert "Drift" in numbers(app)


def test_typed_rates_stand_until_the_load_is_moved(run):
    app = run("fluid", OWN)
    app.text_input(key="flow.own.rates").set_value("-1 1").run()
    assert app.session_state.fluid.rates.tolist() == [-1, 1]
    app.slider(key="flow.load").set_value(0.5).run()
    assert_allclose(app.session_state.fluid.rates, [-2 / 3, 1])
    assert app.text_input(key="flow.own.rates").value == "-1 1"


def test_the_advised_capacity_is_enough(run):
    app = run("fluid")
    next(button for button in app.button if button.label == "Use this capacity").click().run()
    assert 0.99e-6 < engine.solve(app.session_state.fluid).loss <= 1e-6


def test_bad_input_is_named_and_kept(run):
    app = run("fluid", OWN)
    app.text_input(key="flow.own.rates").set_value("1 2 3").run()
    assert "rates" in app.sidebar.error[0].value
    assert (app.text_input(key="flow.own.rates").value, app.session_state.fluid) == ("1 2 3", OWN)


def test_a_recipe_is_believed_only_if_it_builds_the_model():
    recipe = OnOffRecipe(7, 0.5, 2.0, load=0.6, capacity=3.0)
    assert recipe_of(recipe.build(), recipe.link_text()) == recipe
    for words in ("on_off,8,0.5,2,0.6", "on_off,1e9,1,1,1", "on_off,7", "random,x", "", "on_off,nan,1,1,1"):
        assert recipe_of(recipe.build(), words) is None


@pytest.mark.parametrize(("typed", "is_raised"), [("1e-300", True), ("1e-9", False)])
def test_a_target_that_is_too_small_to_search_for_says_so(run, typed, is_raised):
    app = run("fluid", OWN, **{"tank.risk": typed})
    assert any("the smallest target" in caption for caption in captions(app)) == is_raised
