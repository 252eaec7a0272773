"""What an admitted customer finds, with one server, a capacity and any service law.

By uniformisation, the number that it finds depends on the elapsed service time only through the number of Poisson
events in it, and so does the rest of the service.
"""

from typing import NamedTuple

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import Array, report
from ...core.arrays import tail_sums
from ...core.tolerances import TINY
from ...numerics.exponential import plus_identity
from ...service.base import ServiceLaw
from ...service.counts import Counts
from ..blocks import event_counts

MOST_ENTRIES = 30_000_000  # of any table, which bounds the memory
FURTHER = 8  # the backward recurrence starts from this many times as many events, which damps its starting error
_HEAVY_TAIL_CUTOFF = 1e-30  # far below the absolute accuracy with which a heavy tail is inverted


class Found(NamedTuple):
    """What the admitted customers find. Both arrays are indexed by the whole services that one must wait for.

    Attributes
    ----------
    busy : ndarray
        Entry (j, n), times the expected time that a service spends after exactly j events, is the probability of
        finding the server in that part of a service, with n others waiting.
    idle : ndarray
        The probability of arriving at an idle server behind n others of the same batch.
    rate : float
        The rate of the events.
    counts : Counts
        The distribution of their number in a whole service.
    """

    busy: Array
    idle: Array
    rate: float
    counts: Counts

    def with_own_service(self) -> "Found":
        """Return the same with one more whole service, which turns the wait into the sojourn."""
        return self._replace(busy=np.pad(self.busy, ((0, 0), (1, 0))), idle=np.append(0, self.idle))


def found_by_arrivals(rates: GeneratingFunction, law: ServiceLaw, starting: Array, idle: Array) -> Found | None:
    """Follow the queue through a service. Return None if the table would be too large.

    Row n of `starting` is the rate at which services start with n in the system, and `idle` is the probability of an
    empty system by phase, with the same factor.
    """
    capacity = len(starting) - 1
    delta = rates.delta
    counts = event_counts(rates, law, capacity, None)
    ahead = rates.batch_tail_rates()[:capacity]
    stay = np.maximum(plus_identity(rates.D0 / delta), 0)
    levels = starting[1:capacity]
    cutoff = TINY if law.abscissa else _HEAVY_TAIL_CUTOFF * levels.sum()
    by_events: list[Array] = []
    while len(by_events) < len(counts.masses) and (levels.sum() > cutoff or not by_events):
        report("Waiting time", len(by_events) / len(counts.masses))
        if (len(by_events) + 1) * capacity > MOST_ENTRIES:
            return None
        found = np.zeros(capacity)
        for j, more_than in enumerate(ahead[: len(levels)]):
            found[j : len(levels)] += levels[: len(levels) - j] @ more_than
        by_events.append(found)
        before = levels
        levels = before @ stay
        for k, matrix in zip(rates.sizes, rates.matrices, strict=True):
            levels[k:] += before[:-k] @ matrix / delta

    if counts.beyond:
        counts = law.event_counts(delta, FURTHER * len(by_events) + 1)
    found_busy = np.array(by_events)
    found_idle = np.pad(ahead @ idle, (0, capacity - len(ahead)))
    durations, _, _ = residual_moments(counts, law, delta, len(found_busy))
    total = durations @ found_busy.sum(axis=1) + found_idle.sum()
    is_possible = found_busy.any(axis=0) | (found_idle > 0)
    kept = np.flatnonzero(is_possible)[-1] + 1
    return Found(found_busy[:, :kept] / total, found_idle[:kept] / total, delta, counts)


def residual_moments(counts: Counts, law: ServiceLaw, rate: float, events: int) -> tuple[Array, Array, Array]:
    """Return, for each j, the integrals of 1, R and R² over the time that a service spends after exactly j events.

    R is the rest of the service. They are repeated tail sums of the distribution of the number of events.
    """
    masses, beyond, excess = counts
    second_excess = 0.0  # the part of the third sum that lies beyond the table
    if beyond:
        n = np.arange(len(masses))
        factorial_moment = rate**2 * law.moment(2)
        within_table = n * (n - 1.0) @ masses
        from_excess = len(n) * (2 * excess + (len(n) - 1) * beyond)
        second_excess = max(factorial_moment - within_table - from_excess, 0.0)
    once = tail_sums(masses) + beyond
    twice = tail_sums(once) + excess
    thrice = 2 * tail_sums(twice) + second_excess
    return once[:events] / rate, twice[:events] / rate**2, thrice[:events] / rate**3
