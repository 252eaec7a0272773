"""The interface of a solver, and the choice among the solvers that apply to a model."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Protocol, TypeVar

from .errors import AccuracyWarning, ModelError, SolverError
from .measure import Answer, Measure, Statistic
from .model import Model
from .progress import expect
from .solution import Effort, Solution
from .threads import one_blas_thread
from .tolerances import TRUSTED
from .validate import describe

S_co = TypeVar("S_co", bound=Solution, covariant=True)

FLOPS = 1.5e10  # empirical: the operations a second of one ordinary core, on matrices of moderate size
LONG = 60.0  # seconds; users are told before a longer solve starts
TOO_LONG = 15.0  # seconds; a solver whose work grows steeply leaves a model with a longer forecast to simulation


class Solver(ABC):
    """A method for some models of one kind, which is `model_type`. `title` names it in messages.

    It is given only models all of whose features it `handles`. A solver that is not `exact` simulates, and is chosen
    only where no other applies.
    """

    model_type: ClassVar[type[Model]]
    title: ClassVar[str]
    exact: ClassVar[bool] = True
    handles: ClassVar[frozenset[str]] = frozenset()

    def why_not(self, model: Model) -> str | None:
        """Return the reason why the method does not apply to a model of its kind, or None if it does."""
        return model.unhandled(self.handles) or self.supports(model)

    def supports(self, model: Any) -> str | None:
        """Return None if the method applies to these features, or else the reason, such as "needs a capacity"."""
        return None

    @abstractmethod
    def cost(self, model: Any) -> float:
        """Return the expected seconds on one ordinary core, to within a factor of a few. It must be quick."""

    @abstractmethod
    def solve(self, model: Any) -> Solution:
        """Return the solution, which computes each result when it is first asked for."""


class Solvable(Protocol[S_co]):
    """Tells type checkers which kind of solution a kind of model has."""

    @property
    def solution_type(self) -> type[S_co]: ...


SOLVERS: list[Solver] = []


def register_solver(solver: type[Solver]) -> type[Solver]:
    """Make a solver known, so that it is chosen wherever it is the cheapest that applies."""
    SOLVERS.append(solver())
    return solver


def choose_solver(model: object) -> Solver:
    """Return the cheapest exact solver that applies or, if there is none, one that simulates."""
    if not isinstance(model, Model):
        raise ModelError("model", f"must be a model, such as load() returns, not {describe(model)}")
    own = [solver for solver in SOLVERS if isinstance(model, solver.model_type)]
    able = [solver for solver in own if not solver.why_not(model)]
    if not able:
        raise ModelError("model", f"no method solves it. {_reasons(own, model)}")
    return min(able, key=lambda solver: (not solver.exact, solver.cost(model)))


def why_not_exact(model: object) -> str:
    """Return the reason why each exact solver does not apply to a model that has to be simulated."""
    assert isinstance(model, Model)
    return _reasons([solver for solver in SOLVERS if isinstance(model, solver.model_type) and solver.exact], model)


def _reasons(solvers: Sequence[Solver], model: Model) -> str:
    return " ".join(f"The {solver.title} {solver.why_not(model)}." for solver in solvers)


def forecast(model: Model) -> float:
    """Return roughly how many seconds it takes to solve the model."""
    return choose_solver(model).cost(model)


def lazy_solution(model: Solvable[S_co]) -> S_co:
    """Return a solution of which nothing is computed or checked yet."""
    solution: Any = choose_solver(model).solve(model)
    return solution


@one_blas_thread()
def solve_quietly(model: Solvable[S_co]) -> S_co:
    """Solve a model and run its checks, for a caller that shows the solution's `warnings` itself."""
    solution = lazy_solution(model)
    _ = solution.warnings
    return solution


def solve(model: Solvable[S_co], *, exact: bool = False) -> S_co:
    """Find the stationary behaviour of a queue, a Markov chain or a fluid queue, and check the answer.

    The cheapest method that applies is chosen. Results that the checks do not need, such as the distribution of the
    wait, are computed when they are first asked for. A queue that no exact method solves is simulated.

    Parameters
    ----------
    model : Queue, PriorityQueue, MG1Type, GM1Type, Chain or Fluid
        The model to solve.
    exact : bool, default False
        If true, a model that would have to be simulated is refused.

    Returns
    -------
    Solution
        Its distributions, numbers and matrices, with `checks`, `warnings`, `method` and `to_dict`.
        ``help(solution)`` lists those of each kind of model.

    Raises
    ------
    ModelError
        If `exact` is true and no exact method applies.
    SolverError
        If no answer was found, or a check failed by more than 0.001.

    Warns
    -----
    AccuracyWarning
        For each check that failed by less, and if the solution is simulated.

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
    if exact and not choose_solver(model).exact:
        raise ModelError("exact", f"this model would have to be simulated. {why_not_exact(model)}")
    solution = solve_quietly(model)
    if not solution.exact:
        warnings.warn(f"{solution.method}. Its `intervals` say how accurate it is.", AccuracyWarning, stacklevel=2)
    for check in solution.checks.values():
        if not check.passed:
            warnings.warn(check.complaint(), AccuracyWarning, stacklevel=2)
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
    coarse, accurate = solver.solve(model), solver.solve(model)
    tolerant = {Statistic.MEAN, Statistic.PERCENTILE} | (
        {Statistic.TAIL, Statistic.CDF} if tolerance > TRUSTED else set()
    )
    coarse.coarse = solver.exact and all(measure.statistic in tolerant for measure in measures)
    accurate.target = None if target is None else (measures[0], target)
    accurate.effort = effort
    for measure in measures:
        try:
            answer = coarse.answer(measure, tolerance) if coarse.coarse else None
        except SolverError:
            answer = None
        yield accurate.answer(measure) if answer is None or answer.doubtful else answer
