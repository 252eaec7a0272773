"""The simulation of a queue, customer by customer."""

import math
import operator

import numpy as np

from ..core import Segment, report, shared_out
from ..distributions.sample import Sample
from ..numerics.paths import interarrival_sampler
from .events.simulator import EVENT_FEATURES
from .line import Line, fractions, is_many, sample_of_times
from .model import Queue
from .time_scales import time_scales

_PLAIN_FEATURES = frozenset({"servers", "capacity", "patience"})  # those that the plain and the weighted runs handle
QUEUE_FEATURES = _PLAIN_FEATURES | EVENT_FEATURES


class QueueSimulator:
    """One seeded run of a queue, which is to be `length` customers long.

    The arrivals, the service times and the patience each have random numbers of their own. So two queues that are run
    with one seed meet the same customers as far as their models allow, which is the method of common random numbers.
    """

    def __init__(self, model: Queue, rng: np.random.Generator, length: float = math.inf) -> None:
        arrivals, services, patience = rng.spawn(3)
        self._model = model
        self._gaps = interarrival_sampler(model.arrivals.D, arrivals)
        self._line = Line(model, model.scaled_service.sampler(services), patience)
        self.time_scale, self.time_scale_of_means = time_scales(model, length)

    def segment(self, customers: int, progress: float) -> Segment:
        """Continue the run by so many customers."""
        report("Simulating", progress)
        gaps = self._gaps(customers)
        times = np.cumsum(gaps, out=gaps)
        served = self._line.serve(times)
        admitted = len(served.waits)

        def numbers() -> list[Sample]:
            return [Sample.of_masses(masses) for masses in self._line.advance(times[-1])]

        def delays() -> list[Sample]:
            return [sample_of_times(served.waits), sample_of_times(served.sojourns)]

        summaries = shared_out(operator.call, [numbers, delays], pays=is_many(customers))
        (at_any_time, at_departures), (wait, sojourn) = summaries
        starts = sample_of_times(served.starts) if self._model.patience else wait
        samples = {
            "at_any_time": at_any_time,
            "at_departures": at_departures,
            "wait": wait,
            "sojourn": sojourn,
            "time_to_service": starts.with_infinite(customers - len(served.starts)),
        }
        return Segment(samples, fractions(self._model, customers, admitted, served.delayed, served.abandoned))
