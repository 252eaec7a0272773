"""Sizing from a log: it is read, fitted and made the current queue as soon as it is uploaded."""

from functools import partial

import streamlit as st

import engine
from engine import Queue
from engine.core import Subject, limits
from engine.formats import Understood
from engine.studies import assess
from ui.components import log_reading, text
from ui.server import work, workers
from ui.state import logs, session

_INVITATION = """
**Upload a log, and the servers that it needs appear here,** beside what a replay of the log and Erlang C say.

It needs a time for each arrival, and a duration or a time at which each one ended. It may look like this:

```text
time,duration_ms
2026-03-14 11:50:28.104,31
2026-03-14 11:50:28.109,187
```

Web servers' logs, JSON, Excel, Parquet and packet captures are read too, also when they are compressed.
"""
_FACTS = "Arrivals", "Span", "Rate", "Durations", "Sizes", "Left out"


def show(right: st.delta_generator.DeltaGenerator) -> bool:
    """Show the uploader, and on the `right` whatever precedes the answer. Return whether there is a queue to size."""
    log_reading.uploader("A log with a time for each arrival, and its duration", "upload.size")
    if not (log := logs.current()).name:
        if (name := session.current().name).startswith(logs.FITTED):  # as when a link is opened
            st.caption(f"{text.literal(name)}. Upload the log again to have its replay beside the answer.")
            return True
        right.markdown(_INVITATION)
        return False
    with work.working(st.container()):
        read = log.attempt().understood
    with st.expander(f"How {text.literal(log.name)} is read", expanded=not (read and read.timed)):
        log_reading.selectors(log)
    if not read:
        with right:
            log_reading.problem(log)
        return False
    if not log.adopted:
        with right:
            bar = st.container()
            log_reading.account(log, read)
        options = logs.WITH_DURATIONS if read.timed else {}
        with right, work.working(bar):
            log.fitted = log.fitted or workers.run_in_worker(partial(engine.fit, read.trace, **options))
        log.adopted = True
        st.session_state.wanted_model = fitted()
        st.rerun()
    if not read.timed:
        st.warning("The log has no durations. Choose their column, or type the mean service time in the sidebar.")
    return True


def behind(subject: Subject) -> Understood | None:
    """Return the reading of the log to which the current queue's arrivals were fitted, if there is one."""
    log = st.session_state.get("log")
    is_fitted = log and log.fitted and isinstance(subject, Queue) and subject.arrivals == log.fitted.arrivals
    return log.attempt().understood if log and is_fitted else None


def fitted() -> Queue | None:
    """Return the queue that was fitted to the uploaded log, if there is one."""
    log = st.session_state.get("log")
    return log.fitted.replace(name=f"{logs.FITTED}{log.name}"[: limits.NAME]) if log and log.fitted else None


def suits(queue: Queue) -> bool:
    """Return whether this view may size the queue: it is the log's, or no log has been made current yet."""
    log = st.session_state.get("log")
    return not (log and log.name and log.adopted) or behind(queue) is not None


def account(read: Understood) -> tuple[list[str], list[str]]:
    """Return sentences on what was read and how far the log can be trusted, and any warnings about the fit."""
    log = logs.current()
    assert log.fitted
    judge = partial(workers.run, assess, log.fitted, read.trace, read.timed, own_wait=False)
    found = work.remembered("size_assessment", log.fitted, judge)
    facts = "; ".join(f"{name.lower()}: {read.facts[name]}" for name in _FACTS if name in read.facts)
    return [f"The model was fitted to {log.name} ({facts}).", *read.remarks, found.halves], list(found.warnings)
