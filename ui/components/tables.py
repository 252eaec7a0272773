"""Tables of a solution. Phases and zeros are numbered from 1. A value with no trustworthy digit is put in words."""

import math
from typing import Any, Literal, cast

import numpy as np
import pandas as pd
import streamlit as st

from engine.core import TIME, TINY, Array, Solution, with_unit
from engine.distributions import CountDistribution, Distribution, Estimated, is_told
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
    """Test whether a value, or each in an array, has a trustworthy digit. An error that underflows counts as 0."""
    largest_error = np.maximum(_LARGEST_ERROR * abs(value), TINY)
    return np.isfinite(error) & (error <= largest_error)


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
    kept = _ALL_DIGITS
    if error > TINY:
        known_digits = math.floor(math.log10(abs(value) / error) + _ROUNDING)
        kept = min(max(known_digits, 1), _ALL_DIGITS)
    return float(f"{value:.{kept}g}")


def points(symbol: str, values: Array, multiplicities: Array) -> pd.DataFrame:
    """Tabulate complex zeros, with their moduli and multiplicities."""
    columns = {
        "Zero": np.arange(1, len(values) + 1),
        f"Re {symbol}": values.real,
        f"Im {symbol}": values.imag,
        f"|{symbol}|": abs(values),
        "Multiplicity": multiplicities,
    }
    return pd.DataFrame(columns)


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
    settings = {}
    for name in frame.select_dtypes(float):
        settings[name] = digits("%.0e" if name == "Residual" else "%.10g")
    settings["Zero"] = st.column_config.MultiselectColumn(options=options, color=colours, width=60)
    selections = [[label] if label else [] for label in labels]
    return frame.assign(Zero=selections), settings


def zeros_as_html(frame: pd.DataFrame) -> str:
    """Return a table of zeros as `in_zero_colours` shows it, for a page that should not wait for Streamlit's grid."""

    def label(number: int) -> str:
        return f'<span style="--colour: {zero_colour(number - 1)}">{number}</span>'

    formats = {"Zero": label, "Residual": "{:.0e}".format}
    cells = [map(formats.get(name, "{:.10g}".format), frame[name].tolist()) for name in frame]
    headings = "".join(f'<th scope="col">{name}</th>' for name in frame)
    rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in zip(*cells, strict=True))
    table = f"<table><thead><tr>{headings}</tr></thead><tbody>{rows}</tbody></table>"
    return f'<div class="sq-zeros" tabindex="0" role="region" aria-label="The zeros">{table}</div>'


def null_vectors(vectors: Array, modes: int = 1) -> pd.DataFrame:
    """Tabulate the null vectors, one column for each zero."""
    heading = "Mode, phase" if modes > 1 else "Phase"
    columns = {heading: _states(len(vectors), modes)}
    for number, eta in enumerate(vectors.T, 1):
        columns[f"η{number}"] = [complex_text(entry, 12) for entry in eta]
    return pd.DataFrame(columns)


def boundary(g: Array, pi: Array) -> pd.DataFrame:
    """Tabulate the boundary vector g, beside π if service is not correlated."""
    if len(g) > len(pi):
        modes = len(g) // len(pi)
        return pd.DataFrame({"Mode, phase": _states(len(g), modes), "g": g})
    return pd.DataFrame({"Phase": _states(len(g), 1), "g": g, "π": pi})


def passage(G: Array, modes: int = 1) -> pd.DataFrame:
    """Tabulate a square matrix over the phases, such as G or R."""
    states = _states(len(G), modes)
    columns = {f"to {state}": column for state, column in zip(states, G.T, strict=True)}
    return pd.DataFrame({"From": states} | columns)


def between(matrix: Array, rows: Array, columns: Array) -> pd.DataFrame:
    """Tabulate a matrix from some of the phases to some others."""
    entries = {f"to {phase + 1}": column for phase, column in zip(columns, matrix.T, strict=True)}
    return pd.DataFrame({"From": rows + 1} | entries)


def levels(level: CountDistribution) -> pd.DataFrame:
    """Tabulate the probabilities and the tail of a chain's level."""
    n = _levels_up_to(plot_range(level, _LEVEL_DEPTH))
    masses = or_words(*level.pmf_with_error(n))
    tails = or_words(*level.sf_with_error(n))
    return pd.DataFrame({"n": n, "pi": masses, "tail": tails})


def checks(solution: Solution) -> pd.DataFrame:
    """Tabulate a solution's checks."""
    rows = []
    for check in solution.checks.values():
        verdict = "passed" if check.passed else "FAILED"
        rows.append((check.claim, check.error, check.tolerance, verdict))
    return pd.DataFrame(rows, columns=["Check", "Error", "Allowed", "Result"])


def lengths(solution: QueueSolution, depth: float) -> pd.DataFrame:
    """Tabulate p_n and q_n, with their tails and errors, down to a tail of `depth`."""
    n = _levels_up_to(length_plot_range(solution, depth))
    columns: dict[str, Array] = {"n": n}
    for letter, distribution in (("p", solution.at_departures), ("q", solution.at_any_time)):
        columns |= _with_accuracy(letter, distribution, "pmf", n)
        columns |= _with_accuracy(f"{letter}_tail", distribution, "sf", n)
    return pd.DataFrame(columns)


def waits(solution: QueueSolution, depth: float) -> pd.DataFrame:
    """Tabulate the tails of the wait and the sojourn, with their errors, down to `depth`."""
    assert solution.wait and solution.sojourn
    end = plot_range(solution.sojourn, depth)
    t = time_curve(solution.sojourn, end).x
    columns: dict[str, Array] = {with_unit("t", TIME, solution.model.time_unit): t}
    columns |= _with_accuracy("wait_tail", solution.wait, "sf", t)
    columns |= _with_accuracy("sojourn_tail", solution.sojourn, "sf", t)
    return pd.DataFrame(columns)


def _levels_up_to(end: float) -> Array:
    last = int(min(end, _MOST_LEVELS))
    return np.arange(last + 1)


def _with_accuracy(name: str, distribution: Distribution, method: Literal["pmf", "sf"], x: Array) -> dict[str, Array]:
    """Return a column of probabilities, and one of their errors. If they are simulated, two hold their intervals."""
    if distribution.exact:
        values, errors = getattr(distribution, f"{method}_with_error")(x)
        return {name: or_words(values, errors), f"{name}_error": errors}
    interval = cast(Estimated, distribution).interval(method, x)
    return {
        f"{name}_simulated": np.where(is_told(interval), interval.value, np.nan),
        f"{name}_low": interval.low,
        f"{name}_high": interval.high,
    }


def _states(count: int, modes: int) -> list[Any]:
    """Label the states by their phases or, if there are several modes, by both."""
    if modes <= 1:
        return list(range(1, count + 1))
    phases = count // modes
    return [f"{state // phases + 1}, {state % phases + 1}" for state in range(count)]
