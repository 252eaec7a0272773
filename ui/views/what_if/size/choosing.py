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
    """Put the present start's question aside, and take up the question and the queue of this one."""
    present = _chosen()
    put_aside = draft.take(_QUESTION)
    draft.put_all(f"left.{present}.{_QUESTION}", put_aside)
    views.forget(_QUESTION)
    taken_up = draft.take(f"left.{name}.{_QUESTION}")
    draft.put_all(_QUESTION, taken_up)
    draft.put(_START, name)
    if _suits(name, session.current()):
        is_example_in_form = name in STARTS and session.example_name()  # a form prefers its own example
        if not is_example_in_form:
            return
    queue = _left_at(name)
    if queue:
        session.adopt(queue)


def _left_at(name: str) -> Queue | None:
    """Return the queue with which a start was left, or else its first one."""
    with suppress(ModelError):
        packed = str(draft.get(f"left.{name}.queue"))
        queue = unpack_link(packed)
        if isinstance(queue, Queue) and _suits(name, queue):
            return queue
    return from_log.fitted() if name == LOG else engine.example(STARTS[name].example)
