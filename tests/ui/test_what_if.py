import numpy as np
import pytest

import engine
from engine.distributions import ConfidenceInterval
from engine.formats import link, scenarios
from tests.server import ROOT
from tests.ui.conftest import captions, figures, scenario_table
from tests.ui.test_arrivals import press
from ui.components.figures import simulated
from ui.state import pinned

SWEEP = {"whatif.view": "Sweep"}
COMPARE = {"whatif.view": "Compare"}


def traces(app, index=0):
    return [trace.get("name") for trace in figures(app)[index]["data"]]


def test_a_sweep_marks_unstable_points_and_takes_a_simulation(run):
    app = run("what_if", engine.example("mm1"), **SWEEP)
    app.number_input(key="sweep.load.To.typed").set_value(1.2)
    app.toggle(key="sweep.simulate").set_value(True).run()
    assert traces(app) == ["Computed", "No answer", "Simulated"]
    assert "unstable" in captions(app.main)[-1]


def test_a_long_sweep_asks_first_and_keeps_what_it_has(run, monkeypatch):
    monkeypatch.setattr("ui.views.what_if.sweep._REDRAW", 0)
    monkeypatch.setattr("ui.views.what_if.sweep._LONG", 0)
    app = run("what_if", engine.example("mm1"), **SWEEP)
    assert "1 of 30 points are done" in app.main.markdown[-1].value
    press(app, "Continue")
    assert len(app.dataframe[0].value) == 30


def test_a_comparison_with_no_zeros_to_draw(run):
    app = run("what_if", engine.example("finite-buffer"), **COMPARE)
    assert len(figures(app)) == 2


def test_a_comparison_says_why_it_has_no_figure_of_a_wait_that_never_happens(run):
    app = run("what_if", engine.Queue(engine.Poisson(1), engine.Exponential(), 0.05, servers=30), **COMPARE)
    assert len(figures(app)) == 1
    assert any("The wait is not drawn" in caption for caption in captions(app))


def test_names_that_differ_only_in_their_spacing_have_a_column_each(run):
    model = engine.example("mm1")
    queues = [model.replace(name="a b", load=0.5), model.replace(name="a  b")]
    table = scenario_table(run("what_if", model, scenarios=queues, **COMPARE))
    assert table.loc["Result: Mean number in the system"].tolist() == ["1", "4"]


def test_the_axes_of_a_comparison_end_soon_after_the_curves(run):
    app = run("what_if", engine.Queue(engine.Poisson(1), engine.Exponential(), 1.0, capacity=4), **COMPARE)
    bottom, _ = figures(app)[0]["layout"]["yaxis"]["range"]
    assert 10**bottom == pytest.approx(0.02)  # each of the five numbers has the probability 0.2


def test_a_fluid_queue_can_be_swept(run):
    app = run("what_if", engine.example("mm1"), **SWEEP)
    app.button_group(key="whatif.about").set_value("Fluid").run()
    assert traces(app) == ["Computed"]


def test_the_tails_page_takes_a_simulation(run):
    app = run("tails", engine.example("mmpp2"))
    app.toggle(key="tails.simulate").set_value(True).run()
    assert "Simulated" in traces(app)
    assert "Simulated" in traces(app, 1)
    assert any("95% confidence intervals" in caption for caption in captions(app))


@pytest.mark.parametrize("log_x", [False, True])
def test_a_run_that_fills_a_finite_buffer_is_not_called_too_short(log_x):
    run = engine.simulate(engine.example("mm1").replace(capacity=8), 10**5)
    estimates = simulated.along(run.at_any_time, 8, whole=True, log_x=log_x)
    assert simulated.caption([estimates], "n") == "Bars are 95% confidence intervals."


@pytest.mark.parametrize(
    ("enough", "verdict"),
    [([1, 1, 0], "Beyond t = 2 ms, the run"), ([1, 0, 1], "hollow dots"), ([0, 0, 0], "to tell anything")],
)
def test_a_simulation_says_which_estimates_are_unreliable(enough, verdict):
    x = np.array([1.0, 2, 3])
    assert verdict in simulated.caption([(x, ConfidenceInterval(1 / x, 0 * x, x, np.array(enough, bool)))], "t", "ms")


def test_a_queue_is_named_by_what_distinguishes_it():
    first = engine.Queue(engine.Poisson(400), engine.Exponential(0.035), servers=15, time_unit="s")
    more, slower = first.replace(servers=20), first.replace(servers=20, service=engine.Exponential(0.04))
    assert pinned.described(first, []) == "Poisson at 400/s, 15 servers, service time 35 ms"
    assert pinned.described(more, [first]) == "20 servers"
    assert pinned.described(slower, [first, more]) == "Service time 40 ms, 20 servers"
    assert pinned.described(first.replace(arrivals=engine.Poisson(420)), [first]) == "Rate λ = 420/s"
    assert pinned.described(first.replace(patience=engine.Deterministic(2)), [first]) == "Deterministic patience"
    bursty = engine.example("mmpp2")
    assert pinned.described(bursty.replace(load=0.9), [bursty]) == "Load 0.9"
    assert pinned.described(bursty.changed({"arrivals.Q[1][2]": 0.2}, None), [bursty]) == "Rate from phase 1 to 2 = 0.2"


def test_parameters_are_labelled_in_words_and_no_two_alike():
    label = engine.example("three-sources").parameter("arrivals.sources[1].Q[1][2]").label
    assert label == "Arrivals, source 1: Rate from phase 1 to 2"
    for file in (ROOT / "tests" / "released" / "format-1").glob("[as]*.json"):
        labels = [one.label for one in engine.load(file).parameters().values()]
        assert len(set(labels)) == len(labels), file.name
        assert not [label for label in labels if "[" in label or "entry" in label], file.name


def test_scenarios_round_trip_and_their_faults_are_named():
    queues = [engine.example("mm1"), engine.example("finite-buffer")]
    assert (
        scenarios.scenarios_from_dict(link.unpack_data(link.pack_data(scenarios.scenarios_to_dict(queues)))) == queues
    )
    with pytest.raises(engine.ModelError, match="up to 6"):
        scenarios.scenarios_from_dict(scenarios.scenarios_to_dict(queues * 4))
    with pytest.raises(engine.ModelError, match=r"scenarios\[1\].kind"):
        scenarios.scenarios_from_dict(scenarios.scenarios_to_dict([engine.example("noisy-fluid")]))
