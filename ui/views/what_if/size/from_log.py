"""Sizing from a log: it is read, fitted and made the current queue as soon as it is uploaded."""

from functools import partial

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import engine
from engine import ModelError, Queue, Trace
from engine.core import TIME, Subject, limits, validate
from engine.formats import Understood, read_quantity
from engine.studies import assess
from ui.components import log_reading, text
from ui.server import work, workers
from ui.state import draft, logs, session

_INVITATION = """
**Upload a log, and the servers that it needs appear here,** beside what a replay of the log and Erlang C say.

It needs a time for each arrival, and a duration or a time at which each one ended. It may look like this:

```text
time,duration_ms
2026-03-14 11:50:28.104,31
2026-03-14 11:50:28.109,187
```

The logs of web servers, load tests, tracers and databases are recognised.
JSON, Excel, Parquet and packet captures are read too, also when they are compressed.
"""
_FACTS = "Format", "Arrivals", "Span", "Rate", "Durations", "Sizes", "Left out"


def show(right: DeltaGenerator) -> bool:
    """Show the uploader, and on the `right` whatever precedes the answer. Return whether there is a queue to size."""
    log_reading.uploader("A log with a time for each arrival, and its duration", "upload.size")
    log = logs.current()
    if not log.name:
        name = session.current().name
        if name.startswith(logs.FITTED):  # as when a link is opened
            st.caption(f"{text.literal(name)}. Upload the log again to have its replay beside the answer.")
            return True
        right.markdown(_INVITATION)
        return False
    with work.working(st.container()):
        read = log.attempt().understood
    missing = _missing_argument(read) if read else log_reading.asked_argument(log)
    with st.expander(f"How {text.literal(log.name)} is read"):
        log_reading.selectors(log, but=missing)
    if not read:
        with right:
            log_reading.problem(log)
        return False
    mean = None
    if missing:
        place = st.container() if log.adopted else right
        with place:
            mean = _ask_for_durations(log, read, missing)
        if mean is None:
            return False
    if not log.adopted:
        with right:
            bar = st.container()
            log_reading.account(log, read)
        with right, work.working(bar):
            is_fitted = log.fitted and log.fitted.load is None
            if not is_fitted:
                log.fitted = workers.run_in_worker(partial(_fit, read.trace, mean))
        log.adopted = True
        st.session_state.wanted_model = fitted()
        st.rerun()
    return True


def lacks_service_time(subject: Subject) -> bool:
    """Return whether the queue was fitted to a log without durations, and has only a load in their place."""
    read = behind(subject)
    return bool(read and not read.timed and isinstance(subject, Queue) and subject.load is not None)


def _missing_argument(read: Understood) -> str:
    """Return the argument that must be given before the log has service times, if any."""
    is_assumed = "duration_unit" in read.guessed and read.trace.time_unit
    if read.unsettled or is_assumed:
        return "duration_unit"
    return "" if read.timed else "sizes"


def _ask_for_durations(log: logs.Log, read: Understood, missing: str) -> float | None:
    """Ask for what is missing, beside the first rows. Return the mean service time, if that has been typed instead."""
    if missing == "sizes":
        question = "**How long does a request take?** The log does not say, so there is no answer yet."
    else:
        column = text.literal(f"“{read.choice.durations or read.unsettled}”")
        question = f"**In what unit is {column}?** The file does not say, and the answer depends on it."
    if not log.adopted:
        st.warning(question, icon=":material/help:")
    if missing == "duration_unit" or read.choice.meaning != "counts":
        log_reading.menu(log, missing)
    mean = _typed_mean(log, read.trace) if missing == "sizes" else None
    if mean is None:
        log_reading.show_first_rows(log.attempt().first_rows, read.used)
    return mean


def _typed_mean(log: logs.Log, trace: Trace) -> float | None:
    def keep(typed: str) -> None:
        logs.current().type_mean_service(typed)

    look = draft.tie("log.mean_service", log.mean_service, keep)
    meaning = "The service times are then taken to be exponential. The sidebar has other laws."
    typed = st.text_input("Or type the mean service time", help=meaning, placeholder="such as 35 ms", **look)
    if not typed.strip():
        return None
    try:
        time = read_quantity("mean service time", typed, TIME)
        if bool(time.unit) != bool(trace.time_unit):
            advice = "give it a unit, such as ms" if trace.time_unit else "the log's times have no unit; type a number"
            raise ModelError("mean service time", advice)
        return validate.positive("mean service time", float(time.in_unit(trace.time_unit)))
    except ModelError as error:
        st.error(text.literal(str(error)))
        return None


def _fit(trace: Trace, mean: float | None) -> Queue:
    """Fit the log with its own durations, or else for exponential service times of this mean."""
    if mean is None:
        return engine.fit(trace, **logs.WITH_DURATIONS)
    timed = Trace(trace.times, np.full(len(trace), mean), time_unit=trace.time_unit)
    return engine.fit(timed, **logs.WITH_DURATIONS).replace(service=engine.Exponential(mean))


def behind(subject: Subject) -> Understood | None:
    """Return the reading of the log to which the current queue's arrivals were fitted, if there is one."""
    log = st.session_state.get("log")
    if not (log and log.fitted and isinstance(subject, Queue)):
        return None
    return log.attempt().understood if subject.arrivals == log.fitted.arrivals else None


def fitted() -> Queue | None:
    """Return the queue that was fitted to the uploaded log, if there is one."""
    log = st.session_state.get("log")
    if not (log and log.fitted):
        return None
    name = f"{logs.FITTED}{log.name}"
    return log.fitted.replace(name=name[: limits.NAME])


def suits(queue: Queue) -> bool:
    """Return whether this view may size the queue: it is the log's, or no log has been made current yet."""
    log = st.session_state.get("log")
    has_adopted_log = log and log.name and log.adopted
    return not has_adopted_log or behind(queue) is not None


def account(read: Understood) -> tuple[list[str], list[str]]:
    """Return sentences on what was read and how far the log can be trusted, and any warnings about the fit."""
    log = logs.current()
    assert log.fitted
    judge = partial(workers.run, assess, log.fitted, read.trace, read.timed, own_wait=False)
    assessment = work.remembered("size_assessment", log.fitted, judge)
    facts = "; ".join(f"{name.lower()}: {read.facts[name]}" for name in _FACTS if name in read.facts)
    sentences = [f"The model was fitted to {log.name} ({facts}).", *read.remarks, assessment.halves]
    return sentences, list(assessment.warnings)
