"""The poles on the Queue page, and their terms on the Tails page."""

import numpy as np
import pytest

from engine import Erlang, Gamma, Pareto, Poisson, Queue, example, solve
from engine.formats import pack_data

from .conftest import captions, figures, slide_load

M_E2_1 = Queue(Poisson(1), Erlang(phases=2, mean=1 / 3))


def traces(app, name):
    return [trace for figure in figures(app) for trace in figure["data"] if trace.get("name") == name]


def test_the_disc_widens_to_poles_that_follow_the_load(run):
    model = example("mmpp2")
    assert not traces(run(model=model), "poles")
    app = run(model=model, **{"zeros.view": "With poles"})
    assert np.isclose(traces(app, "poles")[0]["x"][0], solve(model).z0)
    slide_load(app, 0.5)
    assert np.isclose(traces(app, "poles")[0]["x"][0], solve(model.replace(load=0.5)).z0)


def test_the_disc_says_why_it_has_no_poles(run):
    app = run(model=example("mmpp2").replace(service=Pareto(3.5)), **{"zeros.view": "With poles"})
    assert any(words.startswith("No poles. A time with a heavy tail") for words in captions(app))


def test_two_terms_are_the_distribution_and_copy_as_latex(run):
    app = run("tails", M_E2_1, **{"tails.terms": 2, "tails.shown": "Mass"})
    (curve,) = traces(app, "2 terms")
    assert np.allclose(curve["y"], solve(M_E2_1).at_any_time.pmf(curve["x"]))
    assert any(r"\frac{6}{5} \cdot 4^{-n} - \frac{8}{15} \cdot 9^{-n}" in code.value for code in app.code)
    assert any("These 2 terms are the whole distribution" in words for words in captions(app))


def test_fewer_terms_than_were_asked_for_are_explained(run):
    app = run("tails", Queue(Poisson(1), Gamma(scv=0.4), 0.5), **{"tails.terms": 3})
    assert traces(app, "1 term")
    assert any("branch point" in words for words in captions(app))


def test_an_older_link_still_switches_the_asymptote_off(run):
    assert traces(run("tails", M_E2_1), "Asymptote")
    app = run("tails", M_E2_1, query={"view": pack_data({"tails.asymptote": False})})
    assert not traces(app, "Asymptote")
    assert not app.warning


@pytest.mark.parametrize(
    ("model", "expected"),
    [(M_E2_1, [4, 9]), (Queue(Poisson(1), Erlang(1), 0.8, servers=3), [1.25]), (example("periodic"), [1.83283])],
)
def test_a_queue_without_two_discs_offers_its_poles_below(run, model, expected):
    assert not traces(run(model=model), "poles")
    (diamonds,) = traces(run(model=model, **{"queue.poles": True}), "poles")
    assert diamonds["x"] == pytest.approx(expected, rel=1e-5)
