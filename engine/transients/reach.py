"""How many levels a queue reaches, and so how long it takes to follow. The forecasts are empirical."""

import math
from functools import lru_cache

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import FLOPS, Array
from ..numerics.paths import cumulants
from ..queues.model import Queue
from ..queues.modes import Modes
from ..queues.phase_type.chain import highest_level, patience_rate
from ..queues.phase_type.stages import state_count
from ..queues.pole import dominant_pole
from ..routes import forecast
from ..service.base import variability
from .course import NEGLIGIBLE, Scenario

_DEPTH = 5 - math.log(NEGLIGIBLE)  # the levels that matter extend until the probability falls to exp(−_DEPTH)
_DEVIATIONS = 22  # the width of a normal law at that depth, in standard deviations
FEW_PHASES = 3  # empirical: with no more, convolutions with the counts of arrivals are quicker than uniformisation
_MOST_STATES, _MOST_BLOCK = 5e6, 1500  # in a whole chain, and in one of its levels


@lru_cache(maxsize=32)
def stationary_top(model: Queue) -> int:
    """Return a level above which the stationary probabilities are likely to be negligible."""
    rates, top = GeneratingFunction.of(model.arrivals, model.arrivals.recurrent), highest_level(model, _DEPTH)
    if (
        model.rho < 1
        and (pole := dominant_pole(rates, Modes(model.law.scaled(1 / model.servers)), model.rho))
        and pole.tilt
    ):
        top = min(top, model.servers + 2 * rates.largest_batch + math.ceil(_DEPTH / pole.tilt))
    return int(top if top < math.inf else model.servers + 30 * rates.largest_batch)


def variance_rate(model: Queue) -> float:
    """Return the rate at which the variance of the arrivals less the departures grows, while all servers are busy."""
    rate = model.arrivals.arrival_rate
    counts = [np.asarray(sum(float(k) ** order * D for k, D in model.arrivals.D.items())) / rate for order in range(3)]
    return rate * (cumulants(counts)[1] + min(variability(model.service), 1e3) / model.rho)


def exact_seconds(scenario: Scenario, times: Array, recursions: float) -> float:
    """Forecast an exact method. For constant service it runs so many `recursions`."""
    model, end, traffic = scenario.model, float(times[-1]), scenario.traffic
    rate, speed, theta = model.arrivals.arrival_rate, model.servers / model.law.mean, patience_rate(model)
    level = highest = float(scenario.backlog or 0)
    busy, busiest = level / speed, max((factor for *_, factor in traffic.stretches(end)), default=1.0)
    for begin, stop, factor in traffic.stretches(end):
        busy += (stop - begin) * (factor * rate >= speed)
        level = max(level + (factor * rate - speed) * (stop - begin), 0)
        highest = max(highest, level)
    if theta:
        highest = min(highest, max(scenario.backlog or 0, (busiest * rate - speed) / theta))
    top, batch = stationary_top(model), int(model.arrivals.batch_sizes[-1])
    spread = _DEVIATIONS * math.sqrt(
        variance_rate(model) * busiest * min(end, 2 * busy + highest / speed, 1 / (theta or 1e-300))
    )
    width = min(top + min(spread, spread / 2 + highest) + 40 * batch + 100, model.capacity or math.inf)
    width = min(width, top + 3 * highest) if theta else width
    phases, sizes = len(model.arrivals.recurrent), len(model.arrivals.batch_sizes)
    if model.law.is_constant:
        events = model.arrivals.delta * busiest * model.law.mean
        terms = events + 11 * math.sqrt(events) + 12
        each = (
            phases**2 * (5e-6 + 3e-10 * width * terms * batch)
            if phases <= FEW_PHASES
            else terms * (sizes + 2) * (3e-6 + width * phases * (1.5e-9 + phases / FLOPS))
        )
        return recursions * (end / model.law.mean + 1) * (5e-5 + each) + (
            forecast(model) if scenario.backlog is None else 0
        )
    form = model.law.as_phase_type()
    assert form
    stages = state_count(len(form[0]), model.servers)
    if (
        stages * phases > _MOST_BLOCK
        or min(2 * (highest + width), model.capacity or math.inf) * stages * phases > _MOST_STATES
    ):
        return math.inf
    steps = 1.6 * (
        model.arrivals.delta * float(traffic.elapsed(times[-1:])[0])
        + end * (model.servers * abs(form[1]).max() + theta * (highest + width))
    )
    entries = np.count_nonzero(model.arrivals.batch_matrices) / phases + phases / 2 + 2 * len(form[0]) + 3
    start = (
        top * (8e-5 + (6 + 2 * batch) * (stages * phases) ** 3 / FLOPS + 1e-6 * batch)
        if scenario.backlog is None
        else 0
    )
    return float(start + (steps + 100 * len(traffic.starts)) * (8e-6 + 1e-9 * entries * width * stages * phases))
