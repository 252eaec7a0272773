"""Connects the controls of Newton's many starts with the plans that advice tries."""

from dataclasses import replace
from functools import partial

import streamlit as st

from engine.laboratory import NewtonPlan, Search, usual_spacing

from . import advice, reference, settings
from .newton_map import Setup

_MOST_FOR_LATTICE = 20  # empirical: with more zeros the usual lattice misses some, and may take a minute to do so
_HEAD_START = 30  # empirical: steps towards G that give every zero of the gallery a start of its own
_USUAL = {"newton.starts": settings.LATTICE, "newton.deflate": False}


def open_example(setup: Setup) -> None:
    """Give an example that has just been chosen starts that find all its zeros, unless the user has chosen others."""
    if st.session_state[setup.key("spacing")] != usual_spacing(setup.problem.region):
        return
    opening = advice.opening(setup.problem, _usual(setup))
    if not opening:
        return
    assert isinstance(opening.plan, NewtonPlan)
    wanted = _USUAL | _settings(setup, opening.plan)
    deciding = {key: wanted[key] for key in _USUAL}
    if advice.open_with("newton", setup.problem, _USUAL, deciding, linked=("newton.mode",)):
        st.session_state.update(wanted)


def show(setup: Setup, search: Search) -> None:
    """Offer remedies if the search missed a zero. If it is an example's opening, say why it is not the usual one."""
    plan = _present(setup, search)
    if not search.is_complete:
        advice.offer(setup.problem, plan, partial(_apply, setup))
        return
    usual = _usual(setup)
    opening = advice.opening(setup.problem, usual)
    if opening and opening.failed and plan == opening.plan:
        found = f"{opening.failed.run.found} of {len(search.zeros)}"
        st.caption(f"This example opens on {advice.changes(usual, plan)}, since the usual starts find {found}.")


def _usual(setup: Setup) -> NewtonPlan:
    """Return the plan that is tried first for an example."""
    if len(reference.zeros(setup.problem)) > _MOST_FOR_LATTICE:
        return NewtonPlan(setup.max_steps, setup.form, rough=_HEAD_START)
    return NewtonPlan(setup.max_steps, setup.form, spacing=usual_spacing(setup.problem.region))


def _present(setup: Setup, search: Search) -> NewtonPlan:
    """Return the plan that the controls describe, whose run is this search."""
    state = st.session_state
    plan = NewtonPlan(setup.max_steps, setup.form, state["newton.deflate"])
    kind = state["newton.starts"]
    if kind == settings.LATTICE:
        return replace(plan, spacing=state[setup.key("spacing")])
    if kind == settings.CONTOUR:
        return replace(plan, nodes=state["newton.nodes"])
    if kind == _rough_kind(setup) and state["newton.rough"]:
        return replace(plan, rough=state["newton.rough"])
    return replace(plan, starts=tuple(search.run.starts))


def _apply(setup: Setup, plan: NewtonPlan) -> None:
    st.session_state.update(_settings(setup, plan))
    if plan.max_steps != setup.max_steps:
        st.session_state["newton.steps"] = plan.max_steps


def _settings(setup: Setup, plan: NewtonPlan) -> advice.Settings:
    """Return the values of the controls that describe a plan, but for its step limit."""
    values: advice.Settings = {"newton.deflate": plan.deflate}
    if plan.spacing:
        values |= {"newton.starts": settings.LATTICE, setup.key("spacing"): plan.spacing}
    elif plan.rough:
        values |= {"newton.starts": _rough_kind(setup), "newton.rough": plan.rough}
    elif plan.nodes:
        values |= {"newton.starts": settings.CONTOUR, "newton.nodes": plan.nodes}
    return values


def _rough_kind(setup: Setup) -> str | None:
    """Return the name of the starts that take steps towards G, if the problem has them."""
    named = setup.problem.named_starts(reference.zeros(setup.problem))
    return next((name for name, starts in named.items() if starts.steps), None)
