"""The poles outside the unit disc on the Queue page. They follow the load slider."""

import numpy as np
import streamlit as st

from engine.core import Array
from engine.distributions import Expansion
from engine.queues import QueueSolution
from ui.components import layout, widgets
from ui.components.figures.style import Figure
from ui.components.figures.zeros import poles_figure
from ui.server.preview import Frame

NAME = "poles"  # of the figure, where it has a place of its own
_COUNT = 8  # the nearest, which the widened disc shows
_KEY = "queue.poles"


def figure_and_caption(solution: QueueSolution, zeros: Array | None, height: int) -> tuple[Figure, str]:
    """Plot the widened disc with the poles and any zeros, and say what it shows."""
    poles = solution.at_any_time.expansion_with_doubt(_COUNT)
    figure = poles_figure(np.zeros(0, complex) if zeros is None else zeros, poles.z, height)
    return figure, _caption(poles)


def code(solution: QueueSolution) -> dict[str, str]:
    """Return the expression for the poles by its label, if there are any."""
    has_poles = len(solution.at_any_time.expansion_with_doubt(_COUNT).z)
    return {"Poles z": f"solution.at_any_time.expansion({_COUNT}).z"} if has_poles else {}


def are_offered(solution: QueueSolution) -> bool:
    """Return whether the queue is of a kind that may have poles."""
    return solution.exact and not solution.model.is_always_stable


def are_switched_on() -> bool:
    """Return whether the switch of `show_below` is on."""
    return bool(st.session_state.get(_KEY))


def show_below(frame: Frame) -> None:
    """Offer the widened disc below the details, for a queue whose first screen cannot show it."""
    if st.toggle("Show the poles outside the unit disc", key=_KEY, **widgets.KEPT):
        with st.columns(2)[0]:
            layout.chart(frame.figures[NAME], NAME, frame.captions[NAME])


def _caption(poles: Expansion) -> str:
    count = len(poles.z)
    if not count:
        return f"**No poles.** {poles.shortfall}"
    which = f"All {count} poles" if poles.exact else f"The {count} nearest poles"
    if count == 1:
        which = "The only pole" if poles.exact else "The nearest pole"
    return f"**◆ {which}.** Each adds a term c·z⁻ⁿ to qₙ, and the nearest is z₀. {poles.shortfall}".strip()
