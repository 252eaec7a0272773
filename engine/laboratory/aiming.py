"""Finds a start from which Newton's method reaches a chosen zero, however small its basin is."""

from ..core import Array
from ..roots import newton
from .basins import nearest_start
from .problems import Problem
from .searches import Search

_CLOSER = 10  # each search begins this many times as near to the zero as the last, so that their circles overlap
_SAME = 1e-9  # a start this near to the zero, in radii of the disc, is the zero itself


def aim(problem: Problem, zeros: Array, start: complex, wanted: int, max_steps: int) -> complex | None:
    """Return a start near `start` that reaches zero number `wanted` and is not that zero, or None if none is found.

    A small basin can lie between the circles that `nearest_start` tries. The search then begins again, nearer the zero.
    """
    zero = complex(zeros[wanted])
    least = _SAME * problem.region.radius
    offset = start - zero
    while abs(offset) > least:
        found = nearest_start(problem, zeros, zero + offset, wanted, max_steps)
        run = newton(problem.equation, found, max_steps=max_steps)
        if abs(found - zero) > least and Search(problem, zeros, run).reached[0] == wanted:
            return found
        offset *= min(1 / _CLOSER, problem.region.radius / abs(offset))
    return None
