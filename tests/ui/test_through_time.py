"""The headlines of the Through time page, whatever is plotted, and its day from a log, against replays."""

import json
import re
from functools import cache

import numpy as np
import pytest

import engine
from tests.daily_logs import DAY, NIGHT, OFFICE, arrivals, as_file, replay
from tests.ui.conftest import captions, figures, metrics
from tests.ui.test_arrivals import press
from tests.ui.test_programs import labelled, shown
from ui.components.text import plain
from ui.state import logs
from ui.views.through_time import from_log

pytestmark = pytest.mark.filterwarnings("ignore::engine.AccuracyWarning")
SERVERS = 15
LOGS = {  # the profile, the hour of the first arrival, the days, and whether there are bursts
    "smooth": (OFFICE, 7.7, 12.3, False),
    "busy at midnight": (NIGHT, 15.2, 12.5, False),
    "bursts": (OFFICE, 22.4, 20.6, True),
}


def headlines(app):
    return {one.label: (one.value, one.beneath) for one in metrics(app)}


def words(app):
    return plain(" ".join(captions(app)))


def assert_program_prints_the_headlines(app, unit):
    on_page = {label: shown(value.removeprefix("≈ "), unit) for label, (value, _) in headlines(app).items()}
    printed = {label.partition(" (")[0]: value for label, value in labelled(app).items()}
    assert on_page == pytest.approx({label: printed[label] for label in on_page}, rel=5e-3)
    assert printed["Mean number"] == pytest.approx(app.dataframe[0].value.iloc[:, 2].to_numpy())


@pytest.mark.parametrize(
    ("example", "preset", "windows"),
    [
        ("impatient-callers", "A surge", ["10 min", "24 h", "7 d"]),
        ("finite-buffer", "A cold start", ["1", "5000"]),
        ("md1", "A backlog", ["0.5", "20000"]),
        ("web-timeout", "A surge", ["100 ms", "30 s"]),
    ],
)
def test_the_headlines_do_not_depend_on_the_window(run, example, preset, windows):
    model = engine.example(example)
    app = run("through_time", model, **{"time.preset": preset})
    usual = headlines(app)
    assert usual["Time to recover"][0].startswith("≈")
    for window in windows:
        app.text_input(key=f"time.horizon.{preset}").set_value(window).run()
        assert headlines(app) == usual, window
    assert_program_prints_the_headlines(app, model.time_unit)


def test_the_recovery_is_marked_where_it_is_within_the_plot(run):
    app = run("through_time", engine.example("mm1"), **{"time.preset": "A backlog"})
    mark = figures(app)[0]["layout"]["shapes"][-1]
    assert mark["label"]["text"].strip() == "Recovered"
    assert engine.transient(engine.example("mm1"), [mark["x0"]], start=100).mean_number == pytest.approx(4.4, rel=2e-3)
    app.text_input(key="time.horizon.A backlog").set_value("50").run()
    assert len(figures(app)[0]["layout"]["shapes"]) == 1


def test_a_mean_that_only_rises_peaks_at_its_stationary_value(run):
    app = run("through_time", engine.example("mm1"), **{"time.preset": "Your own steps", "time.steps": "5: 1.125"})
    assert headlines(app)["Peak of the mean number"] == ("9", "in the long run")
    assert headlines(app)["Peak of the 95th percentile"] == ("28", "in the long run")
    assert_program_prints_the_headlines(app, None)


def test_an_overload_that_never_ends_has_no_peak(run):
    app = run("through_time", engine.example("mm1"), **{"time.preset": "Your own steps", "time.steps": "5: 2"})
    assert headlines(app)["Peak of the mean number"] == ("none", "it grows without end")


def test_a_day_that_never_catches_up_says_so(run):
    settings = {"time.preset": "A day", "time.profile": "1 2", "time.day": "200", "time.repeats": True}
    app = run("through_time", engine.example("mm1"), **settings)
    assert plain(app.warning[0].value).startswith("The day does not end as it began")


def fitted_log(times, durations):
    log = logs.Log("calls.csv", as_file(times, durations))
    log.fitted = engine.fit(log.attempt().understood.trace, 4, servers=SERVERS, **logs.WITH_DURATIONS)
    return log, log.fitted.replace(name=f"{logs.FITTED}calls.csv"), replay(times, durations, SERVERS)


@cache
def known_log(name):
    profile, start, days, bursts = LOGS[name]
    times = arrivals(profile, 0.08, start, days, bursts=bursts)
    return fitted_log(times, np.random.default_rng(1).exponential(120, len(times)))


def day_from(run, log, model):
    app = run("through_time", model, log=log, **{"time.preset": "A day"})
    press(app, "From the log")
    return app


@pytest.mark.slow
@pytest.mark.parametrize("name", LOGS)
def test_the_day_from_a_log_agrees_with_its_replay(run, name):
    log, model, replayed = known_log(name)
    app = day_from(run, log, model)
    table = app.dataframe[0].value
    means = np.interp(300 * np.arange(288), table.iloc[:, 0], table.iloc[:, 2])
    by_hour, replayed_by_hour = (numbers.reshape(24, -1).mean(axis=1) for numbers in (means, replayed))
    assert by_hour == pytest.approx(replayed_by_hour, abs=0.2 * replayed_by_hour.max())
    assert means[0] == pytest.approx(replayed[0], rel=0.25, abs=2)
    assert not app.warning
    assert ("keeps the bursts within the hours" if LOGS[name][3] else "no bursts beyond its cycle") in words(app)
    assert "The day starts at midnight in the time that the stamps show." in words(app)
    hour, quoted = re.search(r"From (\d\d):00 .* and ([\d.]+) in a replay of the log on \d+ days", words(app)).groups()
    assert float(quoted) == pytest.approx(replayed_by_hour[int(hour)], rel=0.05)
    assert "Replay of the log" in [trace.get("name") for trace in figures(app)[0]["data"]]


def test_the_day_survives_in_a_link_and_in_its_program(run):
    app = day_from(run, *known_log("bursts")[:2])
    opened = run(
        "through_time",
        query={name: value[0] if isinstance(value, list) else value for name, value in app.query_params.items()},
    )
    assert "log" not in opened.session_state and not opened.warning
    assert headlines(opened) == headlines(app)
    assert "keeps the bursts within the hours" in words(opened)
    assert "Load the log on the Arrivals page to see its replay." in words(opened)
    assert_program_prints_the_headlines(opened, "s")


def test_arrivals_too_large_for_a_link_are_said_to_be_missing(run, monkeypatch):
    monkeypatch.setattr(from_log, "_MOST_CHARACTERS", 0)
    log, model, _ = known_log("smooth")
    app = day_from(run, log, model)
    assert not app.warning
    opened = run("through_time", model, **{"time.preset": "A day", "time.log": app.session_state["time.log"]})
    assert "would count it a second time. That log is not loaded." in plain(opened.warning[0].value)


@pytest.mark.parametrize("kept", ["", "[1", json.dumps(["", "", "", True, "", {"type": "nothing"}]), "5"])
def test_factors_on_a_fitted_model_warn_of_the_second_cycle(run, kept):
    app = run("through_time", known_log("smooth")[1], **{"time.preset": "A day", "time.log": kept})
    assert "would count it a second time. That log is not loaded." in plain(app.warning[0].value)


def test_a_model_of_ones_own_keeps_its_arrivals(run):
    app = day_from(run, known_log("smooth")[0], engine.example("impatient-callers"))
    assert "the sidebar's own arrivals, which were not fitted to this log" in words(app)
    assert app.dataframe[0].value["Time (min)"].iloc[-1] == pytest.approx(1440)


def test_a_day_that_its_replay_contradicts_says_so(run):
    times = arrivals(OFFICE, 0.04, 0, 6)
    durations = np.where(times % DAY < DAY / 4, 1500.0, 60.0)  # the night's work is slow
    app = day_from(run, *fitted_log(times, durations)[:2])
    assert "in a replay of the log. That is more than chance explains." in plain(app.warning[0].value)


def test_a_fitted_model_asks_for_its_cycle_to_be_taken_out(run):
    log, model, _ = known_log("smooth")
    app = run("through_time", model, log=log, **{"time.preset": "A day"})
    assert plain(app.warning[0].value).endswith("a second time. Press “From the log” to take it out.")


def test_a_log_of_part_of_a_day_keeps_its_hours(run):
    times = arrivals(OFFICE, 0.08, 8.25, 0.36)
    app = day_from(run, *fitted_log(times, np.full(len(times), 120.0))[:2])
    traffic = app.dataframe[0].value.set_index("Time (s)")["Traffic ×"]
    assert traffic[traffic > 0].index[[0, -1]].to_numpy() / 3600 == pytest.approx([8, 17], abs=0.15)
    assert "It does not cover 15 h of the day, which are taken to have no traffic." in words(app)


@pytest.mark.parametrize(
    ("name", "hidden"), [("mm1", ["Abandoned so far", "Lost so far"]), ("impatient-callers", ["Lost so far"])]
)
def test_the_table_hides_the_columns_that_can_only_hold_zeros(run, name, hidden):
    table = run("through_time", engine.example(name)).dataframe[0]
    looks = json.loads(table.proto.columns)
    assert sorted(heading for heading in table.value if looks[heading].get("hidden")) == hidden
    assert not table.value[hidden].to_numpy().any()
