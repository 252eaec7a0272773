"""How long rules take to solve, forecast from their text without listing the states."""

import math

import numpy as np

from ..core import seconds_for
from .eventual import crossings
from .program import Program
from .repeating import MOST_ORDER
from .states import transitions_from

_USUAL_WIDTH = 64  # empirical: the values of an unbounded variable that a solution visits
_CALLS = 3000  # empirical: of NumPy, in the smallest solution, and again for each unbounded variable
_PASSES_A_STATE = 7000  # empirical: for each of up to three variables, a state costs so many passes over an entry
_FLOPS_OF_G = 200  # empirical: levels that repeat cost this times the cube of their phases


def forecast_seconds(program: Program) -> float:
    """Forecast the time. A chain that fills little of its ranges is quicker, and one with a long tail is slower."""
    phases = _bounded_states(program)
    levels = math.prod(_width(program, row) for row in program.unbounded)
    states = min(phases * levels, program.most_states)
    order = phases if len(program.unbounded) == 1 and phases <= MOST_ORDER else 0
    return seconds_for(
        calls=_CALLS * (1 + len(program.unbounded)),
        entries=states * _PASSES_A_STATE * min(len(program.variables), 3),
        flops=_FLOPS_OF_G * order**3,
    )


def _width(program: Program, row: int) -> int:
    """Return the usual width of an unbounded variable, beyond the last level at which its rules change."""
    return _USUAL_WIDTH + int(crossings(program, row, program.lows[:, None], program.nodes_of_moves).max())


def _bounded_states(program: Program) -> int:
    """Count the values of the bounded variables. Those with equal ranges may share a population."""
    by_range: dict[int, list[int]] = {}
    for row in range(len(program.variables)):
        if row not in program.unbounded:
            by_range.setdefault(int(program.highs[row] - program.lows[row]), []).append(row)
    return math.prod(
        math.comb(span + len(rows), len(rows)) if _share(program, rows) else (span + 1) ** len(rows)
        for span, rows in by_range.items()
    )


def _share(program: Program, rows: list[int]) -> bool:
    """Return whether no move raises the sum of these variables once any of them is at its upper end."""
    corners = np.tile(program.lows[:, None], len(rows))
    corners[program.unbounded] += 1
    corners[rows, range(len(rows))] = program.highs[rows]
    moves = transitions_from(program, corners, strict=False)
    return bool((moves.targets[rows].sum(axis=0) <= corners[rows].sum(axis=0)[moves.sources]).all())
