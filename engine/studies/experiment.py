"""The experiment on Model 2 in Nishimura, Tominaga and Shigeta (2006), Table 4."""

from typing import NamedTuple

from ..models import validate
from ..models.families import RandomSwitching
from ..models.queue import Queue
from ..models.service import Deterministic
from ..progress import muted, report
from ..roots import Outcome, Run, durand_kerner
from .equations import QueueEquation

MOST_STAGES = 10
MOST_DRAWS = 10_000
MOST_SEED = 400_000
PUBLISHED = {1: 76, 2: 12, 3: 7, 4: 2, 5: 2, 10: 1}  # of 100 draws, by the first K that succeeded
TOLERANCE = 1e-10  # on the residual, as a share of δ


class Draw(NamedTuple):
    model: Queue
    stages: int | None  # the first K that succeeds
    failure: Outcome | None  # what went wrong with K = 1


def model2_experiment(draws: int, seed: int, *, asymmetry: float = 0.0) -> list[Draw]:
    """Try K = 1, 2, …, 10 on each of some random models. A longer run with the same seed starts with the same ones."""
    draws, seed = validate.whole("draws", draws, 1, MOST_DRAWS), validate.whole("seed", seed, 0, MOST_SEED)
    results = []
    for index in range(draws):
        report("Drawing models", index / draws)
        with muted():
            results.append(first_success(seed * MOST_DRAWS + index, asymmetry))
    return results


def first_success(seed: int, asymmetry: float) -> Draw:
    equation = QueueEquation(Queue(RandomSwitching(10, seed), Deterministic(), 0.5))
    starts, failure = equation.eigenvalue_starts(asymmetry), None
    for stages in range(1, MOST_STAGES + 1):
        run = durand_kerner(equation.stages(stages), starts, tolerance=TOLERANCE * equation.region.radius)
        if run.succeeded:
            return Draw(equation.model, stages, failure)
        failure = failure or main_failure(run)
    return Draw(equation.model, None, failure)


def main_failure(run: Run) -> Outcome:
    """The outcome to blame for a simultaneous run that did not succeed."""
    return next(outcome for outcome in run.outcomes if outcome not in (Outcome.CONVERGED, Outcome.STOPPED))
