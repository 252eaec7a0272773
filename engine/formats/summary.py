"""A solution as a page of plain text."""

import math
from collections.abc import Sequence

from ..models.validate import counted
from ..solvers.queue.solution import QueueSolution

_MOST_ZEROS = 20


def summary(solution: QueueSolution, levels: Sequence[float], times: Sequence[float]) -> str:
    model, result = solution.model, solution.to_dict(levels, times)
    arrivals, law = model.arrivals, model.scaled_service
    name = "".join(letter if letter.isprintable() else " " for letter in model.name)
    headline = [
        ("arrivals", f"{arrivals.tag}, {counted(arrivals.phases, 'phase')}, rate {arrivals.arrival_rate:.10g}"),
        ("service", f"{law.tag}, mean {law.mean:.10g}"),
        ("load", number_text(model.rho)),
        ("mean number", number_text(result["mean_number"] or math.inf)),
        ("mean wait", number_text(math.inf if result["mean_wait"] is None else result["mean_wait"])),
        ("99th percentile of the number", number_text(solution.at_any_time.isf(0.01))),
        ("decay rate z0", "none" if solution.z0 is None else number_text(solution.z0)),
    ]
    zeros = [("zero", "z", "alpha", "residual")] + [
        (str(i + 1), complex_text(z), complex_text(alpha), f"{residual:.0e}")
        for i, (z, alpha, residual) in enumerate(
            zip(solution.zeros.z[:_MOST_ZEROS], solution.zeros.alpha, solution.zeros.residuals, strict=False)
        )
    ]
    unlisted = f"\n... and {arrivals.phases - _MOST_ZEROS} more; --json lists all" * (arrivals.phases > _MOST_ZEROS)
    blocks = [name, _table(headline), _table(zeros) + unlisted]
    if levels:
        rows = zip(levels, *(result[key] for key in ("p", "q", "p_tail", "q_tail")), strict=True)
        titles = ("n", "p_n", "q_n", "P(N > n) at departures", "P(N > n) at any time")
        blocks.append(_table([titles, *(tuple(map(number_text, row)) for row in rows)]))
    if times:
        pairs = zip(times, result["wait_tail"], strict=True)
        blocks.append(_table([("t", "P(wait > t)"), *(tuple(map(number_text, pair)) for pair in pairs)]))
    checks = solution.checks.values()
    worst = max(checks, key=lambda check: check.error)
    passed = sum(check.passed for check in checks)
    blocks.append(f"{passed} of {len(checks)} checks passed; the largest error is {worst.error:.0e} ({worst.name}).")
    blocks.append("\n".join(f"Warning: {warning}" for warning in result["warnings"]))
    return "\n\n".join(filter(None, blocks))


def number_text(value: float, digits: int = 10) -> str:
    return "infinite" if math.isinf(value) else f"{value:.{digits}g}"


def complex_text(value: complex, digits: int = 10) -> str:
    """Such as 0.5 - 0.25i, or 0.5 for a real number."""
    real = f"{value.real + 0.0:.{digits}g}"
    return f"{real} {'-' if value.imag < 0 else '+'} {abs(value.imag):.{digits}g}i" if value.imag else real


def _table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
