"""The seeded runs of the simulating solver, which are shortened in two ways while a search asks for one kind of time.

Such a run summarises only the times that are asked for. It also takes its customers from the run before, if that had
the same arrivals or the same service law, since drawing them costs as much as serving them.
"""

import threading
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import count
from typing import Any

import numpy as np

from ...arrivals.base import Arrivals
from ...core import Array, Segment, lazy, report
from ...distributions.runs import Simulation
from ...numerics.paths import interarrival_sampler
from ...service.base import ServiceLaw
from ..line import Line, fractions, sample_of_times
from ..model import Queue
from ..time_scales import time_scales
from ..weighted.simulator import simulator_for

Sampler = Callable[[int], Array]

_SEED = 0
_MOST_KEPT = 2_000_000  # the customers of a run whose random numbers are kept, at 8 bytes for each kind
_KEPT_RUNS = 2  # a search goes to and fro between two lengths


def seeded_run(model: Queue, length: int, rarest: float, quantity: str = "") -> Simulation:
    """Return a run of this length, which must tell the probability `rarest`. A search names the `quantity` it reads."""
    if quantity in ("wait", "sojourn") and model.service.independent_law:
        only_times = partial(_TimesSimulator, with_sojourns=quantity == "sojourn")
        simulator = simulator_for(model, np.random.default_rng(_SEED), length, rarest, only_times)
    else:
        simulator = simulator_for(model, np.random.default_rng(_SEED), length, rarest)
    kind = _PartialSimulation if isinstance(simulator, _TimesSimulator) else Simulation
    return kind(model, simulator, length)


class _PartialSimulation(Simulation):
    """A run that lacks some distributions. If one is read after all, the same run is repeated in full."""

    model: Queue

    @lazy
    def _whole(self) -> Simulation:
        return seeded_run(self.model, self.length, 1.0)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._whole, name)


class _TimesSimulator:
    """The run of `QueueSimulator`, with only its waits, its fractions and perhaps its sojourns."""

    def __init__(self, model: Queue, rng: np.random.Generator, length: int, *, with_sojourns: bool) -> None:
        *_, patience = rng.spawn(3)
        law = model.scaled_service.independent_law
        assert law
        self._model = model
        self._with_sojourns = with_sojourns
        self._arrival_times = _arrival_times(model.arrivals, length).sampler()
        self._line = Line(model, _service_times(law, length).sampler(), patience)
        self.time_scale, self.time_scale_of_means = time_scales(model, length)

    def segment(self, customers: int, progress: float) -> Segment:
        """Continue the run by so many customers."""
        report("Simulating", progress)
        times = self._arrival_times(customers)
        served = self._line.serve(times)
        self._line.restart_clock(times[-1])
        samples = {"wait": sample_of_times(served.waits)}
        if self._with_sojourns:
            samples["sojourn"] = sample_of_times(served.sojourns)
        return Segment(samples, fractions(self._model, customers, len(served.waits), served.delayed, served.abandoned))


class _Draws:
    """The random numbers of the segments of every run of one length. `start` gives their sampler afresh."""

    def __init__(self, start: Callable[[], Sampler], length: int) -> None:
        self._start = start
        self._is_kept = length <= _MOST_KEPT
        self._draw: Sampler | None = None
        self._segments: list[Array] = []
        self._lock = threading.Lock()

    def sampler(self) -> Sampler:
        """Return a function that gives each segment's numbers in turn."""
        if not self._is_kept:
            return self._start()
        indices = count()
        return lambda size: self._segment(next(indices), size)

    def _segment(self, index: int, size: int) -> Array:
        with self._lock:
            draw = self._draw
            self._draw = None  # one that is stopped within a segment cannot go on
            if draw is None:
                draw = self._start()
                self._segments = []
            while len(self._segments) <= index:
                self._segments.append(draw(size))
            self._draw = draw
            return self._segments[index]


@lru_cache(maxsize=_KEPT_RUNS)
def _arrival_times(arrivals: Arrivals, length: int) -> _Draws:
    def start() -> Sampler:
        rng, _, _ = np.random.default_rng(_SEED).spawn(3)
        gaps = interarrival_sampler(arrivals.D, rng)
        return lambda size: np.cumsum(gaps(size))

    return _Draws(start, length)


@lru_cache(maxsize=_KEPT_RUNS)
def _service_times(law: ServiceLaw, length: int) -> _Draws:
    def start() -> Sampler:
        _, rng, _ = np.random.default_rng(_SEED).spawn(3)
        return law.sampler(rng)

    return _Draws(start, length)
