"""A queue through time by simulation, in independent replications."""

import math

import numpy as np
import scipy

from ..core import Array, ModelError, limits, muted, report, validate
from ..core.arrays import EPS
from ..numerics.paths import interarrival_sampler
from ..queues.model import Queue
from ..queues.time_scales import time_scales
from .course import SAME_TIME, Course, Scenario

_CUSTOMERS, _REPLICATIONS = 4e6, (100, 1000)  # those of all replications together, and the fewest and most replications
_WARM_UP, _LONGEST_WARM_UP = 10, 2e5  # empirical: in the queue's own time scales, and at most in customers
_MOST_COUNTS = 2e7  # the numbers that are kept: one for each replication and time
_CLOCK_DRIFT = 2 * EPS  # relative; a bound on the rounding that one service adds to a simulated clock
_NONE = np.zeros(0)


class SimulatedCourse(Course):
    __doc__ = Course.__doc__
    exact = False

    def __init__(self, scenario: Scenario, times: Array, seed: int) -> None:
        count = replications(scenario, times)
        runs = sample_paths(scenario, times, count, seed)
        super().__init__(scenario.model, times, means := runs.mean(axis=0))
        self._numbers = np.sort(runs[:, 0], axis=0)
        # If every replication gives the same count, one that differs may still occur three times in as many again.
        half = np.maximum(
            scipy.special.stdtrit(count - 1, 0.975) * runs.std(axis=0, ddof=1) / math.sqrt(count), 3 / count
        )
        half *= np.array([True, bool(scenario.model.capacity), bool(scenario.model.effective_patience)])[:, None]
        self.intervals = dict(
            zip(
                ("mean_number", "lost", "abandoned"),
                zip(np.maximum(means - half, 0), means + half, strict=True),
                strict=True,
            )
        )
        self.method = f"Simulation of {count:,} independent replications"
        self.warnings += (
            f"The numbers are simulated, from {count:,} replications; `intervals` says how accurate they are.",
        )
        if scenario.backlog is None and warm_up(scenario.model) == _LONGEST_WARM_UP:
            self.warnings += (
                "The queue forgets its past so slowly that the simulated start may be short of stationary.",
            )

    def number_tail(self, n: float) -> Array:
        """Return the share of the replications with more than n customers, at each time."""
        return (self._numbers > validate.number("n", n)).mean(axis=0)

    def number_tail_interval(self, n: float) -> tuple[Array, Array]:
        """Return the Clopper–Pearson intervals of `number_tail`."""
        count, seen = len(self._numbers), np.round(self.number_tail(n) * len(self._numbers))
        low, high = (
            scipy.special.betaincinv(seen, count - seen + 1, 0.025),
            scipy.special.betaincinv(seen + 1, count - seen, 0.975),
        )
        return np.where(seen > 0, low, 0), np.where(seen < count, high, 1)

    def _quantile(self, probability: float) -> Array:
        return self._numbers[math.ceil(probability * len(self._numbers)) - 1].astype(float)


def warm_up(model: Queue) -> float:
    """Return the customers who are run through an empty queue to bring it to its stationary state."""
    return min(_WARM_UP * max(time_scales(model)[0], 10), _LONGEST_WARM_UP)


def customers(scenario: Scenario, times: Array) -> float:
    """Return the expected number of customers in one replication."""
    before = warm_up(scenario.model) if scenario.backlog is None else scenario.backlog
    return before + scenario.model.arrivals.arrival_rate * float(scenario.traffic.elapsed(times.max(keepdims=True))[0])


def replications(scenario: Scenario, times: Array) -> int:
    """Return the number of replications, which is larger if they are short."""
    return int(
        np.clip(min(_CUSTOMERS / (customers(scenario, times) + 1), _MOST_COUNTS / 3 / len(times)), *_REPLICATIONS)
    )


def simulated_seconds(scenario: Scenario, times: Array) -> float:
    """Forecast the simulation, which is infinite if a replication would be too long. It is empirical."""
    each, arrivals = customers(scenario, times), scenario.model.arrivals
    steps = 1 + float(-arrivals.pi @ arrivals.D[0].diagonal()) / arrivals.arrival_rate / 10
    return replications(scenario, times) * (5e-4 + 2e-7 * each * steps) if each <= limits.SIMULATED / 10 else math.inf


def sample_paths(scenario: Scenario, times: Array, count: int, seed: int) -> Array:
    """Return for each of `count` replications the number in the system, those lost and those who abandoned, by time."""
    if customers(scenario, times) > limits.SIMULATED / 10:
        raise ModelError(
            "times", f"one run would have over {limits.SIMULATED // 10:,} customers; choose a shorter horizon"
        )
    before = warm_up(scenario.model) / scenario.model.arrivals.arrival_rate if scenario.backlog is None else 0.0
    runs = np.empty((count, 3, len(times)))
    for index, rng in enumerate(np.random.default_rng(seed).spawn(count)):
        report("Simulating replications", index / count)
        with muted():
            runs[index] = _one_run(scenario, times, before, rng)
    return runs


def _one_run(scenario: Scenario, times: Array, before: float, rng: np.random.Generator) -> Array:
    """Simulate from the time −`before`. The arrivals run on a clock of their own, which the traffic speeds up."""
    model, end = scenario.model, float(scenario.traffic.elapsed(times.max(keepdims=True))[0])
    draw, parts = interarrival_sampler(model.arrivals.D, rng), [np.array([-before])]
    while (last := parts[-1][-1]) <= end:
        parts.append(last + np.cumsum(draw(int(1.1 * model.arrivals.arrival_rate * (end - last)) + 16)))
    clock = np.concatenate(parts)[1:]
    arrived = np.append(np.zeros(scenario.backlog or 0), scenario.traffic.times_of(clock[clock <= end]))
    return serve(model, arrived, times, rng, origin=scenario.origin)


def serve(
    model: Queue,
    arrived: Array,
    times: Array,
    rng: np.random.Generator,
    services: Array | None = None,
    origin: float = 0.0,
) -> Array:
    """Serve the customers who arrive at the times `arrived`, with these service times or else with the model's.

    Return the number in the system at each of `times`, and those who were lost and who abandoned since `origin`.
    Whatever happens at one of those times has happened by it, however the clock was rounded.
    """
    from ..numerics.compiled import serve_in_order

    count = len(arrived)
    if not count:
        return np.zeros((3, len(times)))
    free = np.append(np.full(model.servers, -np.inf), np.inf)
    present = np.full(model.capacity + 1, np.inf) if model.capacity else _NONE
    patience = model.patience.sampler(rng)(count) if model.patience else _NONE
    in_turn = services is None and model.service.independent_law is None
    if services is None:
        services = model.scaled_service.sampler(rng)(count)
    out = np.empty((5, count + 1))
    admitted = serve_in_order(arrived, services, patience, in_turn, free, present, out)[0]
    entered = out[0, :admitted]
    left = entered + out[2, :admitted]
    unserved = np.sort(left[np.isinf(out[3, :admitted])]) if model.patience else _NONE
    left.sort()
    drift = _CLOCK_DRIFT * np.searchsorted(left, times)
    reached = times * (1 + SAME_TIME + drift)

    def since_start(events: Array) -> Array:
        return np.searchsorted(events, reached, "right") - np.searchsorted(events, origin)

    number = np.searchsorted(entered, reached, "right") - np.searchsorted(left, reached, "right")
    return np.array([number, since_start(arrived) - since_start(entered), since_start(unserved)])
