"""The waits of the MMPP/M/c queue, for stacks of models, which guide the fit for many servers.

This queue is quick to solve and smooth in its parameters, even in a fractional number of servers. It only steers the
search: `many_servers` measures by simulation how far it is from the real queue. The mean service time is 1.
"""

import numpy as np
import scipy

from ...arrivals.statistics import balanced, row_times, stationary_stack
from ...core.arrays import Array, times_vectors

_MOST_HALVINGS = 40  # of cyclic reduction; each doubles the length of queue that is accounted for
_CONVERGED = 1e-12  # relative; far below the step of the finite differences
_SPARE_DEPARTURES = 8  # a Poisson count hardly ever exceeds three times its mean by so many


def late_and_mean(Q: Array, rates: Array, servers: Array, within: float) -> tuple[Array, Array]:
    """Return P(W > within) and E[W], with a row for each model and a column for each number of servers."""
    whole = servers.astype(int)
    identity = np.eye(Q.shape[-1])
    censored, masses = _lower_levels(Q, rates, whole)
    R = _rate_matrix(Q[:, None], rates[:, None, None] * identity, servers[:, None, None] * identity)
    at_boundary = stationary_stack(balanced(censored + servers[:, None, None] * R))
    geometric_sum = np.linalg.inv(identity - R)
    from_boundary = row_times(at_boundary, geometric_sum)
    total_mass = (at_boundary * (masses - 1) + from_boundary).sum(axis=-1)
    arrival_rate = (stationary_stack(Q) * rates).sum(axis=-1)
    normaliser = total_mass * arrival_rate[:, None]

    # With a fraction of a server, a customer waits from the boundary on, or with that probability only above it.
    fraction = (servers - whole)[:, None]
    above_boundary = from_boundary - at_boundary
    waiting = ((1 - fraction) * from_boundary + fraction * above_boundary) / normaliser[..., None]
    mean = (row_times(waiting, geometric_sum) * rates[:, None]).sum(axis=-1) / servers

    # A customer is late if no more depart in that time than it found waiting.
    mean_departures = servers * within
    departures = np.arange(3 * mean_departures.max() + _SPARE_DEPARTURES)
    late = np.zeros(mean.shape)
    for chance in scipy.stats.poisson.pmf(departures[:, None], mean_departures):
        late += chance * (waiting * rates[:, None]).sum(axis=-1)
        waiting = row_times(waiting, R)
    return late, mean


def _lower_levels(Q: Array, rates: Array, wanted: Array) -> tuple[Array, Array]:
    """Eliminate the numbers in the system from 0 upwards, which does not depend on the number of servers.

    For each wanted number n, return the generator of the phase while the time below n is cut out, and the mass up
    to n that goes with a unit of mass in each phase at n.
    """
    censored = [Q]
    masses = [np.ones(rates.shape)]
    for n in range(1, wanted.max() + 1):
        below = n * np.linalg.inv(-balanced(censored[-1].copy(), rates))
        censored.append(Q + below * rates[:, None])
        masses.append(1 + times_vectors(below, masses[-1]))
    wanted_generators = np.stack([censored[n] for n in wanted], axis=1)
    wanted_masses = np.stack([masses[n] for n in wanted], axis=1)
    return wanted_generators, wanted_masses


def _rate_matrix(Q: Array, arriving: Array, leaving: Array) -> Array:
    """Return Neuts's matrix R for the numbers at which all servers are busy, by cyclic reduction."""
    up = arriving
    down = leaving
    local = Q - up - down
    first = local
    for _ in range(_MOST_HALVINGS):
        stay = np.linalg.inv(-local)
        rise = up @ stay
        fall = down @ stay
        returning = rise @ down
        first = first + returning
        local = local + returning + fall @ up
        up = rise @ up
        down = fall @ down
        if returning.max() < _CONVERGED * leaving.max():
            break
    return arriving @ np.linalg.inv(-first)
