"""Runs of the event loop that are watched from an empty system: all that happens in one, or its running mean."""

import heapq
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core import Array, SolverError
from ...numerics.markov import stationary
from ...numerics.paths import interarrival_sampler
from ..model import Queue
from .simulator import EventSimulator
from .system import ENTRY, TIME_SPENT, Happening

_ENTRIES_EACH = 6  # a customer arrives, begins and ends service, and may cause a setup, its end and the next rest
_CHANGES_EACH = 4  # with more changes of phase for each customer, only so many are kept between two of them
_MOST_CHANGES = 2e7  # of phase, that one call simulates: a few seconds
_FEWEST_CUSTOMERS = 10  # fewer show nothing of a queue


class Recording(NamedTuple):
    """All that happened in a run that began with an empty system, as entries in the order of time.

    Attributes
    ----------
    times, kinds, amounts : ndarray
        When each entry was made, its `Happening`, and the amount that this names.
    servers : ndarray
        Where a service begins or ends, counted from 0. A service takes the first server that is free.
    first_phase : int
        The phase of the arrivals at time 0.
    omits_phases : bool
        Whether the phase changes so often that only some changes are kept. It is still right at each arrival.
    time_scale : float
        About how many customers arrive while the queue remembers its state.
    """

    times: Array
    kinds: Array
    amounts: Array
    servers: Array
    first_phase: int
    omits_phases: bool
    time_scale: float


class _Recorder(EventSimulator):
    """The same run as an `EventSimulator` makes with this seed, with a log."""

    def __init__(self, model: Queue, rng: np.random.Generator, customers: int) -> None:
        from .phases import PhaseWatch

        self._omits_phases = _changes_each(model) > _CHANGES_EACH
        self._watch = PhaseWatch(_CHANGES_EACH if self._omits_phases else int(_MOST_CHANGES))
        self._customers = customers
        super().__init__(model, rng, customers)

    def _markovian_gaps(self, rng: np.random.Generator) -> Callable[[int], Array]:
        return interarrival_sampler(self._model.arrivals.D, rng, self._watch)

    def recording(self) -> Recording:
        """Make the run. It stops short of its last moment, at which the loop has not yet decided anything."""
        log = np.zeros(_ENTRIES_EACH * self._customers, ENTRY)
        self._system = self._system._replace(log=log)
        self._observe(self._customers, 0.0)
        log = log[: self._system.state.logged]
        end = log["time"][-1]
        if self._model.arrivals.is_markovian:
            log = self._with_phases(log)
        is_kept = log["time"] < end
        if not self._model.setup:  # the loop then makes setups that take no time
            is_kept &= log["kind"] != Happening.SETUP_BEGINS
        log = log[is_kept]
        servers = _servers(log, self._model.servers)
        first_phase = self._watch.first_phase
        return Recording(
            log["time"], log["kind"], log["amount"], servers, first_phase, self._omits_phases, self.time_scale
        )

    def _with_phases(self, log: Array) -> Array:
        is_offered = np.isin(log["kind"], [Happening.ARRIVES, Happening.IS_TURNED_AWAY])
        times, phases = self._watch.changes(log["time"][is_offered])
        changes = np.zeros(len(times), ENTRY)
        changes["time"] = times
        changes["kind"] = Happening.PHASE_CHANGES
        changes["amount"] = phases
        merged = np.concatenate([log, changes])
        return merged[np.argsort(merged["time"], kind="stable")]


class _Averager(EventSimulator):
    """A run of which only the number in the system is read."""

    def area_and_time(self, customers: int, progress: float) -> tuple[float, float]:
        """Continue the run by so many customers. Return the integral of the number over that time, and the time."""
        self._observe(customers, progress)
        time_spent = self._system.numbers[TIME_SPENT]
        return time_spent @ np.arange(len(time_spent)), time_spent.sum()


def record(model: Queue, customers: int, seed: int) -> Recording:
    """Simulate so many customers of any queue, and return all that happened before the last of them arrived."""
    return _Recorder(model, np.random.default_rng(seed), customers).recording()


def running_means(model: Queue, customers: tuple[int, ...], runs: int, seed: int) -> Array:
    """Return a row for each of some independent runs: its mean number in the system up to each of these customers."""
    means = np.zeros((runs, len(customers)))
    stretches = np.diff(customers, prepend=0).tolist()
    for run, rng in enumerate(np.random.default_rng(seed).spawn(runs)):
        simulator = _Averager(model, rng, customers[-1])
        parts = [simulator.area_and_time(stretch, run / runs) for stretch in stretches]
        area, time = np.cumsum(parts, axis=0).T
        np.divide(area, time, out=means[run], where=time > 0)
    return means


def affordable_customers(model: Queue, wanted: int) -> int:
    """Return `wanted`, or fewer if the phase changes so often between customers that they would take long."""
    changes_each = _changes_each(model)
    customers = int(min(wanted, _MOST_CHANGES / max(changes_each, 1)))
    if customers < _FEWEST_CUSTOMERS:
        raise SolverError(
            f"The arrivals change phase about {changes_each:.2g} times for each customer, which is too often to follow."
        )
    return customers


def _changes_each(model: Queue) -> float:
    """Return the mean number of changes of phase for each customer."""
    arrivals = model.arrivals
    if not arrivals.is_markovian:
        return 0.0
    leaving = -np.diag(arrivals.generator)
    return float(stationary(arrivals.generator) @ leaving / arrivals.arrival_rate)


def _servers(log: Array, count: int) -> Array:
    """Name the servers, which the loop does not tell apart. Of the batches of one size, the first that is due ends."""
    servers = np.zeros(len(log), int)
    if count == 1:
        return servers
    places = np.flatnonzero(np.isin(log["kind"], [Happening.SERVICE_BEGINS, Happening.SERVICE_ENDS]))
    entries = log[places]
    beginnings = (entries["kind"] == Happening.SERVICE_BEGINS).tolist()
    ends = (entries["time"] + entries["duration"]).tolist()
    free = list(range(count))
    busy: dict[int, list[tuple[float, int]]] = defaultdict(list)  # by the size of the batch
    named = []
    for begins, size, end in zip(beginnings, entries["amount"].tolist(), ends, strict=True):
        if begins:
            server = heapq.heappop(free)
            heapq.heappush(busy[size], (end, server))
        else:
            _, server = heapq.heappop(busy[size])
            heapq.heappush(free, server)
        named.append(server)
    servers[places] = named
    return servers
