"""How long a simulated queue remembers its state, and what a heavy tail does to its mean wait.

References
----------
W. Whitt, "Planning queueing simulations", 1989.
A. Scheller-Wolf and R. Vesilo, "Structural interpretation and derivation of necessary and sufficient conditions for
    delay moments in FIFO multiserver queues", 2006.
"""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..arrivals.renewal import Renewal
from ..core import Array, limits
from ..core.tolerances import EXACT_SUM, TINY_DIVISOR
from ..numerics.markov import relaxation_time
from ..numerics.paths import buffer_relaxation, cumulants, rarity
from ..service.base import Service, ServiceLaw
from ..service.correlated import CorrelatedService
from .model import Queue

VACATIONS_EACH = 2  # a run draws so many for each customer, and uses them again if more are taken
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
    return min(capacity, model.servers * model.scaled_batches.most + longest_line)


def has_infinite_mean_wait(model: Queue) -> bool:
    """Return whether theory shows the mean wait to be infinite.

    The queue grows while long services hold all the servers that the load leaves spare. If the service time has the
    tail index a, and it takes s such services, the wait has the tail index s(a − 1). One long vacation or
    setup is enough.
    """
    offered = model.rho * model.servers
    blocking = model.servers - math.ceil(offered * (1 - EXACT_SUM)) + 1
    wait_index = blocking * (model.service.tail_index - 1)
    has_long_rests = any(law.tail_index <= 2 for law in rest_laws(model).values())
    return not model.is_always_stable and (wait_index <= 1 or has_long_rests)


def spare_servers(model: Queue) -> int:
    """Return how many long services at once leave too few servers for the load."""
    offered = model.rho * model.servers
    return max(model.servers - math.floor(offered * (1 + EXACT_SUM)), 1)


def renewal_gaps(model: Queue) -> ServiceLaw | None:
    """Return the law of the gaps, if the arrivals are not Markovian."""
    arrivals = model.arrivals
    return arrivals.gaps if isinstance(arrivals, Renewal) and not arrivals.is_markovian else None


def rest_laws(model: Queue) -> dict[str, ServiceLaw]:
    """Return the laws of the vacation and the setup that a queue has, under those names."""
    laws = {"vacation": model.vacation, "setup": model.setup}
    return {name: law for name, law in laws.items() if law}


def heaviest_tail(model: Queue) -> tuple[str, float]:
    """Return what the time with the heaviest tail is called, and its tail index."""
    laws = {"service": model.service, **rest_laws(model)}
    indices = {f"{name} time": law.tail_index for name, law in laws.items()}
    gaps = renewal_gaps(model)
    if gaps:
        indices["time between arrivals"] = gaps.tail_index
    return min(indices.items(), key=itemgetter(1))


def gathered(model: Queue) -> float:
    """Return about how many customers arrive, on average, before a server with an empty system can begin."""
    resting = sum(law.mean for law in rest_laws(model).values())
    return max(model.threshold + model.arrivals.arrival_rate * resting, model.scaled_batches.least)


def time_scales(model: Queue, length: float = math.inf) -> tuple[float, float]:
    """Return the two time scales of a `Simulator`, in customers, for a run of this length."""
    rate = model.arrivals.arrival_rate
    gaps = renewal_gaps(model)
    if gaps:
        dispersion = service_dispersion(gaps)
        memory = _between_long_times(gaps, 1, length)
    else:
        dispersion, memory = burstiness(model.arrivals.D, rate)
    served = 1 / model.rho  # so many can be served for each arrival
    variance = dispersion + _output_dispersion(model) * served
    queueing = buffer_relaxation(1 - served, variance, room(model, rate))
    of_service, of_means = service_time_scales(model, length)
    of_rests, of_means_with_rests = _rest_time_scales(model, variance, length)
    scale = max(memory, queueing, of_service, of_rests)
    return scale, max(scale, of_means, of_means_with_rests)


def service_time_scales(model: Queue, length: float) -> tuple[float, float]:
    """Return the time scales that the service times alone set, for probabilities and for means.

    A service of length S adds about S to the time spent above any level, and S² to the total wait unless a capacity
    or patience limits the number who wait. So the variances of these estimates need the second and the fourth moment
    of S. With several spare servers only the shortest of so many long services holds up the queue.
    """
    service = model.service
    load = model.rho * _fixed_share(model) * model.scaled_batches.most  # the arrivals in a service, for each server
    batch, settling = _usual_batch(model)
    during_a_service = load * model.servers * _second_moment(service) / 2  # the arrivals during what remains of one
    between_long_services = _between_long_times(service, batch, length)
    scale = max(batch * mode_memory(service), during_a_service, between_long_services, settling)
    if math.isinf(scale):
        return scale, scale
    spare = spare_servers(model)
    wait_index = spare * (service.tail_index - 1)
    if math.isinf(service.moment(4)) and wait_index > _ESTIMABLE_INDEX:
        return scale, scale
    longest = room(model, model.arrivals.arrival_rate) / load  # a longer service finds no more customers to delay
    return scale, max(scale, batch * _kurtosis(service, longest) ** (1 / spare))


def _second_moment(law: Service) -> float:
    """Return the second moment in units of the mean, or a large one in place of infinity."""
    return relative_moment(law, 2) if law.tail_index > 2 else 1 + _LARGE_SCV


def _kurtosis(law: Service, longest: float) -> float:
    """Return the draws between those that make up a law's variance, if none counts as more than `longest` means."""
    second = _second_moment(law)
    return rarity(second, min(relative_moment(law, 4), longest**2 * second))


def _between_long_times(law: Service, customers_each: float, length: float) -> float:
    """Return the customers between the long times of a law that is drawn once for so many of them.

    A heavy tail has long times of every size, so its second moment stands in for their rarity.
    """
    if law.tail_index < _HEAVIEST_TAIL:
        return math.inf
    draws = _kurtosis(law, math.inf) if law.abscissa else _second_moment(law)
    least = 0 if law.tail_index > 2 else length / _HEAVY_TAILED_SPAN
    return max(customers_each * draws, least)


def _fixed_share(model: Queue) -> float:
    """Return the share of the mean time of a full batch that does not depend on its size."""
    batches = model.scaled_batches
    mean = model.scaled_service.mean
    return mean / (mean + batches.most * batches.time_per_customer)


def _output_dispersion(model: Queue) -> float:
    """Return the variance of the number whom busy servers serve in a long time, divided by its mean."""
    return service_dispersion(model.service) * model.scaled_batches.most * _fixed_share(model) ** 2


def _usual_batch(model: Queue) -> tuple[float, float]:
    """Return about the size of a batch, and the customers over which that size is remembered.

    A larger batch takes longer, so that more customers gather for the next. The size settles where the two agree.
    """
    batches = model.scaled_batches
    if not model.batch_service:
        return 1.0, 0.0
    fixed_load = model.rho * _fixed_share(model)
    feedback = model.rho - fixed_load  # the arrivals for each server during the time that one member adds
    damping = max(1 - feedback, fixed_load)  # if it is less, the batches are full
    size = max(batches.most * fixed_load / damping, batches.least)
    rounds = 1 / damping if size < batches.most else 1
    arrivals_in_a_round = size * model.servers * max(feedback, 1)
    return size, rounds * arrivals_in_a_round


def _rest_time_scales(model: Queue, variance: float, length: float) -> tuple[float, float]:
    """Return the time scales that a server's rests set, given the variance that each arrival adds to the line.

    A cycle consists of a rest and of the work that clears its backlog. Long vacations and setups matter as long
    services do, but there is only one setup in a cycle.
    """
    if not model.rests:
        return 0.0, 0.0
    rate = model.arrivals.arrival_rate
    most_present = room(model, rate)
    backlog = gathered(model)
    cycle = backlog + _clearing(model, backlog, variance, length)
    scale = of_means = cycle
    for name, law in rest_laws(model).items():
        during_one = rate * law.mean
        customers_each = max(cycle * during_one / backlog, 1 / VACATIONS_EACH) if name == "vacation" else cycle
        scale = max(scale, _between_long_times(law, customers_each, length))
        of_means = max(of_means, customers_each * _kurtosis(law, most_present / during_one))
    return scale, of_means


def _clearing(model: Queue, backlog: float, variance: float, length: float) -> float:
    """Return about how many arrive until the system is empty after a rest, by a Brownian motion.

    An overloaded server empties it only by chance. If that is too rare for a run to show its effect, this is 0.
    """
    most_present = room(model, model.arrivals.arrival_rate)
    drift = 1 - 1 / model.rho
    variance = max(variance, TINY_DIVISOR)
    crossing = most_present * most_present / variance
    draining = min(backlog, most_present) / max(abs(drift), TINY_DIVISOR)
    clearing = min(draining, crossing)
    if drift <= 0:
        return clearing
    log_rarity = 2 * drift * most_present / variance
    log_noticeable = math.log(backlog * math.sqrt(min(length, limits.SIMULATED)) / clearing)
    return clearing * math.exp(log_rarity) if log_rarity < log_noticeable else 0.0
