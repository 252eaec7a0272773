import pytest

import engine
from engine.formats import link, scenarios
from tests.ui.conftest import figures
from tests.ui.test_arrivals import press


def numbers(app):
    return {metric.label: metric.value for metric in app.metric}


def traces(app, index=0):
    return [trace.get("name") for trace in figures(app)[index]["data"]]


def test_a_sweep_marks_unstable_points_and_takes_a_simulation(run):
    app = run("what_if", engine.example("mm1"))
    app.number_input(key="sweep.load.To.0.95").set_value(1.2)
    app.toggle(key="sweep.simulate").set_value(True).run()
    assert traces(app) == ["Computed", "No answer", "Simulated"]
    assert "unstable" in app.main.caption[-1].value


def test_a_long_sweep_asks_first_and_keeps_what_it_has(run, monkeypatch):
    monkeypatch.setattr("ui.views.what_if.sweep._REDRAW", 0)
    monkeypatch.setattr("ui.views.what_if.sweep._LONG", 0)
    app = run("what_if", engine.example("mm1"))
    assert "1 of 30 points are done" in app.main.markdown[-1].value
    press(app, "Continue")
    assert len(app.dataframe[0].value) == 30


def test_a_sized_buffer_can_be_used(run):
    app = run("what_if", engine.example("mm1"))
    app.button_group(key="whatif.view").set_value("Size").run()
    assert (numbers(app)["Smallest buffer"], numbers(app)["If it were Poisson"]) == ("86", "86")
    press(app, "Use it")
    assert app.session_state.model.capacity == 86


def test_a_comparison_with_no_zeros_to_draw(run):
    app = run("what_if", engine.example("finite-buffer"))
    app.button_group(key="whatif.view").set_value("Compare").run()
    assert not app.exception
    assert len(figures(app)) == 2


def test_the_tank_can_be_swept_and_sized(run):
    app = run("what_if", engine.example("mm1"))
    app.button_group(key="whatif.about").set_value("Fluid").run()
    assert traces(app) == ["Computed"]
    app.button_group(key="whatif.view").set_value("Size").run()
    press(app, "Use it")
    assert len(app.session_state.fluid.Q) == int(numbers(app)["Most sources"]) + 1 != 21


def test_the_tails_page_takes_a_simulation(run):
    app = run("tails", engine.example("mmpp2"))
    app.toggle(key="tails.simulate").set_value(True).run()
    assert "Simulated" in traces(app)
    assert "Simulated" in traces(app, 1)
    assert any("too short to tell" in caption.value for caption in app.caption)


def test_scenarios_round_trip_and_their_faults_are_named():
    queues = [engine.example("mm1"), engine.example("finite-buffer")]
    assert (
        scenarios.scenarios_from_dict(link.unpack_data(link.pack_data(scenarios.scenarios_to_dict(queues)))) == queues
    )
    with pytest.raises(engine.ModelError, match="up to 6"):
        scenarios.scenarios_from_dict(scenarios.scenarios_to_dict(queues * 4))
    with pytest.raises(engine.ModelError, match=r"scenarios\[1\].kind"):
        scenarios.scenarios_from_dict(scenarios.scenarios_to_dict([engine.example("noisy-fluid")]))
