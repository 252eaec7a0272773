"""Advice after a failed run: buttons for the remedies that were tried and worked, and the opening of an example."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import streamlit as st

from engine.core import counted
from engine.laboratory import Advice, NewtonPlan, Plan, Problem, QueueProblem, Search, SimultaneousPlan, advise
from ui.components import text
from ui.server import workers
from ui.state import session

from . import reference
from .settings import METHODS

Settings = dict[str, Any]  # by session key


class Opening(NamedTuple):
    """The `plan` with which an example opens, and the `failed` run of the usual plan if that is another."""

    plan: Plan
    failed: Search | None = None


@lru_cache(maxsize=8)
def search(problem: Problem, plan: Plan) -> Search:
    """Run the plan."""
    return workers.run(plan.search, problem, reference.zeros(problem), forecast=problem.forecast)


@lru_cache(maxsize=32)
def _advice(problem: Problem, plan: Plan, most: int) -> Advice:
    return workers.run(advise, search(problem, plan), plan, most, forecast=problem.forecast)


def offer(problem: Problem, plan: Plan, apply: Callable[[Any], None]) -> None:
    """Try remedies for this failed plan. Show a button for each that works, which calls `apply` with its plan."""
    advice = _advice(problem, plan, 3)
    if not advice.cures:
        st.markdown(_no_cure(advice, plan))
        return
    count = len(reference.zeros(problem))
    result = f"finds all {count}" if count > 1 else "finds the zero"
    with st.container(horizontal=True, gap="xsmall"):
        for index, cure in enumerate(advice.cures):
            change = changes(plan, cure)
            st.button(
                f"{change[0].upper()}{change[1:]} {result}",
                key=f"remedy.{index}",
                help="This was tried. Click to apply it.",
                on_click=apply,
                args=(cure,),
            )


def _no_cure(advice: Advice, plan: Plan) -> str:
    tried = counted(advice.tried, "other setting")
    untried = f" There was no time for {advice.untried} more." if advice.untried else ""
    if isinstance(plan, SimultaneousPlan):
        elsewhere = "“Many starts” on the Newton page finds zeros one by one, so there no start can halt the others."
    else:
        elsewhere = "A start that you place beside a ringed zero, under “Your own”, may reach it."
    return f"**No remedy was found** among {tried}.{untried} {elsewhere}"


def opening(problem: Problem, usual: Plan) -> Opening | None:
    """Return how an example of the gallery opens: on the usual plan, or its first cure. None for any other problem."""
    if not (isinstance(problem, QueueProblem) and session.example_name("model")):
        return None
    first = search(problem, usual)
    cures = () if usual.succeeds(first) else _advice(problem, usual, 1).cures
    return Opening(cures[0], first) if cures else Opening(usual)


def open_with(page: str, problem: Problem, usual: Settings, wanted: Settings, linked: tuple[str, ...]) -> bool:
    """Give an example that has just been chosen its `wanted` settings, unless the user has chosen others.

    Settings are the user's if they are neither the `usual` ones nor those of the last example, or if they came in a
    link, which is known by a key with one of the prefixes `linked`. Return whether the settings were given.
    """
    state = st.session_state
    key = f"lab.opened.{page}"
    last_problem, last_wanted = state.get(key, (None, None))
    if problem == last_problem:
        return False
    state[key] = problem, wanted
    is_linked = last_problem is None and any(name.startswith(linked) for name in state.get("link.opened", ()))
    present = {name: state.get(name, value) for name, value in usual.items()}
    if is_linked or present not in (usual, last_wanted):
        return False
    state.update(wanted)
    return True


def changes(before: Plan, after: Plan) -> str:
    """Name what differs between two plans, as in "Ehrlich–Aberth with K = 3"."""
    if isinstance(before, SimultaneousPlan) and isinstance(after, SimultaneousPlan):
        first, *others = _simultaneous_changes(before, after)
    else:
        assert isinstance(before, NewtonPlan) and isinstance(after, NewtonPlan)
        first, *others = _newton_changes(before, after)
    return f"{first} with {' and '.join(others)}" if others else first


def _simultaneous_changes(before: SimultaneousPlan, after: SimultaneousPlan) -> list[str]:
    rough = f"a head start of {after.rough} steps" if after.rough else "no head start"
    words = {
        "is_aberth": METHODS[after.is_aberth],
        "stages": f"K = {after.stages}",
        "correction": "using φ" if after.correction else "leaving out φ",
        "placed": "resetting the starts",
        "rough": rough,
        "contour": "starting from contour integrals" if after.contour else "starting from the circle",
        "unsymmetric": "breaking the symmetry",
        "stage_steps": f"N₁ = {after.stage_steps}",
        "max_steps": f"N₂ = {after.max_steps:,}" if after.max_steps else "the usual N₂",
        "epsilon": f"ε = {text.number(after.epsilon)}",
    }
    if after.contour and after.is_aberth != before.is_aberth:
        words["contour"] = "starts from contour integrals"
    return [phrase for field, phrase in words.items() if getattr(before, field) != getattr(after, field)]


def _newton_changes(before: NewtonPlan, after: NewtonPlan) -> list[str]:
    phrases = []
    if after.spacing not in (0, before.spacing):
        phrases.append(f"a lattice of spacing {after.spacing:g}")
    if after.rough not in (0, before.rough):
        phrases.append(f"a head start of {after.rough} steps")
    if after.nodes not in (0, before.nodes):
        phrases.append(f"a contour integral of {after.nodes:,} nodes")
    if after.deflate != before.deflate:
        phrases.append("deflation" if after.deflate else "no deflation")
    if after.max_steps != before.max_steps:
        phrases.append(f"a limit of {after.max_steps:,} steps")
    return phrases
