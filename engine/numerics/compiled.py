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
_OCTAVES = 32  # a histogram covers so many octaves below its largest value
_BITS = 12  # it has 2¹² bins in each of them
_DROPPED_BITS = 52 - _BITS  # the bits of a double's mantissa that do not affect its bin
_FIRST, _MEMBERS, _ABOVE_FIRST = range(3)  # a bin holds its first value, its count, and the count above that value
_ARRIVALS, _WAITS, _SOJOURNS, _SERVED_WAITS, _DEPARTURES = range(5)  # the rows that `serve_in_order` fills


def compiled(function: F, **options: Any) -> F:
    """Have Numba compile a function when it is first called."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)  # type: ignore[no-any-return]
    except RuntimeError:  # no folder for the cache can be written to
        return numba.njit(**options)(function)  # type: ignore[no-any-return]


def compiled_in_place(function: F) -> F:
    """Compile a function that creates no array. It counts no references to those it is given, which is far quicker."""
    return compiled(function, _nrt=False)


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
    phase = int(state[0])
    due = int(state[1])
    clock = state[2]
    until_stay = state[3]
    until_move = state[4]
    count = steps = 0
    while count < len(gaps) and steps < most_steps:
        if due:
            gaps[count] = clock
            clock = 0.0
            count += 1
            due -= 1
            continue
        steps += 1
        group = 2 * phase
        time_to_stay = until_stay * means[group]
        time_to_move = until_move * means[group + 1]
        if time_to_stay < time_to_move:
            clock += time_to_stay
            until_move -= time_to_stay * rates[group + 1]
            until_stay = staying.standard_exponential()
            draw = staying.random() if starts[group + 1] - starts[group] > 1 else 0.0
        else:
            clock += time_to_move
            until_stay -= time_to_move * rates[group]
            until_move = moving.standard_exponential()
            group += 1
            draw = moving.random()
        low = starts[group]
        high = starts[group + 1] - 1
        while low < high:
            middle = (low + high) // 2
            if cumulative[middle] <= draw:
                low = middle + 1
            else:
                high = middle
        phase = targets[low]
        due = sizes[low]
    state[0] = phase
    state[1] = due
    state[2] = clock
    state[3] = until_stay
    state[4] = until_move
    return count


@compiled
def replace_least(heap: Array, size: int, value: float) -> None:
    """Replace the least of the first `size` entries of a binary heap. The entry after those must not be less."""
    hole = 0
    child = 1
    while child < size:
        child += heap[child + 1] < heap[child]
        heap[hole] = heap[child]
        hole = child
        child = 2 * hole + 1
    insert(heap, hole, value)


@compiled
def insert(heap: Array, hole: int, value: float) -> None:
    """Put a value in a binary heap, at a leaf `hole` or above it."""
    while hole and heap[(hole - 1) >> 1] > value:
        parent = (hole - 1) >> 1
        heap[hole] = heap[parent]
        hole = parent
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
            last = present[inside]
            present[inside] = np.inf
            if inside:
                replace_least(present, inside, last)
        if inside == len(present) - 1:
            continue
        wait = max(free[0] - now, 0.0)
        delayed += wait > 0
        if len(patience) and wait > patience[i] * (1 + CLOCK_ROUNDING):
            wait = sojourn = patience[i]
            abandoned = admitted - served
            out[_SERVED_WAITS, admitted] = np.inf
            out[_DEPARTURES, len(times) - 1 - abandoned] = now + wait
        else:
            if len(patience):
                wait = min(wait, patience[i])
                out[_SERVED_WAITS, admitted] = wait
            sojourn = wait + services[served if in_turn else i]
            out[_DEPARTURES, served] = free[0]
            occupy(free, now + sojourn)
            served += 1
        if len(present):
            insert(present, inside, now + sojourn)
            inside += 1
        out[_ARRIVALS, admitted] = now
        out[_WAITS, admitted] = wait
        out[_SOJOURNS, admitted] = sojourn
        admitted += 1
    return admitted, delayed, served


@compiled
def count_customers(arriving: Array, leaving: Array, number: int, end: float, time: Array, left: Array) -> int:
    """Follow the number in the system from time 0, when it is `number`, to `end`. Return its highest value.

    The sorted times `arriving` and `leaving` are each followed by infinity. `time` receives the time spent with each
    number, and `left` how often a departure leaves it behind.
    """
    arrived = gone = 0
    clock = 0.0
    highest = number
    for _ in range(len(arriving) + len(leaving) - 2):
        arrival = arriving[arrived]
        departure = leaving[gone]
        falls = int(departure < arrival)
        now = min(arrival, departure)
        time[number] += now - clock
        number += 1 - 2 * falls
        left[number] += falls
        clock = now
        arrived += 1 - falls
        gone += falls
        highest = max(highest, number)
    time[number] += end - clock
    return highest


@compiled
def order_statistics(values: Array, largest: float) -> tuple[Array, Array]:
    """Return some of the positive `values` in rising order, 0 and `largest`, each with the number of values above it.

    This is much quicker than sorting. The values are put in narrow bins by their leading bits, and the first that
    falls in a bin stands for it. So an atom that outweighs the rest of its bin is nearly sure to be chosen.
    """
    bits = values.view(np.int64)
    bins = np.zeros((_OCTAVES << _BITS, 3))
    largest_bits = np.array([largest]).view(np.int64)[0]
    lowest_bin = (largest_bits >> _DROPPED_BITS) - len(bins) + 1
    for i in range(len(values)):
        value = values[i]
        k = max((bits[i] >> _DROPPED_BITS) - lowest_bin, 0)
        if k and not bins[k, _MEMBERS]:
            bins[k, _FIRST] = value
        bins[k, _MEMBERS] += 1
        bins[k, _ABOVE_FIRST] += value > bins[k, _FIRST] * (1 + CLOCK_ROUNDING)

    points = np.empty(len(bins) + 1)
    above = np.zeros(len(bins) + 1)
    count = 0
    in_higher_bins = len(values)
    for k in range(len(bins)):
        if bins[k, _MEMBERS]:
            in_higher_bins -= bins[k, _MEMBERS]
            points[count] = bins[k, _FIRST]
            above[count] = in_higher_bins + bins[k, _ABOVE_FIRST]
            count += 1
    points[count] = largest
    return points[: count + 1], above[: count + 1]
