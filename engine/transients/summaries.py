"""What goes with the course of a queue: its fluid approximation, its truncation, a surge, and a horizon."""

import math

import numpy as np

from ..core import Array
from ..core.tolerances import TINY
from ..numerics.markov import relaxation_time
from ..queues.model import Queue
from .course import Course, ExactCourse, Scenario
from .reach import variance_rate

_FLUID_STEPS = 4000  # of Euler's method, which are many more than a plot has times
_ERRORS_IN_A_BOUND = 4  # half of the bound is then twice the error
_OVERLOAD = 1.2  # the least load of the usual surge
_LARGEST_SURGE = 20  # its largest factor, even if that leaves the load lower
_SURGE_SERVICES = (10, 2000)  # the range of its length, in service times
_SURGE_ARRIVALS = (60, 600)  # and in arrivals
_MOST_ARRIVALS = 50_000  # the usual horizon ends so many arrivals after the last change, unless a backlog is left then
_NEARLY_FULL = 0.95  # above this load, chance builds a backlog that the fluid approximation does not show
_DRAIN_MARGIN = 1.3  # such a backlog is shown for this multiple of the time in which its fluid drains
_RELAXATIONS = 3.0  # empirical: a horizon allows this many of the queue's time scales after the fluid has drained
_DRAIN_DEVIATIONS = 3  # and so many standard deviations of the time in which a backlog drains
_CHANCE_DEVIATIONS = 2  # the backlog that chance builds, in standard deviations of the net input
_PATIENCE_MARGIN = 4  # empirical: a horizon allows this multiple of the time in which a backlog abandons
_MEMORIES = 5  # a service, or the phase of the arrivals, is forgotten after so many of its time scales


def fluid_approximation(scenario: Scenario, times: Array) -> Array:
    """Return the number at these increasing times, if the arrivals and the departures were steady flows.

    It solves x′ = λ(t) − μ·min(x, c) − θ·max(x − c, 0) up to the capacity, by implicit Euler steps. The rate θ is the
    reciprocal of the mean patience.
    """
    model = scenario.model
    c = model.servers
    capacity = model.capacity or math.inf
    rate = model.arrivals.arrival_rate
    mu = 1 / model.scaled_service.mean
    theta = 1 / model.patience.mean if model.patience else 0.0
    level: float
    if scenario.backlog is not None:
        level = scenario.backlog
    elif rate < c * mu:
        level = rate / mu
    elif theta:
        level = c + (rate - c * mu) / theta
    else:
        level = capacity
    grid = np.union1d(np.linspace(0, times[-1], _FLUID_STEPS), times)
    steps = np.diff(grid)
    arrivals = rate * np.diff(scenario.traffic.elapsed(grid))
    levels = [min(level, capacity)]
    for step, arrived in zip(steps.tolist(), arrivals.tolist(), strict=True):
        offered = levels[-1] + arrived
        level = offered / (1 + mu * step)
        if level > c:
            level = c + (offered - c - c * mu * step) / (1 + theta * step)
        levels.append(min(level, capacity))
    return np.interp(times, grid, levels)


def truncation_bound(scenario: Scenario, course: Course) -> float:
    """Return a power of ten that bounds the means which an exact course cannot resolve. It is 0 for a simulation.

    The paths that were left out can have held, or lost, only those who were present and those who arrive. A mean is
    too low by at most so many customers times the probability of those paths. So a mean that is computed as less than
    half of the bound is truly less than the bound, and any other has its first digit.
    """
    if not (isinstance(course, ExactCourse) and course.truncation_error):
        return 0.0
    rates = sum(size * matrix.sum(axis=1) for size, matrix in scenario.model.arrivals.D.items())
    arrivals = np.max(rates) * scenario.traffic.elapsed(course.times).max()
    present = max(course.highest_level, scenario.backlog or 0) + max(scenario.model.arrivals.D)
    error = course.truncation_error * (present + arrivals)
    return 10.0 ** math.ceil(math.log10(_ERRORS_IN_A_BOUND * error))


def usual_surge(model: Queue) -> tuple[float, float]:
    """Return the factor and the length of a surge that overloads a queue, and stands out from its usual variation."""
    overloading = max(2, math.ceil(_OVERLOAD / model.rho))
    factor = float(min(overloading, _LARGEST_SURGE))
    rate = model.arrivals.arrival_rate
    arrivals = np.clip(2 * variance_rate(model) / rate, *_SURGE_ARRIVALS)
    shortest, longest = np.multiply(_SURGE_SERVICES, model.scaled_service.mean)
    return factor, float(np.clip(arrivals / rate, shortest, longest))


def usual_horizon(scenario: Scenario) -> float:
    """Return a round time by which the queue has usually recovered from the last change of its traffic."""
    total = settling_time(scenario)
    unit = 10.0 ** math.floor(math.log10(total)) / 2
    return float(f"{math.ceil(total / unit) * unit:.3g}")


def settling_time(scenario: Scenario) -> float:
    """Return `usual_horizon` before it is rounded, which is the same in every unit of time."""
    model = scenario.model
    traffic = scenario.traffic
    last_change = traffic.starts[-1]
    rate = model.arrivals.arrival_rate
    service = model.scaled_service.mean
    variance = variance_rate(model)
    drain = model.servers / service - rate * traffic.factors[-1]
    level = float(fluid_approximation(scenario, np.array([last_change]))[0])
    excess = max(level - model.servers, 0)
    if model.rho * max(traffic.factors) > _NEARLY_FULL:
        elapsed = float(traffic.elapsed(np.array([last_change]))[0])
        excess = max(excess, _CHANCE_DEVIATIONS * math.sqrt(variance * elapsed))

    clearing = _clearing_time(model, excess, drain, variance)
    phase_memory = _MEMORIES * min(relaxation_time(model.arrivals.generator), clearing)
    if clearing == math.inf:  # the queue never recovers, so it is shown growing for a while
        _, surge_length = usual_surge(model)
        clearing = max(last_change, 2 * surge_length)
    usually_busy = rate * service
    service_memory = service * (_MEMORIES + math.log1p(min(level, model.servers) / usually_busy))
    total = last_change + clearing + service_memory + phase_memory

    draining = _DRAIN_MARGIN * excess / drain if drain > 0 else 0
    latest = last_change + max(_MOST_ARRIVALS / rate, draining)
    return float(min(total, latest))


def _clearing_time(model: Queue, excess: float, drain: float, variance: float) -> float:
    """Return how long it takes to forget that `excess` customers were waiting, which may be infinite.

    The net output has the rate `drain`, and its variance grows at the rate `variance`. The queue forgets by the
    quickest of three ways: it drains, its customers abandon, or it wanders across its whole waiting room.
    """
    by_draining = math.inf
    if drain > 0:
        deviations = _DRAIN_DEVIATIONS * math.sqrt(variance * excess / drain) / drain
        by_draining = excess / drain + deviations + _RELAXATIONS * variance / drain**2
    by_abandoning = math.inf
    if model.patience:
        by_abandoning = _PATIENCE_MARGIN * model.patience.mean * math.log(excess + 3)
    room = (model.capacity or math.inf) - model.servers
    by_crossing = 2 * room**2 / variance + 2 * room / max(abs(drain), TINY)
    return min(by_draining, by_abandoning, by_crossing)
