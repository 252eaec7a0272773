"""The law of a queue's gaps, and the number of events of a Poisson process within one gap."""

import math
from typing import NamedTuple

import numpy as np

from ...arrivals.base import Arrivals
from ...arrivals.renewal import Renewal
from ...core import Array, report
from ...core.arrays import EPS, tail_sums
from ...service.base import ServiceLaw
from ...service.counts import Counts, added
from ...service.gamma import Exponential
from ...service.interrupted import Interrupted

_SUM_ROUNDING = 50 * EPS  # empirical: the relative error of a sum over the counts, against the law's own transform


def gap_law(arrivals: Arrivals) -> ServiceLaw | None:
    """Return the law of the gaps of `Renewal` or Poisson arrivals, and None for any others."""
    if isinstance(arrivals, Renewal):
        return arrivals.gaps
    is_poisson = arrivals.phases == arrivals.batch_sizes[-1] == 1
    return Exponential(1 / arrivals.arrival_rate) if is_poisson else None


def transform_at(gaps: ServiceLaw, s: Array | float) -> Array:
    """Return A*(s) = E[e^(−s·gap)] at each s ≥ 0."""
    return np.maximum(gaps.transform(-np.atleast_1d(s) + 0j).real, 0)


def tail_transform_at(gaps: ServiceLaw, s: float) -> float:
    """Return (1 − A*(s))/s, without cancellation."""
    return float(gaps.tail_transform(np.array([-s + 0j]))[0].real)


def is_compound(law: ServiceLaw) -> bool:
    """Return whether the law's counts come from those of its parts, by convolutions."""
    return isinstance(law, Interrupted) and law.as_phase_type() is None


def has_counts(law: ServiceLaw) -> bool:
    """Return whether `GapEvents` applies to the law."""
    if isinstance(law, Interrupted):
        return has_counts(law.work) and has_counts(law.repair)
    return law.has_event_counts


class GapEvents(NamedTuple):
    """The number N of events within a gap, term by term below a cut-off K.

    The later terms matter only to a chain that has settled by then, so that each further event multiplies its
    probabilities by one factor γ. They are summed with the weights γ^(k − K).
    """

    masses: Array  # P(N = k) for k < K
    tails: Array  # P(N > k) for k < K
    beyond: float  # P(N ≥ K)
    excess: float  # Σ P(N > k) over k ≥ K
    later: float  # Σ γ^(k − K)·P(N > k) over k ≥ K
    later_error: float

    @classmethod
    def of(cls, gaps: ServiceLaw, rate: float, count: int, theta: float) -> "GapEvents":
        """Count the events at this `rate`, up to K = `count`, for γ = 1 − θ/`rate`."""
        masses, beyond, excess = _counts(gaps, rate, count)
        if beyond > masses.sum():  # the small probabilities are then the more accurate
            beyond = 1 - float(masses.sum())
        masses = masses / (masses.sum() + beyond)  # large Poisson means leave an error that the terms mostly share
        tails = tail_sums(masses) + beyond
        most = min(excess, beyond * rate / theta)
        log_factor = math.log1p(-min(theta / rate, 1 - EPS))
        whole_sum = rate * tail_transform_at(gaps, theta)
        noise = _SUM_ROUNDING * whole_sum
        weight = math.exp(count * log_factor)
        if most * weight <= noise:
            return cls(masses, tails, beyond, excess, most / 2, most / 2)
        later = (whole_sum - tails @ np.exp(log_factor * np.arange(count))) / weight
        return cls(masses, tails, beyond, excess, float(np.clip(later, 0, most)), noise / weight)


def _counts(law: ServiceLaw, rate: float, count: int) -> Counts:
    if not is_compound(law):
        return law.event_counts(rate, count)
    assert isinstance(law, Interrupted)
    return _interrupted_counts(law, rate, count)


def _interrupted_counts(law: Interrupted, rate: float, count: int) -> Counts:
    """During the work the count jumps: by 1 at an event, and at a failure by the events within its repair."""
    repair = _counts(law.repair, rate, count)
    jump_rates = law.failure_rate * repair.masses
    jump_rates[0] = 0
    jump_rates[1] += rate
    jump_rate = jump_rates.sum() + law.failure_rate * repair.beyond
    share = law.failure_rate / jump_rate
    jump = Counts(jump_rates / jump_rate, share * repair.beyond, share * repair.excess)

    jumps = _counts(law.work, jump_rate, count)
    masses, beyond, excess = _random_sum(np.trim_zeros(jumps.masses, "b"), jump)
    mean_jump = rate * (1 + law.failure_rate * law.repair.mean) / jump_rate
    excess += jumps.excess * mean_jump + count * jumps.beyond * max(mean_jump - 1, 0)
    return Counts(masses, beyond + jumps.beyond, excess)


def _random_sum(weights: Array, term: Counts) -> Counts:
    """Mix the sums of 0, 1, … independent terms with these weights, in few convolutions (Paterson and Stockmeyer)."""
    count = len(term.masses)
    stride = math.isqrt(len(weights)) + 1
    sums = [Counts(np.eye(1, count)[0], 0.0, 0.0)]
    for _ in range(stride):
        sums.append(added(sums[-1], term))
    table = np.array([[*masses, beyond, excess] for masses, beyond, excess in sums[:-1]])

    total = Counts(np.zeros(count), 0.0, 0.0)
    for first in reversed(range(0, len(weights), stride)):
        report("Counting the events in a gap", 1 - first / len(weights))
        own = weights[first : first + stride]
        block = own @ table[: len(own)]
        masses, beyond, excess = added(total, sums[-1])
        total = Counts(masses + block[:count], beyond + block[-2], excess + block[-1])
    return total
