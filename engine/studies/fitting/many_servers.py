"""The fit for many servers: the family of `levels`, made to need the servers that a replay of the trace needs.

The real queue can only be simulated, which is too slow and too rough for least squares. So the search solves the
queue of `guide`, with exponential service. Then both queues are simulated with the same random numbers, the guide's
targets are corrected by the ratio between them, and the search goes on. Time is in mean service times.
"""

from collections.abc import Callable

import numpy as np

from ...arrivals.matrices import BMAP
from ...arrivals.statistics import TraceStatistics
from ...arrivals.trace import Trace
from ...core import Array
from ...numerics.paths import interarrival_sampler
from ...queues.model import Queue
from ...service.base import ServiceLaw
from . import guide, levels, search
from .replay import SHORT_WAIT, Replay

SHARES = np.array([0.5, 0.35, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005])  # of late customers, at which servers are matched
_WEIGHTS = np.array([2.0, 3, 10, 5, 10, 5, 10, 2])  # empirical: of relative errors in servers; the usual targets lead
_WAIT_WEIGHT, _DISPERSION_WEIGHT, _MEMORY_WEIGHT = 0.08, 0.05, 1.0  # empirical: the first two settle the time scales
_SLOPES = 0.03, 0.5  # bounds on −d log(servers)/d log(share), which a short trace gives only roughly
_OFFSET = 1e-4  # added to shares and mean waits, so that those near zero do not dominate their logarithms
_ROUNDS = ((6, 4), (2, 8))  # (starting points kept, iterations of each); empirical: accuracy against time
_CORRECTIONS = ((1, 10),) * 3  # the rounds that each follow a simulation
_CUSTOMERS = 500_000  # in each simulation; the ratio between two with common random numbers is then good to about 1%
_MEMORY_CUSTOMERS, _MEMORY_SERVICES = 5000, 4  # a model that remembers more of both is too slow to size by simulation
_GUIDE_SERVERS = 4, 100  # the guide is scaled to need about so many: fewer are too coarse, and more are slow
_HIGHEST_LOAD = 0.995  # of the guide; a finite trace can do with fewer servers than a stable model can
_FEW_SERVERS = 2  # traffic that needs no more says too little here, and is better fitted for one server
_LEAST_WINDOWS = 20  # the trace must span this many of the longest window whose dispersion is matched


def applies(queue: Queue, replay: Replay) -> bool:
    """Whether this is the fit for a queue: it has several servers, or measured service times that may need several."""
    return queue.servers > 1 or (queue.load is None and replay.at(_FEW_SERVERS)[0] > SHARES[-1])


def fitted(trace: Trace, replay: Replay, law: ServiceLaw, order: int, rng: np.random.Generator) -> BMAP:
    """Return arrivals that, with independent service times from `law`, need the servers that the replay needs."""
    unit, tick = Trace(trace.times / law.mean), search.ticker(_ROUNDS + _CORRECTIONS)
    goal, seed = _Goal(unit, replay, law), int(rng.integers(2**32))
    starts = levels.starts(unit, replay.service / law.mean, order, _ROUNDS[0][0], goal.memory, rng)
    run = search.best_of([_Run(goal, structure, start, tick) for structure, start in starts], _ROUNDS)
    for _, steps in _CORRECTIONS:
        goal.correct(run.structure, run.parameters, seed)
        run.improved(steps)
    return BMAP({k: D / law.mean for k, D in _matrices(run.structure, run.parameters).items()})


class _Goal:
    """What the guide should match: the servers and the mean wait at each of SHARES, and the dispersion of counts.

    One customer of the guide stands for `_scale` real ones, and one of its servers for as many. This is Hayward's
    approximation for batches, and it also keeps the guide small.
    """

    def __init__(self, trace: Trace, replay: Replay, law: ServiceLaw) -> None:
        self._law, self._rate = law, trace.rate
        self._replayed = _profile(replay) / [[1], [law.mean]]
        servers, batches = self._replayed[0], trace.batches
        peakedness = (1 + batches @ batches / batches.sum()) / 2
        self._scale = max(min(peakedness, servers[2] / _GUIDE_SERVERS[0]), servers[-1] / _GUIDE_SERVERS[1], 1)
        self._target = self._replayed / [[self._scale], [1]]
        self._weights = _WEIGHTS * np.clip(-np.gradient(np.log(servers), np.log(SHARES)), *_SLOPES)
        self.memory = max(_MEMORY_CUSTOMERS / trace.rate, _MEMORY_SERVICES)
        longest, first = min(trace.times[-1] / _LEAST_WINDOWS, self.memory), float(trace.gaps.mean())
        self._windows = first, max(int(np.log2(longest / first)), 1)
        self._dispersion = TraceStatistics(trace).dispersion(*self._windows)
        self.count = 2 * len(SHARES) + self._windows[1] + 1

    def residuals(self, structure: levels.Levels, parameters: Array) -> Array:
        """Return one row of residuals for each row of parameters."""
        Q, rates = structure.modulation(parameters)
        servers = np.maximum(self._target[0], self._rate / self._scale / _HIGHEST_LOAD)
        late, mean = guide.late_and_mean(Q, rates / self._scale, servers, SHORT_WAIT)
        decay = np.sort(-np.linalg.eigvals(Q).real)[:, 1:2] if len(Q[0]) > 1 else np.ones((len(Q), 1))
        parts = (
            self._weights * _log_ratio(late, SHARES),
            _WAIT_WEIGHT * np.arcsinh(_log_ratio(mean, self._target[1])),
            _DISPERSION_WEIGHT * _log_ratio(structure.build(parameters).dispersion(*self._windows), self._dispersion),
            _MEMORY_WEIGHT * np.maximum(-np.log(decay * self.memory), 0),
        )
        return np.hstack(parts)

    def correct(self, structure: levels.Levels, parameters: Array, seed: int) -> None:
        """Move the targets by the ratio between the guide and the real queue, which are simulated for this model.

        With one seed, both pass through the same levels at the same times, so that most of the noise cancels.
        """
        (Q,), (rates,) = structure.modulation(parameters[None])
        arriving, rng = np.diag(rates / self._scale), np.random.default_rng(seed)
        times = _arrival_times(_matrices(structure, parameters), _CUSTOMERS, seed)
        simple = _arrival_times({0: Q - arriving, 1: arriving}, round(_CUSTOMERS / self._scale), seed)
        real = _profile(Replay(times, self._law.sample(len(times), rng) / self._law.mean))
        guided = _profile(Replay(simple, rng.standard_exponential(len(simple))))
        self._target = self._replayed * (guided + _OFFSET) / (real + _OFFSET)


class _Run(search.Run):
    """A search towards a goal, which may be corrected between its rounds."""

    def __init__(self, goal: _Goal, structure: levels.Levels, start: Array, tick: Callable[[], None]) -> None:
        super().__init__(start, goal.count, tick)
        self.structure, self._goal = structure, goal

    def residuals(self, parameters: Array) -> Array:
        return self._goal.residuals(self.structure, parameters)


def _profile(replay: Replay) -> Array:
    """Return a row of the servers needed for each of SHARES, and a row of the mean waits with them."""
    return np.transpose([replay.interpolated(share) for share in SHARES])


def _matrices(structure: levels.Levels, parameters: Array) -> dict[int, Array]:
    model = structure.build(parameters[None])
    return dict(zip([0, *model.sizes], [model.D0[0], *model.matrices[0]], strict=True))


def _arrival_times(D: dict[int, Array], count: int, seed: int) -> Array:
    return np.cumsum(interarrival_sampler(D, np.random.default_rng(seed))(count))


def _log_ratio(found: Array, wanted: Array) -> Array:
    return np.log((found + _OFFSET) / (wanted + _OFFSET))
