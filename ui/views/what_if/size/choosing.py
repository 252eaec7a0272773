"""The choice of where a sizing starts. Each start keeps its own queue and question while another is in use."""

from contextlib import suppress

import streamlit as st

import engine
from engine import ModelError, Queue
from engine.formats import unpack_link
from ui.state import draft, session, views

from . import from_log
from .starts import STARTS

CURRENT = "This model"
LOG = "A log"
_NAMES = [CURRENT, *STARTS, LOG]
_START = "size.start"
_QUESTION = "size."  # begins the keys of the question


def show(queue: Queue) -> str:
    """Show the starts, and return the chosen one. If the current queue no longer suits it, it is taken as it is."""
    if not _suits(_chosen(), queue):
        _switch(CURRENT)
    name = _chosen()
    if name in STARTS or (name == LOG and from_log.behind(queue)):
        draft.put(f"left.{name}.queue", st.session_state["model.packed"])
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Start from", width="content")
        look = draft.tie(_START, name, _switch)
        st.segmented_control("Start from", _NAMES, required=True, label_visibility="collapsed", **look)
    return name


def _chosen() -> str:
    name = draft.get(_START)
    return name if name in _NAMES else CURRENT


def _suits(name: str, queue: Queue) -> bool:
    if name == LOG:
        return from_log.suits(queue)
    return name == CURRENT or STARTS[name].fits(queue)


@draft.change
def _switch(name: str) -> None:
    draft.put_all(f"left.{_chosen()}.{_QUESTION}", draft.take(_QUESTION))
    views.forget(_QUESTION)
    draft.put_all(_QUESTION, draft.take(f"left.{name}.{_QUESTION}"))
    draft.put(_START, name)
    is_own = _suits(name, session.current()) and not (name in STARTS and session.example_name())
    queue = None if is_own else _left_at(name)
    if queue:
        session.adopt(queue)


def _left_at(name: str) -> Queue | None:
    """Return the queue with which a start was left, or else its first one."""
    with suppress(ModelError):
        queue = unpack_link(str(draft.get(f"left.{name}.queue")))
        if isinstance(queue, Queue) and _suits(name, queue):
            return queue
    return from_log.fitted() if name == LOG else engine.example(STARTS[name].example)
