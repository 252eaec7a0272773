"""The Size view: its forms, its defaults, and what it does with bad input."""

import pytest
from streamlit.runtime.scriptrunner import StopException

import engine
from engine.formats import pack_data
from tests.ui.conftest import figures
from tests.ui.test_arrivals import press
from ui.state import session

POOL = engine.Queue(engine.Poisson(400), engine.Exponential(0.035), servers=15, time_unit="s")


def answer(app):
    return app.header[0].value.replace("\\", "")


def box(app, label):
    return next(one for one in app.main.text_input if one.label == label)


@pytest.fixture
def calls(run):
    app = run("what_if", engine.example("mm1"))
    return app.button_group(key="size.start").set_value("A call centre").run()


def test_the_defaults_suit_the_model(run):
    app = run("what_if", POOL)
    assert answer(app) == "17 servers are needed so that 99% wait under 50 ms."
    assert len(figures(app)[0]["data"][0]["x"]) > 1
    app.sidebar.selectbox(key="model.example").set_value("mm1").run()
    assert answer(app).startswith("With a load of up to")


def test_a_sized_buffer_can_be_used(run):
    app = run("what_if", engine.example("mm1"), **{"size.vary": "capacity", "size.loss.value": "1e-9"})
    press(app, "Use it in the model")
    assert app.session_state.model.capacity == 86


def test_the_sources_of_a_fluid_queue_can_be_sized(run):
    app = run("what_if", engine.example("mm1"), **{"whatif.about": "Fluid"})
    sources = int(answer(app).split()[3])
    press(app, "Use it in the model")
    assert len(app.session_state.fluid.Q) == sources + 1 != 21


def test_a_form_fills_the_current_model_and_follows_it(calls):
    box(calls, "Calls").set_value("300").run()
    assert box(calls, "Calls").value == "300 per 30 min"
    box(calls, "Patience").set_value("").run()
    model = calls.session_state.model
    assert (model.arrivals.arrival_rate, model.service.mean, model.patience, model.servers) == (10, 3, None, 31)
    assert answer(calls) == "35 agents are needed so that 80% are answered within 20 s."
    calls.sidebar.selectbox(key="model.example").set_value("mm1").run()
    assert calls.button_group(key="size.start").value == "This model"


@pytest.mark.parametrize(
    ("label", "typed", "cause"),
    [
        ("Handling time", "a while", "handling time"),
        ("Times as busy", "0.5", "times as busy"),
        ("Growth in traffic", "lots", "growth"),
        ("Served within t: target", "100%", "between 0% and 100%"),
        ("Served within t: limit", "20", "its unit"),
    ],
)
def test_bad_input_is_named_and_kept(calls, label, typed, cause):
    box(calls, label).set_value(typed).run()
    assert cause in calls.error[0].value.replace("\\", "")
    assert (box(calls, label).value, list(calls.header)) == (typed, [])


@pytest.mark.parametrize(
    "view",
    [
        "1.cut-short",
        pack_data({"size.growth": 5, "size.vary": "nothing", "size.wait_tail.at": 1.5, "size.start": 3}),
        pack_data({"model": "text", "whatif.view": ["Size"], "whatif.about": "Neither"}),
    ],
)
def test_a_link_with_bad_settings_opens_its_model(run, view):
    app = run("what_if", POOL, query={"view": view})
    assert answer(app).startswith("17 servers")
    assert app.toast


def test_an_edit_that_carries_stale_values_does_not_undo_the_one_before(calls):
    """The browser has not yet received the sidebar's new rate when the handling time is typed."""
    sent = calls.number_input(key="received_run").value, calls.text_input(key="arrivals.poisson.rate").value
    box(calls, "Calls").set_value("60 per 30 min").run()
    calls.number_input(key="received_run").set_value(sent[0])
    calls.text_input(key="arrivals.poisson.rate").set_value(sent[1])
    box(calls, "Handling time").set_value("4 min").run()
    assert (calls.session_state.model.arrivals.rate, calls.session_state.model.law.mean) == (2, 4)
    calls.text_input(key="arrivals.poisson.rate").set_value(sent[1]).run()  # this time it is the user's own edit
    assert calls.session_state.model.arrivals.rate == pytest.approx(100 / 30, rel=1e-5)


def test_a_button_whose_callback_was_stopped_halfway_still_changes_the_model(run, monkeypatch):
    app, make_current = run("what_if", POOL), session._make_current

    def stopped(_):
        monkeypatch.setattr(session, "_make_current", make_current)
        raise StopException

    monkeypatch.setattr(session, "_make_current", stopped)
    press(app, "Use it in the model")
    app.run()
    assert (app.sidebar.number_input(key="servers").value, app.session_state.model.servers) == (17, 17)


def test_an_edit_whose_callback_was_stopped_by_the_next_is_still_applied(calls, monkeypatch):
    amend = session.amend

    def stopped(_):
        monkeypatch.setattr(session, "amend", amend)
        raise StopException

    monkeypatch.setattr(session, "amend", stopped)
    box(calls, "Handling time").set_value("4 min").run()
    calls.run()
    assert (box(calls, "Handling time").value, calls.session_state.model.law.mean) == ("4 min", 4)


def test_the_rate_of_starts_is_neither_a_further_target_nor_a_share_who_leave(run):
    resting = engine.Queue(engine.Poisson(1), engine.Exponential(), 0.5, threshold=3)
    app = run("what_if", resting)
    app.selectbox(key="size.vary").set_value("speed").run()
    assert "server speed" in answer(app)
    assert not [line.value for line in app.main.markdown if "rate of starts" in line.value]
