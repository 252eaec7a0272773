"""The zeros of several servers or of batches on the Queue page, and the boundary probabilities that they give."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from engine import Queue, QueueEquation, SolverError
from engine.core import Array
from engine.laboratory import MOST_UNKNOWNS, MOST_ZEROS, QueueProblem, accuracy_by_servers, boundary_from_zeros
from engine.queues import QueueSolution, Zeros, forecast_zeros, has_branches, queue_zeros, zero_count
from engine.roots import Disc
from ui.components import layout, suggestions, tables, text, widgets
from ui.components.figures.style import Figure
from ui.components.figures.zeros import accuracy_figure, zeros_figure
from ui.server import work, workers

from . import checks

RESIDUALS = "Each has a null vector η, and its residual is ‖(αI − D(z))η‖ / δ, where δ is the largest of the −D₀[i, i]."
G_WITH_RESTS = "A threshold, vacations and a setup change neither the zeros nor G and g, only how a busy period begins."
WHAT_BATCH_ZEROS_FIX = (
    "Here b is the largest batch, and h is the transform of its time. Each zero gives one equation for the "
    "probabilities, by phase, that a batch leaves fewer than b waiting. The results do not rest on those equations, "
    "which lose their digits as b grows."
)
_QUICK = 0.5  # seconds, as forecast; slower zeros are found only when they are asked for
_MOST_DRAWN = 2000  # more zeros than this also wait until they are asked for
_HEIGHT = 360

_accuracy = work.cached(accuracy_by_servers, entries=8)
_found = work.cached(queue_zeros, entries=8)
_count = work.cached(QueueProblem.count, entries=32)


def zeros_are_quick(model: Queue) -> bool:
    """Return whether the zeros can be on the first screen without slowing it."""
    return forecast_zeros(model) < _QUICK and zero_count(model) <= _MOST_DRAWN


def has_one_disc(model: Queue) -> bool:
    """Return whether the zeros are shown in the unit disc alone, and not also in Ω."""
    return model.servers > 1 or model.batch_service is not None


def disc(zeros: Zeros) -> Figure:
    """Plot the zeros in the unit disc."""
    return zeros_figure("z", Disc(0, 1), zeros.z, fit=False, height=_HEIGHT)


def zeros_in_disc(model: Queue, figure: Figure) -> None:
    """Show the figure of `disc`, with its title and its equation."""
    count = zero_count(model)
    title = f"The {count:,} zeros that solve it" if count > 1 else "One phase, one zero"
    layout.figure_title(title, "server-zeros")
    formula = QueueEquation(model, "z").formula
    each = "Each server brings" if has_branches(model) else "However many servers, there is"
    if model.batch_service:
        each = f"Each of the b = {model.batch_service.most:,} places in a batch brings"
    layout.chart(figure, "z", f"**det({formula}) = 0.** {each} one zero for each phase.")


def zeros_beside_a_simulation(model: Queue) -> None:
    """Show the zeros of a queue that has some although it is simulated, or suggest one that has fewer."""
    if zero_count(model) > MOST_ZEROS:
        suggestions.queue_with_zeros(model)
    elif zero_count(model) > 1 and st.toggle("Show the zeros, which are exact", key="queue.zeros", **widgets.KEPT):
        zeros = _found(model, forecast=forecast_zeros(model))
        zeros_in_disc(model, disc(zeros))
        layout.table_of_zeros(tables.zeros(zeros), "zeros")


def details(solution: QueueSolution, number_figure: Callable[[QueueSolution], None] | None) -> None:
    """Show the chosen details. `number_figure` draws the number in the system, if the zeros have taken its place."""
    options: dict[str, Callable[[QueueSolution], None]]
    if number_figure:
        key = "queue.servers.drawn"
        options = {
            "Number in system": number_figure,
            "Zeros": partial(_zeros, draw=False),
            "Boundary probabilities": _boundary,
            "Checks": checks.show,
        }
    else:
        key = "queue.servers.lazy"
        options = {
            "Checks": checks.show,  # the first is the default, and so must not need the zeros
            "Zeros": partial(_zeros, draw=True),
            "Boundary probabilities": _boundary,
        }
    if solution.model.batch_service:
        del options["Boundary probabilities"]
    chosen = widgets.choice("Details", list(options), key)
    options[chosen](solution)


def boundary_probabilities(model: Queue, from_zeros: Array) -> None:
    """Tabulate the probabilities of fewer than c customers from the zeros, beside those of the default route."""
    n = np.arange(model.servers)
    default = work.solution(model).at_any_time.pmf_with_error(n).value
    differences = _relative_differences(from_zeros, default)
    worst = float(np.nanmax(differences))
    if worst < 1:
        verdict = f"differ by at most **{text.number(worst, 1)}**, relatively"
    else:
        verdict = "**disagree in every digit** of some"
    st.caption(f"They are the probabilities of 0 to c − 1 customers. Here the two routes {verdict}.")
    columns = {"n": n, "Default route": default, "From the zeros": from_zeros, "Relative difference": differences}
    formats = {
        "Default route": tables.digits("%.9e"),
        "From the zeros": tables.digits("%.9e"),
        "Relative difference": tables.digits("%.0e"),
    }
    layout.table(pd.DataFrame(columns), "boundary-probabilities", column_config=formats)


def _relative_differences(probabilities: Array, reference: Array) -> Array:
    """Return each relative difference. It is infinite for a probability that is NaN, and NaN for a reference of 0."""
    with np.errstate(all="ignore"):
        differences = abs(probabilities / reference - 1)
    differences = np.nan_to_num(differences, nan=np.inf, posinf=np.inf)
    return np.where(reference > 0, differences, np.nan)


def _required_zeros(solution: QueueSolution) -> Zeros:
    """Return the solution's zeros, or raise SolverError with the reason why it has none."""
    if solution.zeros is None:
        raise SolverError(solution.why_absent("zeros"))
    return solution.zeros


def _zeros(solution: QueueSolution, *, draw: bool) -> None:
    model = solution.model
    zeros = _required_zeros(solution)
    if draw:
        zeros_in_disc(model, disc(zeros))
    count = _count(QueueProblem(model, "z"), forecast=forecast_zeros(model))
    if count is None:
        counted = "The argument principle cannot count them, because another zero is too near the circle."
    else:
        counted = f"The argument principle counts **{count:,}** without locating them, and {len(zeros.z):,} were found."
    st.caption(f"{counted} {RESIDUALS} Here α is an eigenvalue of D(z).")
    if model.batch_service:
        st.caption(WHAT_BATCH_ZEROS_FIX)
    layout.table_of_zeros(tables.zeros(zeros), "zeros")


def _boundary(solution: QueueSolution) -> None:
    model = solution.model
    zeros = _required_zeros(solution)
    left, right = st.columns([1.1, 1], gap="medium")
    with left:
        st.subheader("Boundary probabilities from the zeros", anchor=False)
        unknowns = zero_count(model)
        if unknowns > MOST_UNKNOWNS:
            st.caption(f"They would take {unknowns:,} equations, and the limit is {MOST_UNKNOWNS:,}.")
        else:
            from_zeros = workers.run(boundary_from_zeros, model, zeros.z, zeros.null_vectors)
            boundary_probabilities(model, from_zeros)
    with right:
        st.subheader("How that route loses its digits", anchor=False)
        cause = "Its equations are of Vandermonde's kind" if has_branches(model) else "Its recursion subtracts"
        look_for = (
            f"**The same arrivals and load, with more servers.** {cause}; the default route never subtracts. At 1, "
            "no digit is left."
        )
        figure = accuracy_figure(_accuracy(model), model.servers, _HEIGHT)
        layout.chart(figure, "accuracy", look_for)
