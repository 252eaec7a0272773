"""Waiting and sojourn times with c exponential or deterministic servers, from the distribution of the queue length.

With these two service laws, the time that the servers take to clear n customers has a simple distribution. So
P(W > t) is a Poisson mixture of tail probabilities of the queue length, and no transform has to be inverted.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..arrivals.generating_function import GeneratingFunction
from ..core import Array, Estimate, Moment, report
from ..core.tolerances import LATTICE_ROUNDING, LOG_UNDERFLOW, TINY
from ..distributions.base import Support
from ..distributions.times import TimeDistribution
from ..numerics.exponential import plus_identity
from ..service.counts import poisson
from .solution import QueueSolution

_Side = Callable[[float, bool], tuple[float, float]]  # P(W > t) if the flag is true, or else P(W ≤ t), and its error
_Variance = Callable[[], Moment]

_SPREAD, _EXTRA_EVENTS = 12.0, 30  # empirical: standard deviations, and further terms, taken in a Poisson sum
_NEGLIGIBLE = 50  # terms and tails below e^−50 of the largest are dropped
_POISSON_ERROR = 1e-15  # the relative error of a Poisson probability, per unit of its mean
_CANCELLED, _MOST_TERMS = 1e-3, 10**6  # a difference this small beside its terms is summed instead, to this length
_WHOLE_CELLS = 64  # empirical: the quadrature takes this many service times singly, and then ever longer panels
_GAUSS = np.polynomial.legendre.leggauss(12)  # nodes and weights on each panel


def exponential_time(
    name: str, solution: QueueSolution, accuracy: float, sojourn: bool, bias: float
) -> TimeDistribution:
    """Build the distribution of the waiting time, or of the `sojourn` time, for c exponential servers of rate μ.

    A customer who finds n ≥ c others in the system waits for n − c + 1 departures, which occur at rate cμ. The
    number found has the same distribution as the number left behind by a departure. `accuracy` is the relative
    error of that distribution.
    """
    model, seen = solution.model, solution.at_departures
    servers, mean = model.servers, model.law.mean
    rate, stay = servers / mean, 1 - 1 / servers
    decay = rate * (1 - 1 / solution.z0) if solution.z0 else 0.0
    end = model.capacity or LOG_UNDERFLOW / math.log(solution.z0 or math.e)

    def at(t: float, tail: bool) -> tuple[float, float]:
        events = rate * t
        reach = _SPREAD * math.sqrt(events) + LOG_UNDERFLOW
        lowest = events - 4 * reach - (LOG_UNDERFLOW * servers if sojourn else 0)
        if lowest > end:
            return float(not tail), 0.0
        j = np.arange(max(math.floor(lowest), 0), math.ceil(events + reach))
        terms = np.array((seen.sf_with_error if tail else seen.cdf_with_error)(j + servers - 1))
        if sojourn:  # each further departure is the customer's own with probability 1/c
            from scipy import signal  # its import takes longer than most solves

            terms = signal.lfilter([0, 1 - stay], [1, -stay], terms, axis=1)
            terms[0] += stay**j if tail else 0
        value, error = terms @ poisson(j, events)
        return value, error + _POISSON_ERROR * events * value

    def variance() -> Moment:
        j = np.arange(servers)
        below = seen.pmf_with_error(j).value @ (servers - 1 - j) ** 2  # the part of the second moment from n < c
        departures = solution.mean_wait * rate
        square = seen.var() + (seen.mean() - servers + 1) ** 2 - below
        if square < _CANCELLED * below:  # waiting is then rare, so the tail is short enough to sum
            j = np.arange(min(math.ceil(end), _MOST_TERMS) + 1)
            square = seen.sf_with_error(j + servers - 1).value @ (2 * j + 1)
        value = (square - departures**2 + departures) / rate**2 + (mean**2 if sojourn else 0)
        return Moment(float(value), float(1 / _CANCELLED * accuracy * value))

    slowest = min(decay, 1 / mean) if sojourn else decay
    return _distribution(name, solution, at, variance, accuracy, slowest, sojourn, bias)


def deterministic_side(solution: QueueSolution, rates: GeneratingFunction, sojourn: bool) -> _Side:
    """Return the probabilities of the waiting time, or of the `sojourn` time, for c servers with service time T.

    The argument is that of Franx (2001). For 0 < τ ≤ T, the wait exceeds (k + 1)T − τ if at least (k + 1)c
    customers are ahead, counting those who were waiting a time τ before the customer arrived, those who have
    arrived since, and those before it in its own batch. The arrivals during τ are counted by uniformisation.
    """
    model, kept = solution.model, solution.model.arrivals.recurrent
    servers, T, pi = model.servers, model.law.mean, model.arrivals.pi[kept]
    tilt = math.log(solution.z0 or math.e)
    theta = tilt * servers / T

    @cache
    def ahead() -> Array:
        """Entry [j, m, i] is P(j events and a customer's own batch put m customers ahead of it | phase i)."""
        tilted_mean = (rates.delta + theta) * T
        events = math.ceil(tilted_mean + _SPREAD * math.sqrt(tilted_mean) + _EXTRA_EVENTS)
        terms = [rates.batch_tail_rates() / model.arrivals.arrival_rate]
        stay = np.maximum(plus_identity(rates.D0 / rates.delta), 0)
        for j in range(events):
            report("Waiting time", j / events)
            last = terms[-1]
            term = np.pad(last @ stay.T, ((0, rates.largest_batch), (0, 0)))
            for k, matrix in zip(rates.sizes, rates.matrices, strict=True):
                term[k : k + len(last)] += last @ matrix.T / rates.delta
            with np.errstate(divide="ignore"):
                weights = np.log(term.max(axis=1)) + tilt * np.arange(len(term))
            terms.append(term[: np.flatnonzero(weights > weights.max() - _NEGLIGIBLE)[-1] + 1])
        table = np.zeros((len(terms), max(map(len, terms)), rates.phases))
        for row, term in zip(table, terms, strict=True):
            row[: len(term)] = term
        return table

    @cache
    def after_events(k: int, tail: bool) -> Array:
        """Compute P(W > (k + 1)T − τ), or its complement, given each number of events during τ, with its error."""
        more_than, number = (k + 1) * servers - 1 - np.arange(ahead().shape[1]), solution.at_any_time
        read = partial(number.by_phase_with_error, tail=True) if tail else number.by_phase_cdf_with_error
        value, error = (side[:, kept] for side in read(more_than + servers))
        value[more_than < 0], error[more_than < 0] = pi if tail else 0, 0
        return np.array([np.tensordot(ahead(), side, axes=2) for side in (value, error)])

    def at(t: float, tail: bool) -> tuple[float, float]:
        steps = t / T - (1 if sojourn else 0)
        k = math.floor(steps + LATTICE_ROUNDING * t / T)
        if k < 0 or k * servers * tilt > LOG_UNDERFLOW + tilt * ahead().shape[1]:
            return float((k < 0) == tail), 0.0
        mean_events = rates.delta * T * min(max(k + 1 - steps, 0), 1)
        value, error = after_events(k, tail) @ poisson(np.arange(len(ahead())), mean_events)
        return value, error

    return at


def deterministic_time(
    name: str, solution: QueueSolution, rates: GeneratingFunction, accuracy: float, sojourn: bool, bias: float
) -> TimeDistribution:
    """Build the distribution of `deterministic_side`. `accuracy` is the relative error of the queue length's."""
    at, T = deterministic_side(solution, rates, sojourn), solution.model.law.mean
    theta = math.log(solution.z0 or math.e) * solution.model.servers / T

    def variance() -> Moment:
        """Integrate the tail by Gaussian quadrature. The same rule's error on the known mean gives the error.

        The panels end at multiples of T, where the tail has kinks.
        """
        later = np.geomspace(_WHOLE_CELLS, max(_NEGLIGIBLE / (theta * T), _WHOLE_CELLS), 40).round()
        cells = np.union1d(np.arange(_WHOLE_CELLS + 1), later)
        edges = T * np.concatenate([[0], 0.5 ** np.arange(8, 0, -1), cells[1:]])
        widths = np.diff(edges)[:, None]
        t, weights = (edges[:-1, None] + widths * (_GAUSS[0] + 1) / 2).ravel(), (widths * _GAUSS[1] / 2).ravel()
        tail = np.array([at(time + T if sojourn else time, True)[0] for time in t])
        mean, square = solution.mean_wait, float(2 * (weights * t) @ tail)
        return Moment(square - mean**2, square * (accuracy + 10 * abs(float(weights @ tail) / (mean or TINY) - 1)))

    return _distribution(name, solution, at, variance, accuracy, theta, sojourn, bias)


def _distribution(
    name: str,
    solution: QueueSolution,
    at: _Side,
    variance: _Variance,
    accuracy: float,
    decay: float,
    sojourn: bool,
    bias: float,
) -> TimeDistribution:
    """Assemble a distribution from its probabilities `at` each time, its variance, and the tail's `decay` rate."""
    model, service = solution.model, solution.model.law.mean
    span = service if model.law.atoms else None
    support = Support(largest=0.0 if model.capacity == model.servers else math.inf)
    if sojourn:
        support = Support(span or 0.0, atom=bool(span))

    @cache
    def moments(order: int) -> Moment:
        value, error = solution.mean_wait_with_error()
        return Moment(value + service if sojourn else value, error) if order == 1 else variance()

    tail, head = partial(at_each, at, tail=True), partial(at_each, at, tail=False)
    return TimeDistribution(
        name, moments, accuracy, decay, tail, service / model.servers, span, head, support, bias=bias
    )


def at_each(at: _Side, t: Array, *, tail: bool) -> Estimate:
    """Return P(W > t), or if not `tail` P(W ≤ t), at each t, with its error."""
    found = np.empty((len(t), 2))
    for i, time in enumerate(t):
        report("Waiting time", i / len(t))
        found[i] = at(float(time), tail)
    return Estimate(*found.T)
