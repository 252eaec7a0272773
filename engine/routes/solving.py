"""Solving a model: in full and with its checks, lazily, or only as far as some measures need.

The overloads tell type checkers which kind of solution each kind of model has.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import cast, overload

from ..chains import ChainSolution, GM1Solution, MG1Solution
from ..chains.model import Chain, GM1Type, MG1Type
from ..core import (
    AccuracyWarning,
    Aim,
    Answer,
    Effort,
    Measure,
    Model,
    ModelError,
    Solution,
    SolverError,
    Statistic,
    expect,
    one_blas_thread,
)
from ..core.tolerances import TRUSTED
from ..fluid import FluidSolution
from ..fluid.model import Fluid
from ..priorities import PriorityQueue, PrioritySolution
from ..queues import QueueSolution
from ..queues.model import Queue
from ..rules import Rules, RulesSolution
from .choice import choose_solver, why_not_exact


@overload
def lazy_solution(model: Queue, method: str | None = None) -> QueueSolution: ...
@overload
def lazy_solution(model: PriorityQueue, method: str | None = None) -> PrioritySolution: ...
@overload
def lazy_solution(model: Chain, method: str | None = None) -> ChainSolution: ...
@overload
def lazy_solution(model: MG1Type, method: str | None = None) -> MG1Solution: ...
@overload
def lazy_solution(model: GM1Type, method: str | None = None) -> GM1Solution: ...
@overload
def lazy_solution(model: Rules, method: str | None = None) -> RulesSolution: ...
@overload
def lazy_solution(model: Fluid, method: str | None = None) -> FluidSolution: ...
@overload
def lazy_solution(model: Model, method: str | None = None) -> Solution: ...
def lazy_solution(model: Model, method: str | None = None) -> Solution:
    """Return a solution of which nothing is computed or checked yet."""
    return choose_solver(model, method).solve(model, Aim())


def solution_with_effort(model: Queue, effort: Effort) -> QueueSolution:
    """Return a lazy solution in which whatever is simulated comes from a run with this effort."""
    return cast(QueueSolution, choose_solver(model).solve(model, Aim(effort=effort)))


def solve_quietly(model: Model, method: str | None = None) -> Solution:
    """Solve a model and run its checks, for a caller that shows the solution's `warnings` itself."""
    return _checked(lazy_solution(model, method))


@one_blas_thread()
def _checked(solution: Solution) -> Solution:
    _ = solution.warnings
    return solution


@overload
def solve(model: Queue, *, exact: bool = False, method: str | None = None) -> QueueSolution: ...
@overload
def solve(model: PriorityQueue, *, exact: bool = False, method: str | None = None) -> PrioritySolution: ...
@overload
def solve(model: Chain, *, exact: bool = False, method: str | None = None) -> ChainSolution: ...
@overload
def solve(model: MG1Type, *, exact: bool = False, method: str | None = None) -> MG1Solution: ...
@overload
def solve(model: GM1Type, *, exact: bool = False, method: str | None = None) -> GM1Solution: ...
@overload
def solve(model: Rules, *, exact: bool = False, method: str | None = None) -> RulesSolution: ...
@overload
def solve(model: Fluid, *, exact: bool = False, method: str | None = None) -> FluidSolution: ...
@overload
def solve(model: Model, *, exact: bool = False, method: str | None = None) -> Solution: ...
def solve(model: Model, *, exact: bool = False, method: str | None = None) -> Solution:
    """Find the stationary behaviour of a queue, a Markov chain or a fluid queue, and check the answer.

    Results that the checks do not need, such as the distribution of the wait, are computed when they are first asked
    for. A queue that no exact method solves is simulated.

    Parameters
    ----------
    model : Queue, PriorityQueue, MG1Type, GM1Type, Chain, Rules or Fluid
        The model to solve.
    exact : bool, default False
        If true, a model that would have to be simulated is refused.
    method : str, optional
        One of the names that `methods` lists for this model. By default it is the first.

    Returns
    -------
    Solution
        Its distributions, numbers and matrices, with `checks`, `warnings`, `method` and `to_dict`.
        ``help(solution)`` lists those of each kind of model.

    Raises
    ------
    ModelError
        If `method` does not apply, or if `exact` is true and no exact method does.
    SolverError
        If no answer was found, or a check failed by more than 0.001.

    Warns
    -----
    AccuracyWarning
        For each check that failed by less, and if the solution is simulated. Where only the wait and the sojourn
        are, the warning comes when one of them is first read.

    References
    ----------
    S. Nishimura and A. Harashima, "Newton's method for zero points of a matrix function and its applications to
    queueing models", 2000. The manual's page on methods cites the others.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.Queue(engine.Poisson(1), engine.Exponential(), load=0.5))
    >>> solution.at_any_time.pmf([0, 1, 2]).round(12).tolist()
    [0.5, 0.25, 0.125]
    """
    if exact and not choose_solver(model, method).exact:
        if method:
            raise ModelError("exact", f"the {method} method is not exact")
        raise ModelError("exact", f"this model would have to be simulated. {why_not_exact(model)}")
    solution = _checked(choose_solver(model, method).solve(model, Aim(warns=True)))
    if not solution.exact:
        warnings.warn(f"{solution.method}. Its `intervals` say how accurate it is.", AccuracyWarning, stacklevel=2)
    for check in solution.checks.values():
        if not check.passed:
            warnings.warn(check.complaint(), AccuracyWarning, stacklevel=2)
    for doubt in solution.doubts():
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return solution


def evaluate(
    model: Model,
    measures: Sequence[Measure],
    tolerance: float = TRUSTED,
    target: float | None = None,
    effort: Effort = Effort.USUAL,
) -> Iterator[Answer]:
    """Yield each measure of a model, computing no more of its solution than the measures read.

    Means and percentiles are first read from a coarse solution, and so are probabilities if `tolerance` allows a
    larger relative error than usual. Whatever is doubtful there is read again at full accuracy. With a `target`, a
    simulation runs only until it tells on which side of that the first measure lies, and for as long as
    `effort` allows.
    """
    model.require_stable()
    solver = choose_solver(model)
    expect(solver.cost(model))
    aim = Aim(target=None if target is None else (measures[0], target), effort=effort)
    accurate = solver.solve(model, aim)
    if not (solver.exact and _are_tolerant(measures, tolerance)):
        yield from map(accurate.answer, measures)
        return
    coarse = solver.solve(model, aim._replace(coarse=True))
    for measure in measures:
        yield _trusted_answer(coarse, measure, tolerance) or accurate.answer(measure)


def _are_tolerant(measures: Sequence[Measure], tolerance: float) -> bool:
    """Return whether a coarse solution is likely to be accurate enough for all these measures."""
    tolerant = {Statistic.MEAN, Statistic.PERCENTILE}
    if tolerance > TRUSTED:
        tolerant |= {Statistic.TAIL, Statistic.CDF}
    return all(measure.statistic in tolerant for measure in measures)


def _trusted_answer(solution: Solution, measure: Measure, tolerance: float) -> Answer | None:
    try:
        answer = solution.answer(measure, tolerance)
    except SolverError:
        return None
    return None if answer.doubtful else answer
