"""The comparison of a root finder's run with the reference zeros, which for a queue are those that `solve` finds."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..core import Array
from ..roots import Disc, Outcome, Run, durand_kerner
from ..roots.maps import first_indices
from .equations import ASYMMETRY
from .experiment import RESIDUAL_TOLERANCE
from .problems import Problem, QueueProblem

MOST_STEPS = 2000
_HEAD_STARTS = (0, 6, 30)  # empirical: the steps on each branch that `head_start` tries
_SLOW_STEPS = 1000  # the step limit of a simultaneous method where it converges slowly
_SAME = 1e-5  # of the region's radius; rounding can leave a defective zero this far off
_CLEARLY_NEARER = 5  # empirical: a point is approaching a zero if every other is this many times as far away


@dataclass(frozen=True)
class Search:
    """A root finder's `run` on a `problem`, matched by distance to its reference `zeros`, which repeat by multiplicity.

    A zero is identified by its index among the reference zeros, and a repeated zero by its first index.
    """

    problem: Problem
    zeros: Array
    run: Run

    @property
    def reached(self) -> Array:
        """For each start, the index of the zero to which it converged, or −1."""
        distances = abs(self.run.zeros[:, None] - self.zeros)
        is_same = distances.min(axis=1) <= _SAME * self.problem.region.radius
        nearest = np.where(is_same, distances.argmin(axis=1), -1)
        return np.append(nearest, -1)[self.run.reached]

    @property
    def approached(self) -> Array:
        """For each start, the index of the zero that it reached or was clearly approaching when stopped, or −1."""
        distances = abs(self.run.points[:, None] - self.zeros[self.distinct])
        radius = np.full(len(distances), self.problem.region.radius)  # this stands in for a second zero
        ordered = np.sort(np.column_stack([distances, radius]), axis=1)
        cut_short = np.isin(self.run.outcomes, [Outcome.STOPPED, Outcome.OUT_OF_STEPS])
        approaching = cut_short & (ordered[:, 0] < ordered[:, 1] / _CLEARLY_NEARER)
        return np.where(approaching, self.distinct[distances.argmin(axis=1)], self.reached)

    @property
    def distinct(self) -> Array:
        """The indices of the distinct zeros."""
        return first_indices(self.zeros)

    @property
    def missed(self) -> Array:
        """The indices of the distinct zeros that no start reached."""
        return np.setdiff1d(self.distinct, self.reached)

    @property
    def is_complete(self) -> bool:
        """Whether every reference zero was found, with its multiplicity."""
        return self.run.found >= len(self.zeros) and not len(self.missed)

    @property
    def failures(self) -> list[tuple[Outcome, int]]:
        """Each outcome other than convergence with its number of starts, the most frequent first."""
        counts = Counter(self.run.outcomes).most_common()
        return [(outcome, count) for outcome, count in counts if outcome is not Outcome.CONVERGED]

    @property
    def evaluations(self) -> int:
        """The number of evaluations of the matrix function, over all starts that were not stopped."""
        not_stopped = np.array(self.run.outcomes) != Outcome.STOPPED
        return int((self.run.steps + 1)[not_stopped].sum())

    def errors(self, start: int) -> Array:
        """Return the distance of each iterate of one start from its limit or, if none, from the nearest zero."""
        path = self.run.path(start)
        index = self.reached[start]
        if index >= 0:
            return abs(path - self.zeros[index])
        if self.run.outcomes[start] is Outcome.OUTSIDE:
            return abs(path - path[-1])
        return abs(path[:, None] - self.zeros).min(axis=1)

    @property
    def multiplicities(self) -> Array:
        """The multiplicity of each reference zero."""
        return (self.zeros[:, None] == self.zeros).sum(axis=1)


def usual_spacing(disc: Disc) -> float:
    """Return the default spacing of a lattice of starts, which is a tenth of the radius to one digit."""
    return float(f"{disc.radius / 10:.1g}")


def usual_steps(count: int) -> int:
    """Return the default step limit of Newton's method, which grows with the `count` n of zeros.

    From far away, n zeros act like one of multiplicity n, so each step covers only 1/n of the distance.
    """
    return min(60 + 4 * count, MOST_STEPS)


def simultaneous_steps(problem: Problem, zeros: Array) -> int:
    """Return the default step limit of a simultaneous method: the paper's 100, or 1,000 where it converges slowly.

    It does so at a multiple zero, and with several servers or batches, whose determinant is far from a monic
    polynomial.
    """
    has_multiple_zero = len(np.unique(zeros)) < len(zeros)
    model = problem.model if isinstance(problem, QueueProblem) else None
    serves_several = model is not None and (model.servers > 1 or model.batch_service is not None)
    return _SLOW_STEPS if has_multiple_zero or serves_several else 100


def head_start(problem: QueueProblem) -> int:
    """Return how many steps of `rough_starts` the Durand–Kerner method needs to find the zeros of batch service.

    With 0 it starts from the zeros at load 0, which are too far away if the bursts are slow or the batches large.
    """
    equation = problem.equation
    for steps in _HEAD_STARTS[:-1]:
        starts = equation.rough_starts(steps) if steps else equation.eigenvalue_starts(ASYMMETRY)
        if durand_kerner(equation, starts, max_steps=_SLOW_STEPS, tolerance=RESIDUAL_TOLERANCE).succeeded:
            return steps
    return _HEAD_STARTS[-1]
