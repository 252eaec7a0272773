"""The bins of a run's histogram, and the distribution towards which it grows."""

import math
from typing import Any

import numpy as np

from engine.core import Answer
from engine.queues import QueueSolution
from engine.studies import only_bounds
from ui.components import tables, text

_LEFT_OUT = 0.01  # at most this probability lies beyond the bins, and goes in a last one
_FEWEST_NUMBERS = 5  # that an axis shows, however idle the queue is
_MOST_BINS = 50  # more are too narrow for the back of a room
_NEAR = 1.25  # a capacity within this factor of the last bin is shown
_ROUND_WIDTHS = (1, 2, 5, 10)


def of(solution: QueueSolution) -> dict[str, Any]:
    """Return the width of the bins, the probability of each, and the mean. An open last bin holds all the rest."""
    number = solution.at_any_time
    largest = solution.model.capacity or math.inf
    reach, _ = number.isf_with_doubt(_LEFT_OUT)
    if not math.isfinite(reach):  # a simulation that was too short to tell
        reach = min(largest, solution.model.servers + _MOST_BINS)
    if largest <= _NEAR * reach:
        reach = largest
    numbers = min(max(reach + 1, _FEWEST_NUMBERS), largest + 1)
    width = _round_width(numbers / _MOST_BINS)
    last_numbers = width * np.arange(1, math.ceil(numbers / width) + 1) - 1
    tails = number.sf_with_error(last_numbers).value
    is_open = bool(last_numbers[-1] < largest)
    shares = -np.diff([1.0, *tails, 0.0] if is_open else [1.0, *tails])
    mean = mean_number(solution)
    return {
        "width": width,
        "shares": np.maximum(shares, 0).tolist(),
        "isOpen": is_open,
        "mean": mean.value if math.isfinite(mean.value) else None,
        "meanInterval": interval_text(mean),
        "isMeanInfinite": math.isinf(mean.value),
        "isExact": bool(solution.exact),
    }


def mean_number(solution: QueueSolution) -> Answer:
    """Return the mean number in the system. Its value is NaN if a bound is all that is known, or not even that."""
    measure = solution.model.measures["mean_number"]
    mean = solution.answer(measure)
    if math.isinf(mean.value):
        return Answer(mean.value)
    is_known = tables.has_digit(mean.value, mean.error) and only_bounds(mean, measure.dimension) is None
    return mean if is_known else Answer(math.nan)


def interval_text(mean: Answer) -> str:
    """Return the 95% confidence interval of a simulated mean as text, and nothing for an exact one."""
    if not mean.interval:
        return ""
    return "–".join(text.number(text.significant(end), 3) for end in mean.interval)


def _round_width(least: float) -> int:
    decade = 10 ** max(math.floor(math.log10(least)), 0)
    return int(next(decade * width for width in _ROUND_WIDTHS if decade * width >= least))
