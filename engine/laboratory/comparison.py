"""Compares the ways to start: the share of the zeros that each finds, against the evaluations of R that it spends."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core import Array, ModelError, SolverError, muted, one_blas_thread, report, validate
from ..roots import MatrixFunction, beyn, durand_kerner, newton
from ..roots.maps import nearest_of
from .equations import ASYMMETRY
from .experiment import MOST_DRAWS, MOST_SEED, RESIDUAL_TOLERANCE
from .problems import Problem
from .searches import Search, simultaneous_steps, usual_steps

# The efforts at which each way to start is tried.
_LATTICES = (1, 2, 4, 8, 16)  # points to a radius
_POINTS_PER_ZERO = (1, 2, 4, 8, 16)  # on the real diameter
_ROUGH_STEPS = (1, 3, 10, 30, 100)
_STAGES = (1, 2, 4, 8)
_NODES = (8, 16, 32, 64, 128, 256)


class Trial(NamedTuple):
    """One way to start, at ever greater effort. Each array has an entry for each of its `settings`."""

    settings: list[str]
    evaluations: Array
    shares: Array


class _Way(NamedTuple):
    """A way to start. `attempt` tries it at one of its `efforts`, and the template `label` describes that effort."""

    name: str
    label: str
    efforts: tuple[int, ...]
    attempt: Callable[[int], Search]


class _Counted(MatrixFunction):
    """Another function, whose evaluations are added to `spent[0]`."""

    def __init__(self, function: MatrixFunction, spent: list[int]) -> None:
        self.region = function.region
        self.poles = function.poles
        self._function = function
        self._spent = spent

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        self._spent[0] += len(z)
        return self._function.evaluate(z)

    def is_defined(self, z: Array) -> Array | None:
        return self._function.is_defined(z)

    def size(self, z: Array) -> int:
        return self._function.size(z)

    def _log_scale(self, z: Array) -> Array | float:
        return self._function._log_scale(z)


@one_blas_thread()
def compare_starts(equation: MatrixFunction, draws: int = 0, seed: int = 1) -> dict[str, Trial]:
    """Try each way to start on a `QueueEquation`, or on a function from `roots.parse_function`.

    The effort rises until all the zeros are found. With `draws`, the results are means over that many random problems
    of the same kind, each of which stays at the effort that found all its zeros. A draw without zeros is left out.
    """
    problem = Problem.of(equation)
    seed = validate.whole("seed", seed, 0, MOST_SEED)
    count = validate.whole("draws", draws, 0, MOST_DRAWS)
    if not count:
        return _trials(problem)
    results = []
    for draw in range(count):
        report("Comparing on random problems", draw / count)
        with muted(), suppress(ModelError, SolverError):
            drawn = problem.random(seed * MOST_DRAWS + draw)
            trials = _trials(drawn) if drawn else {}
            if trials:
                results.append(trials)
    if not results:
        return {}
    return {name: _mean_trial([trials[name] for trials in results]) for name in results[0]}


def _mean_trial(trials: list[Trial]) -> Trial:
    """Average several trials of one way to start. A trial that ended sooner stays at its last effort."""
    settings = max((trial.settings for trial in trials), key=len)
    rows = []
    for trial in trials:
        missing = len(settings) - len(trial.settings)
        rows.append(np.pad((trial.evaluations, trial.shares), ((0, 0), (0, missing)), "edge"))
    evaluations, shares = np.mean(rows, axis=0)
    return Trial(settings, evaluations, shares)


def _trials(problem: Problem) -> dict[str, Trial]:
    zeros = problem.locate()
    if not len(zeros):
        return {}
    spent = [0]
    trials = {}
    ways = list(_ways(problem, zeros, spent))
    for index, (name, label, efforts, attempt) in enumerate(ways):
        report("Comparing the ways to start", index / len(ways))
        rows = []
        for effort in efforts:
            spent[0] = 0
            share = 0.0
            with muted(), suppress(SolverError):
                search = attempt(effort)
                reached = search.reached[search.reached >= 0]
                share = float(np.isin(nearest_of(zeros, zeros), reached).mean())
            rows.append((spent[0], share))
            if share == 1:
                break
        settings = [label.format(effort) for effort in efforts[: len(rows)]]
        evaluations, shares = np.array(rows).T
        trials[name] = Trial(settings, evaluations, shares)
    return trials


def _ways(problem: Problem, zeros: Array, spent: list[int]) -> Iterator[_Way]:
    """Yield the ways to start that suit this problem. They add their evaluations of R to `spent[0]`."""
    function = _Counted(problem.equation, spent)
    disc = problem.region
    steps = usual_steps(len(zeros))

    def run(starts: Array) -> Search:
        return Search(problem, zeros, newton(function, starts, max_steps=steps))

    def on_lattice(points: int) -> Search:
        return run(disc.lattice(disc.radius / points))

    def by_contour(nodes: int) -> Search:
        return Search(problem, zeros, beyn(function, nodes=nodes, max_steps=steps))

    def on_interval(points: int) -> Search:
        return run(disc.centre + disc.radius * np.linspace(1, -1, points * len(zeros)))

    def from_named(build: Callable[..., Array], effort: int) -> Search:
        branches = math.ceil(len(zeros) / function.size(zeros))
        spent[0] += effort * branches  # a step on one branch costs about one evaluation
        return run(build(effort) if effort else build())

    def continued(count: int) -> Search:
        own = problem.simultaneous
        stages = [_Counted(one, spent) for one in own.stages(count)]
        starts = own.simultaneous_starts(zeros, count, ASYMMETRY)
        limit = simultaneous_steps(own, zeros)
        tolerance = RESIDUAL_TOLERANCE * own.residual_scale(zeros)
        result = durand_kerner(stages, starts, max_steps=limit, tolerance=tolerance, phi=own.phi(zeros, count))
        return Search(own, zeros if own == problem else own.locate(), result)

    yield _Way("A lattice", "spacing 1/{} of the radius", _LATTICES, on_lattice)
    yield _Way("Points on an interval", "{} for each zero", _POINTS_PER_ZERO, on_interval)
    for name, starts in problem.named_starts(zeros).items():
        attempt = partial(from_named, starts.build)
        if starts.steps:
            yield _Way(name, "steps: {}", _ROUGH_STEPS, attempt)
        else:
            yield _Way(name, "one for each zero", (0,), attempt)
    if problem.continued:
        yield _Way(f"Continuation in {problem.continued}", "K = {}", _STAGES, continued)
    else:
        yield _Way("Durand–Kerner", "K = {}", (1,), continued)
    yield _Way("Contour integrals", "{} nodes", _NODES, by_contour)
