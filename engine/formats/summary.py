"""A solution as a page of plain text."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import Solution, Statistic, number_text, with_unit
from ..core.fields import TIME
from .text import printable

_MOST_ROWS = 20  # of a numbered table; the rest would scroll the headline numbers off a terminal
_DIGITS = 10


def summary(solution: Solution, levels: Sequence[float], times: Sequence[float]) -> str:
    """Return the solution's single numbers, vectors, probabilities at these levels and times, and checks."""
    data = solution.to_dict(levels, times)
    *numbers, (_, checks) = solution.overview(_DIGITS)
    numbers += _percentiles(solution)
    own_names = solution.model.measures  # a label that is one of them was typed by the user
    headlines = [(label if label in own_names else label[0].lower() + label[1:], text) for label, text in numbers]
    tables = _tables(solution, data, {"levels": levels, "times": times})
    blocks = [
        printable(solution.model.name),
        _table(headlines),
        *map(_columns, tables),
        f"{checks}.",
        "\n".join(f"Warning: {warning}" for warning in data["warnings"]),
    ]
    return "\n\n".join(filter(None, blocks))


def _percentiles(solution: Solution) -> list[tuple[str, str]]:
    """Return the title and the text of each 99th percentile, except those of times, which are slow to compute."""
    rows = []
    for measure in solution.model.measures.values():
        if measure.statistic is Statistic.PERCENTILE and measure.dimension is not TIME:
            percentile = measure.at(99)
            answer = solution.answer(percentile)
            text = answer.note if np.isnan(answer.value) else number_text(answer.value, answer.interval, _DIGITS)
            rows.append((percentile.title(), text))
    return rows


def _tables(solution: Solution, data: dict[str, Any], points: dict[str, Sequence[float]]) -> list[dict[str, Any]]:
    """Return the tables of the vectors, and of the curves at the `points`. Each maps its headings to its columns."""
    tables: dict[str, dict[str, Any]] = defaultdict(dict)
    for label, array, title, *_ in solution.results().values():
        if isinstance(array, np.ndarray) and title:
            tables[title][title] = range(1, len(array) + 1)
            tables[title][label] = array[:_MOST_ROWS]
    for key, curve in solution.curves.items():
        if not data[key]:
            continue
        table = tables[curve.argument]
        heading = with_unit("time", TIME, solution.model.time_unit) if curve.argument == "times" else "level"
        table[heading] = points[curve.argument]
        if key not in data.get("intervals", {}):
            table[curve.label] = data[key]
        else:
            table[f"{curve.label}, simulated"] = list(map(_with_interval, data[key], data["intervals"][key]))
    for name, masses in data.get("distributions", {}).items():
        if masses:
            tables["levels"]["level"] = points["levels"]
            tables["levels"][f"P({name} = level)"] = masses
    return list(tables.values())


def _with_interval(value: float | None, ends: list[float]) -> str:
    if value is None:
        return f"below {ends[1]:.2g}"
    return f"{value:.4g} ({ends[0]:.4g} to {ends[1]:.4g})"


def _columns(columns: dict[str, Any]) -> str:
    rows = [list(map(_cell_text, row)) for row in zip(*columns.values(), strict=False)]
    text = _table([list(columns), *rows])
    left_out = max(map(len, columns.values())) - len(rows)
    if left_out:
        text += f"\n... and {left_out:,} more in --json"
    return text


def _cell_text(value: str | complex) -> str:
    return value if isinstance(value, str) else complex_text(value)


def complex_text(value: complex, digits: int = 10) -> str:
    """Return text such as 0.5 - 0.25i, or 0.5 for a real number."""
    real = f"{value.real + 0.0:.{digits}g}"
    if not value.imag:
        return real
    sign = "-" if value.imag < 0 else "+"
    return f"{real} {sign} {abs(value.imag):.{digits}g}i"


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)) for row in rows)
    return "\n".join(line.rstrip() for line in lines)
