"""The pages, with renewal arrivals that are not Markovian."""

import numpy as np
import pytest

import engine
from tests.ui.conftest import captions, figures, metrics

PERIODIC = engine.example("periodic")


@pytest.mark.parametrize("load", [0.75, 0.999])
def test_the_marked_root_is_where_the_curve_meets_the_line(run, load):
    model = PERIODIC.replace(load=load)
    app = run("queue_page", model)
    figure = next(one for one in figures(app) if "σ" in one["layout"]["xaxis"]["title"]["text"])
    sigma = figure["data"][-1]["x"][0]
    assert np.exp(-(1 - sigma) / load) == pytest.approx(sigma, rel=1e-12)
    assert figure["layout"]["xaxis"]["range"][0] < sigma < 1


def test_phase_type_service_shows_R(run):
    app = run("queue_page", PERIODIC.replace(service=engine.Erlang(3, 30)))
    assert any("spectral radius" in caption for caption in captions(app))
    assert (3, 4) in [table.value.shape for table in app.dataframe]


@pytest.mark.parametrize(
    ("gaps", "scv"),
    [
        (engine.Deterministic(2), "0"),
        (engine.Pareto(1.5), "∞"),
        (engine.Interrupted(engine.Deterministic(1), 1, engine.Exponential(1)), "0.5"),
    ],
)
def test_the_arrivals_page_describes_the_gaps(run, gaps, scv):
    app = run("arrivals", engine.Queue(engine.Renewal(gaps), engine.Exponential(), 0.5))
    assert {metric.label: metric.value for metric in metrics(app)}["SCV"] == scv
    assert len(figures(app)) == 2
    assert not app.error


def test_choosing_renewal_keeps_the_rate_and_its_gaps_take_units(run):
    app = run("arrivals", PERIODIC.replace(arrivals=engine.Poisson(0.02)))
    app.selectbox("arrivals.type").set_value("renewal").run()
    assert app.session_state.model.arrivals == engine.Renewal(engine.Deterministic(50))
    app.text_input("arrivals.renewal.gaps.deterministic.mean").set_value("0.1 s").run()
    assert app.session_state.model.arrivals == engine.Renewal(engine.Deterministic(100))


def test_through_time_offers_gaps_of_phase_type(run):
    app = run("through_time", PERIODIC)
    next(button for button in app.button if button.label == "Use Erlang gaps").click().run()
    assert app.session_state.model.arrivals == engine.ErlangRenewal(1 / 40, 20)
    assert metrics(app)
