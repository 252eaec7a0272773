"""A queue through a day: a log's daily cycle, the log without it, its replay, and a day that follows others.

A model that is fitted to a log holds the log's cycle, as slow bursts. Arrivals that a profile scales must not, so they
are fitted to the log on a clock that runs as fast as the cycle. `transient` then makes the opposite change of time.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrivals.statistics import TraceStatistics
from ..arrivals.trace import Trace
from ..core import SECONDS, Array
from ..queues.model import Queue
from .course import SAME_TIME, Scenario
from .follow import MOST_STEPS, scenario_of
from .replications import serve
from .summaries import settling_time

_PARTS = (24, 48, 96)  # into which a day may be divided
_FEWEST_PARTS = 6  # that a log must span; fewer show no profile
_BETTER = 0.75  # empirical: finer parts must cut the squared error with which some days predict the others to this
_LEAST_SEEN = 0.5  # of a part; the rate in a shorter glimpse of one is too uncertain to stand for all of it
_FEWEST_BUSY = 1000  # empirical: the batches in the busier hours, with fewer of which a fit needs all the hours
_LONGEST_WINDOW = 1 / 8  # of a part; counts in longer windows were evened out with the cycle
_DEVIATIONS = 3  # a dispersion within so many standard errors of 1, plus the margin, is Poisson's
_POISSON_MARGIN = 0.03  # empirical: so small a departure from 1 is allowed however long the log is
_MOST_DAYS_BEFORE = 7  # a queue that remembers longer has no typical day
_MOST_REPLAYED_DAYS = 2000  # spread evenly over a longer log, to bound the memory


class DailyCycle(NamedTuple):
    """A log's rate in equal parts of a day, over its mean rate.

    Attributes
    ----------
    factors : ndarray
        One for each part. It is 0 where the log has seen nothing of a part, which `unseen` counts.
    length : float
        The length of the day, in the log's unit of time.
    is_day : bool
        False if the log is too short or has no unit. The cycle is then the whole log, from its first arrival.
    first : float
        The time of the first arrival, from the start of its day.
    days : ndarray
        The days that have arrivals, of which the first is 0. The others are left out.
    """

    factors: Array
    length: float
    is_day: bool
    first: float
    days: Array
    unseen: int


def daily_cycle(trace: Trace, unit: str | None = None) -> DailyCycle:
    """Return a log's cycle, from midnight in its own stamps. `unit` is that of its times, if it has none itself."""
    unit = trace.time_unit or unit
    span = float(trace.times[-1])
    day = float(SECONDS["d"] / SECONDS[unit]) if unit else math.inf
    choices = [parts for parts in _PARTS if span >= _FEWEST_PARTS * day / parts]
    if not choices:
        counts = np.histogram(trace.times, _PARTS[0])[0]
        return DailyCycle(counts / counts.mean(), span, False, 0.0, np.zeros(1, int), 0)
    first = trace.first_stamp % day
    days, counts, seen = _tallies((first + trace.times) / day)
    parts = _best_parts(counts, seen, choices)
    counted = _merged(counts, parts).sum(axis=0)
    exposure = _merged(seen, parts).sum(axis=0) * parts / _PARTS[-1]
    rates = counted / np.maximum(exposure, _LEAST_SEEN) / (day / parts)
    unseen = int(((exposure == 0) & (counted == 0)).sum())
    return DailyCycle(rates / trace.rate, day, True, first, days, unseen)


def daily_profile(trace: Trace) -> tuple[Array, float]:
    """Return the factors and the length of `daily_cycle`."""
    cycle = daily_cycle(trace)
    return cycle.factors, cycle.length


def without_cycle(trace: Trace, cycle: DailyCycle) -> Trace:
    """Return the log's busier hours on a clock that runs as fast as its cycle, so that their rate is steady.

    The bursts within the hours are kept. A burst of a given length brings more customers in a busy hour than in a
    quiet one, and the queue forms in the busy hours. So those stand for all, unless the log is too short to spare any.
    """
    parts = len(cycle.factors)
    in_parts = (cycle.first + trace.times) / cycle.length * parts
    last_part = (cycle.days[-1] + 1) * parts - 1
    day, part = np.divmod(np.minimum(_whole(in_parts), last_part), parts)
    is_busy = cycle.factors >= np.median(cycle.factors[part])
    if len(np.unique(trace.times[is_busy[part]])) < _FEWEST_BUSY:
        is_busy[:] = True
    totals = np.append(0, np.cumsum(cycle.factors * is_busy)) * cycle.length / parts
    within_day = np.interp(in_parts - day * parts, np.arange(parts + 1), totals)
    elapsed = np.searchsorted(cycle.days, day) * totals[-1] + within_day
    kept = is_busy[part]
    sizes = None
    if trace.sizes is not None and (trace.sizes[kept] > 0).any():
        sizes = trace.sizes[kept]
    return Trace(np.maximum.accumulate(elapsed[kept]), sizes, time_unit=trace.time_unit)


def is_poisson(steady: Trace, cycle: DailyCycle) -> bool:
    """Whether the counts of a log without its cycle vary as those of a Poisson process do, in windows of any length."""
    shortest = 1 / steady.rate
    longest = _LONGEST_WINDOW * cycle.length / len(cycle.factors)
    count = max(math.floor(math.log2(longest / shortest)) + 1, 1)
    windows = steady.times[-1] / (shortest * 2.0 ** np.arange(count))
    standard_errors = np.sqrt(2 / windows + 1 / len(steady))
    dispersion = TraceStatistics(steady).dispersion(shortest, count)
    return bool((abs(dispersion - 1) < _DEVIATIONS * standard_errors + _POISSON_MARGIN).all())


def day_scenario(model: Queue, factors: Sequence[float], length: float, *, repeats: bool) -> Scenario:
    """Return a day with these factors on the traffic in its equal parts, from an empty queue.

    If it `repeats`, enough such days come before it for the queue to forget that start, and its origin is midnight.
    """
    parts = len(factors)
    alone = scenario_of(model, 0, [(length * part / parts, factor) for part, factor in enumerate(factors)])
    if not repeats:
        return alone
    at_mean_rate = scenario_of(model, 0, [(0, float(np.mean(factors)))])
    days_needed = math.ceil(settling_time(at_mean_rate) / length)
    days_allowed = min(_MOST_DAYS_BEFORE, MOST_STEPS // parts - 1)
    days_before = max(min(days_needed, days_allowed), 1)
    steps = [(length * (step / parts), factors[step % parts]) for step in range((days_before + 1) * parts)]
    return replace(scenario_of(model, 0, steps), origin=length * days_before)


def replayed_day(model: Queue, trace: Trace, cycle: DailyCycle, shares: Array, durations: Array | None) -> Array:
    """Return the number in the system as the log's arrivals are served, with a row for each of its days.

    The columns are the times at these `shares` of the day, and a time outside the log has NaN. The queue is `model`,
    in the log's unit of time. Its service times are the `durations`, and the model's own where those are missing.
    """
    rng = np.random.default_rng(0)
    stride = math.ceil(len(cycle.days) / _MOST_REPLAYED_DAYS)
    days = cycle.days[::stride]
    times = (days[:, None] + shares) * cycle.length - cycle.first
    if durations is not None:
        drawn = model.scaled_service.sampler(rng)(len(trace))
        durations = np.where(np.isnan(durations), drawn, durations)
    numbers, _, _ = serve(model, trace.times.copy(), times.ravel(), rng, durations)
    is_in_log = (times >= 0) & (times <= trace.times[-1])
    return np.where(is_in_log, numbers.reshape(times.shape), np.nan)


def _whole(values: Array) -> Array:
    """Round down, but not a value that is whole except for rounding."""
    return np.floor(values * (1 + SAME_TIME)).astype(int)


def _tallies(in_days: Array) -> tuple[Array, Array, Array]:
    """Return the days with arrivals, and for each of their finest parts the arrivals and the share that was seen."""
    parts = _PARTS[-1]
    day, part = np.divmod(_whole(in_days * parts), parts)
    days, row = np.unique(day, return_inverse=True)
    counts = np.bincount(row * parts + part, minlength=len(days) * parts).reshape(-1, parts)
    starts = days[:, None] * parts + np.arange(parts)
    seen = np.minimum(starts + 1, in_days[-1] * parts) - np.maximum(starts, in_days[0] * parts)
    return days, counts, np.maximum(seen, 0)


def _merged(finest: Array, parts: int) -> Array:
    """Add up the finest parts of each day to so many."""
    return np.asarray(finest.reshape(len(finest), parts, -1).sum(axis=2))


def _best_parts(counts: Array, seen: Array, choices: list[int]) -> int:
    """Return the fewest parts, unless more make the other days a much better forecast of each day.

    So a rush that comes at the same minutes every day belongs to the cycle, and a burst that does not is left out.
    """
    is_whole = seen == 1
    is_tested = is_whole & (is_whole.sum(axis=0) > 1)

    def error(parts: int) -> float:
        own_counts = _merged(counts * is_tested, parts)
        own_seen = _merged(seen * is_tested, parts)
        other_counts = own_counts.sum(axis=0) - own_counts
        other_seen = own_seen.sum(axis=0) - own_seen
        forecast = np.repeat(other_counts / np.maximum(other_seen, 1), _PARTS[-1] // parts, axis=1)
        return float(((counts - forecast)[is_tested] ** 2).sum())

    best = choices[0]
    for parts in choices[1:]:
        if error(parts) < _BETTER * error(best):
            best = parts
    return best
