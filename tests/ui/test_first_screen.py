"""Each page shows only the figures that say something about its model."""

import json

import numpy as np
import pytest

import engine
from engine.roots import Disc
from ui.components.figures.chains import matrix_figure
from ui.components.figures.clusters import cluster
from ui.components.figures.traffic import is_poisson

from .conftest import charts

MM3 = engine.Queue(engine.Poisson(1), engine.Exponential(), 0.7, servers=3)
MD3 = MM3.replace(service=engine.Deterministic())


def named(app):
    return {data["name"]: data["figure"] for data in charts(app) if "figure" in data}


def trace_names(app):
    return {trace.get("name", "") for figure in named(app).values() for trace in figure["data"]}


@pytest.mark.parametrize(
    ("model", "figures"),
    [
        (engine.example("mm1"), {"wait", "mass", "tail"}),
        (MM3, {"wait", "mass", "tail"}),
        (engine.example("finite-buffer"), {"wait", "mass", "tail"}),
        (MD3, {"wait", "z", "tail", "mass"}),
        (engine.example("mmpp2"), {"z", "alpha", "tail"}),
    ],
)
def test_the_title_and_the_figures_are_about_zeros_only_where_there_are_several(run, model, figures):
    app = run(model=model)
    assert set(named(app)) == figures
    assert ("zeros" in app.title[0].value) == ("z" in figures)


def test_the_distribution_and_the_wait_of_one_phase_follow_the_slider(run):
    app = run(model=engine.example("mm1"))
    figures = json.loads(app.session_state["live_previews"]["queue"].frame(0.25))["figures"]
    assert figures["mass"]["data"][0]["y"][:2] == pytest.approx([0.75, 0.75 * 0.25])
    assert figures["wait"]["data"][0]["y"][0] == pytest.approx(0.25, rel=0.01)


@pytest.mark.parametrize("page", ["tails", "arrivals"])
@pytest.mark.parametrize(("name", "is_compared"), [("mm1", False), ("mmpp2", True)])
def test_only_other_arrivals_are_compared_with_poisson(run, page, name, is_compared):
    app = run(page, engine.example(name))
    assert any("Poisson" in trace for trace in trace_names(app)) == is_compared


def test_poisson_arrivals_are_recognised_in_any_family():
    switching = [[-1, 1], [2, -2]]
    assert is_poisson(engine.MMPP(Q=switching, rates=[3, 3]))
    assert not is_poisson(engine.MMPP(Q=switching, rates=[3, 3.01]))
    assert not is_poisson(engine.example("model1").arrivals)


@pytest.mark.parametrize("name", ["mm1", "md1", "ring", "impatient-callers"])
def test_where_one_curve_is_drawn_departures_do_see_the_time_averages(run, name):
    model = engine.example(name)
    solution = engine.solve(model)
    assert len(named(run(model=model))["tail"]["data"]) == 1
    assert solution.at_departures.pmf(range(20)) == pytest.approx(solution.at_any_time.pmf(range(20)))


@pytest.mark.parametrize("load", [0.1, 0.5, 0.95])
def test_each_of_model_1s_zeros_has_its_number_once_in_each_disc(run, load):
    figures = named(run(model=engine.example("model1").replace(load=load)))
    for disc in ("z", "alpha"):
        labels = [label for trace in figures[disc]["data"] for label in trace.get("text", ()) if label]
        assert sorted(map(int, labels)) == list(range(1, 11))


def test_only_zeros_that_hide_each_other_are_magnified():
    disc = Disc(0, 1)
    zeros = np.array([1, 0.99, 0.98 + 0.01j, 0.98 - 0.01j, -0.5])
    assert list(cluster(disc, zeros).holds(zeros)) == [True, True, True, True, False]
    assert cluster(disc, np.array([1, 0.5, 0j, 0j])) is None
    assert cluster(disc, np.exp(2j * np.pi * np.arange(200) / 200)) is None


@pytest.mark.parametrize("chain", [engine.Chain(P=[[0.9, 0.1], [0.5, 0.5]]), engine.Chain(Q=[[-2, 2], [1, -1]])])
def test_a_chains_heat_map_has_every_entry_and_one_tick_for_each_state(chain):
    figure = matrix_figure(chain, 300)
    shades = np.nansum([trace["z"] for trace in figure["data"]], axis=0)
    assert 10**shades == pytest.approx(abs(chain.matrix))
    assert figure["layout"]["xaxis"]["dtick"] == figure["layout"]["yaxis"]["dtick"] == 1
