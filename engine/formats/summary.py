"""A solution as a page of plain text."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import Solution, Statistic, number_text, with_unit
from ..core.fields import TIME

_MOST_ROWS = 20  # of a numbered table; the rest would scroll the headline numbers off a terminal
_DIGITS = 10


def summary(solution: Solution, levels: Sequence[float], times: Sequence[float]) -> str:
    """Return the solution's single numbers, vectors, probabilities at these levels and times, and checks."""
    data, points = solution.to_dict(levels, times), {"levels": levels, "times": times}
    *numbers, (_, checks) = solution.overview(_DIGITS)
    for measure in solution.model.measures.values():
        if measure.statistic is Statistic.PERCENTILE and measure.dimension is not TIME:  # a time's would be slow
            found = solution.answer(measure.at(99))
            text = found.note if np.isnan(found.value) else number_text(found.value, found.interval, _DIGITS)
            numbers.append((measure.at(99).title(), text))
    tables: dict[str, dict[str, Any]] = defaultdict(dict)
    for label, array, title, *_ in solution.results().values():
        if isinstance(array, np.ndarray) and title:
            tables[title] |= {title: range(1, len(array) + 1), label: array[:_MOST_ROWS]}
    for key, curve in solution.curves.items():
        if data[key]:
            heading = with_unit("time", TIME, solution.model.time_unit) if curve.argument == "times" else "level"
            tables[curve.argument][heading] = points[curve.argument]
            if solution.exact:
                tables[curve.argument][curve.label] = data[key]
            else:
                tables[curve.argument][f"{curve.label}, simulated"] = [
                    *map(_with_interval, data[key], data["intervals"][key])
                ]
    blocks = [
        "".join(letter if letter.isprintable() else " " for letter in solution.model.name),
        _table([(label[0].lower() + label[1:], text) for label, text in numbers]),
        *(_columns(columns) for columns in tables.values()),
        f"{checks}.",
        "\n".join(f"Warning: {warning}" for warning in data["warnings"]),
    ]
    return "\n\n".join(filter(None, blocks))


def _with_interval(value: float | None, ends: list[float]) -> str:
    return f"below {ends[1]:.2g}" if value is None else f"{value:.4g} ({ends[0]:.4g} to {ends[1]:.4g})"


def _columns(columns: dict[str, Any]) -> str:
    rows = [
        [value if isinstance(value, str) else complex_text(value) for value in row]
        for row in zip(*columns.values(), strict=False)
    ]
    left_out = max(map(len, columns.values())) - len(rows)
    return _table([list(columns), *rows]) + (f"\n... and {left_out:,} more in --json" if left_out else "")


def complex_text(value: complex, digits: int = 10) -> str:
    """Return text such as 0.5 - 0.25i, or 0.5 for a real number."""
    real = f"{value.real + 0.0:.{digits}g}"
    return f"{real} {'-' if value.imag < 0 else '+'} {abs(value.imag):.{digits}g}i" if value.imag else real


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
