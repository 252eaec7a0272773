"""What a column of stamps shows of the clock that wrote it: its tick, and the stamps that it got absurdly wrong."""

import numpy as np

from ...core import Array
from .choice import UNIT_SECONDS
from .values import Times

_MOST_DECIMALS = 9
_EXACT = 2**51  # below this, a double has digits to spare for telling whether it is whole
_BATCH_RATIO = 3  # empirical: pairs within a tick over pairs in neighbouring ticks, which is 1 for Poisson arrivals
_LEAST_NEIGHBOURS = 10  # empirical: so many steps near the least, with none between it and zero, show an uneven tick
_STRAY_GAP = 5  # stamps that are so many spans from the rest are errors, such as 1970-01-01
_STRAY_SHARE = 0.05  # at most this share of the stamps, at either end, can be such errors
_ONE_TICK = 1.5  # a step below so many ticks is one tick, even if the ticks are uneven
_SEED = 0  # fixed, so that a file always gives the same trace


def as_whole(values: Array) -> tuple[Array, int]:
    """Return decimals as integers, with the power of ten that they were multiplied by. Others are left as they are."""
    if values.dtype.kind != "f":
        return values, 1
    largest = abs(values).max(initial=0)
    for power in 10 ** np.arange(_MOST_DECIMALS + 1):
        if not largest < _EXACT / power:
            break
        whole = np.round(values * power)
        if (whole / power == values).all():
            return whole.astype(np.int64), int(power)
    return values, 1


def without_strays(stamps: Array) -> slice:
    """Return the range of sorted stamps that is left without the few that lie far from all the rest."""
    values = stamps.astype(float)
    low, high = 0, len(stamps)
    most_strays = int(_STRAY_SHARE * len(stamps))
    core_span = values[-1 - most_strays] - values[most_strays]
    if not core_span:
        return slice(low, high)
    after_gaps = np.flatnonzero(np.diff(values) > _STRAY_GAP * core_span) + 1
    for index in after_gaps.tolist():
        if index <= most_strays:
            low = index
        else:
            high = min(high, index)
    return slice(low, high)


def tick(stamps: Array) -> float | None:
    """Return the resolution of sorted stamps, or None if they have every digit that a double can hold."""
    steps = np.diff(stamps)
    moves = steps[steps > 0]
    if not len(moves):
        return None
    divisor = float(np.gcd.reduce(moves)) if stamps.dtype.kind == "i" else None
    shortest = moves[moves < _ONE_TICK * moves.min()]
    has_ties = len(moves) < len(steps)
    is_uneven = has_ties and len(shortest) >= _LEAST_NEIGHBOURS and shortest.min() > 2 * (divisor or 0)
    return float(np.median(shortest)) if is_uneven else divisor


def first_stamp(stamp: np.integer | np.floating, times: Times) -> float:
    """Return one of a column's values in its unit. A date or a time of day counts from the midnight before it."""
    if not (times.shown and times.unit):
        return float(stamp / times.per_unit)
    ticks_a_second = times.per_unit / UNIT_SECONDS[times.unit]
    day = round(UNIT_SECONDS["d"] * ticks_a_second)
    local = stamp.item() + round(times.shift * ticks_a_second)  # as integers, since a double rounds nanoseconds
    return float(local % day / times.per_unit)


def is_coarse(stamps: Array, resolution: float | None, *, is_wall_clock: bool) -> bool:
    """Whether equal stamps come from a coarse clock, which puts about as many pairs in neighbouring ticks as in one.

    True batches make far more pairs with one stamp. But so does a burst within one tick, which is the likelier cause
    under a wall clock of whole seconds. Batches of one size are true batches.
    """
    distinct, counts = np.unique(stamps, return_counts=True)
    if resolution is None or counts.min() == counts.max():
        return False
    if is_wall_clock:
        return True
    are_neighbours = np.diff(distinct) < _ONE_TICK * resolution
    pairs_within = counts @ (counts - 1)
    pairs_across = counts[:-1] * counts[1:]
    return bool(pairs_within <= _BATCH_RATIO * pairs_across @ are_neighbours)


def spread(times: Array, width: float | Array) -> Array:
    """Move each time forward by a uniformly distributed part of `width`, as arrivals of a Poisson process would be."""
    return times + width * np.random.default_rng(_SEED).random(len(times))
