"""The Newton page: which starting points converge to which zero, and why the others fail."""

import streamlit as st

from engine import Queue
from engine.laboratory import MOST_STEPS, MOST_ZEROS, Form, Problem, QueueProblem, TypedProblem, usual_steps
from engine.queues import has_branches, why_no_zeros, zero_count
from ui.components import suggestions, widgets
from ui.components.widgets import KEPT
from ui.views.laboratory import (
    backdrops,
    good_starts,
    newton_views,
    own_iteration,
    proofs,
    reference,
    settings,
    system_view,
    typed,
)
from ui.views.laboratory.newton_map import Setup

FORMS: dict[Form, str] = {"trace": "Trace formula: one solve", "direct": "Direct: M + 1 determinants"}
VIEWS = {settings.ONE: newton_views.one_start, settings.MANY: newton_views.many_starts, settings.GOOD: good_starts.show}


def choose_mode(queue: Queue | None) -> str:
    """Offer the ways to start that suit this queue, or a typed function if it is None, and return the chosen one."""
    if queue and not queue.service.independent_law:
        why = "With correlated service a zero is a pair (z, α), so there is no map of basins."
        suggestions.independent_service(queue, why)
        return settings.SYSTEM
    modes = list(VIEWS)
    if queue and queue.servers == 1 and not queue.batch_service:
        modes.append(settings.SYSTEM)
    return widgets.choice("Starts", modes, "newton.mode")


def choose_problem(subject: Queue | TypedProblem) -> Problem:
    """Return the equation to solve. For a queue whose zeros can be sought in either plane, offer both."""
    if not isinstance(subject, Queue):
        return subject
    if has_branches(subject):
        return QueueProblem(subject, "z")
    plane = widgets.choice("Plane", list(settings.PLANES), "newton.plane")
    return QueueProblem(subject, settings.PLANES[plane])


subject = typed.heading(
    "Which starting points find which zero, and why do the others fail?",
    "Which starting points reach which fixed point, and how fast?",
)
if isinstance(subject, TypedProblem) and subject.is_iteration:
    own_iteration.show(subject)
    st.stop()
queue = subject if isinstance(subject, Queue) else None
if queue and (why_no_zeros(queue) or zero_count(queue) > MOST_ZEROS):
    suggestions.queue_with_zeros(queue)
    st.stop()
with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
    mode = choose_mode(queue)
    is_system = mode == settings.SYSTEM
    if not is_system:
        problem = choose_problem(subject)
        backdrop = widgets.choice("Background", [backdrops.BASINS, backdrops.PORTRAIT, "Plain"], "newton.backdrop")
    if queue:
        st.menu_button(
            "From the paper", list(settings.PUBLISHED), key="newton.published", on_click=settings.open_published
        )
    with st.popover("More"):
        form = st.radio(
            "Form of the step",
            list(FORMS),
            format_func=FORMS.__getitem__,
            key="newton.form",
            disabled=is_system,
            **KEPT,
        )
        count = zero_count(subject) if isinstance(subject, Queue) else len(reference.zeros(subject))
        usual = usual_steps(count)
        limit = st.number_input("Step limit", 1, MOST_STEPS, None, placeholder=str(usual), key="newton.steps", **KEPT)
        st.caption("Both forms give the same iterates, at different cost. The map always uses the trace formula.")
        meaning = "The determinant's derivative is 0 at a critical point. Those far from every zero may be missed."
        critical = st.toggle(
            "Mark the critical points", True, key="newton.critical", help=meaning, disabled=is_system, **KEPT
        )

if queue and is_system:
    system_view.several_variables(queue, limit or usual)
else:
    VIEWS[mode](Setup(problem, backdrop, form, limit or usual, critical))
    proofs.show(problem)
