"""What a page shows before its answer is complete, and the scripts that the first page loads early."""

import gzip

import pytest

import engine
from engine.core import Effort, once_slow, report, report_provisional, watching
from engine.formats import pack_data
from engine.studies import BestSoFar, Priced, answers_at
from ui.components import plotly_script
from ui.server import work

from .conftest import captions, charts


def test_a_slow_stretch_of_work_is_noticed_once():
    events = []
    with watching(lambda stage, _: events.append(stage)), once_slow(-1, lambda: report("standing in", 0)):
        report("first", 0)
        report("second", 0)
    assert events == ["standing in", "first", "second"]


@pytest.mark.parametrize(
    ("page", "name"),
    [("tails", "model1"), ("through_time", "mm1"), ("durand_kerner", "mmpp2"), ("what_if", "web-service")],
)
def test_a_provisional_figure_says_so_and_is_gone_at_the_end(run, monkeypatch, page, name):
    drawn = []
    meanwhile = work.meanwhile

    def slow(draw):
        return meanwhile(lambda: drawn.append(draw()))

    lines = []
    monkeypatch.setattr(work, "_SLOW", -1)
    monkeypatch.setattr(work, "meanwhile", slow)
    monkeypatch.setattr("ui.components.layout.figure_caption", lambda _, words: lines.append(words))
    query = {"view": pack_data({"whatif.view": "Compare"})} if page == "what_if" else {}
    app = run(page, engine.example(name).replace(load=0.4321), query)
    assert drawn
    assert sum(line.startswith("**Provisional.**") for line in lines) == len(drawn)
    assert not {"so-far", "before-plan", "before-run"} & {data.get("name") for data in charts(app)}
    assert not [line for line in captions(app) if "Provisional" in line]


def test_plotly_is_set_up_with_only_the_traces_that_are_used():
    assert b"sqWanted" in plotly_script.script()
    assert b"this, (function () {" in plotly_script.script()
    assert gzip.decompress(plotly_script.compressed()) == plotly_script.script()


@pytest.fixture
def told(monkeypatch):
    """The sentences of a search's provisional results, as if it were slow from its start."""
    sentences = []
    so_far = work.so_far

    def noting(describe, place):
        return so_far(lambda result: sentences.append(describe(result)), place)

    monkeypatch.setattr(work, "_SLOW", -1)
    monkeypatch.setattr(work, "so_far", noting)
    return sentences


def test_a_slow_search_for_the_cheapest_tells_its_best_so_far(run, told):
    model = engine.Queue(engine.Poisson(7.31), engine.Exponential(), servers=40)
    app = run("what_if", model, **{"whatif.view": "Cheapest"})
    assert told[0].endswith("tried 1 value, and the best so far is 40 servers, at 600 per unit of time.")
    servers, _, cost = app.header[0].value.partition(" are cheapest")
    assert told[-1].endswith(f"the best so far is {servers}{cost}")
    assert not app.main.info


def test_a_search_that_leads_to_far_harder_models_waits_to_be_asked(run):
    view = {"whatif.view": "Cheapest", "cheapest.parameter.queue": "servers"}
    app = run("what_if", engine.example("model2"), **view)
    assert "This search may take about" in app.main.info[0].value


def test_a_simulated_sweep_is_first_drawn_from_short_runs(run, monkeypatch):
    efforts = []

    def noting(subject, measures, hold, point, effort=Effort.USUAL):
        efforts.append(effort)
        return answers_at(subject, measures, hold, point, Effort.ROUGH)

    monkeypatch.setattr("ui.views.what_if.sweep.answers_at", noting)
    monkeypatch.setattr("ui.views.what_if.sweep._SHORT_RUNS", float("inf"))
    monkeypatch.setattr("ui.server.workers.run", lambda function, *arguments: function(*arguments))
    app = run("what_if", engine.example("web-service"), **{"whatif.view": "Sweep", "sweep.points.10": 3})
    assert efforts == [Effort.QUICK] * 3 + [Effort.USUAL] * 3
    assert not [line for line in captions(app) if "Provisional" in line]


def test_a_slow_sizing_tells_what_it_has_shown_so_far(run, told):
    model = engine.Queue(engine.Poisson(401), engine.Exponential(0.035), servers=15, time_unit="s")
    app = run("what_if", model)
    needed = int(app.header[0].value.split()[0])
    sentences = [sentence.replace("\\", "") for sentence in told]
    assert sentences[0].endswith("is missed with 15 servers.")
    assert sentences[-1].endswith(f"is met with {needed} servers and missed with {needed - 1} servers.")
    assert not app.main.info


def test_the_best_so_far_has_no_cost_from_a_short_run(run, told, monkeypatch):
    def search(subject, parameter, costs):
        only_a_bound = Priced(375.0, {"servers": 375.0}, (375.0, float("inf")), is_simulated=True)
        report("Pricing", 0)
        report_provisional(BestSoFar(25, only_a_bound, 3))
        raise engine.SolverError("stopped")

    monkeypatch.setattr("ui.views.what_if.cheapest.search", search)
    run("what_if", engine.example("mm1"), **{"whatif.view": "Cheapest"})
    assert told == ["The search goes on. It has tried 3 values, and the best so far is 25 servers, by simulation."]
