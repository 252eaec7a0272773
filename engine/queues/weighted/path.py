"""The queue of a weighted run, customer by customer, with the arrays that the compiled loop works on."""

import math
from typing import NamedTuple

import numpy as np

from ...core import Array, muted, report
from ...numerics.paths import transition_tables
from ..model import Queue
from . import layout
from .layout import HEADER, MOST_LEVELS, TRIALS
from .tally import Tally

_DRAWS = 1 << 15  # service times that are drawn at once
_FIRST_ROOM = 256  # customers; the heap is doubled whenever it is full
_FEWEST_VISITS = 300  # a level is placed only where the run has so often been, since it is placed by that frequency
_FIRST_TAIL = 1 / 32  # splitting starts here, which leaves enough of the work for the path that sees the bursts
_BEYOND = 10  # the levels go on until the tail is so many times less than the rarest probability that is wanted
_MOST_SPLIT_WORK = 200  # times the longest stretch; it bounds the work where the levels do not suit the state
_BY_NUMBER = 0.5  # empirical: with a capacity, the number who wait makes up this share of the congestion
_NO_LEVELS = np.zeros(1, int)


def _no_patience(count: int) -> Array:
    return np.zeros(0)


class Stretch(NamedTuple):
    """How long a stretch lasted, its work, and whether anybody found a free server, or was lost or gave up."""

    duration: float
    work: int
    emptied: bool
    filled: bool


class Path:
    """A queue that is simulated in stretches, none of which leaves a regime or has more than `most` customers.

    `regimes` gives the regime of each phase. What happens is added to `tally`.
    """

    def __init__(self, model: Queue, rng: np.random.Generator, regimes: Array, tally: Tally, most: int) -> None:
        self._arrivals, services, patience = rng.spawn(3)
        self._model = model
        self._tally = tally
        self._most = most
        by_number = _BY_NUMBER if model.capacity else 0.0
        price_of_wait = (1 - by_number) * model.servers / model.scaled_service.mean
        self._prices = price_of_wait, by_number
        self._tables = transition_tables(model.arrivals.D, regimes)
        self._draw_services = model.scaled_service.sampler(services)
        self._draw_patience = model.patience.sampler(patience) if model.patience else _no_patience
        self._draws = self._draw_services(_DRAWS), self._draw_patience(_DRAWS)
        self._counters = np.zeros(layout.COUNTERS, int)
        self._trials = np.zeros(MOST_LEVELS, int)
        self._levels = _NO_LEVELS
        self._states = np.full((MOST_LEVELS, HEADER + model.servers + 1 + _FIRST_ROOM), np.inf)
        self._states[0, : HEADER + model.servers] = 0
        self._free[:] = -np.inf
        self.phase = int(self._arrivals.choice(model.arrivals.phases, p=model.arrivals.pi))

    @property
    def phase(self) -> int:
        """The phase of the arrivals."""
        return int(self._states[0, layout.PHASE])

    @phase.setter
    def phase(self, phase: int) -> None:
        self._states[0, layout.PHASE] = phase

    @property
    def number(self) -> int:
        """The number in the system."""
        return int(self._states[0, layout.INSIDE])

    def advance(self, duration: float, weight: float, haste: float) -> Stretch:
        """Simulate for at most this time, while the regime is left `haste` times as often as it should be."""
        self._states[0, : layout.PHASE] = 0
        return self._follow(duration, weight, haste)

    def refill(self, number: int) -> None:
        """Replace those who wait by new customers, who are not observed, until so many are in the system.

        If all the servers are busy, they keep what remains of their services when the last in the line has begun.
        """
        free = self._free
        free.sort()
        free -= max(free[0], 0)
        in_service = free[free >= 0]
        while len(self._present) < len(in_service) + 2:
            self._enlarge()
        self._present[: len(in_service) + 1] = np.append(in_service, np.inf)
        state = self._states[0]
        state[: layout.PHASE] = 0
        state[layout.INSIDE] = len(in_service)
        state[layout.BIN] = 0
        state[layout.DUE] = max(number - len(in_service), 0)
        self._follow(0.0, weight=0.0, haste=0.0)

    def place_levels(self, rarest: float) -> bool:
        """Place the levels of splitting by the tail seen so far. Return whether they reach as far as `rarest` needs."""
        shares, visits = np.cumsum(self._tally.visits[:, ::-1], axis=1)[:, ::-1]  # to each bin or a higher one
        known = shares[visits >= _FEWEST_VISITS]
        if not len(known):
            return False
        least_tail = rarest / _BEYOND
        tail = np.maximum(known / known[0], least_tail)
        levels = 1 + np.log(_FIRST_TAIL / tail) / math.log(TRIALS)
        self._levels = np.clip(levels, 0, MOST_LEVELS - 1).astype(int)
        return bool(tail[-1] <= least_tail)

    @property
    def _free(self) -> Array:
        return self._states[0, HEADER : HEADER + self._model.servers]

    @property
    def _present(self) -> Array:
        return self._states[0, HEADER + self._model.servers + 1 :]

    def _follow(self, duration: float, weight: float, haste: float) -> Stretch:
        from .customers import follow

        counters = self._counters
        counters[layout.WORK] = 0
        counters[layout.GROUP] = self._tally.group_of(weight)
        levels = self._levels if weight else _NO_LEVELS
        capacity = float(self._model.capacity or math.inf)
        most_work = float(_MOST_SPLIT_WORK * self._most)
        stretch = float(duration), float(self._most), haste, weight, most_work
        while not follow(
            self._states,
            counters,
            self._trials,
            levels,
            self._model.servers,
            capacity,
            self._prices,
            stretch,
            self._tables,
            self._draws,
            self._tally.records(counters, len(self._present)),
            self._arrivals,
        ):
            self._make_room()
        state = self._states[0]
        elapsed = float(state[layout.CLOCK])
        self._free[:] -= elapsed
        self._present[: self.number] -= elapsed
        return Stretch(elapsed, int(counters[layout.WORK]), bool(state[layout.EMPTIED]), bool(state[layout.FILLED]))

    def _make_room(self) -> None:
        with muted():
            report("", 0)  # so that a stream with few arrivals among its transitions can be stopped
        if self.number + 2 > len(self._present):
            self._enlarge()
        if self._counters[layout.DRAWN] == _DRAWS:
            served = self._counters[layout.SERVED]
            services, _ = self._draws
            if served:  # the unused ones are kept, since correlated service times must not be skipped
                services = np.append(services[served:], self._draw_services(served))
            self._draws = services, self._draw_patience(_DRAWS)
            self._counters[[layout.DRAWN, layout.SERVED]] = 0

    def _enlarge(self) -> None:
        self._states = np.hstack([self._states, np.full((MOST_LEVELS, len(self._present)), np.inf)])
