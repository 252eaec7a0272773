"""The state diagram of a solved chain, as a textbook draws it. Its browser side is ui/assets/diagram.js."""

from functools import lru_cache, partial
from typing import cast

import streamlit as st

from engine import Chain, Rules
from engine.chains import ChainSolution
from engine.rules import RulesSolution, excerpt_of_matrix, excerpt_of_rules

from .. import charts, layout, text
from ..widgets import KEPT
from . import words
from .drawing import Drawing

_BOX_WIDTH = 130  # pixels, of the box that moves the window along one variable


def show(solution: RulesSolution | ChainSolution, key: str = "diagram") -> None:
    """Show the diagram under its title, with the controls that move its window and the button that saves it.

    The window's first value of each variable is kept under the key `key`.from.NAME.
    """
    model = solution.model
    names = [variable.name for variable in model.program.variables] if isinstance(model, Rules) else ["state"]
    keys = {name: f"{key}.from.{name}" for name in names}
    corner = tuple(st.session_state.get(box) for box in keys.values())
    drawing = _drawing(solution, corner)
    excerpt = drawing.excerpt

    with layout.figure_title("The state diagram", key):
        controls = st.container(horizontal=True, vertical_alignment="center", width="content")
    with controls:
        for name, (low, high) in excerpt.ranges.items():
            _window_box(name, keys[name], low, high)
        layout.save(f"{key}.svg", partial(drawing.svg, for_file=True), "image/svg+xml")
    look_for = _caption(drawing, is_in_steps=isinstance(model, Chain) and model.Q is None)
    equations = {words.values(state): words.equation(excerpt, state) for state in excerpt.states}
    data = {"svg": drawing.svg(), "equations": equations, "alt": text.plain(look_for)}
    charts.mount("Diagram", f"diagram-{key}", data)
    layout.figure_caption(key, look_for)


@lru_cache(maxsize=16)
def _drawing(solution: RulesSolution | ChainSolution, corner: tuple[int | None, ...]) -> Drawing:
    model = solution.model
    if isinstance(model, Rules):
        moves = dict.fromkeys(move.name for move in model.program.moves if move.name)
        return Drawing(excerpt_of_rules(cast(RulesSolution, solution), corner), tuple(moves))
    return Drawing(excerpt_of_matrix(model.matrix, cast(ChainSolution, solution).pi, *corner))


def _window_box(name: str, key: str, low: int, high: int) -> None:
    """Show the box for the first value of a variable in the window. One from another model is brought into range."""
    held = st.session_state.get(key)
    if held is not None and not low <= held <= high:
        st.session_state[key] = min(max(held, low), high)
    label = f"Show from {text.literal(name)}"
    st.caption(label, width="content")
    st.number_input(label, low, high, key=key, width=_BOX_WIDTH, label_visibility="collapsed", **KEPT)


def _caption(drawing: Drawing, *, is_in_steps: bool) -> str:
    excerpt = drawing.excerpt
    arrows = "the probabilities of a step" if is_in_steps else "rates"
    sentences = [
        "**Click a state for its balance equation.**",
        "Its probability is written in it, and the likelier it is, the stronger its shade.",
        f"The numbers on the arrows are {arrows}.",
    ]
    if len(drawing.centres) > len(excerpt.states):
        sentences.append("The chain goes on at the dots.")
    if len(drawing.flows) < len(excerpt.flows):
        sentences.append("Jumps to and from states farther out are not drawn, but are in the equations.")
    return " ".join(sentences)
