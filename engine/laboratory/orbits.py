"""What became of one path of one's own iteration, with its measured order and rate of convergence."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..core import Array
from ..roots import Outcome, Run
from ..roots.formulas import TypedFunction
from ..roots.iteration import fixed_point
from ..roots.maps import nearest_of
from .fixed_points import approached, rates_at

_SAME = 1e-5  # in radii; rounding can leave a multiple fixed point this far off
_CLEAN_STEP = 1e-8  # the ratio of relatively shorter steps is too noisy to measure slow linear convergence
_LONGEST_CYCLE = 64  # the longest period that is looked for
_CLOSED = 1e-6  # a path ends in a cycle if it repeats itself to this share of the cycle's shortest step
_LAST_STEPS = 10  # a path is moving away if it is outside the disc, and each of so many steps took it further


class Fate(Enum):
    """How a path ended."""

    REACHED = auto()  # a fixed point
    APPROACHING = auto()  # one, when the steps ran out
    CYCLE = auto()
    DIVERGED = auto()  # it overflowed, met a pole, or ended very far away
    MOVING_AWAY = auto()
    UNSETTLED = auto()
    UNDEFINED = auto()  # g cannot be computed at the start


class Orbit(NamedTuple):
    """A path and its fate.

    `points` holds the fixed point or the points of the cycle, and `rate` is the product of |g′| over them. `number` is
    the fixed point's index among those that were located, or −1. `order` and `ratio`, of one step to the step before,
    are measured on the path, and are NaN if it does not show them.
    """

    run: Run
    fate: Fate
    points: Array
    number: int = -1
    rate: float = math.nan
    order: float = math.nan
    ratio: float = math.nan

    @property
    def path(self) -> Array:
        """The iterates."""
        return self.run.path(0)


@np.errstate(all="ignore")
def orbit(iteration: TypedFunction, located: Array, start: complex, max_steps: int) -> Orbit:
    """Follow the path from one start. `located` are the fixed points in the iteration's region."""
    disc = iteration.region
    assert disc
    run = fixed_point(iteration, [start], max_steps=max_steps)
    path = run.path(0)
    outcome = run.outcomes[0]
    if outcome in (Outcome.CONVERGED, Outcome.OUTSIDE):
        index = int(nearest_of(located, path[-1:])[0])
        if abs(located[index] - path[-1]) > _SAME * disc.radius:
            return _converging(iteration, Orbit(run, Fate.REACHED, path[-1:]))
        return _converging(iteration, Orbit(run, Fate.REACHED, located[[index]], index))
    if outcome in (Outcome.UNDEFINED, Outcome.DIVERGED):
        return Orbit(run, Fate.UNDEFINED if outcome is Outcome.UNDEFINED else Fate.DIVERGED, path[:0])
    halfway = path[[len(path) // 2]]
    index = int(approached(located, rates_at(iteration, located), disc.radius, halfway, path[-1:])[0])
    if index >= 0:
        return _converging(iteration, Orbit(run, Fate.APPROACHING, located[[index]], index))
    cycle = _cycle(path)
    if len(cycle):
        _, slopes = iteration.image(cycle)
        return Orbit(run, Fate.CYCLE, cycle, rate=float(abs(slopes).prod()))
    distances = abs(path[-_LAST_STEPS - 1 :] - disc.centre)
    is_leaving = len(distances) > _LAST_STEPS and distances[0] > disc.radius and (np.diff(distances) > 0).all()
    return Orbit(run, Fate.MOVING_AWAY if is_leaving else Fate.UNSETTLED, path[:0])


def _converging(iteration: TypedFunction, found: Orbit) -> Orbit:
    """Add |g′| at the fixed point, and what the last steps measure."""
    rate = float(rates_at(iteration, found.points)[0])
    found = found._replace(rate=rate)
    if rate == 0:
        return found._replace(order=found.run.order(0))
    path = found.path
    moves = abs(np.diff(path))
    clean = np.flatnonzero(moves > _CLEAN_STEP * abs(path[[0, -1]]).max())
    last = int(clean.max(initial=0))
    if not (rate <= 1 and last >= 2 and moves[last - 2] > moves[last - 1] > moves[last]):
        return found
    ratio = float(moves[last] / moves[last - 1])
    order = math.log(ratio) / math.log(moves[last - 1] / moves[last - 2])
    return found._replace(order=order, ratio=ratio)


def _cycle(path: Array) -> Array:
    """Return the points of the shortest cycle in which the path ends, or none."""
    for period in range(2, min(_LONGEST_CYCLE, (len(path) - 1) // 2) + 1):
        shortest = abs(np.diff(path[-period - 1 :])).min()
        misfit = abs(path[-period:] - path[-2 * period : -period]).max()
        if misfit < _CLOSED * shortest:
            return path[-period:]
    return path[:0]
