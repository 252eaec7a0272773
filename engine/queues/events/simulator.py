"""A run of the event loop: its random numbers, its memory, and the summary of each segment."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core import Array, Segment, report
from ...distributions.sample import Sample
from ...numerics.paths import interarrival_sampler
from ...service.base import ServiceLaw
from ..line import fractions, sample_of_times
from ..model import RENEWAL, RESTS, Queue
from ..time_scales import VACATIONS_EACH, renewal_gaps, time_scales
from .system import COUNTS, CUSTOMER, EVENT, READY, RESTING, STATE, Rules, System

EVENT_FEATURES = RESTS | {"batch_service", RENEWAL}  # those that only the event loop handles
_STRETCH = 1 << 14  # the customers whose random numbers are drawn at once, which then fit in the processor's cache
_FEWEST_VACATIONS = 1 << 12  # that are drawn at once; using them again biases a run by about the reciprocal


def needs_event_loop(model: Queue) -> bool:
    """Return whether a queue has a feature that the quicker simulators do not handle."""
    return not EVENT_FEATURES.isdisjoint(model.features())


class EventSimulator:
    """One seeded run of any queue, which is to be `length` customers long.

    Each law has random numbers of its own. Those of the arrivals, the service and the patience are the same as in a
    `QueueSimulator`.
    """

    def __init__(self, model: Queue, rng: np.random.Generator, length: float = math.inf) -> None:
        arrivals, services, patience, vacations, setups = rng.spawn(5)
        gaps = renewal_gaps(model)
        self._model = model
        self._gaps = gaps.sampler(arrivals) if gaps else self._markovian_gaps(arrivals)
        self._services = model.scaled_service.sampler(services)
        self._patience = _sampler(model.patience, patience, otherwise=math.inf)
        self._vacations = _sampler(model.vacation, vacations, otherwise=0.0)
        self._setups = _sampler(model.setup, setups, otherwise=0.0)
        self._system = _empty_system(model)
        self.time_scale, self.time_scale_of_means = time_scales(model, length)

    def segment(self, customers: int, progress: float) -> Segment:
        """Continue the run by so many customers. A wait is observed in the segment in which it ends."""
        self._observe(customers, progress)
        return Segment(self._samples(customers), self._fractions(customers))

    def _markovian_gaps(self, rng: np.random.Generator) -> Callable[[int], Array]:
        return interarrival_sampler(self._model.arrivals.D, rng)

    def _observe(self, customers: int, progress: float) -> None:
        """Forget what has been observed, and continue the run by so many customers."""
        most_present = self._system.state.number + customers
        self._system = self._system._replace(
            counts=_record(COUNTS),
            times=np.empty((3, most_present)),
            numbers=np.zeros((2, most_present + 1)),
        )
        for done in range(0, customers, _STRETCH):
            report("Simulating", progress)
            self._run(min(_STRETCH, customers - done))

    def _run(self, customers: int) -> None:
        from . import loop

        self._make_room(customers)
        if self._model.vacation:
            self._draw_vacations(customers)
        if self._model.service.independent_law:
            own_services = self._services(customers)
        else:
            own_services = np.zeros(customers)
            self._draw_correlated_services(customers)
        loop.run(self._system, self._gaps(customers), own_services, self._patience(customers), self._setups(customers))

    def _make_room(self, customers: int) -> None:
        system = self._system
        needed = system.state.tail + customers
        if needed > len(system.line):
            line = np.resize(system.line, 2 * needed)
            deadlines = np.resize(system.deadlines, 2 * needed if self._model.patience else 0)
            self._system = system._replace(line=line, deadlines=deadlines)

    def _draw_vacations(self, customers: int) -> None:
        lengths = self._vacations(max(VACATIONS_EACH * customers, _FEWEST_VACATIONS))
        self._system = self._system._replace(vacations=np.append(0.0, np.cumsum(lengths)))
        self._system.state.next_vacation = 0

    def _draw_correlated_services(self, customers: int) -> None:
        """Provide a time for every service that may begin, without skipping those that were not used."""
        state = self._system.state
        spare = self._system.services[state.next_service :]
        fresh = self._services(max(state.waiting + customers - len(spare), 1))
        self._system = self._system._replace(services=np.append(spare, fresh))
        state.next_service = 0

    def _samples(self, offered: int) -> dict[str, Sample]:
        counts = self._system.counts
        waits, sojourns, served_waits = self._system.times
        time_spent, left_behind = self._system.numbers
        wait = sample_of_times(waits[: counts.waits])
        starts = sample_of_times(served_waits[: counts.served]) if self._model.patience else wait
        lost = offered - counts.admitted
        abandoned = counts.waits - counts.served
        return {
            "at_any_time": Sample.of_masses(time_spent),
            "at_departures": Sample.of_masses(left_behind),
            "wait": wait,
            "sojourn": sample_of_times(sojourns[: counts.waits]),
            "time_to_service": starts.with_infinite(lost + abandoned),
        }

    def _fractions(self, offered: int) -> dict[str, tuple[float, float]]:
        model = self._model
        counts = self._system.counts
        return fractions(model, offered, counts.admitted, counts.delayed, counts.waits - counts.served) | {
            "wait_probability": (counts.delayed, 0 if model.is_loss_system else counts.waits),
            "_stopping": (counts.stops, counts.batches),
            "_leading": (counts.batches, counts.members),
            "_fullness": (counts.squared_members, counts.members * model.scaled_batches.most),
        }


def _sampler(law: ServiceLaw | None, rng: np.random.Generator, otherwise: float) -> Callable[[int], Array]:
    """Return a function that draws so many times from a law, or repeats a constant if there is none."""
    return law.sampler(rng) if law else partial(np.full, fill_value=otherwise)


def _record(fields: np.dtype[Any]) -> Any:
    """Return a record of zeros, whose fields are attributes both in Python and in compiled code."""
    return np.zeros(1, fields).view(np.recarray)[0]


def _empty_system(model: Queue) -> System:
    batches = model.scaled_batches
    rules = Rules(
        servers=model.servers,
        capacity=float(model.capacity or math.inf),
        rests=model.rests,
        threshold=model.threshold,
        mean_vacation=float(model.vacation.mean if model.vacation else 0),
        least=batches.least,
        most=batches.most,
        time_per_customer=float(batches.time_per_customer),
    )
    state = _record(STATE)
    state.mode = RESTING if model.rests else READY
    return System(
        rules,
        state,
        counts=_record(COUNTS),
        line=np.zeros(0, CUSTOMER),
        completions=np.zeros(model.servers, EVENT),
        deadlines=np.zeros(0, EVENT),
        vacations=np.zeros(0),
        services=np.zeros(0),
        times=np.zeros((3, 0)),
        numbers=np.zeros((2, 0)),
    )
