"""Size asks for what a log leaves open, and gives no answer that rests on a made-up value."""

import numpy as np
import pandas as pd
import pytest

import engine
from tests.formats.test_log_questions import events, written_at_the_end
from tests.ui.test_arrivals import press
from tests.ui.test_size import answer
from ui.state import logs

STAMPS = 1.77e9 + np.cumsum(np.random.default_rng(0).exponential(0.02, 3000)).round(3)


@pytest.fixture
def size(run):
    def size(frame):
        log = logs.Log("a.csv", frame.to_csv(index=False).encode())
        return run("what_if", engine.example("mm1"), log=log, **{"size.start": "A log"})

    return size


def needed(service):
    """Return the servers for Poisson arrivals, as the stamps are, at their rate."""
    return engine.size(
        engine.Queue(engine.Poisson(len(STAMPS) / np.ptp(STAMPS)), service, servers=20),
        "servers",
        "wait_tail:0.2",
        0.01,
    ).value


def question(app):
    assert not app.exception
    assert not app.header
    return app.warning[0].value.replace("\\", "")


def test_durations_without_a_unit_get_a_question_beside_the_first_rows(size):
    app = size(pd.DataFrame({"timestamp": STAMPS, "latency": 198}))
    assert "In what unit is “latency”?" in question(app)
    assert "198" in app.dataframe[0].value.to_numpy()
    app.selectbox(key="log.duration_unit").select("ms").run()
    assert answer(app).startswith(
        f"{needed(engine.Deterministic(0.198))} servers are needed so that 99% wait under 200 ms"
    )


def test_a_log_without_durations_is_sized_only_on_a_typed_mean(size):
    """The fit is only nearly Poisson, so the mean is one for which no number of servers is close to the target."""
    app = size(pd.DataFrame({"timestamp": STAMPS}))
    assert "How long does a request take?" in question(app)
    app.text_input(key="log.mean_service").set_value("210 ms").run()
    assert app.session_state.model.service == engine.Exponential(0.210)
    assert answer(app).startswith(f"{needed(engine.Exponential(0.210))} servers")
    assert app.text_input(key="log.mean_service").value == "210 ms"


def test_a_fit_without_durations_is_not_sized_on_its_load(run):
    log = logs.Log("a.csv", pd.DataFrame({"timestamp": STAMPS}).to_csv(index=False).encode())
    log.fitted = engine.fit(log.attempt().understood.trace, 1)
    app = run("what_if", log.fitted, log=log)
    assert "Type the mean service time in the sidebar" in question(app)
    app.text_input(key="queue.mean").set_value("10 ms").run()
    assert "needed" in answer(app)


def test_an_event_log_is_asked_about_and_rows_can_be_kept(size):
    app = size(events())
    assert "for one arrival a case" in question(app)
    app.selectbox(key="log.where").select("status is opened").run()
    assert len(app.session_state.log.attempt().understood.trace) == 400
    assert "How long does a request take?" in question(app)


def test_a_choice_that_changes_the_answer_shows_both(size):
    app = size(written_at_the_end())
    assert "as if it marks the ends" in question(app)
    app.selectbox(key="log.stamps").select("start").run()
    fewer = int(answer(app).split()[0])
    assert "If the stamps mark the ends of the requests, it needs" in app.warning[0].value
    press(app, "The stamps mark the ends of the requests")
    assert int(answer(app).split()[0]) > 1.1 * fewer


def test_equal_stamps_show_both_answers(size):
    seconds = pd.Timestamp("2026-03-02") + pd.to_timedelta(np.arange(150) * 7, "s")
    app = size(pd.DataFrame({"at": seconds.repeat(np.random.default_rng(0).integers(1, 60, 150)), "took_ms": 10}))
    assert "It assumes that equal stamps come from a coarse clock" in app.warning[0].value
    assert "If equal stamps are batches, it needs" in app.warning[0].value
