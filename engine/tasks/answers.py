"""The answer key of a variant, and how sure each answer is."""

import math
from typing import NamedTuple

from ..core import TINY, Answer, Dimension, Measure, ModelError, SolverError, report
from ..rules.model import Rules
from ..studies import only_bounds
from .measures import answers_of, title_of
from .rounding import in_full, with_symbol
from .task import MOST_VARIANTS, Task, Variant

_CANCELLED = 1e-12  # a mean of rules whose terms cancel to within so small an error is zero
_DIGITS = 4  # of an answer, unless the tolerance needs more
_SIMULATED_DIGITS = 3


class Key(NamedTuple):
    """An answer, and the replies from `low` to `high` that are accepted for it.

    A simulated answer has its 95% confidence `interval`, and the tolerance is added to each end of that.
    If there is a `doubt`, it says why no reply can be marked, and the numbers mean nothing.
    """

    value: float
    low: float
    high: float
    interval: tuple[float, float] | None = None
    doubt: str = ""

    def text(self, task: Task, dimension: Dimension) -> str:
        """Return the answer in the model's unit, and say if it is simulated or in doubt."""
        if self.doubt:
            return f"not marked: {self.doubt}"
        unit = task.model.time_unit
        if self.interval is None:
            return with_symbol(_short(self.value, digits_for(task)), dimension, unit)
        value, low, high = (_short(number, _SIMULATED_DIGITS) for number in (self.value, *self.interval))
        return f"≈ {with_symbol(value, dimension, unit)} (simulated: {low} to {high})"


class Solved(NamedTuple):
    """A variant with the key to each of its answers."""

    variant: Variant
    keys: list[Key]


def digits_for(task: Task) -> int:
    """Return enough significant digits that the rounding of an answer is small beside the tolerance."""
    return max(_DIGITS, 2 + math.ceil(-math.log10(task.tolerance)))


def keys_of(task: Task, index: int) -> list[Key]:
    """Solve one variant."""
    variant = task.variant(index)
    try:
        answers = list(answers_of(variant.model, task.measures))
    except (ModelError, SolverError) as error:
        raise task.fault(variant.texts, str(error)) from None
    return [_key(task, measure, answer) for measure, answer in zip(task.measures, answers, strict=True)]


def solved(task: Task, index: int) -> Solved:
    """Solve one variant, and raise ModelError if any of its answers cannot be marked."""
    variant = task.variant(index)
    keys = keys_of(task, index)
    for measure, key in zip(task.measures, keys, strict=True):
        if key.doubt:
            title = title_of(measure, task.model.time_unit)
            raise task.fault(variant.texts, f"“{title}” cannot be marked: {key.doubt}")
    return Solved(variant, keys)


def solved_variants(task: Task, count: int) -> list[Solved]:
    """Solve so many different variants, or all if there are fewer."""
    if not 1 <= count <= MOST_VARIANTS:
        raise ModelError("The number of variants", f"must be from 1 to {MOST_VARIANTS}")
    indices = task.sample(count)
    variants = []
    for done, index in enumerate(indices):
        report("Solving the variants", done / len(indices))
        variants.append(solved(task, index))
    return variants


def _key(task: Task, measure: Measure, answer: Answer) -> Key:
    value = answer.value
    if isinstance(task.model, Rules) and abs(value) < answer.error <= _CANCELLED:
        return Key(0.0, -2 * answer.error, 2 * answer.error)
    doubt = _doubt(measure, answer)
    if doubt:
        return Key(math.nan, math.nan, math.nan, doubt=doubt)
    low, high = answer.interval or (value, value)
    return Key(value, low - task.tolerance * abs(low), high + task.tolerance * abs(high), answer.interval)


def _doubt(measure: Measure, answer: Answer) -> str:
    """Return why no reply can be marked against this answer, or else nothing."""
    if math.isinf(answer.value):
        return "it is infinite"
    is_unsure = answer.doubtful or math.isnan(answer.value) or only_bounds(answer, measure.dimension)
    if is_unsure and answer.interval:
        return f"it is simulated, and the run is too short to tell it. {answer.cause}".rstrip(". ")
    if is_unsure:
        return answer.note.rstrip(".") or "it is not known accurately enough"
    return "it is too small to compute" if 0 < abs(answer.value) < TINY else ""


def _short(value: float, digits: int) -> str:
    return in_full(float(in_full(value, digits)))
