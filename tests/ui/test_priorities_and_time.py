import numpy as np
import pytest

import engine
from engine.formats import as_csv
from engine.transients import replications
from tests.ui.conftest import figures, metrics
from tests.ui.test_arrivals import press
from tests.ui.test_programs import printed
from ui.state import logs
from ui.views.through_time.question import PRESETS


def names(app):
    return [one.name for one in app.session_state.priority.classes]


def test_classes_are_reordered_and_edited_without_disturbing_each_other(run):
    app = run("priorities", model := engine.example("three-tiers"))
    press(app, "Down")
    assert app.session_state.priority.classes == (model.classes[1], model.classes[0], model.classes[2])
    app.text_input(key="classes.1.name").set_value("<b>x</b> _y_").run()
    assert "2. &lt;b&gt;x&lt;/b&gt; _y_" in [trace["name"] for trace in figures(app)[0]["data"]]
    app.text_input(key="classes.1.service.exponential.mean").set_value("1 min").run()
    assert "unstable" in app.sidebar.error[0].value and names(app)[1] == "<b>x</b> _y_"
    press(app, "Remove")
    assert (names(app), bool(app.error), app.session_state.model.time_unit) == (["requests", "reports"], False, None)
    rows = app.dataframe[0].value.iloc[:, 2:].to_numpy()
    assert np.array([call[1:] for call in printed(app)]) == pytest.approx(rows)


@pytest.mark.parametrize("view", ["Size", "Sweep"])
def test_what_if_asks_about_a_class(run, view):
    app = run("what_if", **{"whatif.about": "Priority", "whatif.view": view, "sweep.points.30": 3})
    assert figures(app) and not (app.error or app.warning)


def test_every_preset_shows_the_numbers_of_its_program(run):
    app = run("through_time", engine.example("impatient-callers").replace(capacity=20))
    for preset in PRESETS:
        app.button_group(key="time.preset").set_value(preset).run()
        numbers = {label.removesuffix(":"): value for label, value in printed(app)}
        shown = {one.label: float(one.value.replace(",", "")) for one in metrics(app) if one.label in numbers}
        assert len(shown) == 4 and shown == pytest.approx({label: numbers[label] for label in shown}, rel=1e-3), preset


def test_a_simulated_course_says_so_wherever_it_has_a_number(run):
    app = run("through_time", engine.example("web-timeout"), **{"time.preset": "A cold start"})
    assert all(one.beneath.startswith("simulated") for one in metrics(app)[:2])
    assert "Mean, simulated" in [trace.get("name") for trace in figures(app)[0]["data"]]
    assert "Mean number, simulated" in app.dataframe[0].value


@pytest.mark.parametrize(
    ("typed", "message"), [("10 2", "a colon"), ("5: 2, 1: 1", "must increase"), ("1 s: 2", "no unit")]
)
def test_bad_steps_are_told_and_kept(run, typed, message):
    app = run("through_time", engine.example("mm1"), **{"time.preset": "Your own steps", "time.steps": typed})
    assert message in app.error[0].value and app.text_input(key="time.steps").value == typed


def test_traffic_that_stops_is_not_called_unstable(run):
    app = run("through_time", engine.example("mm1"), **{"time.preset": "Your own steps", "time.steps": "0: 0"})
    assert {one.label: one.beneath for one in metrics(app)}["Time to recover"] == "the traffic has stopped"


def test_a_days_profile_comes_from_the_log(run):
    times = np.concatenate([np.linspace(0, 120, 100, endpoint=False), np.linspace(120, 240, 300)])
    log = logs.Log("my.csv", as_csv(["time"], times[:, None].tolist()).encode())
    app = run("through_time", engine.example("mm1"), log=log, **{"time.preset": "A day", "time.day": "24"})
    press(app, "From the log")
    traffic = app.dataframe[0].value.set_index("Time")["Traffic ×"]
    assert (traffic.iloc[0], traffic.iloc[-1], traffic.index[-1]) == pytest.approx((0.5, 1.5, 240), rel=0.1)


@pytest.mark.filterwarnings("ignore::engine.AccuracyWarning")
def test_a_simulated_start_that_may_not_be_stationary_says_so(run, monkeypatch):
    monkeypatch.setattr(replications, "_REPLICATIONS", (5, 5))
    app = run("through_time", engine.example("model1-heavy"))
    assert "short of stationary" in app.warning[0].value and metrics(app)[0].value.startswith("≈")


def test_the_time_in_the_system_is_called_the_response_time(run):
    app = run("priorities", **{"priority.time": "Sojourn"})
    assert [metric.label for metric in metrics(app)] == ["1. urgent: mean response time", "2. bulk: mean response time"]
    table = app.dataframe[0].value
    expected = [own.sojourn.mean() for own in engine.solve(engine.example("urgent-and-bulk")).classes]
    assert list(table["Mean response time"]) == pytest.approx(expected)
