"""The inner loops of the simulation of queues, which Numba compiles when they are first called.

Importing Numba takes a noticeable time, so this module is imported only where a simulation starts. The compiled code
is cached on disk where that is possible.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from ..core import Array
from ..core.tolerances import CLOCK_ROUNDING

F = TypeVar("F", bound=Callable[..., Any])
_FEW_SERVERS = 48  # empirical: with more, a heap is quicker than a sorted array
_BITS, _OCTAVES = 12, 32  # a histogram has 2¹² bins in each of so many octaves below its largest value


def compiled(function: F) -> F:
    """Have Numba compile a function when it is first called."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)  # type: ignore[return-value]
    except RuntimeError:  # no folder for the cache can be written to
        return numba.njit(nogil=True, error_model="numpy")(function)  # type: ignore[return-value]


def inlined(function: F) -> F:
    """Have Numba compile a function into each loop that calls it, which saves the cost of the call."""
    return numba.njit(inline="always")(function)  # type: ignore[return-value]


@compiled
def interarrival_times(
    gaps: Array, state: Array, tables: tuple[Array, ...], most_steps: int, staying: Any, moving: Any
) -> int:
    """Fill `gaps` with the times between the customers of a BMAP, in at most so many steps. Return how many there are.

    The transitions that keep phase i are group 2i of the `tables`, and those that leave it are group 2i + 1. Each kind
    is driven by a Poisson process of rate 1 with a generator of its own, so that a change of one rate moves the other
    events little. `state` holds the phase, the customers still due from the last batch, the time since the last
    customer, and the time to the next event of each of those two processes.
    """
    starts, cumulative, rates, means, targets, sizes = tables
    phase, due, clock, stay, move = int(state[0]), int(state[1]), state[2], state[3], state[4]
    count = steps = 0
    while count < len(gaps) and steps < most_steps:
        if due:
            gaps[count], clock, count, due = clock, 0.0, count + 1, due - 1
            continue
        group, steps = 2 * phase, steps + 1
        to_stay, to_move = stay * means[group], move * means[group + 1]
        if to_stay < to_move:
            clock, move, stay = clock + to_stay, move - to_stay * rates[group + 1], staying.standard_exponential()
            draw = staying.random() if starts[group + 1] - starts[group] > 1 else 0.0
        else:
            clock, stay, move = clock + to_move, stay - to_move * rates[group], moving.standard_exponential()
            group, draw = group + 1, moving.random()
        low, high = starts[group], starts[group + 1] - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if cumulative[middle] <= draw else (low, middle)
        phase, due = targets[low], sizes[low]
    state[0], state[1], state[2], state[3], state[4] = phase, due, clock, stay, move
    return count


@compiled
def replace_least(heap: Array, size: int, value: float) -> None:
    """Replace the least of the first `size` entries of a binary heap. The entry after those must not be less."""
    hole, child = 0, 1
    while child < size:
        child += heap[child + 1] < heap[child]
        heap[hole], hole, child = heap[child], child, 2 * child + 1
    insert(heap, hole, value)


@compiled
def insert(heap: Array, hole: int, value: float) -> None:
    """Put a value in a binary heap, at a leaf `hole` or above it."""
    while hole and heap[(hole - 1) >> 1] > value:
        heap[hole], hole = heap[(hole - 1) >> 1], (hole - 1) >> 1
    heap[hole] = value


@inlined
def occupy(free: Array, until: float) -> None:
    """Occupy the server that is free first. `free` is a heap of the times at which they are, followed by infinity."""
    if len(free) > _FEW_SERVERS:
        replace_least(free, len(free) - 1, until)
    else:  # a sorted array is a heap too, and can be kept without branches
        free[0] = -np.inf
        for k in range(len(free) - 1):
            free[k] = min(max(free[k], until), free[k + 1])


@compiled
def serve_in_order(
    times: Array, services: Array, patience: Array, in_turn: bool, free: Array, present: Array, out: Array
) -> tuple[int, int, int]:
    """Serve the customers who arrive at `times`. Return how many are admitted, find no free server, and are served.

    `patience` is empty if nobody abandons. With `in_turn` the service times go to those who are served, one after
    another; otherwise each customer has its own. `free` is a heap of the times at which the servers become free, and
    `present` one of those at which the customers leave, with room for the capacity; it is empty if there is none. Both
    are padded with infinity, and have one spare entry.

    For the admitted customers, the rows of `out` receive the arrival times, the waits, the sojourns, and the waits of
    those who are served or infinity. Its last row receives times at which customers leave: from its start the
    previous end of service on each server that is taken, which come in order, and from its end the abandonments.
    """
    admitted = delayed = served = inside = 0
    while inside < len(present) and present[inside] < np.inf:
        inside += 1
    for i in range(len(times)):
        now = times[i]
        while inside and present[0] < now:
            inside -= 1
            last, present[inside] = present[inside], np.inf
            if inside:
                replace_least(present, inside, last)
        if inside == len(present) - 1:
            continue
        wait = max(free[0] - now, 0.0)
        delayed += wait > 0
        if len(patience) and wait > patience[i] * (1 + CLOCK_ROUNDING):
            wait = sojourn = patience[i]
            out[3, admitted], out[4, len(times) - 1 - admitted + served] = np.inf, now + wait
        else:
            wait = min(wait, patience[i]) if len(patience) else wait
            sojourn, out[4, served] = wait + services[served if in_turn else i], free[0]
            if len(patience):
                out[3, admitted] = wait
            occupy(free, now + sojourn)
            served += 1
        if len(present):
            insert(present, inside, now + sojourn)
            inside += 1
        out[0, admitted], out[1, admitted], out[2, admitted] = now, wait, sojourn
        admitted += 1
    return admitted, delayed, served


@compiled
def count_customers(arriving: Array, leaving: Array, number: int, end: float, time: Array, left: Array) -> int:
    """Follow the number in the system from time 0, when it is `number`, to `end`. Return its highest value.

    The sorted times `arriving` and `leaving` are each followed by infinity. `time` receives the time spent with each
    number, and `left` how often a departure leaves it behind.
    """
    arrived = gone = 0
    clock, highest = 0.0, number
    for _ in range(len(arriving) + len(leaving) - 2):
        arrival, departure = arriving[arrived], leaving[gone]
        falls = int(departure < arrival)
        now = min(arrival, departure)
        time[number] += now - clock
        number += 1 - 2 * falls
        left[number] += falls
        clock, arrived, gone, highest = now, arrived + 1 - falls, gone + falls, max(highest, number)
    time[number] += end - clock
    return highest


@compiled
def order_statistics(values: Array, largest: float) -> tuple[Array, Array]:
    """Return some of the positive `values` in rising order, 0 and `largest`, each with the number of values above it.

    This is much quicker than sorting. The values are put in narrow bins by their leading bits, and the first that
    falls in a bin stands for it. So an atom that outweighs the rest of its bin is nearly sure to be chosen.
    """
    bits, bins = values.view(np.int64), np.zeros((_OCTAVES << _BITS, 3))  # the first value, the count, and those above
    below = (np.array([largest]).view(np.int64)[0] >> 52 - _BITS) - len(bins) + 1
    for i in range(len(values)):
        value, k = values[i], max((bits[i] >> 52 - _BITS) - below, 0)
        if k and not bins[k, 1]:
            bins[k, 0] = value
        bins[k, 1] += 1
        bins[k, 2] += value > bins[k, 0] * (1 + CLOCK_ROUNDING)
    points, above, count, left = np.empty(len(bins) + 1), np.zeros(len(bins) + 1), 0, len(values)
    for k in range(len(bins)):
        if bins[k, 1]:
            left -= bins[k, 1]
            points[count], above[count], count = bins[k, 0], left + bins[k, 2], count + 1
    points[count] = largest
    return points[: count + 1], above[: count + 1]
