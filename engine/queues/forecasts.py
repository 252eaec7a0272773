"""Forecasts of the work that several solvers share. They are empirical, and good to a factor of about three."""

import math

from ..arrivals.generating_function import GeneratingFunction
from ..core import FLOPS
from .blocks import NEGLIGIBLE_EXPONENT, UNLIMITED, event_work, heavy_tail_events
from .model import Queue

_CALL, _ENTRY = 1e-5, 2e-9  # seconds for one NumPy call, and for one pass over one entry of an array
_SPREAD, _UNDERFLOW = 12, 40  # standard deviations at which a probability is negligible, and at which it underflows


def product_seconds(model: Queue) -> float:
    """Return the time of one product of two blocks, within a stack of them."""
    return 2 * model.states**3 / FLOPS + _ENTRY * model.states**2


def blocks_that_matter(model: Queue, most: float = math.inf) -> float:
    """Return the largest number of arrivals in one service, up to `most`, that is not negligible."""
    batch, mean = int(model.arrivals.batch_sizes[-1]), model.arrivals.arrival_rate * _longest_service(model)
    return min(most, mean + _SPREAD * math.sqrt(mean * batch) + _SPREAD * batch)


def uniformisation_seconds(model: Queue, most: float = math.inf) -> float:
    """Return the time to find the blocks A_k for k ≤ `most`. Each event moves every block that has not underflowed."""
    arrivals, blocks = model.arrivals, blocks_that_matter(model, most)
    duration = min(_longest_service(model), 2 * blocks / arrivals.arrival_rate)
    events = arrivals.delta * duration
    events += _SPREAD * math.sqrt(events)
    # Under a heavy tail a service may outlast the longest lull in the traffic, which the mean rate does not show.
    events = max(events, heavy_tail_events(arrivals, model.law, int(min(most, UNLIMITED))))
    moved = min(
        most / 2, events * arrivals.batch_sizes[-1] / 2, _UNDERFLOW * math.sqrt(blocks * arrivals.batch_sizes[-1])
    )
    overhead = (len(arrivals.batch_sizes) + 2) * (_CALL + moved * _ENTRY * model.states**2)
    return float(events * (overhead + moved * 2 * event_work(GeneratingFunction.of(arrivals)) / FLOPS))


def _longest_service(model: Queue) -> float:
    """Return the longest service time that is not negligible, which is infinite for a heavy tail."""
    return model.law.mean + NEGLIGIBLE_EXPONENT / model.law.abscissa if model.law.abscissa else math.inf
