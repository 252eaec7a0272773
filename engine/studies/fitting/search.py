"""Nonlinear least squares from several starting points, in rounds that each keep only the best of them."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, Self, TypeVar

import numpy as np
import scipy

from ...core import Array, SolverError, report

_RIDGE = 0.004  # empirical: keeps parameters that the trace does not determine near their starting values
_COST_TOLERANCE = 1e-4  # a run stops when an iteration lowers its cost by less than this fraction
_PARAMETER_SCALE = 3.0  # empirical: the radius of the first trust region
_MAX_PARAMETER = 30  # the parameters are logarithms; this keeps the rates far from overflow
_STEP = 1e-6  # of the forward differences
_FAILED = 1e3  # every residual of a model that cannot be solved; far above those of any that can


class Round(NamedTuple):
    """The number of runs that a round keeps, and the steps that each of them takes."""

    kept: int
    steps: int


class Run:
    """The least-squares search from one starting point, which can be continued in later rounds.

    A subclass gives the `count` residuals. `tick` is called at each of their evaluations, to report progress.
    """

    def __init__(self, start: Array, count: int, tick: Callable[[], None]) -> None:
        self.parameters = start
        self.cost = np.inf
        self._start = start
        self._ridge = _RIDGE
        self._count = count
        self._tick = tick

    def residuals(self, parameters: Array) -> Array:
        """Return the residuals for each row of parameters."""
        raise NotImplementedError

    def forget(self) -> None:
        """Discard whatever was kept from the last evaluation, which failed."""

    def anchor(self, ridge: float) -> None:
        """From now on, keep the parameters near their present values, with this weight, and update the cost."""
        self._start = self.parameters
        self._ridge = ridge
        residuals = self._guarded(self.parameters[None])
        self.cost = float(np.sum(residuals**2) / 2)

    def improved(self, steps: int) -> Self:
        """Continue the search for at most `steps` evaluations of the residuals, and return this run."""
        origin = self.parameters
        no_change = 0 * origin
        identity = np.eye(len(origin))

        def residuals(change: Array) -> Array:
            self._tick()
            parameters = origin + change
            (misfits,) = self._guarded(parameters[None])
            return np.append(misfits, self._ridge * (parameters - self._start))

        def jacobian(change: Array) -> Array:
            nudges = np.vstack([no_change, _STEP * identity])
            rows = self._guarded(origin + change + nudges)
            slopes = (rows[1:] - rows[0]).T / _STEP
            return np.vstack([slopes, self._ridge * identity])

        options = {"max_nfev": steps, "ftol": _COST_TOLERANCE, "x_scale": _PARAMETER_SCALE}
        optimum = scipy.optimize.least_squares(residuals, no_change, jacobian, **options)
        self.parameters = origin + optimum.x
        self.cost = optimum.cost
        return self

    def _guarded(self, parameters: Array) -> Array:
        """Return the residuals for each row of parameters.

        Where the model cannot be solved they are made very large, so that the optimiser rejects the step.
        """
        with suppress(SolverError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            if abs(parameters).max() < _MAX_PARAMETER:
                residuals = self.residuals(parameters)
                if np.isfinite(residuals).all():
                    return residuals
        self.forget()
        return np.full((len(parameters), self._count), _FAILED)


R = TypeVar("R", bound=Run)


def best_of(runs: list[R], rounds: Sequence[Round]) -> R:
    """Return the best run after the rounds."""
    for kept, steps in rounds:
        improved = [run.improved(steps) for run in runs[:kept]]
        runs = sorted(improved, key=lambda run: run.cost)
    if runs[0].cost >= _FAILED:
        raise SolverError("no starting point led to a fit; try another seed or number of phases")
    return runs[0]


def ticker(rounds: Sequence[Round]) -> Callable[[], None]:
    """Return a function that reports one more step of these rounds."""
    done = itertools.count(1)
    total = sum(kept * steps for kept, steps in rounds)
    return lambda: report("Fitting", next(done) / total)


def doublings(ratio: float) -> int:
    """Return how many time scales, each twice the one before, a fit matches within this ratio. It is at least 1."""
    return max(int(math.log2(ratio)), 1)
