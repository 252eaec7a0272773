"""Whether two methods give one answer."""

import math
from enum import Enum

from ..core import TINY, Answer
from ..core.tolerances import TRUSTED


class Agreement(Enum):
    """How two answers to one question compare."""

    SAME = "same"
    DIFFERENT = "different"
    INSIDE_INTERVAL = "inside the interval"
    OUTSIDE_INTERVAL = "outside the interval"
    UNKNOWN = "unknown"


def agreement_of(first: Answer, second: Answer) -> Agreement:
    """Compare two answers within their error estimates, or an exact one with the interval of a simulated one."""
    if first.interval or second.interval:
        return _with_interval(first, second) if second.interval else _with_interval(second, first)
    if math.isnan(first.value) or math.isnan(second.value):
        return Agreement.UNKNOWN
    allowed = first.error + second.error + TINY
    is_same = math.isclose(first.value, second.value, rel_tol=TRUSTED, abs_tol=allowed)
    return Agreement.SAME if is_same else Agreement.DIFFERENT


def _with_interval(exact: Answer, simulated: Answer) -> Agreement:
    if math.isnan(exact.value) or math.isnan(simulated.value) or not simulated.interval:
        return Agreement.UNKNOWN
    low, high = simulated.interval
    rounding = exact.error + TRUSTED * abs(exact.value)  # an interval may be a single point, such as a constant time
    is_inside = low - rounding <= exact.value <= high + rounding
    return Agreement.INSIDE_INTERVAL if is_inside else Agreement.OUTSIDE_INTERVAL
