"""What is known of a problem apart from any run: its zeros, their count and its critical points. All are cached."""

from functools import lru_cache

import numpy as np

from engine.core import Array
from engine.laboratory import Problem, QueueProblem, critical_points, head_start
from ui.server import workers

_RUN_OVER_ZEROS = 20  # empirical: a slow run takes so many times as long as the reference zeros
_MOST_EFFORT = 2000  # empirical: zeros times the effort of each, up to which the critical points take little time


@lru_cache(maxsize=32)
def zeros(problem: Problem) -> Array:
    """Return the reference zeros."""
    return workers.run(problem.locate, forecast=problem.forecast)


@lru_cache(maxsize=32)
def count(problem: Problem) -> int | None:
    """Count the zeros by the argument principle, or return None if that fails."""
    return workers.run(problem.count, zeros(problem), forecast=problem.forecast)


@lru_cache(maxsize=32)
def usual_head_start(problem: Problem) -> int | None:
    """Return the steps on each branch that precede a simultaneous method, or None unless the server takes batches."""
    if not (isinstance(problem, QueueProblem) and problem.model.batch_service):
        return None
    return workers.run(head_start, problem, forecast=_RUN_OVER_ZEROS * problem.forecast)


@lru_cache(maxsize=32)
def critical(problem: Problem) -> Array:
    """Return the critical points among the zeros, or none if there are too many to find quickly."""
    if len(zeros(problem)) * problem.effort > _MOST_EFFORT:
        return np.zeros(0, complex)
    return workers.run(critical_points, problem.equation, zeros(problem))
