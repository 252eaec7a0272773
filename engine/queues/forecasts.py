"""Forecasts of the work that several solvers share. They are empirical, and good to a factor of about three."""

import math

from ..arrivals.generating_function import GeneratingFunction
from ..core import product_flops, seconds_for
from .blocks import NEGLIGIBLE_EXPONENT, UNLIMITED, event_work, heavy_tail_events
from .model import Queue

LADDER_STEPS = 60  # the steps of the accelerated iteration for G or for the ladder heights
LEVELS_A_BLOCK = 60  # the levels that Ramaswami's recursion computes for each of its blocks
_CALLS_A_LEVEL = 2.5  # of NumPy, on average, in a level of that recursion
_CALLS_AN_UPDATE = 5  # of NumPy, to add one term to a stack of blocks
_PASSES = 2  # over the entries of a block, which is written and then added
_NEGLIGIBLE_DEVIATIONS = 12  # so many standard deviations from the mean, a probability is negligible
_UNDERFLOW_DEVIATIONS = 40  # and so many from it, it underflows


def product_seconds(model: Queue) -> float:
    """Return the time of one product of two blocks, within a stack of them."""
    return seconds_for(entries=_PASSES * model.states**2, flops=product_flops(model.states))


def recursion_seconds(levels: float, entries_a_level: float) -> float:
    """Return the time of so many levels of Ramaswami's recursion."""
    return levels * seconds_for(calls=_CALLS_A_LEVEL, entries=entries_a_level)


def blocks_that_matter(model: Queue, most: float = math.inf) -> float:
    """Return the largest number of arrivals in one service, up to `most`, that is not negligible."""
    batch = int(model.arrivals.batch_sizes[-1])
    mean = model.arrivals.arrival_rate * _longest_service(model)
    deviation = math.sqrt(mean * batch)
    return min(most, mean + _NEGLIGIBLE_DEVIATIONS * deviation + _NEGLIGIBLE_DEVIATIONS * batch)


def uniformisation_seconds(model: Queue, most: float = math.inf) -> float:
    """Return the time to find the blocks A_k for k ≤ `most`. Each event moves every block that has not underflowed."""
    arrivals = model.arrivals
    batch = arrivals.batch_sizes[-1]
    blocks = blocks_that_matter(model, most)
    duration = min(_longest_service(model), 2 * blocks / arrivals.arrival_rate)
    events = arrivals.delta * duration
    events += _NEGLIGIBLE_DEVIATIONS * math.sqrt(events)
    # Under a heavy tail a service may outlast the longest lull in the traffic, which the mean rate does not show.
    events = max(events, heavy_tail_events(arrivals, model.law, int(min(most, UNLIMITED))))

    before_underflow = _UNDERFLOW_DEVIATIONS * math.sqrt(blocks * batch)
    moved_blocks = min(most / 2, events * batch / 2, before_underflow)
    updates = len(arrivals.batch_sizes) + 2
    one_event = seconds_for(
        calls=updates * _CALLS_AN_UPDATE,
        entries=updates * moved_blocks * _PASSES * model.states**2,
        flops=moved_blocks * 2 * event_work(GeneratingFunction.of(arrivals)),
    )
    return float(events * one_event)


def _longest_service(model: Queue) -> float:
    """Return the longest service time that is not negligible, which is infinite for a heavy tail."""
    return model.law.mean + NEGLIGIBLE_EXPONENT / model.law.abscissa if model.law.abscissa else math.inf
