"""Tables of a solution. Phases and zeros are numbered from 1. A value with no trustworthy digit is put in words."""

import math
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from engine.core import TIME, TINY, Array, Solution, with_unit
from engine.distributions import CountDistribution, is_told
from engine.formats import complex_text
from engine.queues import QueueSolution, Zeros
from engine.studies import length_plot_range, plot_range, time_curve

from .figures.style import zero_colour

UNKNOWN = "too uncertain"
_LARGEST_ERROR = 0.5  # relative; with a larger error not even the first digit of a value is known
_ALL_DIGITS = 17  # these reproduce any double
_ROUNDING = 1e-9  # keeps a relative error of exactly 10⁻ᵏ from losing its k-th digit
_MOST_LEVELS = 200_000  # rows; a spreadsheet becomes slow with more
_LEVEL_DEPTH = 1e-12  # the tail probability down to which a chain's levels are listed


def digits(pattern: str) -> Any:
    """Return the settings of a column that shows its numbers in this format."""
    return st.column_config.NumberColumn(format=pattern)


def has_digit(value: Any, error: Any) -> Any:
    """Whether a value, or each of an array of them, has a trustworthy digit. An error that underflows counts as 0."""
    return np.isfinite(error) & (error <= np.maximum(_LARGEST_ERROR * abs(value), TINY))


def or_words(values: Array, errors: Array) -> Array:
    """Return a column of values, with words in place of those that have no trustworthy digit."""
    known = has_digit(values, errors)
    return values if known.all() else np.where(known, values.astype(object), UNKNOWN)


def filled(frame: pd.DataFrame, words: str = UNKNOWN) -> pd.DataFrame:
    """Return a table with these words in its empty cells, as a download needs it."""
    return frame.astype(object).where(frame.notna(), words)


def rounded(value: float, error: float) -> float:
    """Round a value to the digits that its error leaves. It is NaN if there are none."""
    if math.isinf(value) and not error:
        return value
    if not has_digit(value, error):
        return math.nan
    kept = math.floor(math.log10(abs(value) / error) + _ROUNDING) if error > TINY else _ALL_DIGITS
    return float(f"{value:.{min(max(kept, 1), _ALL_DIGITS)}g}")


def points(symbol: str, values: Array, multiplicities: Array) -> pd.DataFrame:
    """Tabulate complex zeros, with their moduli and multiplicities."""
    parts = {f"Re {symbol}": values.real, f"Im {symbol}": values.imag, f"|{symbol}|": abs(values)}
    return pd.DataFrame({"Zero": np.arange(1, len(values) + 1)} | parts | {"Multiplicity": multiplicities})


def zeros(found: Zeros) -> pd.DataFrame:
    """Tabulate a queue's zeros in both variables."""
    frame = points("z", found.z, found.multiplicities).assign(Residual=found.residuals)
    frame.insert(4, "Re α", found.alpha.real)
    frame.insert(5, "Im α", found.alpha.imag)
    return frame


def in_zero_colours(frame: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the table and its columns' settings, with each zero's number in that zero's colour.

    A pandas Styler could do that too, but takes a third as long as solving the queue.
    """
    labels = frame["Zero"].astype(str)
    options = [label for label in labels.unique() if label]
    colours = [zero_colour(int(label) - 1) for label in options]
    settings = {name: digits("%.0e" if name == "Residual" else "%.10g") for name in frame.select_dtypes(float)}
    settings["Zero"] = st.column_config.MultiselectColumn(options=options, color=colours, width=60)
    return frame.assign(Zero=[[label] if label else [] for label in labels]), settings


def null_vectors(vectors: Array, modes: int = 1) -> pd.DataFrame:
    """Tabulate the null vectors, one column for each zero."""
    columns = {f"η{i + 1}": [complex_text(entry, 12) for entry in eta] for i, eta in enumerate(vectors.T)}
    return pd.DataFrame({"Mode, phase" if modes > 1 else "Phase": _states(len(vectors), modes)} | columns)


def boundary(g: Array, pi: Array) -> pd.DataFrame:
    """Tabulate the boundary vector g, beside π if service is not correlated."""
    if len(g) > len(pi):
        return pd.DataFrame({"Mode, phase": _states(len(g), len(g) // len(pi)), "g": g})
    return pd.DataFrame({"Phase": _states(len(g), 1), "g": g, "π": pi})


def passage(G: Array, modes: int = 1) -> pd.DataFrame:
    """Tabulate a square matrix over the phases, such as G or R."""
    states = _states(len(G), modes)
    return pd.DataFrame({"From": states} | {f"to {state}": column for state, column in zip(states, G.T, strict=True)})


def between(matrix: Array, rows: Array, columns: Array) -> pd.DataFrame:
    """Tabulate a matrix from some of the phases to some others."""
    return pd.DataFrame({"From": rows + 1} | {f"to {j + 1}": c for j, c in zip(columns, matrix.T, strict=True)})


def levels(level: CountDistribution) -> pd.DataFrame:
    """Tabulate the probabilities and the tail of a chain's level."""
    n = np.arange(int(min(plot_range(level, _LEVEL_DEPTH), _MOST_LEVELS)) + 1)
    return pd.DataFrame({"n": n, "pi": or_words(*level.pmf_with_error(n)), "tail": or_words(*level.sf_with_error(n))})


def checks(solution: Solution) -> pd.DataFrame:
    """Tabulate a solution's checks."""
    rows = [(c.claim, c.error, c.tolerance, "passed" if c.passed else "FAILED") for c in solution.checks.values()]
    return pd.DataFrame(rows, columns=["Check", "Error", "Allowed", "Result"])


def lengths(solution: QueueSolution, depth: float) -> pd.DataFrame:
    """Tabulate p_n and q_n, with their tails and errors, down to a tail of `depth`."""
    n = np.arange(int(min(length_plot_range(solution, depth), _MOST_LEVELS)) + 1)
    columns: dict[str, Array] = {"n": n}
    for letter, found in (("p", solution.at_departures), ("q", solution.at_any_time)):
        columns |= _with_accuracy(letter, found, "pmf", n) | _with_accuracy(f"{letter}_tail", found, "sf", n)
    return pd.DataFrame(columns)


def waits(solution: QueueSolution, depth: float) -> pd.DataFrame:
    """Tabulate the tails of the wait and the sojourn, with their errors, down to `depth`."""
    assert solution.wait and solution.sojourn
    t = time_curve(solution.sojourn, plot_range(solution.sojourn, depth)).x
    columns: dict[str, Array] = {with_unit("t", TIME, solution.model.time_unit): t}
    for name, found in (("wait", solution.wait), ("sojourn", solution.sojourn)):
        columns |= _with_accuracy(f"{name}_tail", found, "sf", t)
    return pd.DataFrame(columns)


def _with_accuracy(name: str, distribution: Any, method: str, x: Array) -> dict[str, Array]:
    """Return a column of probabilities with one of their errors or, if they are simulated, two of their intervals."""
    if distribution.exact:
        values, errors = getattr(distribution, f"{method}_with_error")(x)
        return {name: or_words(values, errors), f"{name}_error": errors}
    found = distribution.interval(method, x)
    return {
        f"{name}_simulated": np.where(is_told(found), found.value, np.nan),
        f"{name}_low": found.low,
        f"{name}_high": found.high,
    }


def _states(count: int, modes: int) -> list[Any]:
    phases = count // modes
    return [f"{i // phases + 1}, {i % phases + 1}" if modes > 1 else i + 1 for i in range(count)]
