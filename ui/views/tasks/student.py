"""The page that a task's link opens: the question with the student's own numbers, and no result until it is tried."""

import random
import zlib
from html import escape
from typing import cast

import streamlit as st

from engine import Chain, Fluid, ModelError, PriorityQueue, Queue, Rules, SolverError
from engine.chains import ChainSolution
from engine.core import PROBABILITY, TIME, Measure, Model
from engine.rules import RulesSolution
from engine.tasks import Mark, Task, Variant, keys_of, mark, unpack_task
from ui.components import diagram, text
from ui.components.widgets import KEPT
from ui.server import work
from ui.state import navigation, session

from . import statement

_VARIANT = "variant"  # the query parameter that keeps the student's numbers, counted from 1
_MOST_DRAWS = 20  # a variant that the teacher's checks did not reach may not be valid, and another is then drawn
_LONGEST_NUMBER = 20  # digits of that parameter
_unpacked = work.cached(unpack_task, entries=32)
_keys = work.cached(keys_of, entries=256)


def show() -> None:
    """Show the task of the address bar."""
    statement.styles()
    packed = st.query_params[navigation.TASK]
    with st.container(key="student"), work.working():
        try:
            task = _unpacked(packed)
            index, variant = _own_variant(task)
        except (ModelError, SolverError) as error:
            st.title("This task cannot be opened", anchor=False)
            cause = f"The link {error.cause}" if isinstance(error, ModelError) and error.field == "link" else error
            st.error(text.literal(f"{cause}. If that does not help, ask your teacher for the link again."))
            return
        st.html(f'<h1 class="sq-task-title">{escape(task.heading)}</h1>')
        st.caption("This is for practice. The link holds the model, and nothing is stored on the server or graded.")
        prefix = f"reply.{zlib.crc32(packed.encode())}.{index}"
        left, right = st.columns([1.25, 1], gap="large")
        with left:
            statement.show(task, variant)
        with right:
            is_finished = _replies(task, index, prefix)
        if is_finished:
            st.subheader("The answers", anchor=False)
            statement.answers(task, _keys(task, index))
            _working(variant.model)


def _own_variant(task: Task) -> tuple[int, Variant]:
    """Return the variant that the address names. If it names none, draw one and put it there."""
    named = st.query_params.get(_VARIANT, "")
    is_number = named.isascii() and named.isdigit() and len(named) <= _LONGEST_NUMBER
    if is_number and 1 <= int(named) <= task.count:
        return int(named) - 1, task.variant(int(named) - 1)
    return _draw(task)


def _draw(task: Task, but: int | None = None) -> tuple[int, Variant]:
    drawn = random.sample(range(task.count), min(task.count, _MOST_DRAWS))
    faults = []
    for index in sorted(drawn, key=lambda index: index == but):
        try:
            variant = task.variant(index)
        except ModelError as error:
            faults.append(error)
        else:
            st.query_params[_VARIANT] = str(index + 1)
            return index, variant
    raise faults[0]


def _replies(task: Task, index: int, prefix: str) -> bool:
    """Show a box and a verdict for each answer. Return whether all are accepted, or the working was asked for."""
    accepted = []
    for place, (measure, prompt) in enumerate(zip(task.measures, task.prompts, strict=True)):
        label = text.literal(prompt) if isinstance(task.model, Rules) else prompt
        with st.container(gap="xsmall"):
            typed = st.text_input(label, key=f"{prefix}.{place}", placeholder=_hint(measure, task), **KEPT)
            if typed.strip():
                accepted.append(_verdict(task, index, place, typed))
    is_solved = len(accepted) == len(task.measures) and all(accepted)
    is_revealed = bool(st.session_state.get(f"{prefix}.revealed"))
    with st.container(horizontal=True, gap="small"):
        is_checked = st.button("Check", type="primary")  # leaving a box sends it, and a phone has no other way to
        if accepted and not (is_solved or is_revealed):
            st.button("Show the working", on_click=st.session_state.update, args=({f"{prefix}.revealed": True},))
        if task.count > 1 and st.button("Other numbers", icon=":material/casino:"):
            _draw(task, but=index)
            st.rerun()
    if is_checked and not accepted:
        st.info("Type an answer first.")
    st.caption(f"An answer counts within {task.tolerance_text}. The working is there once you have tried.")
    return is_solved or is_revealed


def _hint(measure: Measure, task: Task) -> str:
    if measure.dimension is PROBABILITY:
        return "A number, or a percentage with %"
    has_unit = measure.dimension is TIME and task.model.time_unit
    return "A number, with or without a unit" if has_unit else "A number"


def _verdict(task: Task, index: int, place: int, typed: str) -> bool:
    """Show the verdict on a reply, and return whether it is accepted."""
    try:
        verdict = mark(task, task.measures[place], _keys(task, index)[place], typed)
    except ModelError as error:
        st.error(text.literal(f"{error.cause if error.field == 'answer' else error}."))
        return False
    show_as = st.success if verdict.is_accepted else st.info if verdict.mark is Mark.UNMARKED else st.warning
    show_as(f"**{verdict.mark.value}.** {text.literal(verdict.words)}")
    return verdict.is_accepted


def _working(model: Model) -> None:
    """Show how the answers follow, as far as this kind of model has a view for that."""
    from ui.views import chains, fluid, priorities  # here, so that the question need not wait for them
    from ui.views.queue import working

    if st.session_state[session.slot_of(model)] != model:
        session.adopt(model)  # those views take the notes on a model from the session
    if isinstance(model, Rules | Chain):
        diagram.show(cast(RulesSolution | ChainSolution, work.solution(model)))
        return
    st.subheader("The working", anchor=False)
    if isinstance(model, Queue):
        working.show(work.solution(model))
    elif isinstance(model, PriorityQueue):
        priorities.show(model, work.solution(model))
    elif isinstance(model, Fluid):
        fluid.headlines(work.solution(model))
        fluid.factors(work.solution(model))
    else:
        chains.show(work.solution(model))
