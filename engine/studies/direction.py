"""Which way a measure moves with a parameter, where the model does not say."""

import math
from collections.abc import Callable

from ..core.tolerances import TRUSTED

_MOST_DOUBLINGS = 12  # a measure that stays level, or infinite, for so many on each side shows no direction


def falls_as_it_grows(
    measure: Callable[[float], float], start: float, bounds: tuple[float, float], *, whole: bool
) -> bool:
    """Compare the measure at the start with that ever further above and below it, until the two differ."""
    low, high = bounds
    at_start = measure(start)
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        for factor in (2.0**doublings, 2.0**-doublings):
            x = min(max(start * factor, low), high)
            if whole:
                x = round(x)
            other = measure(x)
            if not math.isclose(other, at_start, rel_tol=TRUSTED):
                return (other < at_start) == (x > start)
    return True
