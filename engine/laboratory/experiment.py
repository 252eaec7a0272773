"""The random experiment on Model 2 in Table 4 of Nishimura, Tominaga and Shigeta (2006).

For each of many random models, it finds the least number K of continuation stages with which the modified
Durand–Kerner method finds all the zeros.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

from ..arrivals.published import RandomSwitching
from ..core import as_finished, one_blas_thread, validate
from ..queues.model import Queue
from ..roots import Outcome, Run, durand_kerner
from ..service.discrete import Deterministic
from .equations import ASYMMETRY, QueueEquation

MOST_STAGES = 10  # the largest K in the paper's table
MOST_DRAWS = 10_000  # also the number of model seeds set aside for each seed of the experiment
MOST_SEED = 400_000  # keeps every model seed below 2³²
PUBLISHED_COUNTS = {1: 76, 2: 12, 3: 7, 4: 2, 5: 2, 10: 1}  # of 100 draws, by the first K that succeeded
RESIDUAL_TOLERANCE = 1e-10  # on the residual, relative to δ


class Draw(NamedTuple):
    """One random model, and how the Durand–Kerner method fared on it."""

    model: Queue
    stages: int | None  # the least K that succeeds, or None
    failure: Outcome | None  # why K = 1 failed, or None


def model2_experiment(draws: int, seed: int, *, asymmetry: float = 0.0, executor: Executor | None = None) -> list[Draw]:
    """Try K = 1, 2, …, 10 on each of `draws` random models, in parallel if there is an `executor`.

    A longer run with the same seed begins with the same models. `asymmetry` is that of
    `QueueEquation.eigenvalue_starts`.
    """
    by_index = dict(draws_as_finished(draws, seed, asymmetry, executor))
    return [by_index[index] for index in sorted(by_index)]


def draws_as_finished(draws: int, seed: int, asymmetry: float, executor: Executor | None) -> Iterator[tuple[int, Draw]]:
    """Yield the index and result of each draw of `model2_experiment` as soon as it is finished."""
    draws = validate.whole("draws", draws, 1, MOST_DRAWS)
    seed = validate.whole("seed", seed, 0, MOST_SEED)
    seeds = range(seed * MOST_DRAWS, seed * MOST_DRAWS + draws)
    return as_finished(partial(first_success, asymmetry=asymmetry), seeds, executor, "Drawing models")


@one_blas_thread()
def first_success(seed: int, asymmetry: float) -> Draw:
    """Draw the model with this seed, and find the least number of stages that succeeds on it."""
    equation = QueueEquation(Queue(RandomSwitching(10, seed), Deterministic(), 0.5))
    failure = None
    for stages in range(1, MOST_STAGES + 1):
        run = in_stages(equation, stages, asymmetry)
        if run.succeeded:
            return Draw(equation.model, stages, failure)
        failure = failure or main_failure(run)
    return Draw(equation.model, None, failure)


def in_stages(equation: QueueEquation, stages: int, asymmetry: float = ASYMMETRY, max_steps: int = 100) -> Run:
    """Run the paper's algorithm with this many continuation stages, starting from the eigenvalues of D(1)."""
    functions = equation.stages(stages)
    tolerance = RESIDUAL_TOLERANCE * equation.region.radius
    return durand_kerner(functions, functions[0].eigenvalue_starts(asymmetry), max_steps=max_steps, tolerance=tolerance)


def main_failure(run: Run) -> Outcome:
    """Return the outcome of the first point that failed, and so stopped a run of a simultaneous method."""
    return next(outcome for outcome in run.outcomes if outcome not in (Outcome.CONVERGED, Outcome.STOPPED))
