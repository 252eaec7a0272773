"""Finds the step that decided where a path of Newton's method went."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..core import Array
from ..roots import MatrixFunction, Outcome
from ..roots.critical import critical_points_near, logarithmic_derivative
from .searches import Search

_OVERSHOOT = 1.5  # empirical: a step is a throw if it is this many times the distance to the nearest zero,
_GROWTH = 3  # or this many times the step before
_SHORTEST = 1e-6  # relative to the radius; a shorter step is no throw, since it may be rounding error at a zero
_LONGEST_CYCLE, _CLOSED, _CAUGHT = 12, 1e-3, 0.05  # a cycle's misfit beside its shortest step: at the end, and at first
_AROUND = np.array([0, 1, 1j, -1, -1j]) / 2  # the starts of the search for a critical point, round a thrown iterate
_STEADY = 0.1  # steps whose ratio is within this of 1 − 1/m are converging to a zero of multiplicity m
_CONVERGED, _MOST_STEPS = 1e-7, 50  # of the modified iteration: a relative distance that a multiple zero allows


class Cause(Enum):
    """What decided a path."""

    DIRECT = auto()  # no step was thrown
    CRITICAL_POINT = auto()
    FLAT = auto()  # a step was thrown where no critical point is near
    CYCLE = auto()
    MULTIPLE_ZERO = auto()
    EDGE = auto()  # of the domain of R


class Diagnosis(NamedTuple):
    """The `cause` acted on the step from iterate number `step` to the next.

    `points` holds the critical point, the points of the cycle or the multiple zero. If the path approached a multiple
    zero, whatever the cause, `multiplicity` is above 1, and the step z − m/tr(R⁻¹R′) takes `modified_steps` from where
    the slow convergence began, at iterate `slow_from`. That count is None if it does not converge.
    """

    cause: Cause
    step: int
    points: Array
    multiplicity: int = 1
    slow_from: int = 0
    modified_steps: int | None = None


@np.errstate(all="ignore")
def diagnose(search: Search) -> Diagnosis:
    """Explain the path from the first start. Of several throws the last decides, since none follows it."""
    path, outcome, function = search.run.path(0), search.run.outcomes[0], search.problem.equation
    nothing, radius = path[:0], search.problem.region.radius
    if outcome is Outcome.UNDEFINED:
        return Diagnosis(Cause.EDGE, max(len(path) - 2, 0), nothing)
    if outcome is Outcome.OUT_OF_STEPS and (cycle := _cycle(path, radius)):
        return cycle
    is_limit = outcome in (Outcome.CONVERGED, Outcome.OUTSIDE)
    distances = abs(path[:, None] - np.append(search.zeros, path[-1:] if is_limit else nothing)).min(axis=1)
    if outcome is Outcome.SINGULAR:
        point = critical_points_near(function, path[-1:], distances[-1:])
        if np.isfinite(point).all():
            return Diagnosis(Cause.CRITICAL_POINT, len(path) - 1, point)
    moves, found = abs(np.diff(path)), Diagnosis(Cause.DIRECT, 0, nothing)
    is_long = (moves > _OVERSHOOT * distances[:-1]) | (moves > _GROWTH * np.append(np.inf, moves[:-1]))
    if len(thrown := np.flatnonzero(is_long & (moves > _SHORTEST * radius))):
        step = int(thrown[-1])
        scale = min(distances[step], moves[step])
        points = critical_points_near(function, path[step] + scale * _AROUND, np.full(len(_AROUND), scale))
        point = points[np.argsort(abs(points - path[step]))[:1]]
        is_near = abs(point[0] - path[step]) < moves[step] / 2
        found = Diagnosis(Cause.CRITICAL_POINT, step, point) if is_near else Diagnosis(Cause.FLAT, step, nothing)
    if (index := search.approached[0]) < 0 or (m := int(search.multiplicities[index])) == 1 or len(path) < 3:
        return found
    errors = abs(path - search.zeros[index])
    steady = np.flatnonzero(abs(errors[1:] / errors[:-1] - (1 - 1 / m)) < _STEADY)
    first = int(next(iter(steady[steady >= found.step]), found.step))
    if found.cause is Cause.DIRECT:
        found = Diagnosis(Cause.MULTIPLE_ZERO, first, search.zeros[index : index + 1])
    steps = _modified_steps(function, path[first : first + 1], m, search.zeros[index], _CONVERGED * radius)
    return found._replace(multiplicity=m, slow_from=first, modified_steps=steps)


def _cycle(path: Array, radius: float) -> Diagnosis | None:
    """Return the shortest cycle in which the path ends, with the step at which it was caught."""
    for period in range(2, min(_LONGEST_CYCLE, (len(path) - 1) // 2) + 1):
        shortest, misfits = abs(np.diff(path[-period - 1 :])).min(), abs(path[period:] - path[:-period])
        if shortest > _SHORTEST * radius and misfits[-1] < _CLOSED * shortest:
            return Diagnosis(
                Cause.CYCLE, int(np.flatnonzero(misfits > _CAUGHT * shortest).max(initial=-1)) + 1, path[-period:]
            )
    return None


def _modified_steps(function: MatrixFunction, z: Array, multiplicity: int, zero: complex, bound: float) -> int | None:
    """Count the steps in which Schröder's iteration z ← z − m·det R/(det R)′ comes within `bound` of the zero."""
    for step in range(_MOST_STEPS):
        if abs(z[0] - zero) < bound:
            return step
        z = z - multiplicity / logarithmic_derivative(function, z)
    return None
