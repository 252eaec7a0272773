"""What may be said of an answer that has no trustworthy digit: a bound, and never a value."""

import math

from ..core import PROBABILITY, TINY, Answer, Dimension

_FACTOR = 2  # a value counts as known if the truth cannot be more than this many times as large

Range = tuple[float, float]


def only_bounds(answer: Answer, dimension: Dimension) -> Range | None:
    """Return the range in which a measure lies, if that is all that its answer shows. Otherwise return None.

    An end that is not known is 0 or infinite.
    """
    value = answer.value
    if answer.interval is None:
        is_swamped = answer.error > max(abs(value) / _FACTOR, TINY)
        return (0.0, abs(value) + answer.error) if is_swamped else None
    low, high = answer.interval
    if low == high:
        return None
    if dimension is PROBABILITY and answer.cause and high >= 1:  # the interval ends only because probabilities do
        return low, math.inf
    is_known = low > 0 and high <= _FACTOR * value
    return None if is_known else (low, high)


def rounded_outwards(bounds: Range, digits: int = 2) -> Range:
    """Round a range to so many significant digits, such that it still holds."""

    def rounded(end: float, direction: int) -> float:
        if not TINY < end < math.inf:
            return end
        nearest = float(f"{end:.{digits}g}")
        step = 10.0 ** (math.floor(math.log10(end)) + 1 - digits)
        is_inside = direction * (end - nearest) > 0
        return float(f"{nearest + direction * step:.{digits}g}") if is_inside else nearest

    low, high = bounds
    return rounded(low, -1), rounded(high, 1)


def in_words(bounds: Range, low_text: str, high_text: str) -> str:
    """Return a range as "above a", "below b", "a to b" or "unknown", given the text of its ends."""
    low, high = bounds
    if math.isinf(high):
        return f"above {low_text}" if low > 0 else "unknown"
    return f"{low_text} to {high_text}" if low > 0 else f"below {high_text}"
