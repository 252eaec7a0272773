"""The result of a root-finding method: the zeros, and the outcome and iterates of each starting point."""

import math
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ..core import Array

_ROUNDING = 1e-12  # relative steps below this are too affected by rounding to measure an order of convergence


class Outcome(StrEnum):
    """The way in which the iteration from one starting point ended. Each value is a phrase that describes it.

    Attributes
    ----------
    CONVERGED
        It converged to a zero in the region.
    DUPLICATE
        It converged to a zero that other starts had already found, as many times as its multiplicity.
    OUTSIDE
        It converged to a zero outside the region.
    DIVERGED
        It moved very far from the region, or R overflowed.
    UNDEFINED
        It left the domain of R.
    SINGULAR
        Its step was infinite or undefined, or it converged to a point that is not a zero.
    OUT_OF_STEPS
        It had not converged after `max_steps` steps.
    STOPPED
        It was stopped because another point failed, or was skipped because deflation had found all the zeros.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.MatrixFunction(lambda z: z * z + 1, lambda z: 2 * z)
    >>> outcome = roots.newton(R, [0]).outcomes[0]
    >>> outcome is roots.Outcome.SINGULAR
    True
    >>> outcome.remedy
    'The step divides by zero there. Move the start a little.'
    """

    CONVERGED = "found a zero"
    DUPLICATE = "met the same zero as another start"
    OUTSIDE = "reached a zero outside the region"
    DIVERGED = "diverged"
    UNDEFINED = "left the domain of R"
    SINGULAR = "met a singular step"
    OUT_OF_STEPS = "ran out of steps"
    STOPPED = "was stopped early"

    @property
    def remedy(self) -> str:
        """Advice on how to avoid this outcome. It is empty for CONVERGED."""
        return _REMEDIES.get(self, "")


_REMEDIES = {
    Outcome.DUPLICATE: "Use deflation or a simultaneous method, which keep the points apart.",
    Outcome.OUTSIDE: "Start nearer the wanted zeros, or approach them in stages.",
    Outcome.DIVERGED: "A step was taken where the determinant is nearly flat. Start nearer a zero.",
    Outcome.UNDEFINED: "Start further from the edge of the domain.",
    Outcome.SINGULAR: "The step divides by zero there. Move the start a little.",
    Outcome.OUT_OF_STEPS: "Allow more steps. A start on the real axis can never reach a complex zero of a real R.",
    Outcome.STOPPED: "Another start failed, or every zero had been found.",
}


@dataclass(frozen=True, eq=False)
class Run:
    """The result of a root-finding method, with every iterate.

    The histories (`iterates`, `residuals` and `log10_dets`) have a row for each step and a column for each start,
    with NaN after a start has stopped. For `newton_system`, each point is a vector along a further axis.

    Parameters
    ----------
    iterates : ndarray
        The history of the points.
    residuals : ndarray
        The history of the residual, which is the minimum of ‖Rη‖∞ over ‖η‖∞ = 1.
    log10_dets : ndarray
        The history of log10 |det R|.
    points : ndarray
        The last iterate of each start.
    steps : ndarray of int
        The number of steps that each start took.
    outcomes : tuple of Outcome
        How each start ended.
    zeros : ndarray
        The distinct zeros found in the region.
    multiplicities : ndarray of int
        The multiplicity of each of those zeros.
    reached : ndarray of int
        For each start, the index in `zeros` of its limit, or −1.
    stage_ends : tuple of int
        The rows of the histories at which one continuation stage ends and the next begins.

    Attributes
    ----------
    starts, found, succeeded
        See each property. Every parameter is an attribute too.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.MatrixFunction(lambda z: z * z - 2, lambda z: 2 * z)
    >>> run = roots.newton(R, [1, 3, -1])
    >>> run
    <Run: starts 3, zeros found 2; CONVERGED 2, DUPLICATE 1>
    >>> run.path(0)[:3].real.round(4).tolist(), round(run.order(0))
    ([1.0, 1.5, 1.4167], 2)
    """

    iterates: Array
    residuals: Array
    log10_dets: Array
    points: Array
    steps: Array
    outcomes: tuple[Outcome, ...]
    zeros: Array
    multiplicities: Array
    reached: Array
    stage_ends: tuple[int, ...] = ()

    def __repr__(self) -> str:
        counts = Counter(self.outcomes).most_common()
        outcomes = ", ".join(f"{outcome.name} {count:,}" for outcome, count in counts)
        return f"<Run: starts {len(self.outcomes):,}, zeros found {self.found:,}; {outcomes}>"

    @property
    def starts(self) -> Array:
        """The starting points."""
        return self.iterates[0]

    @property
    def found(self) -> int:
        """The number of zeros found, counted with multiplicity."""
        return int(self.multiplicities.sum())

    @property
    def succeeded(self) -> bool:
        """Whether every start converged to a zero in the region, and none was a duplicate."""
        return all(outcome is Outcome.CONVERGED for outcome in self.outcomes)

    def path(self, start: int) -> Array:
        """Return the iterates from one starting point.

        Parameters
        ----------
        start : int
            The index of the starting point.

        Returns
        -------
        ndarray
            The starting point, followed by the point after each step.
        """
        return self.iterates[: self.steps[start] + 1, start]

    def order(self, start: int) -> float:
        """Estimate the order of convergence from the last three shrinking steps that are above rounding level.

        Parameters
        ----------
        start : int
            The index of the starting point.

        Returns
        -------
        float
            About 1 for linear and 2 for quadratic convergence, or NaN if there are no three such steps.
        """
        path = self.path(start).reshape(self.steps[start] + 1, -1)
        moves = abs(np.diff(path, axis=0)).max(axis=1)
        scale = abs(path[[0, -1]]).max()
        for k in reversed(range(2, len(moves))):
            if moves[k - 2] > moves[k - 1] > moves[k] > _ROUNDING * scale:
                return math.log(moves[k] / moves[k - 1]) / math.log(moves[k - 1] / moves[k - 2])
        return math.nan
