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
from .model import Queue
from .solution import QueueSolution

_Side = Callable[[float, bool], tuple[float, float]]  # P(W > t) if the flag is true, or else P(W ≤ t), and its error
_Variance = Callable[[], Moment]

_SPREAD = 12.0  # empirical: the standard deviations that a Poisson sum covers
_EXTRA_EVENTS = 30  # empirical: the further terms that it takes
_NEGLIGIBLE_EXPONENT = 50  # terms and tails below e^−50 of the largest are dropped
_POISSON_ERROR = 1e-15  # the relative error of a Poisson probability, per unit of its mean
_CANCELLED = 1e-3  # a difference that is this small beside its terms is replaced by a direct sum
_MOST_TERMS = 10**6  # in that sum
_WHOLE_CELLS = 64  # empirical: the quadrature takes this many service times singly, and then ever longer panels
_LONG_PANELS = 40  # empirical: the most edges of those longer panels
_HALVINGS = 8  # empirical: the panels within the first service time halve so often towards 0
_QUADRATURE_MARGIN = 10  # empirical: the relative error of the second moment, over that of the mean
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)  # on each panel


def exponential_time(
    name: str, solution: QueueSolution, accuracy: float, sojourn: bool, bias: float
) -> TimeDistribution:
    """Build the distribution of the waiting time, or of the `sojourn` time, for c exponential servers of rate μ.

    A customer who finds n ≥ c others in the system waits for n − c + 1 departures, which occur at rate cμ. The
    number found has the same distribution as the number left behind by a departure. `accuracy` is the relative
    error of that distribution.
    """
    model = solution.model
    seen = solution.at_departures
    servers = model.servers
    mean_service = model.law.mean
    departure_rate = servers / mean_service
    stay = 1 - 1 / servers  # the probability that a customer in service outlasts the next departure
    decay = departure_rate * (1 - 1 / solution.z0) if solution.z0 else 0.0
    last_level = model.capacity or LOG_UNDERFLOW / math.log(solution.z0 or math.e)

    def at(t: float, tail: bool) -> tuple[float, float]:
        mean_departures = departure_rate * t
        reach = _SPREAD * math.sqrt(mean_departures) + LOG_UNDERFLOW
        fewest = mean_departures - 4 * reach
        if sojourn:
            fewest -= LOG_UNDERFLOW * servers
        if fewest > last_level:
            return float(not tail), 0.0
        departures = np.arange(max(math.floor(fewest), 0), math.ceil(mean_departures + reach))
        side = seen.sf_with_error if tail else seen.cdf_with_error
        terms = np.array(side(departures + servers - 1))
        if sojourn:  # each further departure is the customer's own with probability 1/c
            from scipy import signal  # its import takes longer than most solves

            terms = signal.lfilter([0, 1 - stay], [1, -stay], terms, axis=1)
            if tail:
                terms[0] += stay**departures
        value, error = terms @ poisson(departures, mean_departures)
        return value, error + _POISSON_ERROR * mean_departures * value

    def variance() -> Moment:
        """Return the variance, from the first two moments of the number of departures that a customer waits for."""
        n = np.arange(servers)
        without_waiting = seen.pmf_with_error(n).value @ (servers - 1 - n) ** 2  # the part of E[(N − c + 1)²] below c
        mean_departures = solution.mean_wait * departure_rate
        mean_square = seen.var() + (seen.mean() - servers + 1) ** 2 - without_waiting
        if mean_square < _CANCELLED * without_waiting:  # waiting is then rare, so the tail is short enough to sum
            j = np.arange(min(math.ceil(last_level), _MOST_TERMS) + 1)
            mean_square = seen.sf_with_error(j + servers - 1).value @ (2 * j + 1)
        value = (mean_square - mean_departures**2 + mean_departures) / departure_rate**2
        if sojourn:
            value += mean_service**2
        return Moment(float(value), float(1 / _CANCELLED * accuracy * value))

    slowest = min(decay, 1 / mean_service) if sojourn else decay
    return _distribution(name, solution, at, variance, accuracy, slowest, sojourn, bias)


def deterministic_side(solution: QueueSolution, rates: GeneratingFunction, sojourn: bool) -> _Side:
    """Return the probabilities of the waiting time, or of the `sojourn` time, for c servers with service time T.

    The argument is that of Franx (2001). For 0 < τ ≤ T, the wait exceeds (k + 1)T − τ if at least (k + 1)c
    customers are ahead, counting those who were waiting a time τ before the customer arrived, those who have
    arrived since, and those before it in its own batch. The arrivals during τ are counted by uniformisation.
    """
    model = solution.model
    recurrent = model.arrivals.recurrent
    pi = model.arrivals.pi[recurrent]
    servers = model.servers
    T = model.law.mean
    tilt = math.log(solution.z0 or math.e)

    @cache
    def ahead() -> Array:
        return _arrivals_ahead(model, rates, tilt)

    @cache
    def after_events(k: int, tail: bool) -> Array:
        """Compute P(W > (k + 1)T − τ), or its complement, given each number of events during τ, with its error."""
        more_than = (k + 1) * servers - 1 - np.arange(ahead().shape[1])
        number = solution.at_any_time
        read = partial(number.by_phase_with_error, tail=True) if tail else number.by_phase_cdf_with_error
        value, error = read(more_than + servers)
        value = value[:, recurrent]
        error = error[:, recurrent]
        is_certain = more_than < 0
        value[is_certain] = pi if tail else 0
        error[is_certain] = 0
        return np.array([np.tensordot(ahead(), side, axes=2) for side in (value, error)])

    def at(t: float, tail: bool) -> tuple[float, float]:
        services = t / T - 1 if sojourn else t / T
        k = math.floor(services + LATTICE_ROUNDING * t / T)
        if k < 0:
            return float(tail), 0.0
        if k * servers * tilt > LOG_UNDERFLOW + tilt * ahead().shape[1]:
            return float(not tail), 0.0
        share_of_service = min(max(k + 1 - services, 0), 1)  # τ/T
        mean_events = rates.delta * T * share_of_service
        value, error = after_events(k, tail) @ poisson(np.arange(len(ahead())), mean_events)
        return value, error

    return at


def _arrivals_ahead(model: Queue, rates: GeneratingFunction, tilt: float) -> Array:
    """Return the table whose entry (j, m, i) is P(j events and a customer's own batch put m ahead of it | phase i)."""
    T = model.law.mean
    decay = tilt * model.servers / T
    tilted_mean = (rates.delta + decay) * T
    events = math.ceil(tilted_mean + _SPREAD * math.sqrt(tilted_mean) + _EXTRA_EVENTS)
    terms = [rates.batch_tail_rates() / model.arrivals.arrival_rate]
    stay = np.maximum(plus_identity(rates.D0 / rates.delta), 0)
    for j in range(events):
        report("Waiting time", j / events)
        previous = terms[-1]
        term = np.pad(previous @ stay.T, ((0, rates.largest_batch), (0, 0)))
        for k, matrix in zip(rates.sizes, rates.matrices, strict=True):
            term[k : k + len(previous)] += previous @ matrix.T / rates.delta
        with np.errstate(divide="ignore"):
            log_weights = np.log(term.max(axis=1)) + tilt * np.arange(len(term))
        last = np.flatnonzero(log_weights > log_weights.max() - _NEGLIGIBLE_EXPONENT)[-1]
        terms.append(term[: last + 1])
    table = np.zeros((len(terms), max(map(len, terms)), rates.phases))
    for row, term in zip(table, terms, strict=True):
        row[: len(term)] = term
    return table


def deterministic_time(
    name: str, solution: QueueSolution, rates: GeneratingFunction, accuracy: float, sojourn: bool, bias: float
) -> TimeDistribution:
    """Build the distribution of `deterministic_side`. `accuracy` is the relative error of the queue length's."""
    at = deterministic_side(solution, rates, sojourn)
    T = solution.model.law.mean
    decay = math.log(solution.z0 or math.e) * solution.model.servers / T

    def variance() -> Moment:
        """Integrate the tail by Gaussian quadrature. The same rule's error on the known mean gives the error."""
        waits, weights = _quadrature_rule(T, decay)
        times = waits + T if sojourn else waits
        tail = np.array([at(time, True)[0] for time in times])
        mean = solution.mean_wait
        mean_square = float(2 * (weights * waits) @ tail)
        error_of_mean = abs(float(weights @ tail) / (mean or TINY) - 1)
        return Moment(mean_square - mean**2, mean_square * (accuracy + _QUADRATURE_MARGIN * error_of_mean))

    return _distribution(name, solution, at, variance, accuracy, decay, sojourn, bias)


def _quadrature_rule(T: float, decay: float) -> tuple[Array, Array]:
    """Return nodes and weights for the tail of the wait. The panels end at multiples of T, where it has kinks."""
    last_cell = max(_NEGLIGIBLE_EXPONENT / (decay * T), _WHOLE_CELLS)
    later_cells = np.geomspace(_WHOLE_CELLS, last_cell, _LONG_PANELS).round()
    cells = np.union1d(np.arange(_WHOLE_CELLS + 1), later_cells)
    within_first_cell = 0.5 ** np.arange(_HALVINGS, 0, -1)
    edges = T * np.concatenate([[0], within_first_cell, cells[1:]])
    widths = np.diff(edges)[:, None]
    nodes = edges[:-1, None] + widths * (_NODES + 1) / 2
    weights = widths * _WEIGHTS / 2
    return nodes.ravel(), weights.ravel()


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
    model = solution.model
    mean_service = model.law.mean
    span = mean_service if model.law.atoms else None
    if sojourn:
        support = Support(span or 0.0, atom=bool(span))
    else:
        support = Support(largest=0.0 if model.capacity == model.servers else math.inf)

    @cache
    def moments(order: int) -> Moment:
        if order != 1:
            return variance()
        wait, error = solution.mean_wait_with_error()
        return Moment(wait + mean_service if sojourn else wait, error)

    tail = partial(at_each, at, tail=True)
    head = partial(at_each, at, tail=False)
    scale = mean_service / model.servers
    return TimeDistribution(name, moments, accuracy, decay, tail, scale, span, head, support, bias=bias)


def at_each(at: _Side, t: Array, *, tail: bool) -> Estimate:
    """Return P(W > t), or if not `tail` P(W ≤ t), at each t, with its error."""
    estimates = np.empty((len(t), 2))
    for i, time in enumerate(t):
        report("Waiting time", i / len(t))
        estimates[i] = at(float(time), tail)
    return Estimate(*estimates.T)
