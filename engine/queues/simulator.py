"""The simulation of a queue, customer by customer."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..core import Array, Segment, report, shared_out
from ..distributions.simulated import Sample
from ..numerics.markov import relaxation_time
from ..numerics.paths import buffer_relaxation, cumulants, interarrival_sampler, rarity
from ..service.correlated import CorrelatedService

if TYPE_CHECKING:
    from .model import Queue

_NONE = np.zeros(0)
_FEWEST_BINNED, _LEAST_SCV = 20_000, 0.05  # empirical: fewer values sort quickly, and more alike ones need finer bins


class QueueSimulator:
    """One seeded run of a queue.

    The arrivals, the service times and the patience each have random numbers of their own. So two queues that are run
    with one seed meet the same customers as far as their models allow, which is the method of common random numbers.
    """

    def __init__(self, model: "Queue", rng: np.random.Generator) -> None:
        arrivals, services, patience = rng.spawn(3)
        self._model, self._gaps = model, interarrival_sampler(model.arrivals.D, arrivals)
        self._services, self._spare = model.scaled_service.sampler(services), _NONE
        self._patience = model.patience.sampler(patience) if model.patience else None
        self.time_scale, self.time_scale_of_means = time_scales(model)
        # Each segment has a clock of its own, which starts at the last arrival of the one before.
        self._free = np.append(np.full(model.servers, -np.inf), np.inf)
        self._present = np.full(model.capacity + 1, np.inf) if model.capacity else _NONE
        self._number, self._leaving, self._out = 0, _NONE, _NONE

    def segment(self, customers: int, progress: float) -> Segment:
        """Continue the run by so many customers."""
        from ..numerics import compiled

        report("Simulating", progress)
        model, times = self._model, np.cumsum(gaps := self._gaps(customers), out=gaps)
        out = self._out = self._out if self._out.size == 5 * (customers + 1) else np.empty((5, customers + 1))
        services, in_turn = self._services(max(customers - len(self._spare), 1)), model.service.independent_law is None
        services = np.append(self._spare, services) if in_turn else services
        patience = self._patience(customers) if self._patience else _NONE
        admitted, delayed, served = compiled.serve_in_order(
            times, services, patience, in_turn, self._free, self._present, out
        )
        self._spare = (
            services[served:] if in_turn else _NONE
        )  # correlated times must not skip those who were not served

        out[0, admitted], abandoned = np.inf, admitted - served

        def numbers() -> list[Sample]:
            leaving = self._departures(out[4, :served], out[4, customers - abandoned : customers], times[-1])
            time, left = np.zeros((2, self._number + admitted + 1))
            highest = compiled.count_customers(out[0, : admitted + 1], leaving, self._number, times[-1], time, left)
            self._number += admitted - (len(leaving) - 1)
            return [Sample.of_masses(masses[: highest + 1]) for masses in (time, left)]

        def delays() -> list[Sample]:
            return [_sample(values) for values in out[1:3, :admitted]]

        summaries = shared_out(lambda work: work(), [numbers, delays], pays=customers >= _FEWEST_BINNED)
        (at_any_time, at_departures), (wait, sojourn) = summaries
        starts = _sample(out[3, :admitted][out[3, :admitted] < np.inf]) if self._patience else wait
        samples = {
            "at_any_time": at_any_time,
            "at_departures": at_departures,
            "wait": wait,
            "sojourn": sojourn,
            "time_to_service": starts.with_infinite(customers - served),
        }
        fractions = {
            "loss": (customers - admitted, customers if model.capacity else 0),
            "abandonment": (abandoned, customers if model.effective_patience else 0),
            "wait_probability": (delayed, 0 if model.capacity == model.servers else admitted),
        }
        return Segment(samples, fractions)

    def _departures(self, ended: Array, abandoned: Array, end: float) -> Array:
        """Return the sorted times of leaving up to `end`, followed by infinity, and restart the clock from there."""
        self._free.sort()
        idle = self._free <= end
        known = [self._leaving, ended, self._free[idle], np.sort(abandoned), self._free[-1:]]
        leaving = np.sort(np.concatenate(known), kind="stable")  # this merges runs that are already in order
        first, last = np.searchsorted(leaving, [-np.inf, end], side="right")
        self._free, self._present = np.where(idle, -np.inf, self._free - end), self._present - end
        self._leaving, leaving[last] = leaving[last:-1] - end, np.inf
        return leaving[first : last + 1]


def _sample(values: Array) -> Sample:
    """Summarise observed times, by a histogram if there are many and they are spread widely enough for its bins."""
    from ..numerics import compiled

    if len(values) < _FEWEST_BINNED or (few := values[:: len(values) // 1000]).var() < _LEAST_SCV * few.mean() ** 2:
        return Sample.of_values(values)
    return Sample.of_order_statistics(values, *compiled.order_statistics(values, values.max()))


def time_scales(model: "Queue") -> tuple[float, float]:
    """Return the two time scales of a `Simulator`, in customers.

    A service of length S adds about S to the time spent above any level, and S² to the total wait unless a capacity
    or patience limits the number who wait. So the variances of these estimates need the second and the fourth moment
    of S. A heavy tail has long services of every size, so for probabilities its second moment stands in for their
    rarity.
    """
    arrivals, service, rate = model.arrivals, model.service, model.arrivals.arrival_rate
    second, fourth = (service.moment(order) / service.mean**order for order in (2, 4))
    if math.isinf(second):
        return math.inf, math.inf
    counts = [np.asarray(sum(float(k) ** order * D for k, D in arrivals.D.items())) / rate for order in range(5)]
    _, dispersion, _, bursts = cumulants(counts)
    variability, served = second - 1, 1 / model.rho  # so many can be served for each arrival
    if isinstance(service, CorrelatedService):
        modes = service.recurrent
        changes, *times = (service.moments(order, modes) / service.mean**order for order in range(3))
        variability = cumulants([changes - np.eye(len(modes)), *times])[1] - 1
    patient = (
        rate * model.patience.moment(2) / model.patience.mean + arrivals.batch_sizes[-1] if model.patience else math.inf
    )
    room = min(model.capacity or math.inf, model.servers + patient)
    scale = max(
        relaxation_time(arrivals.generator) * rate,
        relaxation_time((service.P - np.eye(len(service.P))) / 2),
        buffer_relaxation(1 - served, dispersion + variability * served, room),
        model.rho * model.servers * second / 2,  # the arrivals during what remains of a service
        rarity(1 + dispersion, bursts),
        rarity(second, fourth) if service.abscissa else second,
    )
    longest = room * served  # a longer service than this finds no more customers to delay
    return scale, max(scale, rarity(second, min(fourth, longest**2 * second)))
