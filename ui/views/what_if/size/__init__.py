"""Sizing: from a few numbers or a log to an answer in words, and a report that can be sent."""

from functools import lru_cache, partial
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import Queue, Rules, decisions
from engine.core import Subject
from engine.decisions import Context, Decision, Nouns, Question
from engine.formats import Understood
from ui.components import layout, sharing, text
from ui.components.figures import what_if as figures
from ui.server import work, workers
from ui.state import draft, logs, session, views
from ui.views import programs

from .. import controls
from . import choosing, form, from_log, of_rules, question, readings, starts

_NO_SERVICE_TIME = (
    "**How long does a request take?** The log does not say, and a load cannot stand in for that. "
    "Type the mean service time in the sidebar."
)
_SOLVES = 12  # about as many values are tried for each target
_HEIGHT = 270
_decide = work.cached(decisions.decide, 32)


class _Places(NamedTuple):
    """Where the parts of the answer go, from the top down."""

    words: DeltaGenerator
    doubts: DeltaGenerator
    buttons: DeltaGenerator
    chart: DeltaGenerator
    notes: DeltaGenerator


def show(subject: Subject, slot: str) -> None:
    """Show where to start from, the question, and its answer. `slot` holds the model."""
    # Streamlit leaves what a run has not overwritten in view until that run ends, which a search may delay. So each
    # part keeps its place, and the places of absent parts are emptied.
    draft.claim("size.")
    with st.container():
        name = choosing.show(subject) if isinstance(subject, Queue) else choosing.CURRENT
        if name == choosing.CURRENT:
            layout.heading("", slot)
        else:
            st.empty()
            layout.input_errors(slot)
    start = starts.STARTS.get(name)
    left, right = st.columns([1, 1.65], gap="medium")
    nouns = starts.nouns(start) if start else Nouns()
    places = _Places(*(right.empty() for _ in _Places._fields))
    with left, st.container(key="editor", gap="xsmall"), work.explained():
        is_ready = _show_start(name, right)
        if isinstance(subject, Rules):
            asked = of_rules.ask(subject)
        elif start:
            asked = question.ask(subject, nouns, start.measure)
        else:
            asked = question.ask(subject, nouns) if is_ready else None
    if is_ready and from_log.lacks_service_time(subject):
        places.words.warning(_NO_SERVICE_TIME, icon=":material/help:")
    elif is_ready and asked:
        sharing.offer_program(*programs.sizing(asked))
        with right, work.working():
            _answer(asked, nouns, places, start)


def _show_start(name: str, right: DeltaGenerator) -> bool:
    """Show the chosen start's form or uploader, if it has one. Return whether there is a queue to size."""
    places = {}
    for other in (*starts.STARTS, choosing.LOG):
        places[other] = st.container(gap="xsmall") if other == name else st.empty()
    if name not in places:
        return True
    with places[name]:
        if name == choosing.LOG:
            return from_log.show(right)
        return form.show(starts.STARTS[name], session.current())


def _answer(asked: Question, nouns: Nouns, places: _Places, start: starts.Start | None) -> None:
    """Show the answer as soon as it is known, and then what it is compared with."""
    subject = asked.subject
    seconds = _SOLVES * len(asked.targets) * controls.slowest_solve(subject, asked.parameter)
    if not work.is_agreed(asked, seconds, "This search", "Find it"):
        return
    with work.so_far(lambda bracket: text.literal(decisions.so_far(asked, nouns, bracket)), places.words):
        decision = _decide(asked)
    read = from_log.behind(subject)
    _words(places.words, decision, None, nouns)

    replayed = None
    if read and read.timed:
        replay = partial(workers.run, decisions.replayed, asked, read.trace)
        replayed = work.remembered("size_replay", (asked, read.trace), replay)
    context = _context(asked)
    comparisons = decisions.comparisons(decision, context, replayed, nouns)
    _words(places.words, decision, comparisons, nouns)
    with places.chart.container():
        figure = figures.sizing_figure(decisions.chart(decision, context, nouns), _HEIGHT)
        title = decisions.answer(decision, nouns)
        layout.chart(figure, "sizing", "**Each dot was tried.** A ring marks an answer.", title)

    remarks = _remarks_on_log(asked, read, nouns, places)
    prefixes = ("size.", "whatif.", start.key("")) if start else ("size.", "whatif.")
    link = views.link_to_only(session.slot_of(subject), prefixes)
    typed = form.in_own_terms(start, session.current()) if start else {}
    report = partial(decisions.build_report, decision, context, link, nouns, replayed, remarks, typed)
    with places.buttons.container(horizontal=True, vertical_alignment="center"):
        look = {"type": "primary", "icon": ":material/description:", "on_click": "ignore"}
        st.download_button("Get the report", report, "report.html", "text/html", **look)  # type: ignore[arg-type]
        if decision.search.value is not None:
            changes = subject.sized_to(asked.parameter, decision.search.value)
            st.button("Use it in the model", on_click=session.adopt_varied, args=(subject, changes))


def _remarks_on_log(asked: Question, read: Understood | None, nouns: Nouns, places: _Places) -> list[str]:
    """Show how far any log behind the queue can be trusted, and how else it could be read. Return those sentences."""
    about_log, warnings = from_log.account(read) if read else ([], [])
    others = readings.alternatives(asked, read, nouns.server) if read and read.timed else []
    with places.doubts.container(gap="xsmall"):
        for other in others:
            st.warning(other.sentence, icon=":material/help:")
            st.button(other.label, on_click=logs.current().choose, args=(other.argument, other.value))
    with places.notes.container():
        for warning in warnings:
            st.warning(text.literal(warning), icon=":material/warning:")
        if about_log:
            st.caption(text.literal(" ".join(about_log)))
    doubts = [other.sentence for other in others]
    return [*doubts, *about_log, *warnings]


@lru_cache(maxsize=32)
def _context(asked: Question) -> Context:
    return workers.run(decisions.context, _decide(asked))


def _words(place: DeltaGenerator, decision: Decision, more: list[str] | None, nouns: Nouns) -> None:
    """Show the answer and its details. `more` has the comparisons, and is None while they are still being found."""
    with place.container(key="decision-so-far" if more is None else "decision", gap="xsmall"):
        sentence = text.literal(decisions.answer(decision, nouns))
        if decision.search.value is not None:
            st.header(sentence, anchor=False)
        else:
            st.warning(sentence, icon=":material/help:" if decision.search.between else ":material/block:")
        lines = [*decisions.details(decision, nouns), *(more or [])]
        st.markdown("\n".join(f"- {text.literal(line)}" for line in lines))
