"""Model in, solution out: one module or package for each kind of model."""

import warnings

from ..errors import AccuracyWarning, ModelError
from ..models.queue import Queue
from ..models.validate import describe
from ..threads import one_blas_thread
from .queue.solution import QueueSolution


def solve(model: Queue) -> QueueSolution:
    """Solve a model, and check the answer.

    A check that fails is listed in the solution's `warnings` and issued as an AccuracyWarning.
    One that fails badly raises SolverError.

    >>> from ..models.arrivals import Poisson
    >>> from ..models.stages import Exponential
    >>> solution = solve(Queue(Poisson(1), Exponential(), load=0.5))
    >>> solution.at_any_time.pmf([0, 1, 2]).round(12).tolist()
    [0.5, 0.25, 0.125]
    """
    if not isinstance(model, Queue):
        raise ModelError("model", f"must be a model, such as load() returns, not {describe(model)}")
    with one_blas_thread():
        solution = QueueSolution(model)
    for check in solution.checks.values():
        if not check.passed:
            warnings.warn(check.complaint(), AccuracyWarning, stacklevel=2)
    return solution
