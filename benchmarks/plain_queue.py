"""A plain simulator of several servers with two-phase arrivals, which shares no code with the engine's."""

import math

import numpy as np
from numba import njit
from scipy import stats

from engine import Queue
from engine.core import Answer, Array, Measure

_RUNS = 10
_CUSTOMERS = 3_000_000  # in each run
_CONFIDENCE = 0.999
_SEED = 20_000_000


def estimate(queue: Queue, measure: Measure) -> Answer:
    """Return the mean wait, the probability of waiting or a tail, with its interval from independent runs."""
    random = np.random.default_rng(_SEED)
    limit = measure.argument or 0.0
    values = []
    for _ in range(_RUNS):
        services = _services(queue, random)
        waits = _compiled_waits(_arrival_times(queue, random), services, queue.servers)
        times = waits + services if measure.quantity == "sojourn" else waits
        values.append(times.mean() if measure.name == "mean_wait" else np.mean(times > limit))
    mean = float(np.mean(values))
    error = float(stats.t.ppf((1 + _CONFIDENCE) / 2, _RUNS - 1) * stats.sem(values))
    return Answer(mean, error, interval=(mean - error, mean + error))


def _arrival_times(queue: Queue, random: np.random.Generator) -> Array:
    """Return a Poisson process of rate 1 on a clock that runs at the rate of the present phase."""
    rates = queue.arrivals.D[1].diagonal()
    stays = 1 / np.array([queue.arrivals.D[0][0, 1], queue.arrivals.D[0][1, 0]])
    cycles = math.ceil(1.2 * _CUSTOMERS / (rates @ stays)) + 100
    periods = random.exponential(stays, (cycles, 2))
    clock = np.cumsum(periods * rates)
    return np.interp(np.cumsum(random.exponential(1, _CUSTOMERS)), np.r_[0, clock], np.r_[0, np.cumsum(periods)])


def _services(queue: Queue, random: np.random.Generator) -> Array:
    law = queue.scaled_service.to_data()
    if law["type"] == "lognormal":
        frozen = stats.lognorm(math.sqrt(math.log1p(law["scv"])))
    elif law["type"] == "gamma":
        frozen = stats.gamma(1 / law["scv"])
    else:
        frozen = {"weibull": stats.weibull_min, "pareto": stats.lomax}[law["type"]](law["shape"])
    return np.asarray(frozen.rvs(_CUSTOMERS, random_state=random) * queue.scaled_service.mean / frozen.mean())


def _waits(arrivals: Array, services: Array, servers: int) -> Array:
    free_at = np.zeros(servers)
    waits = np.empty_like(arrivals)
    for customer, arrival in enumerate(arrivals):
        server = free_at.argmin()
        waits[customer] = max(free_at[server] - arrival, 0.0)
        free_at[server] = arrival + waits[customer] + services[customer]
    return waits


_compiled_waits = njit(_waits)
