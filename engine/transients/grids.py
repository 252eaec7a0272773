"""The times at which a queue is followed: those that draw its course, and those on which its headlines are found.

With constant service, each remainder of the service time costs a recursion. So those times are put on lattices.
"""

import math

import numpy as np

from ..core import Array
from .course import SAME_TIME, Scenario

_POINTS = 200  # the times of a plot, and those of a search, which shares them among the stretches of constant traffic
_POINTS_AFTER = 60  # the fewest of a plot after its last change of traffic
_FEW_CHANGES = 3  # with more changes of traffic, the recursions for their times are not worth it
_FEWEST_IN_A_STRETCH = 4  # of a search; the mean seldom turns more than once under constant traffic
_SOONEST = 1 / 16  # in mean service times; the number changes little in less after a change of traffic
_GROWTH = 1.05  # after a change, each time of a search is so much farther from it than the one before
_LATTICE = 1 / 32  # a lattice's spacing is at most this share of the time, so the work grows as the time's logarithm
_BESIDE = 1e-3  # relative; times this close to a change show whether the mean peaks at the change itself
_JUST_BEFORE = 1 - 1e-7  # relative; far enough from a departure not to be taken for its time
_MOST_TEETH = 8  # the values of a discrete service time just before which a backlog is looked at
_PARTS = 8  # into which an interval is divided to look closer


def plot_times(scenario: Scenario, horizon: float) -> Array:
    """Return times that draw a course well, from its origin until `horizon` later."""
    service = _constant_service(scenario)
    step = horizon / _POINTS
    changes = [t for t in scenario.traffic.starts if scenario.origin <= t < scenario.origin + horizon]
    has_few_changes = len(changes) <= _FEW_CHANGES
    if service:
        step = _fitted_step(step, service)
        if not has_few_changes:
            changes = []
    elif changes and has_few_changes and horizon - changes[-1] < _POINTS_AFTER * step:
        after_last = np.linspace(changes[-1], scenario.origin + horizon, _POINTS_AFTER, endpoint=False)
        changes += after_last[1:].tolist()
    evenly_spaced = scenario.origin + step * np.arange(_ceiling(horizon / step) + 1)
    return distinct(evenly_spaced, np.array(changes))


def search_times(scenario: Scenario, end: float, *, recovers: bool = True) -> Array:
    """Return times from the origin to `end` that miss no stretch of traffic, and lie densely after a change.

    If there are many changes, the times lie densely only after the last, and only if the queue `recovers` from it.
    """
    stretches = [(begin, stop) for begin, stop, _ in scenario.traffic.stretches(end) if begin >= scenario.origin]
    has_few_changes = len(stretches) <= _FEW_CHANGES
    count = max(_POINTS // len(stretches), _FEWEST_IN_A_STRETCH)
    soonest = _SOONEST * scenario.model.scaled_service.mean
    parts = [np.linspace(begin, stop, count + 1) for begin, stop in stretches]
    recovery = stretches[-1:] if recovers else []
    closely = stretches if has_few_changes else recovery
    for begin, stop in closely:
        steps = math.ceil(math.log((stop - begin) / soonest, _GROWTH))
        parts.append(begin + soonest * _GROWTH ** np.arange(steps))
    times = np.concatenate(parts)
    changes = np.array([begin for begin, _ in stretches])
    if has_few_changes:
        changes = np.concatenate([changes, changes * (1 - _BESIDE), changes * (1 + _BESIDE)])
    if _constant_service(scenario):
        times = _on_lattice(scenario, times, np.maximum(_LATTICE * times, soonest))
        if not has_few_changes:
            changes = _on_lattice(scenario, changes, _BESIDE * (end - scenario.origin))
    last_change, _ = stretches[-1]
    times = np.concatenate([times, changes, _before_departures(scenario, times), [last_change]])
    inside = (scenario.origin < times) & (times < end)
    return distinct(times[inside], np.array([scenario.origin, end]))


def times_between(scenario: Scenario, low: float, high: float) -> Array:
    """Return times with which to look closer at an interval, with any changes of traffic in it."""
    times = np.linspace(low, high, _PARTS + 1)
    if _constant_service(scenario):
        times = _on_lattice(scenario, times, (high - low) / _PARTS)
    times = np.concatenate([times, scenario.traffic.starts, _before_departures(scenario, times)])
    inside = (low * (1 + SAME_TIME) < times) & (times < high * (1 - SAME_TIME))
    return distinct(times[inside])


def distinct(*parts: Array) -> Array:
    """Return all these times in increasing order. Of those that differ only by rounding, the last is kept."""
    times = np.sort(np.concatenate(parts))
    return times[np.diff(times, append=math.inf) > SAME_TIME * times]


def _constant_service(scenario: Scenario) -> float | None:
    law = scenario.model.scaled_service.independent_law
    return law.mean if law and law.is_constant else None


def _fitted_step(step: float, service: float) -> float:
    """Lengthen a step until it is a multiple of the service time, or divides it."""
    if step > service:
        return service * _ceiling(step / service)
    return service / _floor(service / step)


def _on_lattice(scenario: Scenario, times: Array, spacing: Array | float) -> Array:
    """Round times to the service time, or to its half, its quarter and so on, whichever is first within `spacing`."""
    service = scenario.model.law.mean
    halvings = np.maximum(np.ceil(np.log2(service / spacing) - SAME_TIME), 0)
    step = service / 2**halvings
    return np.asarray(step * np.floor(times / step * (1 + SAME_TIME) + 0.5))


def _before_departures(scenario: Scenario, times: Array) -> Array:
    """Return the times, near these, just before many of a backlog leave at once. The mean has its crests there."""
    law = scenario.model.scaled_service.independent_law
    if not (scenario.backlog and law and law.atoms):
        return np.zeros(0)
    if not law.is_constant:
        likeliest = np.argsort(-law.atoms.probabilities)[:_MOST_TEETH]
        return _JUST_BEFORE * law.atoms.values[likeliest]
    rounds = np.unique(np.ceil(times / law.mean * (1 - SAME_TIME)))
    lead = max(1 - _JUST_BEFORE, 10 * SAME_TIME * rounds[-1])  # the same for all, so that they share a recursion
    return np.asarray(law.mean * (rounds[rounds > 0] - lead))


def _ceiling(ratio: float) -> int:
    return math.ceil(ratio * (1 - SAME_TIME))


def _floor(ratio: float) -> int:
    return math.floor(ratio * (1 + SAME_TIME))
