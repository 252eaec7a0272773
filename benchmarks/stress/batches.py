"""References for batch service, from the chain of the number waiting at the end of each batch."""

import math
from typing import Any

import numpy as np

from engine.core.arrays import Array

from . import batch_waits, laws, periods
from .arriving import Arriving
from .chains import DEEPEST, NEGLIGIBLE, OutOfReachError, by_grouping
from .laws import Accuracy
from .levels import Levels
from .references import Truth, amplified
from .resting import with_means

_FEWEST_LEVELS, _FEWEST_BATCHES = 300, 20  # the levels that are listed hold both
_MOST_NUMBERS = 4e6  # in the blocks of the chain whose levels are merged


def solve(model: Any) -> Truth:
    """Compute the reference for one server."""
    arriving = Arriving(model)
    least = model.scaled_batches.least
    most = model.scaled_batches.most
    ends, times, left_out = _blocks(model, arriving)
    if len(ends[most]) * most * arriving.phases**2 > _MOST_NUMBERS:
        raise OutOfReachError
    fillings = [arriving.until(least - n) for n in range(least)]
    step = math.gcd(most, *arriving.batches)

    def from_level(n: int) -> Array:
        if n % step:  # never reached from an empty queue, so it must not form a closed class
            return from_level(0)
        if n >= least:
            return ends[n]
        blocks = np.zeros((len(ends[most]) + arriving.largest, *ends[most].shape[1:]))
        for present, reached in enumerate(fillings[n][1][least - n :], least):
            left = max(present - most, 0)
            blocks[left : left + len(ends[most])] += reached @ ends[min(present, most)]
        return blocks

    full = np.pad(ends[most], ((0, arriving.largest), (0, 0), (0, 0)))
    x = by_grouping(full, most, from_level, most, max(_FEWEST_LEVELS, _FEWEST_BATCHES * most))
    length = len(x.head)
    idle = np.zeros((least, arriving.phases))
    starts = x.from_level(least)
    for n, (spent, reached) in enumerate(fillings):
        idle[n:] += x.head[n] @ spent
        starts.head[n : n + len(reached)] += x.head[n] @ reached

    busy = starts.from_level(most).convolved(times[most])
    waiting = busy.lowered(most).moments()[1] + np.arange(least) @ idle.sum(axis=1)
    for size in range(least, most):
        spent = starts.head[size] @ times[size]
        waiting += np.arange(len(spent)) @ spent.sum(axis=1)
        busy += Levels.of(np.pad(spent, ((size, 0), (0, 0))), length)
    cycle = busy.moments()[0] + idle.sum()
    if not np.isfinite(cycle):
        raise OutOfReachError
    q = (busy + Levels.of(idle, length)) * (1 / cycle)
    p = q.convolved(arriving.ahead)
    served = np.minimum(np.arange(length), most) @ starts.head.sum(axis=1) + most * starts.rest[0].sum()
    unbalanced = abs(served / cycle / arriving.customers - 1) / (1 - model.rho)
    accuracy = Accuracy(3 * unbalanced + amplified(q), DEEPEST + left_out / (1 - model.rho))
    found = {"at_any_time": laws.counts(q, accuracy), "at_departures": laws.counts(p, accuracy, by_phase=False)}

    numbers = {"mean_wait": accuracy.moment(waiting / cycle / arriving.customers, 1, 1 / arriving.customers)}
    numbers["utilisation"] = accuracy.moment(busy.moments()[0] / cycle, 0)
    if not periods.may_be_zero(model.scaled_service):
        delayed = busy.convolved(arriving.ahead).moments()[0]
        for n, time in enumerate(idle):
            for k, D in arriving.batches.items():
                left = k if n + k < least else max(n + k - most, 0)
                delayed += left * time @ D.sum(axis=1) / arriving.customers
        numbers["wait_probability"] = accuracy.moment(delayed / cycle, 0)
    if least == 1:
        found |= batch_waits.times(model, starts * (1 / cycle), idle[0] / cycle, accuracy)
    return with_means(model, found, numbers | periods.decay_rate(model))


def _blocks(model: Any, arriving: Arriving) -> tuple[dict[int, Array], dict[int, Array], float]:
    """Return, for each size of batch, its arrivals and its time with each number of them, and what is left out."""
    chances, left_out = periods.events(model.scaled_service, arriving.rate)
    sizes = range(model.scaled_batches.most, model.scaled_batches.least - 1, -1)
    each = arriving.rate * model.scaled_batches.time_per_customer
    events = [np.convolve(chances, periods.in_constant(each * size)) for size in sizes]
    kept = np.flatnonzero(events[0] > NEGLIGIBLE)[-1] + 2
    events = [column[:kept] for column in events]
    blocks = arriving.during(*events, *(periods.time_after(column, arriving.rate) for column in events))
    return dict(zip(sizes, blocks, strict=False)), dict(zip(sizes, blocks[len(sizes) :], strict=True)), left_out
