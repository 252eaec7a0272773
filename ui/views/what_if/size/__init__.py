"""Sizing: from a few numbers or a log to an answer in words, and a report that can be sent."""

from functools import lru_cache, partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import Queue, decisions
from engine.core import LONG, Subject
from engine.decisions import Context, Decision, Nouns, Question
from engine.routes import choose_solver, forecast
from ui.components import layout, sharing, text
from ui.components.figures import what_if as figures
from ui.server import work, workers
from ui.state import draft, logs, session, views
from ui.views import programs

from . import choosing, form, from_log, question, readings, starts

_NO_SERVICE_TIME = (
    "**How long does a request take?** The log does not say, and a load cannot stand in for that. "
    "Type the mean service time in the sidebar."
)
_SOLVES = 12  # about as many values are tried for each target
_decide = work.cached(decisions.decide, 32)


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
    start, (left, right) = starts.STARTS.get(name), st.columns([1, 1.95], gap="medium")
    nouns = starts.nouns(start) if start else Nouns()
    places = [right.empty() for _ in range(5)]
    with left, st.container(key="editor", gap="xsmall"), work.explained():
        forms = {
            one: st.container(gap="xsmall") if one == name else st.empty() for one in (*starts.STARTS, choosing.LOG)
        }
        is_ready = True
        if name in forms:
            with forms[name]:
                is_ready = form.show(start, session.current()) if start else from_log.show(right)
        asked = question.ask(subject, nouns, start.measure if start else "") if is_ready or start else None
    if is_ready and from_log.lacks_service_time(subject):
        places[0].warning(_NO_SERVICE_TIME, icon=":material/help:")
    elif is_ready and asked:
        sharing.offer_program(*programs.sizing(asked))
        with right, work.working():
            _answer(asked, nouns, places, start)


def _answer(asked: Question, nouns: Nouns, places: list[DeltaGenerator], start: starts.Start | None) -> None:
    """Show the answer as soon as it is known, and then what it is compared with."""
    subject, agreed = asked.subject, st.session_state.setdefault("agreed", set())
    if (seconds := _SOLVES * len(asked.targets) * _seconds(asked)) > LONG and hash(asked) not in agreed:
        st.info(f"This search may take about {text.duration(seconds)}. Any change of input stops it.")
        st.button("Find it", type="primary", on_click=agreed.add, args=(hash(asked),))
        return
    words, doubts, buttons, chart, notes = places
    decision, read = _decide(asked), from_log.behind(subject)
    _words(words, decision, None, nouns)
    replayed = None
    if read and read.timed:
        replayed = work.remembered(
            "size_replay", (asked, read.trace), lambda: workers.run(decisions.replayed, asked, read.trace)
        )
    found = _context(asked)
    _words(words, decision, decisions.comparisons(decision, found, replayed, nouns), nouns)
    with chart.container():
        figure = figures.sizing_figure(decisions.chart(decision, found, nouns), 270)
        layout.chart(
            figure, "sizing", "**Each dot was tried.** A ring marks an answer.", decisions.answer(decision, nouns)
        )
    about_log, warnings = from_log.account(read) if read else ([], [])
    others = readings.alternatives(asked, read, nouns.server) if read and read.timed else []
    with doubts.container(gap="xsmall"):
        for other in others:
            st.warning(other.sentence, icon=":material/help:")
            st.button(other.label, on_click=logs.current().choose, args=(other.argument, other.value))
    with notes.container():
        for warning in warnings:
            st.warning(text.literal(warning), icon=":material/warning:")
        if about_log:
            st.caption(text.literal(" ".join(about_log)))
    link = views.link_to_only(session.slot_of(subject), ("size.", "whatif.", start.key("") if start else "size."))
    typed = form.in_own_terms(start, session.current()) if start else {}
    remarks = [*(other.sentence for other in others), *about_log, *warnings]
    report = partial(decisions.build_report, decision, found, link, nouns, replayed, remarks, typed)
    with buttons.container(horizontal=True, vertical_alignment="center"):
        look = {"type": "primary", "icon": ":material/description:", "on_click": "ignore"}
        st.download_button("Get the report", report, "report.html", "text/html", **look)  # type: ignore[arg-type]
        if (value := decision.search.value) is not None:
            changes = subject.sized_to(asked.parameter, value)
            st.button("Use it in the model", on_click=session.adopt_varied, args=(subject, changes))


@lru_cache(maxsize=32)
def _context(asked: Question) -> Context:
    return workers.run(decisions.context, _decide(asked))


def _seconds(asked: Question) -> float:
    """Forecast one solve of the search. A simulated one stops as soon as it can tell, so it counts for little."""
    model = asked.subject.build()
    return forecast(model) if choose_solver(model).exact else 0.0


def _words(place: DeltaGenerator, decision: Decision, more: list[str] | None, nouns: Nouns) -> None:
    with place.container(key="decision-so-far" if more is None else "decision", gap="xsmall"):
        sentence = text.literal(decisions.answer(decision, nouns))
        if decision.search.value is not None:
            st.header(sentence, anchor=False)
        else:
            st.warning(sentence, icon=":material/help:" if decision.search.between else ":material/block:")
        st.markdown(
            "\n".join(f"- {text.literal(line)}" for line in [*decisions.details(decision, nouns), *(more or [])])
        )
