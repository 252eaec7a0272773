"""What is needed to meet a target."""

import math
from functools import lru_cache

import pandas as pd
import streamlit as st

import engine
from engine import Queue
from engine.studies.whatif import parameters, sizing
from engine.studies.whatif.measures import Measure
from engine.studies.whatif.parameters import Subject, counts_sources
from engine.studies.whatif.sizing import Sizing

from .. import layout, state, text, widgets, work
from ..figures import whatif as figures
from ..widgets import KEPT
from . import controls, words

_QUESTIONS = {
    "capacity": "Smallest buffer",
    "speed": "Slowest server",
    "servers": "Fewest servers",
    "load": "Highest load",
}
_TARGETS = ["wait_percentile", "mean_wait", "wait_tail", "wait_probability", "number_percentile", "mean_number"]
_TARGETS += ["number_tail", "level_tail", "level_percentile", "mean_level"]
_size = lru_cache(maxsize=16)(engine.size)


def show(subject: Subject) -> None:
    left, right = st.columns([1, 2.6], gap="medium")
    with left, st.container(key="editor", gap="xsmall"), work.explained():
        names = sorted(sizing.sizable(subject), key=lambda name: (not counts_sources(name), name != "capacity"))
        questions = {name: _QUESTIONS.get(name) or f"Most {words.label(subject, name).lower()}" for name in names}
        name = st.selectbox("**Find the**", names, 0, questions.__getitem__, f"size.question.{names[0]}", **KEPT)
        if isinstance(subject, Queue) and name not in ("speed", "load"):
            _speed(subject)
        offered = ["loss"] * bool(subject.capacity or name == "capacity") + _TARGETS * (name != "capacity")
        measure = controls.measure("**That keeps**", subject, "size.measure", offered)
        target = _target(subject, measure)
    if target is None:
        return
    with right, work.working():
        found = _size(subject, name, str(measure), target)
        _answer(subject, name, questions[name], found, measure)
        figure = figures.sizing_figure(found, target, (words.label(subject, name), measure.words), 360)
        layout.chart(figure, "sizing", "**Each dot was solved.** A ring marks an answer.")
        sides = {"this traffic": found, "Poisson": found.poisson}
        rows = [(side, *pair) for side, one in sides.items() if one for pair in one.tried.items()]
        layout.download(lambda: pd.DataFrame(rows, columns=["arrivals", name, str(measure)]), "sizing")


def _speed(queue: Queue) -> None:
    """The sidebar gives the load, but a link is known by its speed."""
    st.session_state["size.speed"] = float(f"{1 / queue.scaled_service.mean:.6g}")
    meaning = f"{words.MEANINGS['speed']} For a link: its bits a second, over the bits in a packet."
    st.number_input("At a server speed of", format="%g", key="size.speed", help=meaning, on_change=_set_speed, step=1.0)


def _set_speed() -> None:
    queue, speed = state.current(), st.session_state["size.speed"]
    changes, counts = {"speed": speed}, [*filter(counts_sources, parameters.parameters(queue))]
    if speed > 0 and len(counts) == 1 and (load := queue.arrivals.arrival_rate / speed / queue.servers) >= 1:
        # The present sources would swamp it, so the question starts from fewer.
        changes[counts[0]] = max(math.floor(0.8 * (parameters.parameters(queue)[counts[0]].value or 0) / load), 1)
    state.adopt_varied(queue, changes)


def _target(subject: Subject, measure: Measure) -> float | None:
    if measure.name in ("loss", "wait_probability") or measure.name.endswith("tail"):
        usual = {"loss": "1e-9", "wait_probability": "0.2"}.get(measure.name, "0.01")
        return widgets.probability("At or below", usual, f"size.target.{measure.name}")
    timed = "wait" in measure.name and isinstance(subject, Queue)
    # Fixed at first sight, so that it does not move when the speed does.
    suggested = float(f"{100 / subject.arrivals.arrival_rate:.1g}") if timed and isinstance(subject, Queue) else 20.0
    key = f"size.target.{timed}"
    st.session_state.setdefault(key, suggested)
    meaning = "In the time unit of the arrival rates." if timed else None
    return st.number_input("At or below", 1e-60, None, format="%g", step=suggested, key=key, help=meaning, **KEPT)


def _answer(subject: Subject, name: str, question: str, found: Sizing, measure: Measure) -> None:
    def shown(value: float | None) -> str:
        return (
            "none"
            if value is None
            else f"{value:,.0f}"
            if parameters.parameters(subject)[name].whole
            else text.number(value, 5)
        )

    def measured(value: float) -> str:
        return "unstable" if math.isinf(found.tried[value]) else text.number(found.tried[value])

    numbers = {question: (shown(found.value), "The value that just meets the target.")}
    if found.value is not None:
        numbers[f"At {shown(found.value)}"] = measured(found.value), f"{measure.words}. It meets the target."
        if found.missed is not None and not found.note:
            side = shown(found.missed) if shown(found.missed) != shown(found.value) else "a hair beyond"
            numbers[f"At {side}"] = measured(found.missed), f"{measure.words}. It misses the target."
    if found.poisson:
        meaning = f"What assuming Poisson arrivals of the same rate would have advised. {found.poisson.note}"
        numbers["If it were Poisson"] = shown(found.poisson.value), meaning
    layout.metrics(numbers, "headlines")
    if found.value is None:
        st.warning(f"**The target cannot be met.** {text.literal(found.note)}", icon=":material/block:")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(text.literal(found.note) or _sentence(subject, name, found), width="stretch")
        st.button("Use it", type="primary", on_click=state.adopt_varied, args=(subject, {name: found.value}))


def _sentence(subject: Subject, name: str, found: Sizing) -> str:
    if not isinstance(subject, Queue) or found.value is None or not found.poisson or found.poisson.value is None:
        return ""
    load = parameters.varied(subject, {name: found.value}, "speed").rho  # type: ignore[union-attr]
    ratio = found.poisson.value / found.value
    gap = "is the same" if abs(ratio - 1) < 1e-4 else f"is {abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"
    return f"The load is then **{load:.3g}**. The advice under Poisson arrivals {gap}."
