"""Results that both pages show: the number of zeros found, tables of iterates, and what follows from the zeros."""

import numpy as np
import pandas as pd
import streamlit as st

from engine import SolverError
from engine.core import Array
from engine.laboratory import QueueProblem, Search, boundary_from_run
from engine.queues import without_rests
from engine.roots import Run
from ui.components import layout, tables, text
from ui.components.figures.zeros import SYMBOLS
from ui.server import work
from ui.views.queue.servers import G_WITH_RESTS, WHAT_BATCH_ZEROS_FIX, boundary_probabilities

from . import explanations, reference


def headlines(search: Search, others: dict[str, tuple[str, str]]) -> None:
    """Show how many zeros were found, followed by `others`, which maps a label to a value and a tooltip."""
    count = reference.count(search.problem)
    meaning = "The total is counted independently, by the argument principle, with multiplicity."
    if count is None or count < len(search.zeros):
        count = len(search.zeros)
        meaning = "The argument principle cannot count these zeros, so the total is of those that are known."
    layout.metrics({"Zeros found": (f"{search.run.found} of {count}", meaning)} | others, key="tallies")


def consequences(search: Search) -> None:
    """For a queue, show what the zeros that were found determine: G and g, or the boundary probabilities."""
    problem = search.problem
    if not isinstance(problem, QueueProblem):
        return
    model = problem.model
    if model.batch_service:
        st.caption(WHAT_BATCH_ZEROS_FIX)
        return
    determined = "G and g" if model.servers == 1 else "Boundary probabilities"
    st.subheader(f"{determined} from these zeros", anchor=False)
    if search.run.found != len(search.zeros):
        st.caption("They need every zero with its null vector, and some are missing.")
    elif model.servers > 1:
        boundary_probabilities(model, boundary_from_run(problem.equation, search.run))
    else:
        _first_passage(problem, search)


def _first_passage(problem: QueueProblem, search: Search) -> None:
    """Show G and g by Theorems 4.4 and 4.5 of the Durand–Kerner paper, beside the default solver's."""
    try:
        G, g = problem.equation.passage(search.run.zeros, search.run.multiplicities)
    except SolverError as error:
        st.caption(f"They cannot be computed this way: {error}.")
        return
    default = work.unchecked(without_rests(problem.model))
    G_error = _largest(G - default.G)
    g_error = _largest(g - default.g)
    row_sum_error = _largest(G.sum(axis=1) - 1)
    st.caption(
        "With the null vectors as the columns of Y, G = Y diag(z) Y⁻¹, and g is a row of Y⁻¹. They differ from the "
        f"Queue page's by at most **{G_error}** and **{g_error}**, and the row sums of G differ from 1 by "
        f"{row_sum_error}."
    )
    if problem.model.rests:
        st.caption(G_WITH_RESTS)
    left, right = st.columns([1, 1.7], gap="medium")
    with left:
        frame = pd.DataFrame({"Phase": np.arange(1, len(g) + 1), "g": g, "Difference": g - default.g})
        formats = {"g": tables.digits("%.10f"), "Difference": tables.digits("%.1e")}
        layout.table(frame, "vector-g-from-zeros", column_config=formats)
    with right:
        layout.matrix(G, "matrix-G-from-zeros")


def _largest(differences: Array) -> str:
    return text.number(float(abs(differences).max()), 2)


def iterates(search: Search) -> pd.DataFrame:
    """Tabulate the iterates from the first start, with their determinants, residuals and errors."""
    run = search.run
    path = run.path(0)
    with np.errstate(over="ignore"):
        determinants = 10 ** run.log10_dets[: len(path), 0]
    columns = {
        "Step": np.arange(len(path)),
        **in_parts(SYMBOLS[search.problem.variable], path),
        "|det|": determinants,
        "Residual": run.residuals[: len(path), 0],
        "Error": search.errors(0),
    }
    return pd.DataFrame(columns)


def starts_table(search: Search) -> None:
    """Show a table of each start's outcome, final point and residual."""
    run = search.run
    symbol = SYMBOLS[search.problem.variable]
    columns = {
        "Start": np.arange(1, len(run.steps) + 1),
        f"Initial Re {symbol}": run.starts.real,
        f"Initial Im {symbol}": run.starts.imag,
        "Outcome": [explanations.outcome_text(outcome, search) for outcome in run.outcomes],
        "Zero": [str(index + 1) if index >= 0 else "" for index in search.reached],
        "Steps": run.steps,
        f"Final Re {symbol}": run.points.real,
        f"Final Im {symbol}": run.points.imag,
        "Residual": run.residuals[run.steps, np.arange(len(run.steps))],
    }
    st.subheader("The outcome of each start", anchor=False)
    layout.table_of_zeros(pd.DataFrame(columns), "starts")
    layout.download(lambda: every_iterate(run, symbol), "every-iterate")


def every_iterate(run: Run, symbol: str) -> pd.DataFrame:
    """Tabulate each iterate of each start, with its stage, its residual and its determinant."""
    was_taken = np.arange(len(run.iterates)) <= run.steps[:, None]
    start, step = np.nonzero(was_taken)
    columns = {"Start": start + 1, "Step": step}
    if run.stage_ends:
        columns["Stage"] = np.searchsorted(run.stage_ends, step, side="right") + 1
    columns |= in_parts(symbol, run.iterates[step, start])
    columns["Residual"] = run.residuals[step, start]
    columns["log10 |det|"] = run.log10_dets[step, start]
    return pd.DataFrame(columns)


def in_parts(symbol: str, values: Array) -> dict[str, Array]:
    """Return the columns of the real and the imaginary parts."""
    return {f"Re {symbol}": values.real, f"Im {symbol}": values.imag}
