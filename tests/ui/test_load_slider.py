"""Each release of the load slider is one edit, whatever the browser repeats and wherever a run is stopped."""

import pytest
import streamlit as st

import engine
from ui.components.editors.queues import QueueEditor

from .conftest import load_slider, slide_load


def report(app, move):
    app.session_state[load_slider(app)["key"]] = {"move": move}
    app.run()
    assert not app.exception


def test_a_move_that_the_browser_repeats_does_not_undo_a_later_edit(run):
    app = run(model=engine.example("mm1"))
    move = load_slider(app)["taken"] | {"number": 1, "value": 0.3}
    report(app, move)
    assert app.session_state.model.load == 0.3
    app.text_input(key="queue.load").set_value("0.6").run()
    for repeated in (move, None, move):
        report(app, repeated)
        assert app.session_state.model.load == 0.6
    slide_load(app, 0.3)
    assert app.session_state.model.load == 0.3


@pytest.mark.parametrize("fault", [{"session": "an earlier one"}, {"number": 0}, {"number": "1"}, {"value": None}])
def test_a_move_that_is_not_a_new_one_of_this_session_is_ignored(run, fault):
    app = run(model=engine.example("mm1"))
    report(app, load_slider(app)["taken"] | {"number": 1, "value": 0.3} | fault)
    assert app.session_state.model == engine.example("mm1")


def test_a_move_whose_run_is_stopped_is_made_by_the_next_run(run, monkeypatch):
    def stop(editor, name, value):
        monkeypatch.undo()
        st.rerun()

    app = run(model=engine.example("mm1"))
    monkeypatch.setattr(QueueEditor, "take_edit", stop)
    slide_load(app, 0.3)
    assert QueueEditor.take_edit is not stop
    assert app.session_state.model.load == 0.3
    assert app.text_input(key="queue.load").value == "0.3"


def test_the_priority_queue_has_a_slider_of_its_own(run):
    app = run("priorities")
    queue = app.session_state.model
    slide_load(app, 0.42)
    assert app.session_state.priority.load == 0.42
    assert app.session_state.model == queue
