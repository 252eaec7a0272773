"""The function `transient`: the checks of its input, and the choice of its method."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ..core import LONG, AccuracyWarning, Array, ModelError, as_points, expect, limits, one_blas_thread, validate
from ..queues.model import Queue
from . import constant, markovian
from .course import Course, ExactCourse, Scenario, Traffic
from .reach import exact_seconds
from .replications import SimulatedCourse, simulated_seconds

MOST_TIMES = 10_000  # at which a course is reported
MOST_STEPS = 1000  # changes of the traffic
MOST_BACKLOG = 1_000_000  # customers at the start
MOST_FACTOR = 1e6  # by which the traffic is multiplied
_HANDLED = frozenset({"servers", "capacity", "patience"})
_HOPELESS = 3600.0  # seconds; a longer forecast is refused


def transient(
    model: Queue,
    times: ArrayLike,
    *,
    start: str | int = "stationary",
    traffic: Iterable[Sequence[float]] = (),
    exact: bool | None = None,
    seed: int = 0,
) -> Course:
    """Follow a queue through time, under traffic that changes in steps. The load may pass 1 for a while.

    The result is exact for phase-type service, with any servers and capacity and with exponential patience, and for
    constant service without a capacity or patience. Other queues are simulated, and so are those that would take
    over a minute and are quicker to simulate.

    Parameters
    ----------
    model : Queue
        The queue, with its usual traffic.
    times : array_like
        The times at which to report, from 0 on and in any order. There may be 10,000.
    start : "stationary" or int, default "stationary"
        The stationary state of the usual traffic, or a number of customers who arrive at time 0 to an empty queue.
        The phase of the arrivals is then stationary.
    traffic : iterable of (float, float), optional
        Pairs (t, factor) with increasing t: from t on, every D_k is multiplied by the factor. It is 1 before the first.
    exact : bool, optional
        If true, simulation is refused. If false, the queue is simulated even where an exact method applies.
    seed : int, default 0
        The same seed gives the same simulation.

    Returns
    -------
    Course
        It has `mean_number`, `number_tail(n)`, `number_percentile(p)`, `lost` and `abandoned`, each with an entry for
        each time, and `exact`. If that is false, `intervals` and `number_tail_interval(n)` give 95% intervals.

    Raises
    ------
    ModelError
        If `exact` is true and no exact method applies, or if the work would take over an hour.

    Warns
    -----
    AccuracyWarning
        If the result is simulated unasked, or a check failed.

    Examples
    --------
    >>> from spectralq import engine
    >>> course = engine.transient(engine.example("mm1"), [0, 30, 300], traffic=[(0, 2), (30, 1)])
    >>> course.mean_number.round(2).tolist(), course.exact
    ([4.0, 27.16, 4.38], True)
    """
    scenario = scenario_of(model, start, traffic)
    points = _times(times)
    seed = validate.whole("seed", seed, 0, 2**32)
    if exact is None:
        reason = why_simulated(scenario, np.unique(points))
    elif exact:
        reason = _why_no_method(model)
    else:
        reason = "it was asked for"
    if exact and reason:
        raise ModelError("exact", f"this queue would have to be simulated, because {reason}")
    course = course_of(scenario, points, exact=not reason, seed=seed)
    # The model's notes come first among the warnings, and then the notice of a simulation.
    known_to_caller = len(model.notes) + (1 if exact is False else 0)
    for warning in course.warnings[known_to_caller:]:
        warnings.warn(warning, AccuracyWarning, stacklevel=2)
    return course


def course_of(scenario: Scenario, times: Array, *, exact: bool, seed: int = 0) -> Course:
    """Follow a scenario by the exact method or by simulation. Those who leave unserved are counted from its origin."""
    if exact:
        return exact_course(scenario, times)
    _announce(simulated_seconds(scenario, times))
    with one_blas_thread():
        return SimulatedCourse(scenario, times, seed)


def exact_course(scenario: Scenario, times: Array) -> ExactCourse:
    """Follow a scenario to which an exact method applies."""
    distinct = np.union1d(times, [scenario.origin] if scenario.origin else [])
    _announce(forecast_transient(scenario, distinct, exact=True))
    method = constant if scenario.model.law.is_constant else markovian
    with one_blas_thread():
        snapshots = method.follow(scenario, distinct)
    if scenario.origin:
        first = snapshots[np.searchsorted(distinct, scenario.origin)]
        snapshots = [
            replace(one, lost=one.lost - first.lost, abandoned=one.abandoned - first.abandoned) for one in snapshots
        ]
    in_given_order = [snapshots[place] for place in np.searchsorted(distinct, times)]
    return ExactCourse(scenario.model, times, in_given_order, method.METHOD)


def _announce(seconds: float) -> None:
    if seconds > _HOPELESS:
        raise ModelError("times", "following this queue for so long would take over an hour; choose a shorter horizon")
    expect(seconds)


def scenario_of(model: Queue, start: str | int, traffic: Iterable[Sequence[float]]) -> Scenario:
    """Check the arguments of `transient`."""
    if not isinstance(model, Queue):
        raise ModelError("model", f"must be a Queue, not {validate.describe(model)}")
    model.require_handled(_HANDLED, "a transient")
    if isinstance(start, str) and start != "stationary":
        raise ModelError("start", f'must be "stationary" or a number of customers, not {validate.describe(start)}')
    backlog = None if isinstance(start, str) else validate.whole("start", start, 0, MOST_BACKLOG)
    return Scenario(model, backlog, _traffic(traffic))


def _traffic(traffic: Iterable[Sequence[float]]) -> Traffic:
    """Check pairs of a time and a factor, and return their step function."""
    try:
        pairs = [(t, factor) for t, factor in islice(traffic, MOST_STEPS + 1)]
    except (TypeError, ValueError):
        raise ModelError("traffic", "must be pairs of a time and a factor, such as [(10, 2), (40, 1)]") from None
    if len(pairs) > MOST_STEPS:
        raise ModelError("traffic", f"has more steps than the limit of {MOST_STEPS:,}")
    steps = {0.0: 1.0}
    last = -1.0
    for index, (t, factor) in enumerate(pairs, 1):
        key = f"traffic[{index}]"
        time = validate.number(key, t, 0)
        if time <= last:
            raise ModelError(key, f"the times must increase, but {time:g} follows {last:g}")
        steps[time] = validate.number(key, factor, 0, MOST_FACTOR)
        last = time
    return Traffic(tuple(steps), tuple(steps.values()))


def why_simulated(scenario: Scenario, times: Array, longest: float = LONG) -> str:
    """Return why these increasing times are simulated, or "" if they are not.

    An exact method that applies is used unless it takes both over `longest` seconds and longer than the simulation.
    """
    reason = _why_no_method(scenario.model)
    if reason:
        return reason
    seconds = forecast_transient(scenario, times, exact=True)
    if seconds > max(longest, simulated_seconds(scenario, times)):
        return "the exact method would take long"
    return ""


def forecast_transient(scenario: Scenario, times: Array, *, exact: bool) -> float:
    """Return roughly how many seconds the exact method, or the simulation, takes for these increasing times."""
    if not exact:
        return simulated_seconds(scenario, times)
    if _why_no_method(scenario.model):
        return math.inf
    law = scenario.model.law
    recursions = constant.recursions(times, law.mean) if law.is_constant else 1
    return exact_seconds(scenario, times, recursions)


def _why_no_method(model: Queue) -> str:
    """Return why no exact method applies to a queue, or "" if one does."""
    law = model.service.independent_law
    patience = model.effective_patience
    if law and law.is_constant:
        return "constant service is exact only without a capacity or patience" if model.is_always_stable else ""
    if not (law and law.as_phase_type()):
        return "its service is neither of phase type nor constant"
    return "its patience is not exponential" if patience and not patience.is_exponential else ""


def _times(times: ArrayLike) -> Array:
    points = np.array(as_points(times, "times"), ndmin=1)
    if points.ndim != 1 or not 0 < len(points) <= MOST_TIMES:
        raise ModelError("times", f"must be a list of 1 to {MOST_TIMES:,} times")
    is_valid = (points >= 0) & (points <= limits.MAGNITUDE)
    if not is_valid.all():
        raise ModelError("times", f"must be numbers from 0 up, but one is {points[~is_valid][0]:g}")
    return points
