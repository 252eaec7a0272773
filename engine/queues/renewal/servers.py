"""G/M/c, by level crossing.

An arrival finds n customers with a probability p_n that falls by the factor σ from n = c − 1 on. Below that, p_(n−1)
is also the mean number of departures from level n within a gap. Those that follow an arrival who found n − 1 give
p_(n−1)·(1 − A*(nμ)), and the others come from higher levels. So each p follows from those above it, and nothing is
subtracted, whereas Takács's formula alternates in sign and loses a digit for every few servers.

The departures within a gap are uniformised at the rate cμ, which makes the passage through each level a linear filter.

References
----------
L. Takács, "Introduction to the Theory of Queues", 1962.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ...core import Array, report
from ...core.arrays import EPS
from ...core.tolerances import TINY, TINY_DIVISOR
from ...service.base import ServiceLaw
from .embedded import Embedded
from .gaps import GapEvents, transform_at
from .laws import Number, Time
from .powers import Powers
from .root import Root, find_root

_SETTLING = 40  # what remains after so many time constants is below the rounding error
_FIRST_EVENTS = 256
_BELOW_FLOOR = 1e-6  # longer gaps are left out once their probability is this far below the law's own error
_ROUNDING_A_LEVEL = 100 * EPS  # empirical: the relative error that each level adds
_ROUNDING_AN_EVENT = 20 * EPS  # empirical: and each event in a gap


class _Boundary(NamedTuple):
    """The logarithms of p_0, …, p_(c−1) and of q_0/ρ in a common unit, and the relative errors of both."""

    found: Array
    errors: Array
    empty: float
    empty_error: float


def settling_events(servers: int) -> int:
    """Return the events after which the servers are empty, but for those whom the geometric levels still send down."""
    return math.ceil(2 * servers * (_SETTLING + math.log(servers)))


def solve_servers(gaps: ServiceLaw, servers: int, mean_service: float, load: float) -> Embedded:
    """Solve the queue with so many exponential servers."""
    rate = servers / mean_service
    root = find_root(gaps, np.ones(1), np.array([[-rate]]))
    if servers == 1:
        boundary = _Boundary(np.zeros(1), np.zeros(1), math.log((1 - load) / load / root.complement), 0.0)
    else:
        boundary = _descend(gaps, servers, rate, root)

    from_last = boundary.found[-1] - math.log(root.complement)  # log Σ p_n over n ≥ c − 1
    total = scipy.special.logsumexp(np.append(boundary.found[:-1], from_last))
    found = boundary.found - total
    log_all_busy = from_last - total + math.log(load)
    log_waiting = from_last - total - (root.tilt or math.inf)
    waiting = math.exp(log_waiting)
    no_wait = float(np.exp(found).sum())
    present = np.append(boundary.empty - total, found[:-1] + np.log(servers / np.arange(1, servers))) + math.log(load)

    # A law from quadrature leaves out the longest gaps too, and the levels below the likeliest need them.
    is_below_mode = np.arange(servers) < found.argmax()
    errors = boundary.errors + is_below_mode * root.floor / np.maximum(np.exp(found), TINY)
    empty_error = boundary.empty_error + (servers > 1) * root.floor / max(math.exp(present[0]), TINY)
    events = min(rate * gaps.mean, settling_events(servers))
    rounding = _ROUNDING_A_LEVEL * servers + _ROUNDING_AN_EVENT * events
    R = np.array([[root.sigma]])
    one = np.ones(1)
    return Embedded(
        root,
        R,
        Powers(R, root.complement * one),
        at_arrivals=Number(found, errors, one, log_waiting),
        at_any_time=Number(present, np.append(empty_error, errors[:-1]), one, log_all_busy),
        wait=Time(no_wait, waiting * one, np.zeros((1, 1)), root.theta * one),
        sojourn=Time(0.0, np.array([waiting, no_wait]), np.diag([root.theta], 1), np.array([0, 1 / mean_service])),
        accuracy=root.error + rounding + float(np.exp(found) @ boundary.errors),
    )


def _descend(gaps: ServiceLaw, servers: int, rate: float, root: Root) -> _Boundary:
    """Find the levels below c, from the top down.

    Entry k of `occupied` is the probability of the current level after k events of a gap, times τᵏ and in the unit
    e^`scale`. The factor τ falls as the tail of the events does, so that no entry which matters underflows.
    """
    from scipy import signal  # its import takes longer than most solves

    events = _events(gaps, servers, rate, root)
    count = len(events.tails)
    k = np.arange(count + 1)
    tau = events.tails[-1] ** (1 / count)
    weights = np.append(events.tails, events.later) / tau**k
    last_weight = tau**-count
    undisturbed = transform_at(gaps, rate * np.arange(servers + 1) / servers)  # nobody leaves level n within a gap
    top = max(int((undisturbed > TINY).sum()) - 1, 1)  # the levels above it underflow

    found = np.full(servers, -np.inf)
    errors = np.zeros(servers)
    found[top - 1] = 0.0
    occupied = (tau * (root.sigma if top == servers else 1 - top / servers)) ** k
    scale = 0.0
    for level in range(top - 1, 0, -1):
        report("The levels below the number of servers", 1 - level / top)
        stay = tau * (1 - level / servers)
        from_above = signal.lfilter([0, tau * (level + 1) / servers], [1, -stay], occupied)
        visits = from_above @ weights
        own = math.log(visits * level / servers) - math.log(undisturbed[level])
        found[level - 1] = own + scale
        errors[level - 1] = errors[level] + from_above[-1] * last_weight * events.later_error / visits
        shift = max(own, math.log(from_above.max()))
        occupied = from_above * math.exp(-shift) + np.exp(own - shift + math.log(stay) * k)
        scale += shift

    empty = signal.lfilter([0, tau / servers], [1, -tau], occupied)
    still_to_empty = occupied[-1] / servers / root.complement
    later = empty[-1] * events.excess + still_to_empty * max(events.excess - events.later, 0)
    visits = empty[:-1] @ weights[:-1] + last_weight * later
    empty_error = errors[0] + last_weight * still_to_empty * events.later_error / visits
    return _Boundary(found, errors, math.log(visits) + scale, float(empty_error))


def _events(gaps: ServiceLaw, servers: int, rate: float, root: Root) -> GapEvents:
    """Count the events in a gap until more are negligible, or until the levels have settled."""
    negligible = max(TINY_DIVISOR, _BELOW_FLOOR * root.floor)
    most = settling_events(servers)
    count = min(_FIRST_EVENTS, most)
    while True:
        events = GapEvents.of(gaps, rate, count, root.theta)
        if events.tails[-1] <= negligible:
            kept = int((events.tails > negligible).sum())
            return GapEvents(events.masses[:kept], events.tails[:kept], 0.0, 0.0, 0.0, 0.0)
        if count == most:
            return events
        count = min(4 * count, most)
