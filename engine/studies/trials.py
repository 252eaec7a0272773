"""The values that a search tries, each of which meets its target, misses it, or is undecided."""

import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from ..core import Answer, Effort, Measure, Model, ModelError, SolverError, UnstableError, muted
from ..core.tolerances import EXACT_SUM
from ..routes import evaluate

TAIL_TOLERANCE = 1e-4  # a tail need only be compared with the target, for which four digits are enough


class Verdict(Enum):
    """What the evidence says about a value and a target."""

    MEETS = "meets"
    MISSES = "misses"
    UNDECIDED = "undecided"


class Target(NamedTuple):
    """A measure, with the largest value that it may have, or the least if larger is better."""

    measure: Measure
    bound: float

    def shortfall(self, value: float) -> float:
        """Return a value of the measure over the bound, or the ratio of their complements if larger is better."""
        if self.measure.larger_is_better:
            return (1 - value) / (1 - self.bound)
        return value / self.bound

    def is_met_by(self, value: float) -> bool:
        """Return whether this value of the measure meets the target."""
        return self.shortfall(value) <= 1 + EXACT_SUM

    def verdict(self, answer: Answer) -> Verdict:
        """Judge an answer by all the values that its interval, or a doubtful error, leaves possible."""
        low, high = possible_range(answer)
        if math.isnan(low) or math.isnan(high) or self.is_met_by(low) != self.is_met_by(high):
            return Verdict.UNDECIDED
        return Verdict.MEETS if self.is_met_by(low) else Verdict.MISSES


class Trial(NamedTuple):
    """What one value gave.

    Attributes
    ----------
    answer : Answer
        The measure. It is infinite where the model is unstable, or 0 if larger is better.
    verdict : Verdict
        What that shows.
    guess : float
        The likeliest value of the measure, by which a search finds its way. No answer rests on it.
    is_final : bool
        False if a longer simulation may still decide it.
    failure : str
        Why there is no measure at all, if there is none.
    is_refused : bool
        Whether that is because the model would be invalid, or beyond a limit.
    """

    answer: Answer
    verdict: Verdict
    guess: float
    is_final: bool = True
    failure: str = ""
    is_refused: bool = False


def try_value(build: Callable[[], Model], target: Target, effort: Effort) -> Trial:
    """Build a model, and compare its measure with the target."""
    worst = 0.0 if target.measure.larger_is_better else math.inf
    try:
        with muted():
            (answer,) = evaluate(build(), [target.measure], TAIL_TOLERANCE, target.bound, effort)
    except UnstableError:
        return Trial(Answer(worst, note="the queue is unstable"), Verdict.MISSES, worst)
    except ModelError as refusal:
        return Trial(Answer(math.nan), Verdict.UNDECIDED, worst, failure=str(refusal), is_refused=True)
    except SolverError as error:
        answer = Answer(math.nan, note=str(error))
    verdict = target.verdict(answer)
    if answer.interval is None:
        failure = answer.note.rstrip(".") if math.isnan(answer.value) else ""
        guess = worst if failure else answer.value
        return Trial(answer, verdict, guess, failure=failure)
    is_final = verdict is not Verdict.UNDECIDED or effort is not Effort.QUICK
    return Trial(answer, verdict, likeliest(answer), is_final)


def possible_range(answer: Answer) -> tuple[float, float]:
    """Return an answer's interval, or else its value, which is widened by its error if it is doubtful."""
    doubt = answer.error if answer.doubtful else 0.0
    return answer.interval or (answer.value - doubt, answer.value + doubt)


def likeliest(answer: Answer) -> float:
    """Return an answer's value or, where a simulation gives only bounds, their geometric mean or the lower one."""
    if answer.interval is None or not math.isnan(answer.value):
        return answer.value
    low, high = answer.interval
    return math.sqrt(low * high) if high < math.inf else low
