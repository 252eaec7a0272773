"""The response time and the table of measures, and results that are only bounds."""

import math
import re

import pytest

import engine
from tests.ui.conftest import captions, figures, metrics, scenario_table
from tests.ui.test_pages import plain
from tests.ui.test_programs import labelled

MM1 = engine.Queue(engine.Poisson(10), engine.Exponential(0.08), time_unit="s")
HEAVY = engine.Queue(engine.Poisson(1.2), engine.Pareto(1.8), servers=2)


@pytest.fixture
def short_runs(monkeypatch):
    monkeypatch.setattr("engine.queues.simulated.solver.BUDGET", 400_000)


def headlines(app):
    return {metric.label: metric.value for metric in metrics(app)}


def test_the_response_time_and_the_table_of_mm1(run):
    app = run(model=MM1, **{"queue.details": "All measures"})
    assert headlines(app)["Mean response time"] == "400 ms"
    assert headlines(app)["99th percentile of response time"] == f"{0.4 * math.log(100):.4g} s"
    table = app.table[0].value
    values = dict(zip(table["Symbol"], table["Value"], strict=True))
    expected = {"L": "4 customers", "Lq": "3.2 customers", "W": "400 ms", "Wq": "320 ms", "X": "10/s", "E[B]": "400 ms"}
    assert expected.items() <= values.items()
    numbers = labelled(app)
    assert set(table["Measure"]) <= numbers.keys()
    assert [numbers["Throughput"], numbers["Mean busy period"]] == pytest.approx([10, 0.4])


def test_model_1_keeps_its_four_headlines(run):
    app = run(model=engine.example("model1"))
    assert (len(metrics(app)), len(app.table)) == (4, 0)


def test_an_infinite_mean_has_its_reason(run, short_runs):
    app = run(model=HEAVY)
    assert headlines(app)["Mean wait"] == headlines(app)["Mean response time"] == "infinite"
    assert "are infinite" in app.info[0].value


def test_the_words_after_a_value_of_one_are_singular(run):
    table = run(model=engine.Queue(engine.Poisson(1), engine.Exponential(), 0.5)).table[0].value
    values = dict(zip(table["Symbol"], table["Value"], strict=True))
    expected = {"L": "1 customer", "Lq": "0.5 customers", "W": "1 unit of time", "X": "1 customer per unit of time"}
    assert expected.items() <= values.items()


def test_a_run_without_an_upper_bound_shows_only_the_lower_one(run, short_runs):
    model = engine.Queue(engine.Poisson(1), engine.Lognormal(scv=2), load=0.999, servers=3)
    shown = headlines(run(model=model))
    assert shown["Mean wait"].startswith("above ")
    assert all(re.match("above |unknown", value) for value in shown.values())
    tails = headlines(run("tails", model, **{"tails.poisson": False}))
    assert all(re.match("above |unknown", value) for value in tails.values())
    table = scenario_table(run("what_if", model, **{"whatif.view": "Compare"}))
    assert re.fullmatch(r"above [\d.,]+ \(simulated\)", table.loc["Result: Mean wait"].item())


def test_a_sweep_draws_bounds_off_its_curve(run, short_runs):
    settings = {"whatif.view": "Sweep", "sweep.first.Queue": "servers", "sweep.servers.To.11": 4.0}
    app = run("what_if", HEAVY, **settings, **{"sweep.measure.mean_wait": "mean_number"})
    assert {"Infinite", "Above this"} <= {trace["name"] for trace in figures(app)[0]["data"]}
    table = app.dataframe[0].value
    assert table["mean_number"].iloc[1:].isna().all()
    assert (table["high"].iloc[1:] == math.inf).all()


def test_a_comparison_converts_the_throughput_to_its_common_unit(run):
    slow = MM1.replace(time_unit="min", name="Slow")
    app = run("what_if", MM1, **{"whatif.view": "Compare", "scenarios": [slow]})
    table = scenario_table(app)
    throughputs = table.filter(like="Throughput", axis=0).iloc[0].astype(float)
    assert throughputs.iloc[1] == pytest.approx(60 * throughputs.iloc[0], rel=1e-4)


def comparison(app):
    table = next(one.value for one in app.table if "Result" in one.value)
    return table.set_index("Measure")


def test_the_checks_name_the_method_and_run_another_beside_it(run):
    app = run("queue_page", engine.example("model1"), **{"queue.details": "Checks"})
    assert any("The method is **single-server**" in caption for caption in captions(app))
    offered = app.selectbox(key="queue.other-method").options
    assert offered == ["No other method", "recursion", "inversion", "simulation"]
    table = comparison(app.selectbox(key="queue.other-method").select("recursion").run())
    assert list(table.columns) == ["single-server", "recursion", "Result"]
    assert all(result.startswith("agree") for result in table["Result"])
    assert table.index[-1].startswith("P(more than")


def test_a_simulation_beside_an_exact_method_says_that_it_is_one(run, short_runs):
    app = run("queue_page", engine.Queue(engine.Poisson(1), engine.Erlang(2), 0.6, capacity=6))
    table = comparison(app.selectbox(key="queue.other-method").select("simulation").run())
    assert "simulated" in table.loc["Mean wait", "simulation"]
    assert table.loc["Mean wait", "Result"] == "inside the interval"


def test_a_method_that_fails_beside_the_default_leaves_the_page_whole(run):
    nearly_idle = engine.Queue(engine.Poisson(1), engine.Deterministic(), 1e-12)
    app = run("queue_page", nearly_idle, **{"queue.details": "Checks"})
    app.selectbox(key="queue.other-method").select("recursion").run()
    assert "The recursion method failed" in plain(app.warning[-1].value)
    assert "Mean wait" in headlines(app)
