"""Finds the step that decided where a path of Newton's method went, and why the Durand–Kerner method fails."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..core import Array
from ..roots import MatrixFunction, Outcome
from ..roots.critical import critical_points_near, logarithmic_derivative
from ..roots.functions import finite_only, true_log_determinant
from ..roots.maps import separations
from .searches import Search

_OVERSHOOT = 1.5  # empirical: a step is a throw if it is this many times the distance to the nearest zero,
_GROWTH = 3  # or this many times the step before
_SHORTEST = 1e-6  # relative to the radius; a shorter step is no throw, since it may be rounding error at a zero
_LONGEST_CYCLE = 12  # the longest period that is looked for
_CLOSED = 1e-3  # a path ends in a cycle if it repeats itself to this share of the cycle's shortest step
_CAUGHT = 0.05  # it counts as caught from where it does so to this share
_AROUND = np.array([0, 1, 1j, -1, -1j]) / 2  # the starts of the search for a critical point, round a thrown iterate
_STEADY = 0.1  # steps whose ratio is within this of 1 − 1/m are converging to a zero of multiplicity m
_CONVERGED = 1e-7  # the modified iteration ends at this relative distance, which a multiple zero still allows
_MOST_STEPS = 50  # it is given up after so many steps
_BESIDE = 1e-3  # of the way to the next zero: near enough to stand for a zero, and clear of its rounding errors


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
    path = search.run.path(0)
    outcome = search.run.outcomes[0]
    function = search.problem.equation
    radius = search.problem.region.radius
    if outcome is Outcome.UNDEFINED:
        return Diagnosis(Cause.EDGE, max(len(path) - 2, 0), path[:0])
    if outcome is Outcome.OUT_OF_STEPS:
        cycle = _cycle(path, radius)
        if cycle:
            return cycle
    zeros = search.zeros
    if outcome in (Outcome.CONVERGED, Outcome.OUTSIDE):
        zeros = np.append(zeros, path[-1])
    distances = abs(path[:, None] - zeros).min(axis=1)
    if outcome is Outcome.SINGULAR:
        point = critical_points_near(function, path[-1:], distances[-1:])
        if np.isfinite(point).all():
            return Diagnosis(Cause.CRITICAL_POINT, len(path) - 1, point)
    return _with_multiple_zero(search, _last_throw(function, path, distances, radius))


@np.errstate(all="ignore")
def error_ratios(search: Search, phi: complex) -> Array:
    """Return the factor by which a Durand–Kerner step with this φ multiplies a small error at each simple zero.

    It is |1 − f/φ|, where f is what remains of det R there when all the zeros are divided out. Other zeros get NaN.
    """
    zeros = search.zeros
    function = search.problem.equation
    z = zeros - _BESIDE * np.minimum(separations(zeros), search.problem.region.radius)
    R, _, finite = finite_only(*function.evaluate(z))
    log_factors = true_log_determinant(function, z, R) - np.log(z[:, None] - zeros).sum(axis=1)
    return np.where(finite & (search.multiplicities == 1), abs(1 - np.exp(log_factors) / phi), np.nan)


def _last_throw(function: MatrixFunction, path: Array, distances: Array, radius: float) -> Diagnosis:
    """Explain the last step that was thrown, if any. `distances` are those of the iterates from their nearest zeros."""
    moves = abs(np.diff(path))
    overshoots = moves > _OVERSHOOT * distances[:-1]
    grows = moves > _GROWTH * np.append(np.inf, moves[:-1])
    thrown = np.flatnonzero((overshoots | grows) & (moves > _SHORTEST * radius))
    if not len(thrown):
        return Diagnosis(Cause.DIRECT, 0, path[:0])
    step = int(thrown[-1])
    scale = min(distances[step], moves[step])
    points = critical_points_near(function, path[step] + scale * _AROUND, np.full(len(_AROUND), scale))
    nearest = points[np.argsort(abs(points - path[step]))[:1]]
    if abs(nearest[0] - path[step]) < moves[step] / 2:
        return Diagnosis(Cause.CRITICAL_POINT, step, nearest)
    return Diagnosis(Cause.FLAT, step, path[:0])


def _with_multiple_zero(search: Search, diagnosis: Diagnosis) -> Diagnosis:
    """Add the slow convergence to a diagnosis, if the path approached a multiple zero."""
    path = search.run.path(0)
    index = search.approached[0]
    multiplicity = int(search.multiplicities[index]) if index >= 0 else 1
    if multiplicity == 1 or len(path) < 3:
        return diagnosis
    zero = search.zeros[index]
    errors = abs(path - zero)
    ratios = errors[1:] / errors[:-1]
    steady = np.flatnonzero(abs(ratios - (1 - 1 / multiplicity)) < _STEADY)
    steady = steady[steady >= diagnosis.step]
    first = int(steady[0]) if len(steady) else diagnosis.step
    if diagnosis.cause is Cause.DIRECT:
        diagnosis = Diagnosis(Cause.MULTIPLE_ZERO, first, search.zeros[index : index + 1])
    bound = _CONVERGED * search.problem.region.radius
    steps = _modified_steps(search.problem.equation, path[first : first + 1], multiplicity, zero, bound)
    return diagnosis._replace(multiplicity=multiplicity, slow_from=first, modified_steps=steps)


def _cycle(path: Array, radius: float) -> Diagnosis | None:
    """Return the shortest cycle in which the path ends, with the step at which it was caught."""
    for period in range(2, min(_LONGEST_CYCLE, (len(path) - 1) // 2) + 1):
        shortest = abs(np.diff(path[-period - 1 :])).min()
        misfits = abs(path[period:] - path[:-period])
        if shortest > _SHORTEST * radius and misfits[-1] < _CLOSED * shortest:
            last_free = int(np.flatnonzero(misfits > _CAUGHT * shortest).max(initial=-1))
            return Diagnosis(Cause.CYCLE, last_free + 1, path[-period:])
    return None


def _modified_steps(function: MatrixFunction, z: Array, multiplicity: int, zero: complex, bound: float) -> int | None:
    """Count the steps in which Schröder's iteration z ← z − m·det R/(det R)′ comes within `bound` of the zero."""
    for step in range(_MOST_STEPS):
        if abs(z[0] - zero) < bound:
            return step
        z = z - multiplicity / logarithmic_derivative(function, z)
    return None
