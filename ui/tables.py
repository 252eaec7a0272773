"""Tables of a solution. Phases and zeros are numbered from 1."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine.arrays import Array
from engine.formats.summary import complex_text
from engine.solvers.queue.solution import QueueSolution
from engine.studies import curves

from .figures.style import lettering, zero_colour

_MOST_LEVELS = 200_000


def digits(pattern: str) -> Any:
    return st.column_config.NumberColumn(format=pattern)


def zeros(solution: QueueSolution) -> pd.DataFrame:
    found = solution.zeros
    parts = {"Re z": found.z.real, "Im z": found.z.imag, "|z|": abs(found.z)}
    parts |= {"Re α": found.alpha.real, "Im α": found.alpha.imag}
    counts = {"Multiplicity": found.multiplicities, "Residual": found.residuals}
    return pd.DataFrame({"Zero": _numbered(found.z)} | parts | counts)


def in_zero_colours(frame: pd.DataFrame, column: str = "Zero") -> Any:
    """The table, styled so that each zero's number wears its colour."""

    def colour(number: Any) -> str:
        if not str(number).isdigit():
            return ""
        background = zero_colour(int(number) - 1)
        return f"background-color: {background}; color: {lettering(background)}"

    formats = {name: "{:.0e}" if name == "Residual" else "{:.10g}" for name in frame.select_dtypes(float)}
    return frame.style.map(colour, subset=[column]).format(formats)


def null_vectors(solution: QueueSolution) -> pd.DataFrame:
    vectors = solution.zeros.null_vectors
    columns = {f"η{i + 1}": [complex_text(entry, 12) for entry in eta] for i, eta in enumerate(vectors.T)}
    return pd.DataFrame({"Phase": _numbered(vectors)} | columns)


def boundary(solution: QueueSolution) -> pd.DataFrame:
    return pd.DataFrame({"Phase": _numbered(solution.g), "g": solution.g, "π": solution.model.arrivals.pi})


def passage(G: Array) -> pd.DataFrame:
    columns = {f"to {j + 1}": column for j, column in enumerate(G.T)}
    return pd.DataFrame({"From": _numbered(G)} | columns)


def checks(solution: QueueSolution) -> pd.DataFrame:
    rows = [(c.claim, c.error, c.tolerance, "passed" if c.passed else "FAILED") for c in solution.checks.values()]
    return pd.DataFrame(rows, columns=["Check", "Error", "Allowed", "Result"])


def lengths(solution: QueueSolution, depth: float) -> pd.DataFrame:
    """Every level down to a tail of `depth`, as far as a spreadsheet can bear."""
    n = np.arange(int(min(curves.reach(solution.at_departures, depth), _MOST_LEVELS)) + 1)
    columns: dict[str, Array] = {"n": n}
    for letter, found in (("p", solution.at_departures), ("q", solution.at_any_time)):
        columns[letter], columns[f"{letter}_error"] = found.pmf_with_error(n)
        columns[f"{letter}_tail"], columns[f"{letter}_tail_error"] = found.sf_with_error(n)
    return pd.DataFrame(columns)


def waits(solution: QueueSolution, depth: float) -> pd.DataFrame:
    t = curves.time_curve(solution.sojourn, curves.reach(solution.sojourn, depth)).x
    columns: dict[str, Array] = {"t": t}
    for name, found in (("wait", solution.wait), ("sojourn", solution.sojourn)):
        columns[f"{name}_tail"], columns[f"{name}_tail_error"] = found.sf_with_error(t)
    return pd.DataFrame(columns)


def _numbered(items: Array) -> Array:
    return np.arange(1, len(items) + 1)
