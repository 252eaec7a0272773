"""Compares the ways to start: the share of the zeros that each finds, against the evaluations of R that it spends."""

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

_LATTICES, _POINTS_PER_ZERO = (1, 2, 4, 8, 16), (1, 2, 4, 8, 16)  # points to a radius, and on the real diameter
_ROUGH_STEPS, _STAGES, _NODES = (1, 3, 10, 30, 100), (1, 2, 4, 8), (8, 16, 32, 64, 128, 256)


class Trial(NamedTuple):
    """One way to start, at ever greater effort. Each array has an entry for each of its `settings`."""

    settings: list[str]
    evaluations: Array
    shares: Array


class _Counted(MatrixFunction):
    """Another function, whose evaluations are added to `spent[0]`."""

    def __init__(self, function: MatrixFunction, spent: list[int]) -> None:
        self.region, self.poles, self._function, self._spent = function.region, function.poles, function, spent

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
    problem, seed = Problem.of(equation), validate.whole("seed", seed, 0, MOST_SEED)
    results = []
    for draw in range(max(validate.whole("draws", draws, 0, MOST_DRAWS), 1)):
        if not draws:
            return _trials(problem)
        report("Comparing on random problems", draw / draws)
        with muted(), suppress(ModelError, SolverError):
            drawn = problem.random(seed * MOST_DRAWS + draw)
            results += [found] if drawn and (found := _trials(drawn)) else []
    means = {}
    for name in results[0] if results else ():
        settings = max((result[name].settings for result in results), key=len)
        rows = [
            np.pad(result[name][1:], ((0, 0), (0, len(settings) - len(result[name].settings))), "edge")
            for result in results
        ]
        means[name] = Trial(settings, *np.mean(rows, axis=0))
    return means


def _trials(problem: Problem) -> dict[str, Trial]:
    zeros, spent, trials = problem.locate(), [0], {}
    ways = list(_ways(problem, zeros, spent)) if len(zeros) else []
    for index, (name, label, efforts, attempt) in enumerate(ways):
        report("Comparing the ways to start", index / len(ways))
        rows = []
        for effort in efforts:
            spent[0], share = 0, 0.0
            with muted(), suppress(SolverError):
                search = attempt(effort)
                reached = search.reached[search.reached >= 0]
                share = float(np.isin(nearest_of(zeros, zeros), reached).mean())
            rows.append((spent[0], share))
            if share == 1:
                break
        trials[name] = Trial([label.format(effort) for effort in efforts[: len(rows)]], *np.array(rows).T)
    return trials


def _ways(
    problem: Problem, zeros: Array, spent: list[int]
) -> Iterator[tuple[str, str, tuple[int, ...], Callable[[int], Search]]]:
    """Yield each way's name, the label of its setting, the values of that setting, and a function that tries one."""
    function, disc, steps = _Counted(problem.equation, spent), problem.region, usual_steps(len(zeros))

    def run(starts: Array) -> Search:
        return Search(problem, zeros, newton(function, starts, max_steps=steps))

    def by_contour(nodes: int) -> Search:
        return Search(problem, zeros, beyn(function, nodes=nodes, max_steps=steps))

    def on_interval(points: int) -> Search:
        return run(disc.centre + disc.radius * np.linspace(1, -1, points * len(zeros)))

    def from_named(build: Callable[..., Array], effort: int) -> Search:
        spent[0] += effort * -(-len(zeros) // function.size(zeros))  # a step on one branch costs about one evaluation
        return run(build(effort) if effort else build())

    def continued(count: int) -> Search:
        own = problem.simultaneous
        stages, starts = (
            [_Counted(one, spent) for one in own.stages(count)],
            own.simultaneous_starts(zeros, count, ASYMMETRY),
        )
        limit, tolerance = simultaneous_steps(own, zeros), RESIDUAL_TOLERANCE * own.residual_scale(zeros)
        found = durand_kerner(stages, starts, max_steps=limit, tolerance=tolerance, phi=own.phi(zeros, count))
        return Search(own, zeros if own == problem else own.locate(), found)

    yield "A lattice", "spacing 1/{} of the radius", _LATTICES, lambda points: run(disc.lattice(disc.radius / points))
    yield "Points on an interval", "{} for each zero", _POINTS_PER_ZERO, on_interval
    for name, starts in problem.named_starts(zeros).items():
        label, efforts = ("steps: {}", _ROUGH_STEPS) if starts.steps else ("one for each zero", (0,))
        yield name, label, efforts, partial(from_named, starts.build)
    name = f"Continuation in {problem.continued}" if problem.continued else "Durand–Kerner"
    yield name, "K = {}", _STAGES if problem.continued else (1,), continued
    yield "Contour integrals", "{} nodes", _NODES, by_contour
