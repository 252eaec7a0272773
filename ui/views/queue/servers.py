"""The zeros of several servers on the Queue page, and the boundary probabilities that follow from them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine import Queue, QueueEquation, SolverError
from engine.core import Array
from engine.laboratory import MOST_UNKNOWNS, QueueProblem, accuracy_by_servers, boundary_from_zeros
from engine.queues import Zeros, forecast_zeros, has_branches, zero_count
from engine.roots import Disc
from ui.components import layout, tables, text, widgets
from ui.components.figures.style import Figure
from ui.components.figures.zeros import accuracy_figure, zeros_figure
from ui.server import work, workers

from . import checks

RESIDUALS = "Each has a null vector η, and its residual is ‖(αI − D(z))η‖ / δ, where δ is the largest of the −D₀[i, i]."
_QUICK, _MOST_DRAWN = 0.5, 2000  # slower or more numerous zeros are found only when they are asked for
_HEIGHT = 360

_accuracy = work.cached(accuracy_by_servers, 8)
_count = work.cached(QueueProblem.count, 32)


def zeros_are_quick(model: Queue) -> bool:
    """Return whether the zeros can be on the first screen without slowing it."""
    return forecast_zeros(model) < _QUICK and zero_count(model) <= _MOST_DRAWN


def disc(zeros: Zeros) -> Figure:
    """Plot the zeros in the unit disc."""
    return zeros_figure("z", Disc(0, 1), zeros.z, fit=False, height=_HEIGHT)


def zeros_in_disc(model: Queue, figure: Figure) -> None:
    """Show the figure of `disc`, with its title and its equation."""
    count = zero_count(model)
    layout.figure_title(f"The {count:,} zeros that solve it" if count > 1 else "One phase, one zero", "server-zeros")
    each = "Each server brings" if has_branches(model) else "However many servers, there is"
    layout.chart(figure, "z", f"**det({QueueEquation(model, 'z').formula}) = 0.** {each} one zero for each phase.")


def details(solution: Any, number_figure: Callable[[Any], None] | None) -> None:
    """Show the chosen details. `number_figure` draws the number in the system, if the zeros have taken its place."""
    options: dict[str, Callable[[Any], None]]
    options = {"Number in system": number_figure} if number_figure else {"Checks": checks.show}
    options |= {
        "Zeros": partial(_zeros, draw=not number_figure),
        "Boundary probabilities": _boundary,
        "Checks": checks.show,
    }
    chosen = widgets.choice("Details", list(options), f"queue.servers.{'drawn' if number_figure else 'lazy'}")
    if chosen in ("Zeros", "Boundary probabilities") and not solution.has("zeros"):
        raise SolverError(solution.why_absent("zeros"))
    options[chosen](solution)


def boundary_probabilities(model: Queue, from_zeros: Array) -> None:
    """Tabulate the probabilities of fewer than c customers from the zeros, beside those of the default route."""
    n = np.arange(model.servers)
    default = work.solution(model).at_any_time.pmf_with_error(n).value
    with np.errstate(all="ignore"):
        errors = np.where(default > 0, np.nan_to_num(abs(from_zeros / default - 1), nan=np.inf, posinf=np.inf), np.nan)
    worst = float(np.nanmax(errors))
    verdict = (
        f"differ by at most **{text.number(worst, 1)}**, relatively"
        if worst < 1
        else "**disagree in every digit** of some"
    )
    st.caption(f"They are the probabilities of 0 to c − 1 customers. Here the two routes {verdict}.")
    frame = pd.DataFrame(
        {"n": n, "Default route": default, "From the zeros": from_zeros, "Relative difference": errors}
    )
    formats = dict.fromkeys(frame.columns[1:3], tables.digits("%.9e")) | {"Relative difference": tables.digits("%.0e")}
    layout.table(frame, "boundary-probabilities", column_config=formats)


def _zeros(solution: Any, *, draw: bool) -> None:
    zeros, model = solution.zeros, solution.model
    if draw:
        zeros_in_disc(model, disc(zeros))
    count = _count(QueueProblem(model, "z"), forecast=forecast_zeros(model))
    counted = "The argument principle cannot count them, because another zero is too near the circle."
    if count is not None:
        counted = f"The argument principle counts **{count:,}** without locating them, and {len(zeros.z):,} were found."
    st.caption(f"{counted} {RESIDUALS} Here α is an eigenvalue of D(z).")
    layout.table_of_zeros(tables.zeros(zeros), "zeros")


def _boundary(solution: Any) -> None:
    model, (left, right) = solution.model, st.columns([1.1, 1], gap="medium")
    with left:
        st.subheader("Boundary probabilities from the zeros", anchor=False)
        if zero_count(model) > MOST_UNKNOWNS:
            st.caption(f"They would take {zero_count(model):,} equations, and the limit is {MOST_UNKNOWNS:,}.")
        else:
            boundary_probabilities(
                model, workers.run(boundary_from_zeros, model, solution.zeros.z, solution.zeros.null_vectors)
            )
    with right:
        st.subheader("How that route loses its digits", anchor=False)
        cause = "Its equations are of Vandermonde's kind" if has_branches(model) else "Its recursion subtracts"
        look_for = (
            f"**The same arrivals and load, with more servers.** {cause}; the default route never subtracts. At 1, "
            "no digit is left."
        )
        layout.chart(accuracy_figure(_accuracy(model), model.servers, _HEIGHT), "accuracy", look_for)
