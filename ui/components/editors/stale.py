"""Tells a user's edit from a stale value.

With every edit the browser sends the values of all widgets. If it has not yet received what the previous edit did to
the other widgets, Streamlit takes their old values for further edits, and so undoes the previous one. A hidden widget
therefore holds the number of the run, and comes back with the rest to say how much the browser had received.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

_RECEIVED = "received_run"


@dataclass
class _History:
    run: int = 0
    current: dict[str, Any] = field(default_factory=dict)  # the value of each guarded widget, by its key
    replaced: dict[str, list[tuple[Any, int]]] = field(default_factory=dict)  # values, with the run that replaced them
    stale: set[str] | None = None  # the keys whose values were discarded before this run, once that is known


def begin_run() -> None:
    """Count the run, and note what its callbacks have put in the widgets."""
    history = _history()
    history.run, history.stale = history.run + 1, None
    for key in list(history.current):
        _note(key)


def send_run() -> None:
    """Show the hidden widget. It must follow the sidebar's widgets, so that the browser receives them first."""
    st.session_state[_RECEIVED] = _history().run
    st.number_input("Run", step=1, key=_RECEIVED, on_change=_discard)


def guarded(key: str, on_edit: Callable[[], None]) -> dict[str, Any]:
    """Return the arguments of a widget whose value the dashboard may replace. Only a user's edit calls `on_edit`."""

    def changed() -> None:
        _discard()
        if (history := _history()).stale and key in history.stale:
            history.stale.remove(key)
        elif key not in history.current or st.session_state[key] != history.current[key]:
            history.current[key], history.replaced[key] = st.session_state[key], []
            on_edit()

    _note(key)
    return {"key": key, "on_change": changed, "persist_state": "session"}


def _discard() -> None:
    """Before the first callback, restore each widget for which the browser sent a stale value."""
    history, state = _history(), st.session_state
    if history.stale is None:
        history.stale, received = set(), state.get(_RECEIVED, history.run)
        for key, values in history.replaced.items():
            values[:] = [(value, run) for value, run in values if run > received]
            if values and key in state and any(history.current[key] != state[key] == value for value, _ in values):
                state[key] = history.current[key]
                history.stale.add(key)


def _note(key: str) -> None:
    history = _history()
    if key in st.session_state and history.current.setdefault(key, value := st.session_state[key]) != value:
        history.replaced.setdefault(key, []).append((history.current[key], history.run))
        history.current[key] = value


def _history() -> _History:
    return st.session_state.setdefault("widget_history", _History())
