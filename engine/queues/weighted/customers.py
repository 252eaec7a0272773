"""The compiled loop of a weighted run, which follows the customers of one stretch. It is imported only when used.

Rare states are seen more often by splitting. Whenever the congestion reaches a further level, the state is
saved, and the path from there until it falls below that level again is tried several times. The trials share the
weight, and the run goes on from the last of them.

A service time is drawn when its customer arrives, so the wait that the next customer would have tells more about the
future than the number who wait. The congestion is the number of busy servers plus that wait, counted in departures.
A capacity limits the number, so with one the number counts too.

References
----------
M. Villén-Altamirano and J. Villén-Altamirano, "RESTART: a method for accelerating rare event simulations", 1991.
"""

import math
from typing import Any

import numpy as np

from ...core import Array
from ...core.tolerances import CLOCK_ROUNDING
from ...numerics.compiled import compiled, insert, occupy, replace_least
from .layout import (
    ABANDONED,
    ADMITTED,
    ARRIVED,
    AT_ANY_TIME,
    AT_DEPARTURES,
    BIN,
    BINS,
    CLOCK,
    DELAYED,
    DEPTH,
    DRAWN,
    DUE,
    EMPTIED,
    ENDS,
    FILLED,
    GROUP,
    HEADER,
    INSIDE,
    IS_SERVED,
    OFFERED,
    OVER,
    PHASE,
    RECORDED,
    SERVED,
    SOJOURN,
    SPLIT,
    TRIALS,
    UNSPLIT,
    WAIT,
    WORK,
)

_MOST_STEPS = 1 << 21  # the loop returns after so many, which gives its caller a chance to stop
_EVEN_BINS = 250  # the bins are a quarter of a customer wide up to about this congestion, and then ever wider


@compiled
def _bin_of(congestion: float) -> int:
    return min(int(4 * _EVEN_BINS * math.log1p(congestion / _EVEN_BINS)), BINS - 1)


@compiled
def follow(
    states: Array,
    counters: Array,
    trials: Array,
    levels: Array,
    servers: int,
    capacity: float,
    prices: tuple[float, float],
    stretch: tuple[float, ...],
    tables: tuple[Array, ...],
    draws: tuple[Array, Array],
    records: tuple[Array, ...],
    rng: Any,
) -> bool:
    """Go on with a stretch. Return True if it is over, and False if an array has to be emptied, refilled or enlarged.

    Row 0 of `states` is the present state, and row k was saved on reaching level k, which has `trials[k]` to go.
    `levels` gives the level of each bin of the congestion, to which a unit of the wait and a waiting customer add
    their `prices`. `stretch` holds the longest duration, the most customers, the factor on the rates of leaving the
    regime, the weight, and the work after which nothing more is split.
    `draws` are the service times and the patience, and `records` are those of a `Tally`.
    """
    duration, most, haste, weight, most_work = stretch
    starts, cumulative, rates, _, targets, sizes = tables
    services, patience = draws
    times, groups, masses, visits, counts = records
    per_time, per_customer = prices
    state = states[0]
    free = state[HEADER : HEADER + servers + 1]
    present = state[HEADER + servers + 1 :]
    empty_length = HEADER + servers + 2  # of a state with nobody present, up to the infinity that ends its last heap
    for _ in range(_MOST_STEPS):
        depth = counters[DEPTH]
        inside = int(state[INSIDE])
        level = 0 if state[OVER] else levels[min(int(state[BIN]), len(levels) - 1)]
        if level < depth:  # this trial has ended
            if trials[depth]:
                trials[depth] -= 1
                for k in range(empty_length + int(states[depth, INSIDE])):
                    state[k] = states[depth, k]
            else:
                counters[DEPTH] -= 1
            continue
        if state[OVER]:
            return True
        if level > depth and counters[WORK] < most_work:  # the path is split
            counters[DEPTH] += 1
            trials[depth + 1] = TRIALS - 1
            for k in range(empty_length + inside):
                states[depth + 1, k] = state[k]
            continue
        if counters[DRAWN] == len(services) or counters[RECORDED] == len(groups) or inside + 2 > len(present):
            return False
        share = 1.0 / TRIALS**depth
        own_weight = weight * share

        now = state[CLOCK]
        if not state[DUE]:  # go on to the next transition of the arrivals
            phase = int(state[PHASE])
            leaving = haste * rates[2 * phase + 1]
            total = rates[2 * phase] + leaving
            end = min(now + rng.standard_exponential() / total, duration)
            while inside and present[0] < end:
                masses[AT_ANY_TIME, inside] += own_weight * (present[0] - now)
                now = present[0]
                inside -= 1
                masses[AT_DEPARTURES, inside] += own_weight
                last = present[inside]
                present[inside] = np.inf
                if inside:
                    replace_least(present, inside, last)
            masses[AT_ANY_TIME, inside] += own_weight * (end - now)
            now = end
            state[CLOCK] = now
            state[INSIDE] = inside
            if end == duration:
                state[OVER] = True
                continue
            leaves = leaving > 0 and rng.random() * total < leaving
            moves = 2 * phase + leaves
            move = starts[moves]
            last_move = starts[moves + 1] - 1
            if move < last_move:
                move += np.searchsorted(cumulative[move:last_move], rng.random(), side="right")
            state[PHASE] = targets[move]
            state[DUE] = sizes[move]
            state[ENDS] = leaves

        if state[DUE]:  # one customer of the batch arrives
            state[DUE] -= 1
            state[ARRIVED] += 1
            counters[WORK] += 1
            counts[OFFERED] += own_weight
            if inside < capacity:
                wait = max(free[0] - now, 0.0)
                limit = patience[counters[DRAWN]] if len(patience) else np.inf
                is_served = wait <= limit * (1 + CLOCK_ROUNDING)
                counts[ADMITTED] += own_weight
                counts[DELAYED] += own_weight * (wait > 0)
                counts[ABANDONED] += own_weight * (not is_served)
                state[EMPTIED] += wait == 0
                state[FILLED] += not is_served
                wait = min(wait, limit)
                sojourn = wait
                if is_served:
                    sojourn += services[counters[SERVED]]
                    counters[SERVED] += 1
                    occupy(free, now + sojourn)
                counters[DRAWN] += 1
                insert(present, inside, now + sojourn)
                present[inside + 1] = np.inf
                state[INSIDE] = inside + 1
                if weight:
                    row = counters[RECORDED]
                    times[WAIT, row] = wait
                    times[SOJOURN, row] = sojourn
                    times[IS_SERVED, row] = is_served
                    groups[row] = counters[GROUP] + depth
                    counters[RECORDED] += 1
            else:
                state[FILLED] += 1
            if len(visits):
                inside = int(state[INSIDE])
                line = per_time * max(free[0] - now, 0.0) + per_customer * max(inside - servers, 0)
                reached = _bin_of(min(inside, servers) + line)
                state[BIN] = reached
                visits[UNSPLIT, reached] += share * (weight > 0)
                visits[SPLIT, reached] += weight > 0
        is_long = state[ARRIVED] >= most or (not depth and counters[WORK] >= most)
        state[OVER] = not state[DUE] and (state[ENDS] or is_long)
    return False
