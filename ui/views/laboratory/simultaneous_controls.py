"""The controls of the Durand–Kerner page, which describe a plan, and the starts that the user types or drags."""

from dataclasses import replace
from typing import Any

import streamlit as st

from engine import ModelError
from engine.core import counted
from engine.formats import parse_points
from engine.laboratory import (
    MOST_LAST_STEPS,
    MOST_OFFERED_STAGES,
    MOST_STARTS,
    RESIDUAL_TOLERANCE,
    Problem,
    SimultaneousPlan,
    TypedProblem,
    simultaneous_steps,
)
from ui.components import text
from ui.components.widgets import KEPT
from ui.state import views

from . import advice, explanations, reference
from .settings import DRAGGED, METHODS, simultaneous_prefix

PAPERS_SETTINGS = {
    "dk.method": METHODS[0],
    "dk.K": 1,
    "dk.N1": 10,
    "dk.N2": None,
    "dk.rough": None,
    "dk.phi": True,
    "dk.epsilon": RESIDUAL_TOLERANCE,
}
UNSYMMETRIC_HELP = (
    "Shift the starts off their symmetry about the real axis, and separate any that coincide. The paper starts at the "
    "eigenvalues of D(1), which come in conjugate pairs; then only rounding error can turn a pair into two real zeros."
)
_TYPED_STARTS = "dk.starts"
_EPSILONS = (1e-6, 1e-8, 1e-10, 1e-12, 1e-14)
_SHOWN_STARTS = 12  # of the usual ones, in grey in the empty box


def controls(problem: Problem) -> tuple[SimultaneousPlan, str]:
    """Draw the controls. Return their plan, and a note if that is an example's opening and not the usual plan."""
    state = st.session_state
    prefix = simultaneous_prefix(problem)
    usual = SimultaneousPlan(rough=reference.usual_head_start(problem) or 0)
    opening = advice.opening(problem, usual)
    if opening:
        assert isinstance(opening.plan, SimultaneousPlan)
        wanted = _settings(problem, opening.plan)
        advice.open_with("dk", problem, _settings(problem, usual), wanted, linked=("dk.K", DRAGGED))
    for key, value in (PAPERS_SETTINGS | {"dk.tilt": True}).items():
        state.setdefault(prefix + key, value)
    plan = _widgets(problem)
    if not (opening and opening.failed and plan == opening.plan):
        return plan, ""
    found = f"{opening.failed.run.found} of {len(opening.failed.zeros)}"
    why = explanations.why_it_fails(opening.failed, usual)
    return plan, f"This example opens on {advice.changes(usual, plan)}, since the usual settings find {found}. {why}"


def apply(problem: Problem, plan: SimultaneousPlan) -> None:
    """Set the controls to a plan, whose placed starts are either the present ones or none."""
    st.session_state.update(_settings(problem, plan))
    if not plan.placed and _placed(problem):
        reset_starts(simultaneous_prefix(problem))


def drag(problem: Problem, index: int, point: complex) -> None:
    """Move one start. If the starts were typed, their text follows."""
    prefix = simultaneous_prefix(problem)
    typed = _valid_typed_starts(problem)
    if not 0 <= index < len(typed):
        st.session_state[f"{prefix}{DRAGGED}{index}"] = [point.real, point.imag]
        return
    typed[index] = point
    st.session_state[prefix + _TYPED_STARTS] = ", ".join(text.complex_number(start, 15) for start in typed)


def reset_starts(prefix: str) -> None:
    """Forget the starts that were typed or dragged."""
    views.forget(prefix + DRAGGED)
    st.session_state[prefix + _TYPED_STARTS] = ""


def _settings(problem: Problem, plan: SimultaneousPlan) -> advice.Settings:
    """Return the values of the controls that describe a plan."""
    usual_rough = reference.usual_head_start(problem) or 0
    values: advice.Settings = {
        "method": METHODS[plan.is_aberth],
        "N1": plan.stage_steps,
        "N2": plan.max_steps,
        "epsilon": plan.epsilon,
        "phi": plan.correction,
        "tilt": plan.unsymmetric,
    }
    if problem.continued:
        values["K"] = plan.stages
    if isinstance(problem, TypedProblem):
        values["contour"] = plan.contour
    else:
        values["rough"] = None if plan.rough == usual_rough else plan.rough
    return {f"{simultaneous_prefix(problem)}dk.{name}": value for name, value in values.items()}


def _kept(problem: Problem, name: str) -> dict[str, Any]:
    return {"key": f"{simultaneous_prefix(problem)}dk.{name}", **KEPT}


def _widgets(problem: Problem) -> SimultaneousPlan:
    prefix = simultaneous_prefix(problem)
    first, second, third = st.columns([1.5, 1.1, 0.95], vertical_alignment="bottom", gap="xsmall")
    is_aberth = first.selectbox("Method", METHODS, **_kept(problem, "method")) == METHODS[1]
    if problem.continued:
        parameter = text.literal(problem.continued)
        meaning = f"Raises {parameter} to its value in K equal stages, from the low end of its range."
    else:
        meaning = "Continuation needs a parameter whose range has no step."
    look = {"help": meaning, "disabled": not problem.continued, **_kept(problem, "K")}
    stages = second.number_input("Stages K", 1, MOST_OFFERED_STAGES, **look)
    with third.popover("More", icon=":material/tune:", width="stretch"):
        box = st.container()
        plan = _more(problem, SimultaneousPlan(is_aberth, stages if problem.continued else 1))
    placed = _placed(problem)
    with st.container(horizontal=True, vertical_alignment="center"):
        meaning = "Rescales each step by a factor from the previous stage (Proposition 5.1), so it needs K ≥ 2."
        has_no_phi = is_aberth or plan.stages == 1
        correction = st.toggle("Correction φ", help=meaning, disabled=has_no_phi, **_kept(problem, "phi"))
        look = {"help": UNSYMMETRIC_HELP, "disabled": plan.rough > 0, **_kept(problem, "tilt")}
        unsymmetric = st.toggle("Unsymmetric starts", **look)
        if placed or st.session_state.get(prefix + _TYPED_STARTS):
            st.button("Reset starts", type="tertiary", icon=":material/undo:", on_click=reset_starts, args=(prefix,))
    plan = replace(plan, correction=correction, unsymmetric=unsymmetric, placed=placed)
    with box:
        _starts_box(problem, plan)
    try:
        _typed_starts(problem)
    except ModelError as error:
        box.error(text.literal(f"The starts are not used: {error.cause}."))
        st.warning(text.literal(f"The starts under More are not used: {error.cause}."))
    return plan


def _more(problem: Problem, plan: SimultaneousPlan) -> SimultaneousPlan:
    """Draw the controls that few need, and add their values to the plan."""
    if isinstance(problem, TypedProblem):
        meaning = "Rough estimates by Beyn's method replace the circle, which suits only functions like polynomials."
        contour = st.toggle("Start from contour integrals", help=meaning, **_kept(problem, "contour"))
        plan = replace(plan, contour=contour)
    else:
        plan = replace(plan, rough=_head_start(problem))
    early = st.number_input("Steps N₁ in each early stage", 1, 50, **_kept(problem, "N1"))
    usual_limit = simultaneous_steps(problem, reference.zeros(problem))
    look = {"placeholder": str(usual_limit), **_kept(problem, "N2")}
    limit = st.number_input("Step limit N₂ in the last stage", 1, MOST_LAST_STEPS, None, **look)
    scale = "its size between the zeros" if isinstance(problem, TypedProblem) else "the radius of the disc"
    epsilon = st.selectbox(
        "Stop at a residual ε of", _EPSILONS, 0, lambda e: f"{text.number(e)} × {scale}", **_kept(problem, "epsilon")
    )
    return replace(plan, stage_steps=early, max_steps=limit, epsilon=epsilon)


def _head_start(problem: Problem) -> int:
    """Ask how many steps of the fixed-point iteration for a queue's G are to improve the starts."""
    usual = reference.usual_head_start(problem) or 0
    iteration = next(starts.steps for starts in problem.named_starts(reference.zeros(problem)).values() if starts.steps)
    meaning = f"{iteration}. The starts are then its eigenvalues. With 0, they are the zeros at load 0."
    look = {"placeholder": str(usual), "help": meaning, **_kept(problem, "rough")}
    steps = st.number_input("Head start: steps towards G", 0, 1000, None, **look)
    return usual if steps is None else int(steps)


def _starts_box(problem: Problem, plan: SimultaneousPlan) -> None:
    zeros = reference.zeros(problem)
    usual = plan.usual_starts(problem, zeros)
    shown = [text.point(start, problem.region.radius, 3) for start in usual[:_SHOWN_STARTS]]
    st.text_area(
        f"Your own {counted(len(zeros), 'start')}, separated by commas or lines",
        placeholder=", ".join(shown) + (", …" if len(usual) > _SHOWN_STARTS else ""),
        on_change=views.forget,
        args=(simultaneous_prefix(problem) + DRAGGED,),
        **_kept(problem, "starts"),
    )


def _typed_starts(problem: Problem) -> list[complex]:
    """Return the typed starts, or none if their box is empty. Raise a ModelError unless there is one for each zero."""
    typed = st.session_state.get(simultaneous_prefix(problem) + _TYPED_STARTS, "")
    if not typed.strip():
        return []
    starts = parse_points(typed, most=MOST_STARTS)
    count = len(reference.zeros(problem))
    if len(starts) != count:
        raise ModelError("starts", f"the method needs {count}, one for each zero, and the box has {len(starts)}")
    return [complex(start) for start in starts]


def _valid_typed_starts(problem: Problem) -> list[complex]:
    try:
        return _typed_starts(problem)
    except ModelError:
        return []


def _placed(problem: Problem) -> tuple[tuple[int, complex], ...]:
    """Return the starts that the user has typed or dragged, each with its index."""
    placed = dict(enumerate(_valid_typed_starts(problem)))
    for index in range(len(reference.zeros(problem))):
        coordinates = st.session_state.get(f"{simultaneous_prefix(problem)}{DRAGGED}{index}")
        if coordinates:
            placed[index] = complex(*coordinates)
    return tuple(placed.items())
