"""A queue through time by simulation, in independent replications."""

import math

import numpy as np
import scipy

from ..core import Array, ModelError, limits, muted, report, seconds_for, validate
from ..core.arrays import EPS
from ..numerics.paths import ArrivalPaths
from ..queues.model import Queue
from ..queues.time_scales import time_scales
from .course import SAME_TIME, Course, Scenario

_CUSTOMERS = 4e6  # those of all the replications together
_REPLICATIONS = (100, 1000)  # the fewest and the most
_ROUGH_SECONDS = 0.7  # as forecast, for a rough course
_FEWEST_ROUGH = 10  # of its replications
_LONGEST_ROUGH = 2.0  # seconds, as forecast, for those
_LONGEST_RUN = limits.SIMULATED // 10  # the most customers in one replication
_WARM_UP = 10  # empirical: the length of a warm-up, in the queue's own time scales
_SHORTEST_SCALE = 10  # in customers; a shorter time scale counts as this
_LONGEST_WARM_UP = 2e5  # in customers; a queue that needs more comes with a warning
_SPARE = 1.1  # so many times the expected arrivals are drawn at once
_EXTRA_DRAWS = 16  # and so many more, since a small count varies more
_MOST_COUNTS = 2e7  # the numbers that are kept: one for each replication and time
_CLOCK_DRIFT = 2 * EPS  # relative; a bound on the rounding that one service adds to a simulated clock
_REPLICATION_CALLS = 250  # empirical: the calls of NumPy that set up one replication and count its customers
_CUSTOMER_PASSES = 200  # empirical: drawing and serving one customer takes as long as so many passes over an entry
_EVENT_PASSES = 20  # empirical: and each event of the arrival process, with or without arrivals, takes so many
_NONE = np.zeros(0)


class SimulatedCourse(Course):
    __doc__ = Course.__doc__
    exact = False

    def __init__(self, scenario: Scenario, times: Array, seed: int, count: int | None = None) -> None:
        count = count or replications(scenario, times)
        runs = sample_paths(scenario, times, count, seed)
        means = runs.mean(axis=0)
        super().__init__(scenario.model, times, means)
        self._numbers = np.sort(runs[:, 0], axis=0)
        half_widths = _half_widths(scenario.model, runs)
        for name, mean, half_width in zip(("mean_number", "lost", "abandoned"), means, half_widths, strict=True):
            self.intervals[name] = (np.maximum(mean - half_width, 0), mean + half_width)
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
        count = len(self._numbers)
        seen = np.round(self.number_tail(n) * count)
        low = scipy.special.betaincinv(seen, count - seen + 1, 0.025)
        high = scipy.special.betaincinv(seen + 1, count - seen, 0.975)
        return np.where(seen > 0, low, 0), np.where(seen < count, high, 1)

    def _quantile(self, probability: float) -> Array:
        return self._numbers[math.ceil(probability * len(self._numbers)) - 1].astype(float)


def _half_widths(model: Queue, runs: Array) -> Array:
    """Return half the widths of the 95% intervals of the means of `sample_paths`."""
    count = len(runs)
    by_student = scipy.special.stdtrit(count - 1, 0.975) * runs.std(axis=0, ddof=1) / math.sqrt(count)
    # If every replication gives the same count, one that differs may still occur three times in as many again.
    half_widths = np.maximum(by_student, 3 / count)
    can_occur = np.array([True, bool(model.capacity), bool(model.effective_patience)])
    return half_widths * can_occur[:, None]


def warm_up(model: Queue) -> float:
    """Return the customers who are run through an empty queue to bring it to its stationary state."""
    time_scale, _ = time_scales(model)
    return min(_WARM_UP * max(time_scale, _SHORTEST_SCALE), _LONGEST_WARM_UP)


def customers(scenario: Scenario, times: Array) -> float:
    """Return the expected number of customers in one replication."""
    before = warm_up(scenario.model) if scenario.backlog is None else scenario.backlog
    return before + scenario.model.arrivals.arrival_rate * _last_elapsed(scenario, times)


def _last_elapsed(scenario: Scenario, times: Array) -> float:
    """Return the time that the arrivals have run for by the latest of these times."""
    return float(scenario.traffic.elapsed(times.max(keepdims=True))[0])


def replications(scenario: Scenario, times: Array) -> int:
    """Return the number of replications, which is larger if they are short."""
    by_time = _CUSTOMERS / (customers(scenario, times) + 1)
    by_memory = _MOST_COUNTS / 3 / len(times)
    return int(np.clip(min(by_time, by_memory), *_REPLICATIONS))


def simulated_seconds(scenario: Scenario, times: Array) -> float:
    """Forecast the simulation, which is infinite if a replication would be too long."""
    run_length = customers(scenario, times)
    if run_length > _LONGEST_RUN:
        return math.inf
    arrivals = scenario.model.arrivals
    events_per_customer = float(-arrivals.pi @ arrivals.D[0].diagonal()) / arrivals.arrival_rate
    passes = run_length * (_CUSTOMER_PASSES + _EVENT_PASSES * events_per_customer)
    return replications(scenario, times) * seconds_for(calls=_REPLICATION_CALLS, entries=passes)


def rough_course(scenario: Scenario, times: Array) -> SimulatedCourse | None:
    """Return a course from as many replications as a moment allows, or None if even a few would take long."""
    usual = replications(scenario, times)
    seconds_each = simulated_seconds(scenario, times) / usual
    if _FEWEST_ROUGH * seconds_each > _LONGEST_ROUGH:
        return None
    return SimulatedCourse(scenario, times, 0, int(np.clip(_ROUGH_SECONDS / seconds_each, _FEWEST_ROUGH, usual)))


def sample_paths(scenario: Scenario, times: Array, count: int, seed: int) -> Array:
    """Return for each of `count` replications the number in the system, those lost and those who abandoned, by time."""
    if customers(scenario, times) > _LONGEST_RUN:
        raise ModelError("times", f"one run would have over {_LONGEST_RUN:,} customers; choose a shorter horizon")
    before = warm_up(scenario.model) / scenario.model.arrivals.arrival_rate if scenario.backlog is None else 0.0
    runs = np.empty((count, 3, len(times)))
    paths = ArrivalPaths(scenario.model.arrivals.D)
    for index, rng in enumerate(np.random.default_rng(seed).spawn(count)):
        report("Simulating replications", index / count)
        with muted():
            runs[index] = _one_run(scenario, paths, times, before, rng)
    return runs


def _one_run(scenario: Scenario, paths: ArrivalPaths, times: Array, before: float, rng: np.random.Generator) -> Array:
    """Simulate from the time −`before`. The arrivals run on a clock of their own, which the traffic speeds up."""
    model = scenario.model
    end = _last_elapsed(scenario, times)
    draw_gaps = paths.sampler(rng)
    last = -before
    parts = [np.array([last])]
    while last <= end:
        count = int(_SPARE * model.arrivals.arrival_rate * (end - last)) + _EXTRA_DRAWS
        parts.append(last + np.cumsum(draw_gaps(count)))
        last = parts[-1][-1]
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
    lost = since_start(arrived) - since_start(entered)
    return np.array([number, lost, since_start(unserved)])
