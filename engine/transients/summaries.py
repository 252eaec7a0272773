"""What goes with the course of a queue: its fluid approximation, its truncation, a surge, and a horizon."""

import math

import numpy as np

from ..core import Array
from ..numerics.markov import relaxation_time
from ..queues.model import Queue
from .course import Course, ExactCourse, Scenario
from .reach import variance_rate

_FLUID_STEPS = 4000
_ERRORS_IN_A_BOUND = 4  # half of the bound is then twice the error
_OVERLOAD, _LARGEST_SURGE = 1.2, 20  # the least load of the usual surge, unless that needs a larger factor than this
_SURGE_SERVICES, _SURGE_ARRIVALS = (10, 2000), (60, 600)  # the range of its length, in service times and in arrivals
_MOST_ARRIVALS = 50_000  # the usual horizon ends so many arrivals after the last change, unless a backlog is left then
_NEARLY_FULL = 0.95  # above this load, chance builds a backlog that the fluid approximation does not show
_DRAIN_MARGIN = 1.3  # such a backlog is shown for this multiple of the time in which its fluid drains
_RELAXATIONS = 3.0  # empirical: a horizon allows this many of the queue's time scales after the fluid has drained


def fluid_approximation(scenario: Scenario, times: Array) -> Array:
    """Return the number at these increasing times, if the arrivals and the departures were steady flows.

    It solves x′ = λ(t) − μ·min(x, c) − θ·max(x − c, 0) up to the capacity, by implicit Euler steps. The rate θ is the
    reciprocal of the mean patience.
    """
    model, c, capacity = scenario.model, scenario.model.servers, scenario.model.capacity or math.inf
    rate, mu = model.arrivals.arrival_rate, 1 / model.scaled_service.mean
    theta = 1 / model.patience.mean if model.patience else 0.0
    steady = rate / mu if rate < c * mu else c + (rate - c * mu) / theta if theta else capacity
    grid = np.union1d(np.linspace(0, times[-1], _FLUID_STEPS), times)
    levels = [min(steady if scenario.backlog is None else scenario.backlog, capacity)]
    for step, arrived in zip(
        np.diff(grid).tolist(), (rate * np.diff(scenario.traffic.elapsed(grid))).tolist(), strict=True
    ):
        x = (levels[-1] + arrived) / (1 + mu * step)
        levels.append(
            min(x if x <= c else c + (levels[-1] + arrived - c - c * mu * step) / (1 + theta * step), capacity)
        )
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
    factor, rate = float(min(max(2, math.ceil(_OVERLOAD / model.rho)), _LARGEST_SURGE)), model.arrivals.arrival_rate
    arrivals = np.clip(2 * variance_rate(model) / rate, *_SURGE_ARRIVALS)
    return factor, float(np.clip(arrivals / rate, *np.multiply(_SURGE_SERVICES, model.scaled_service.mean)))


def usual_horizon(scenario: Scenario) -> float:
    """Return a round time by which the queue has usually recovered from the last change of its traffic."""
    total = settling_time(scenario)
    unit = 10.0 ** math.floor(math.log10(total)) / 2
    return float(f"{math.ceil(total / unit) * unit:.3g}")


def settling_time(scenario: Scenario) -> float:
    """Return `usual_horizon` before it is rounded, which is the same in every unit of time."""
    model, last = scenario.model, scenario.traffic.starts[-1]
    service, c = model.scaled_service.mean, model.servers
    drain = c / service - model.arrivals.arrival_rate * scenario.traffic.factors[-1]
    level = float(fluid_approximation(scenario, np.array([last]))[0])
    excess, busy = max(level - c, 0), model.arrivals.arrival_rate * service
    variance, room = variance_rate(model), (model.capacity or math.inf) - c
    if model.rho * max(scenario.traffic.factors) > _NEARLY_FULL:
        excess = max(excess, 2 * math.sqrt(variance * float(scenario.traffic.elapsed(np.array([last]))[0])))
    after = (
        excess / drain + 3 * math.sqrt(variance * excess / drain) / drain + _RELAXATIONS * variance / drain**2
        if drain > 0
        else math.inf
    )
    limited = [4 * model.patience.mean * math.log(excess + 3)] if model.patience else []
    after = min(after, *limited, 2 * room**2 / variance + 2 * room / max(abs(drain), 1e-300), math.inf)
    total = (
        last
        + (after if after < math.inf else max(last, 2 * usual_surge(model)[1]))
        + service * (5 + math.log1p(min(level, c) / busy))
        + 5 * min(relaxation_time(model.arrivals.generator), after)
    )
    draining = _DRAIN_MARGIN * excess / drain if drain > 0 else 0
    return float(min(total, last + max(_MOST_ARRIVALS / model.arrivals.arrival_rate, draining)))
