"""How long a simulated queue remembers its state, and what a heavy tail of the service time does to its mean wait.

References
----------
W. Whitt, "Planning queueing simulations", 1989.
A. Scheller-Wolf and R. Vesilo, "Structural interpretation and derivation of necessary and sufficient conditions for
    delay moments in FIFO multiserver queues", 2006.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..core import Array
from ..core.tolerances import EXACT_SUM
from ..numerics.markov import relaxation_time
from ..numerics.paths import buffer_relaxation, cumulants, rarity
from ..service.base import Service
from ..service.correlated import CorrelatedService
from .model import Queue

_LARGE_SCV = 100.0  # stands in for an infinite SCV where only the order of a time scale is wanted
_HEAVY_TAILED_SPAN = 50  # with infinite variance the segments stay correlated, so no run counts as more time scales
_HEAVIEST_TAIL = 1.5  # below this index, the work that a run misses in long services outweighs its interval
_ESTIMABLE_INDEX = 3  # the mean of a run has a finite variance if the wait's tail falls faster than this power


class Burstiness(NamedTuple):
    """How far arrivals are from regular.

    Attributes
    ----------
    dispersion : float
        The variance of the count over a long time, divided by its mean.
    memory : float
        The customers who arrive while the phase is remembered, or between the bursts that make up that variance.
    """

    dispersion: float
    memory: float


def burstiness(D: Mapping[int, Array], rate: float) -> Burstiness:
    """Describe the arrivals that have these matrices and this positive mean rate."""

    def size_moment(order: int) -> Array:
        """Return Σ kⁿ D_k for n = `order`, with the mean time between customers as the unit of time."""
        return np.asarray(sum(float(size) ** order * matrix for size, matrix in D.items())) / rate

    moments = [size_moment(order) for order in range(5)]
    _, dispersion, _, fourth_cumulant = cumulants(moments)
    phase_memory = relaxation_time(moments[0])
    between_bursts = rarity(1 + dispersion, fourth_cumulant)
    return Burstiness(dispersion, max(phase_memory, between_bursts))


def relative_moment(service: Service, order: int) -> float:
    """Return a moment of the service time in units of its mean."""
    return service.moment(order) / service.mean**order


def service_dispersion(service: Service) -> float:
    """Return what each service adds to the variance of a long sum, over the squared mean. It is finite."""
    second = relative_moment(service, 2)
    if math.isinf(second):
        return _LARGE_SCV
    if not isinstance(service, CorrelatedService):
        return second - 1
    modes = service.recurrent
    changes, *moments = [service.moments(order, modes) / service.mean**order for order in range(3)]
    generator = changes - np.eye(len(modes))
    second_cumulant = cumulants([generator, *moments])[1]
    return second_cumulant - 1


def mode_memory(service: Service) -> float:
    """Return the number of services over which correlated service remembers its mode."""
    return relaxation_time((service.P - np.eye(len(service.P))) / 2)


def room(model: Queue, rate: float) -> float:
    """Return about the most customers that the system holds, if they arrive at this rate."""
    capacity = model.capacity or math.inf
    if not model.patience:
        return capacity
    within_patience = rate * model.patience.moment(2) / model.patience.mean
    longest_line = within_patience + model.arrivals.batch_sizes[-1]
    return min(capacity, model.servers + longest_line)


def has_infinite_mean_wait(model: Queue) -> bool:
    """Return whether theory shows the mean wait to be infinite.

    The queue grows while long services hold all the servers that the load leaves spare. If the service time has the
    tail index a, and it takes s such services, the wait has the tail index s(a − 1).
    """
    offered = model.rho * model.servers
    blocking = model.servers - math.ceil(offered * (1 - EXACT_SUM)) + 1
    wait_index = blocking * (model.service.tail_index - 1)
    return not model.is_always_stable and wait_index <= 1


def spare_servers(model: Queue) -> int:
    """Return how many long services at once leave too few servers for the load."""
    offered = model.rho * model.servers
    return max(model.servers - math.floor(offered * (1 + EXACT_SUM)), 1)


def time_scales(model: Queue, length: float = math.inf) -> tuple[float, float]:
    """Return the two time scales of a `Simulator`, in customers, for a run of this length."""
    rate = model.arrivals.arrival_rate
    dispersion, memory = burstiness(model.arrivals.D, rate)
    served = 1 / model.rho  # so many can be served for each arrival
    variance = dispersion + service_dispersion(model.service) * served
    queueing = buffer_relaxation(1 - served, variance, room(model, rate))
    of_service, of_means = service_time_scales(model, length)
    scale = max(memory, queueing, of_service)
    return scale, max(scale, of_means)


def service_time_scales(model: Queue, length: float) -> tuple[float, float]:
    """Return the time scales that the service times alone set, for probabilities and for means.

    A service of length S adds about S to the time spent above any level, and S² to the total wait unless a capacity
    or patience limits the number who wait. So the variances of these estimates need the second and the fourth moment
    of S. A heavy tail has long services of every size, so for probabilities its second moment stands in for their
    rarity. With several spare servers only the shortest of so many long services holds up the queue.
    """
    service = model.service
    if service.tail_index < _HEAVIEST_TAIL:
        return math.inf, math.inf
    has_variance = service.tail_index > 2
    second = relative_moment(service, 2) if has_variance else 1 + _LARGE_SCV
    fourth = relative_moment(service, 4)
    during_a_service = model.rho * model.servers * second / 2  # the arrivals during what remains of one
    between_long_services = rarity(second, fourth) if service.abscissa else second
    scale = max(mode_memory(service), during_a_service, between_long_services)
    if not has_variance:
        scale = max(scale, length / _HEAVY_TAILED_SPAN)
    spare = spare_servers(model)
    wait_index = spare * (service.tail_index - 1)
    if math.isinf(fourth) and wait_index > _ESTIMABLE_INDEX:
        return scale, scale
    longest = room(model, model.arrivals.arrival_rate) / model.rho  # a longer service finds no more customers to delay
    kurtosis = rarity(second, min(fourth, longest**2 * second))
    return scale, max(scale, kurtosis ** (1 / spare))
