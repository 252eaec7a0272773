"""The checks of a queue's solution, and the answers of another method beside its own."""

import math
from typing import Any

import pandas as pd
import streamlit as st

from engine import Queue, SolverError, methods
from engine.core import Answer, Measure
from engine.queues import QueueSolution
from engine.routes import Agreement, agreement_of, forecast
from ui.components import answers, layout, text
from ui.components.widgets import KEPT
from ui.server import work

from . import all_measures

_NO_OTHER = "none"
_SLOW = 2.0  # seconds; the user is told of a slower method
_MENU_WIDTH = 260
_FAR_TAIL = 1e-12  # two exact methods are also compared where the tail has fallen to this
_VERDICTS = {
    Agreement.SAME: "agree",
    Agreement.DIFFERENT: "**DIFFER**",
    Agreement.INSIDE_INTERVAL: "inside the interval",
    Agreement.OUTSIDE_INTERVAL: "**outside the interval**",
    Agreement.UNKNOWN: "cannot be compared",
}


def show(solution: QueueSolution) -> None:
    """Show the checks, and offer to solve the queue by each other method that applies."""
    layout.checks(solution)
    own, *others = methods(solution.model)
    if not others:
        return
    purpose = f"Solve the queue again, and compare the answers with those of the {own} method."
    layout.section("Another method", f"{purpose} {_slow_ones(solution.model, others)}")
    titles = {_NO_OTHER: "No other method"} | {name: name for name in others}
    look: dict[str, Any] = {"format_func": titles.__getitem__, "width": _MENU_WIDTH}
    other = st.selectbox("Solve the same queue by", list(titles), key="queue.other-method", **look, **KEPT)
    if other == _NO_OTHER:
        return
    try:
        _compare(solution, own, other)
    except SolverError as error:
        st.warning(text.literal(f"The {other} method failed: {error}."))


def _slow_ones(model: Queue, names: list[str]) -> str:
    """Return a sentence on each method that is forecast to be slow."""
    sentences = []
    for name in names:
        seconds = forecast(model, name)
        if seconds > _SLOW:
            sentences.append(f"The {name} method may take about {text.duration(seconds)}.")
    return " ".join(sentences)


def _compare(solution: QueueSolution, own: str, other: str) -> None:
    second = work.solution(solution.model, other)
    rows = []
    for label, measure in _measures(solution, second).items():
        verdict = _verdict(solution.answer(measure), second.answer(measure))
        own_text = _as_text(solution, measure)
        other_text = _as_text(second, measure)
        rows.append({"Measure": label, own: own_text, other: other_text, "Result": verdict})
    about = layout.engine_words(second.method)
    chance = "" if second.exact else " About one exact value in twenty falls outside its 95% interval by chance."
    st.caption(f"{about}.{chance}")
    st.table(pd.DataFrame(rows), hide_index=True, border="horizontal", width="content")


def _measures(solution: QueueSolution, second: QueueSolution) -> dict[str, Measure]:
    """Return those of the page's measures that both methods can give, with a far tail if both are exact."""
    model = solution.model
    chosen = {}
    for label, measure in all_measures.measures(model).items():
        is_trivial = measure.needs and not getattr(model, measure.needs)
        is_absent = measure.name == "z0" and not (solution.has("z0") and second.has("z0"))
        if not (is_trivial or is_absent):
            chosen[label] = measure
    if not second.exact:
        return chosen
    level, _ = solution.at_any_time.isf_with_doubt(_FAR_TAIL)
    if 0 < level < math.inf:
        chosen[f"P(more than {level - 1:,.0f} in the system)"] = model.measures["number_tail"].at(level - 1)
    return chosen


def _as_text(solution: QueueSolution, measure: Measure) -> str:
    value, mark = answers.measured(solution, measure)
    return text.literal(f"{value} ({mark})" if mark else value)


def _verdict(first: Answer, second: Answer) -> str:
    agreement = agreement_of(first, second)
    verdict = _VERDICTS[agreement]
    if agreement not in (Agreement.SAME, Agreement.DIFFERENT) or first.value == second.value:
        return verdict
    larger = max(abs(first.value), abs(second.value))
    relative_difference = abs(first.value - second.value) / larger
    preposition = "to" if agreement is Agreement.SAME else "by"
    return f"{verdict} {preposition} {text.number(relative_difference, 1)}"
