"""The fit for many servers: the family of `levels`, made to need the servers that a replay of the trace needs.

The real queue can only be simulated, which is too slow and too rough for least squares. So the search solves the
queue of `guide`, with exponential service. Then both queues are simulated with the same random numbers, the guide's
targets are corrected by the ratio between them, and the search goes on. Of the models that were simulated, the one
nearest to its corrected targets is returned. Time is in mean service times.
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
from .sizes import default_servers

_SHARES = np.array([0.5, 0.35, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005])  # of late customers, at which servers are matched
_WEIGHTS = np.array([2.0, 3, 10, 5, 10, 5, 10, 2])  # empirical: of relative errors in servers; the usual targets lead
_WAIT_WEIGHTS = np.append(np.full(len(_SHARES), 0.08), 0.12)  # empirical: of mean waits there, and with default servers
_DISPERSION_WEIGHT, _MEMORY_WEIGHT = 0.05, 1.0  # empirical: the first, with the mean waits, settles the time scales
_SLOPES = 0.03, 0.5  # bounds on −d log(servers)/d log(share), which a short trace gives only roughly
_OFFSET = 1e-4  # added to shares and mean waits, so that those near zero do not dominate their logarithms
_ROUNDS = ((3, 4), (1, 8))  # (starting points kept, iterations of each) for each kind of chain; empirical
_CORRECTIONS = ((2, 6), (1, 6), (1, 6))  # the rounds that each follow a simulation
_CORRECTION_RIDGE = 0.05  # empirical: a correction holds only near the model that was simulated
_CUSTOMERS = 500_000  # in each simulation; the ratio between two with common random numbers is then good to about 1%
_MEMORY_CUSTOMERS, _MEMORY_SERVICES = 5000, 4  # a model that remembers more of both is too slow to size by simulation
_GUIDE_SERVERS = 4, 100  # the guide is scaled to need about so many: fewer are too coarse, and more are slow
_HIGHEST_LOAD = 0.995  # of the guide; a finite trace can do with fewer servers than a stable model can
_FEW_SERVERS = 2  # traffic that needs no more says too little here, and is better fitted for one server
_LEAST_WINDOWS = 20  # the trace must span this many of the longest window whose dispersion is matched


def applies(queue: Queue, replay: Replay) -> bool:
    """Whether this is the fit for a queue: it has several servers, or measured service times that may need several."""
    return queue.servers > 1 or (queue.load is None and replay.at(_FEW_SERVERS)[0] > _SHARES[-1])


def fitted(trace: Trace, replay: Replay, law: ServiceLaw, order: int, rng: np.random.Generator) -> BMAP:
    """Return arrivals that, with independent service times from `law`, need the servers that the replay needs."""
    unit = Trace(trace.times / law.mean)
    goal, seed = _Goal(unit, replay, law), int(rng.integers(2**32))
    starts = list(levels.starts(unit, replay.service / law.mean, order, _ROUNDS[0][0], goal.memory, rng))
    varying = [(structure, start) for structure, start in starts if len(structure.moves) > 1]
    D = _searched(goal, varying, seed) if varying else starts[0][0].matrices(starts[0][1])
    return BMAP({k: matrix / law.mean for k, matrix in D.items()})


def _searched(goal: "_Goal", starts: list[tuple[levels.Levels, Array]], seed: int) -> dict[int, Array]:
    """Return the D_k of the best model that is found from these starting points, and from their rings."""
    tick = search.ticker(2 * _ROUNDS + _CORRECTIONS)
    rings = [(structure.as_ring(), start) for structure, start in starts]
    runs = [search.best_of([_Run(goal, *start, tick) for start in kind], _ROUNDS) for kind in (starts, rings)]
    trials = [run.simulate(seed) for run in runs]
    for kept, steps in _CORRECTIONS:
        runs = sorted(runs, key=lambda run: run.cost)[:kept]
        trials += [run.improved(steps).simulate(seed) for run in runs]
    return min(trials, key=lambda trial: trial[0])[1]


class _Goal:
    """What a model should match: the replay's profile, its mean wait with the default servers, and the dispersion.

    One customer of the guide stands for `scale` real ones, and one of its servers for as many. This is Hayward's
    approximation for batches, and it also keeps the guide small.
    """

    def __init__(self, trace: Trace, replay: Replay, law: ServiceLaw) -> None:
        self.law, self.rate, self.few = law, trace.rate, default_servers(trace.rate)
        self.profile, self.long_wait = _profile(replay), replay.at(self.few)[1] / law.mean
        servers, batches = self.profile[0], trace.batches
        peakedness = (1 + batches @ batches / batches.sum()) / 2
        self.scale = max(min(peakedness, servers[2] / _GUIDE_SERVERS[0]), servers[-1] / _GUIDE_SERVERS[1], 1)
        self.memory = max(_MEMORY_CUSTOMERS / trace.rate, _MEMORY_SERVICES)
        longest, first = min(trace.times[-1] / _LEAST_WINDOWS, self.memory), float(trace.gaps.mean())
        self.windows = first, max(int(np.log2(longest / first)), 1)
        self.dispersion = TraceStatistics(trace).dispersion(*self.windows)


class _Run(search.Run):
    """A search for a model whose guide has a target profile, which each simulation corrects."""

    def __init__(self, goal: _Goal, structure: levels.Levels, start: Array, tick: Callable[[], None]) -> None:
        super().__init__(start, len(_WEIGHTS) + len(_WAIT_WEIGHTS) + len(goal.dispersion) + 1, tick)
        self._goal, self._structure, self._weights = goal, structure, _weights(goal.profile)
        self._target = goal.profile / [[goal.scale], [1]]

    def residuals(self, parameters: Array) -> Array:
        goal, (Q, rates) = self._goal, self._structure.modulation(parameters)
        servers = np.append(self._target[0], goal.few / goal.scale)
        servers = np.maximum(servers, goal.rate / goal.scale / _HIGHEST_LOAD)
        late, waits = guide.late_and_mean(Q, rates / goal.scale, servers, SHORT_WAIT)
        decay = np.sort(-np.linalg.eigvals(Q).real)[:, 1:2]
        dispersion = self._structure.build(parameters).dispersion(*goal.windows)
        parts = (
            self._weights * _log_ratio(late[:, :-1], _SHARES),
            _WAIT_WEIGHTS * np.arcsinh(_log_ratio(waits, np.append(self._target[1], goal.long_wait))),
            _DISPERSION_WEIGHT * _log_ratio(dispersion, goal.dispersion),
            _MEMORY_WEIGHT * np.maximum(-np.log(decay * goal.memory), 0),
        )
        return np.hstack(parts)

    def simulate(self, seed: int) -> tuple[float, dict[int, Array]]:
        """Move the target by the ratio between the guide and the real queue. Return the cost now, and the D_k.

        With one seed, both pass through the same levels at the same times, so that most of the noise cancels.
        """
        goal, D = self._goal, self._structure.matrices(self.parameters)
        (Q,), (rates,) = self._structure.modulation(self.parameters[None])
        arriving, rng = np.diag(rates / goal.scale), np.random.default_rng(seed)
        times = _arrival_times(D, _CUSTOMERS, seed)
        simple = _arrival_times({0: Q - arriving, 1: arriving}, round(_CUSTOMERS / goal.scale), seed)
        real = _profile(Replay(times, goal.law.sample(len(times), rng) / goal.law.mean))
        guided = _profile(Replay(simple, rng.standard_exponential(len(simple))))
        self._target = goal.profile * (guided + _OFFSET) / (real + _OFFSET)
        self._weights = np.maximum(self._weights, _weights(real))
        self.anchor(_CORRECTION_RIDGE)
        return self.cost, D


def _profile(replay: Replay) -> Array:
    """Return a row of the servers needed for each of _SHARES, and a row of the mean waits with them."""
    return np.transpose([replay.interpolated(share) for share in _SHARES]) / [[1], [replay.service.mean()]]


def _weights(profile: Array) -> Array:
    """Return the weights that turn relative errors in _SHARES into weighted relative errors in the servers."""
    return _WEIGHTS * np.clip(-np.gradient(np.log(profile[0]), np.log(_SHARES)), *_SLOPES)


def _arrival_times(D: dict[int, Array], count: int, seed: int) -> Array:
    return np.cumsum(interarrival_sampler(D, np.random.default_rng(seed))(count))


def _log_ratio(found: Array, wanted: Array) -> Array:
    return np.log((found + _OFFSET) / (wanted + _OFFSET))
