"""The fit for many servers: the family of `levels`, made to need the servers that a replay of the trace needs.

The real queue can only be simulated, which is too slow and too rough for least squares. So the search solves the
queue of `guide`, with exponential service. Then both queues are simulated with the same random numbers, the guide's
targets are corrected by the ratio between them, and the search goes on. Of the models that were simulated, the one
nearest to its corrected targets is returned. Time is in mean service times.
"""

from collections.abc import Callable
from typing import NamedTuple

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
from .search import Round
from .sizes import default_servers

_SHARES = np.array([0.5, 0.35, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005])  # of late customers, at which servers are matched
_WEIGHTS = np.array([2.0, 3, 10, 5, 10, 5, 10, 2])  # empirical: of relative errors in servers; the usual targets lead
_WAIT_WEIGHTS = np.append(np.full(len(_SHARES), 0.08), 0.12)  # empirical: of mean waits there, and with default servers
_DISPERSION_WEIGHT = 0.05  # empirical: with the mean waits, the dispersion settles the time scales
_MEMORY_WEIGHT = 1.0  # empirical: of the penalty for a model that remembers too long
_SLOPES = 0.03, 0.5  # bounds on −d log(servers)/d log(share), which a short trace gives only roughly
_OFFSET = 1e-4  # added to shares and mean waits, so that those near zero do not dominate their logarithms
_ROUNDS = (Round(kept=3, steps=4), Round(kept=1, steps=8))  # empirical: for each kind of chain
_CORRECTIONS = (Round(kept=2, steps=6), Round(kept=1, steps=6), Round(kept=1, steps=6))  # each follows a simulation
_CORRECTION_RIDGE = 0.05  # empirical: a correction holds only near the model that was simulated
_CUSTOMERS = 500_000  # in each simulation; the ratio between two with common random numbers is then good to about 1%
# A model that remembers more customers and more service times than these is too slow to size by simulation.
_MEMORY_CUSTOMERS = 5000
_MEMORY_SERVICES = 4
_FEWEST_GUIDE_SERVERS = 4  # a guide that is scaled to need fewer is too coarse
_MOST_GUIDE_SERVERS = 100  # a guide that needs more is slow
_HIGHEST_LOAD = 0.995  # of the guide; a finite trace can do with fewer servers than a stable model can
_FEW_SERVERS = 2  # traffic that needs no more says too little here, and is better fitted for one server
_LEAST_WINDOWS = 20  # the trace must span this many of the longest window whose dispersion is matched


class _Simulated(NamedTuple):
    """A model that was simulated: its cost against the corrected targets, and its D_k."""

    cost: float
    D: dict[int, Array]


def applies(queue: Queue, replay: Replay) -> bool:
    """Whether this is the fit for a queue: it has several servers, or measured service times that may need several."""
    if queue.servers > 1:
        return True
    if queue.load is not None:
        return False
    late, _ = replay.at(_FEW_SERVERS)
    return late > _SHARES[-1]


def fitted(trace: Trace, replay: Replay, law: ServiceLaw, order: int, rng: np.random.Generator) -> BMAP:
    """Return arrivals that, with independent service times from `law`, need the servers that the replay needs."""
    scaled = Trace(trace.times / law.mean)
    goal = _Goal(scaled, replay, law)
    seed = int(rng.integers(2**32))
    starts = list(levels.starts(scaled, replay.service / law.mean, order, _ROUNDS[0].kept, goal.memory, rng))
    varying = [(structure, start) for structure, start in starts if len(structure.moves) > 1]
    if varying:
        D = _searched(goal, varying, seed)
    else:
        structure, start = starts[0]
        D = structure.matrices(start)
    return BMAP({k: matrix / law.mean for k, matrix in D.items()})


def _searched(goal: "_Goal", starts: list[tuple[levels.Levels, Array]], seed: int) -> dict[int, Array]:
    """Return the D_k of the best model that is found from these starting points, and from their rings."""
    tick = search.ticker(2 * _ROUNDS + _CORRECTIONS)
    rings = [(structure.as_ring(), start) for structure, start in starts]
    runs = []
    for kind in (starts, rings):
        candidates = [_Run(goal, structure, start, tick) for structure, start in kind]
        runs.append(search.best_of(candidates, _ROUNDS))
    simulated = [run.simulate(seed) for run in runs]
    for kept, steps in _CORRECTIONS:
        runs = sorted(runs, key=lambda run: run.cost)[:kept]
        simulated += [run.improved(steps).simulate(seed) for run in runs]
    return min(simulated, key=lambda model: model.cost).D


class _Goal:
    """What a model should match: the replay's profile, its mean wait with the default servers, and the dispersion.

    One customer of the guide stands for `scale` real ones, and one of its servers for as many. This is Hayward's
    approximation for batches, and it also keeps the guide small.
    """

    def __init__(self, trace: Trace, replay: Replay, law: ServiceLaw) -> None:
        self.law = law
        self.rate = trace.rate
        self.default_servers = default_servers(trace.rate)
        self.profile = _profile(replay)
        _, mean_wait = replay.at(self.default_servers)
        self.default_wait = mean_wait / law.mean
        servers, _ = self.profile
        batches = trace.batches
        peakedness = (1 + batches @ batches / batches.sum()) / 2
        coarsest_scale = servers[2] / _FEWEST_GUIDE_SERVERS  # at the loosest of the usual targets
        finest_scale = servers[-1] / _MOST_GUIDE_SERVERS
        self.scale = max(min(peakedness, coarsest_scale), finest_scale, 1)
        self.memory = max(_MEMORY_CUSTOMERS / trace.rate, _MEMORY_SERVICES)
        shortest_window = float(trace.gaps.mean())
        longest_window = min(trace.times[-1] / _LEAST_WINDOWS, self.memory)
        self.windows = shortest_window, search.doublings(longest_window / shortest_window)
        self.dispersion = TraceStatistics(trace).dispersion(*self.windows)


class _Run(search.Run):
    """A search for a model whose guide has a target profile, which each simulation corrects."""

    def __init__(self, goal: _Goal, structure: levels.Levels, start: Array, tick: Callable[[], None]) -> None:
        residual_count = len(_WEIGHTS) + len(_WAIT_WEIGHTS) + len(goal.dispersion) + 1
        super().__init__(start, residual_count, tick)
        self._goal = goal
        self._structure = structure
        self._weights = _weights(goal.profile)
        self._target = goal.profile / [[goal.scale], [1]]

    def residuals(self, parameters: Array) -> Array:
        goal = self._goal
        Q, rates = self._structure.modulation(parameters)
        target_servers, target_waits = self._target
        servers = np.append(target_servers, goal.default_servers / goal.scale)
        servers = np.maximum(servers, goal.rate / goal.scale / _HIGHEST_LOAD)
        wanted_waits = np.append(target_waits, goal.default_wait)
        late, waits = guide.late_and_mean(Q, rates / goal.scale, servers, SHORT_WAIT)
        spectral_gap = np.sort(-np.linalg.eigvals(Q).real)[:, 1:2]
        dispersion = self._structure.build(parameters).dispersion(*goal.windows)
        parts = (
            self._weights * _log_ratio(late[:, :-1], _SHARES),
            _WAIT_WEIGHTS * np.arcsinh(_log_ratio(waits, wanted_waits)),
            _DISPERSION_WEIGHT * _log_ratio(dispersion, goal.dispersion),
            _MEMORY_WEIGHT * np.maximum(-np.log(spectral_gap * goal.memory), 0),
        )
        return np.hstack(parts)

    def simulate(self, seed: int) -> _Simulated:
        """Move the target by the ratio between the guide and the real queue. Return the cost now, and the D_k.

        With one seed, both pass through the same levels at the same times, so that most of the noise cancels.
        """
        goal = self._goal
        D = self._structure.matrices(self.parameters)
        (Q,), (rates,) = self._structure.modulation(self.parameters[None])
        arriving = np.diag(rates / goal.scale)
        guide_D = {0: Q - arriving, 1: arriving}
        times = _arrival_times(D, _CUSTOMERS, seed)
        guide_times = _arrival_times(guide_D, round(_CUSTOMERS / goal.scale), seed)
        rng = np.random.default_rng(seed)
        real = _profile(Replay(times, goal.law.sample(len(times), rng) / goal.law.mean))
        guided = _profile(Replay(guide_times, rng.standard_exponential(len(guide_times))))
        self._target = goal.profile * (guided + _OFFSET) / (real + _OFFSET)
        self._weights = np.maximum(self._weights, _weights(real))
        self.anchor(_CORRECTION_RIDGE)
        return _Simulated(self.cost, D)


def _profile(replay: Replay) -> Array:
    """Return a row of the servers needed for each of _SHARES, and a row of the mean waits with them."""
    profile = np.transpose([replay.interpolated(share) for share in _SHARES])
    return profile / [[1], [replay.service.mean()]]


def _weights(profile: Array) -> Array:
    """Return the weights that turn relative errors in _SHARES into weighted relative errors in the servers."""
    servers, _ = profile
    slopes = -np.gradient(np.log(servers), np.log(_SHARES))
    return _WEIGHTS * np.clip(slopes, *_SLOPES)


def _arrival_times(D: dict[int, Array], count: int, seed: int) -> Array:
    draw_gaps = interarrival_sampler(D, np.random.default_rng(seed))
    return np.cumsum(draw_gaps(count))


def _log_ratio(actual: Array, wanted: Array) -> Array:
    return np.log((actual + _OFFSET) / (wanted + _OFFSET))
