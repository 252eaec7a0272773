"""Reference solutions by Markov chain methods alone: uniformisation, Newton's method on G, Ramaswami's recursion.

None uses a zero or an FFT, and none calls a solver of the engine. Only the waits under a density use a transform.
"""

from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import engine
from engine.core import Estimate, Moment
from engine.core.arrays import Array
from tests import reference

from . import laws
from .chains import (
    DEEPEST,
    LEVELS,
    NEGLIGIBLE,
    OutOfReachError,
    by_grouping,
    gm1_type,
    mg1_type,
    ramaswami,
    times_powers,
    truncated,
    without_subtraction,
)
from .laws import Accuracy, Law
from .levels import Levels

_MOST_EVENTS, _MOST_NUMBERS = 1500, 2e8
_MOST_LEFT_OUT = 1e-13  # the probability of a service with more uniformised events than are counted
_MOST_STAGES = 90  # the phases times the stages of an Erlang law, beyond which its waits are found by inversion
_ROUNDING = 1e-15  # the relative error of a block, which the sum over all levels amplifies
_AT_ONCE = 16  # the uniformised steps that are added up by one matrix product
PHASE_TYPES = engine.Exponential | engine.Hyperexponential | engine.Coxian | engine.PhaseType
_DENSITIES = engine.Erlang | engine.Gamma | engine.Uniform | engine.Weibull | engine.Lognormal | engine.Pareto


class Truth(NamedTuple):
    """The reference distributions and single numbers, each keyed by the attribute of the solution that it checks."""

    laws: dict[str, Law]
    numbers: dict[str, Any]


def solve(model: Any) -> Truth:
    """Compute the reference for a model of any kind."""
    if isinstance(model, engine.Queue):
        return _queue(model)
    if isinstance(model, engine.Fluid):
        return Truth({"content": laws.content(model)}, {})
    if isinstance(model, engine.Chain):
        pi = reference.gth(model.Q)
        return Truth({}, {"pi": (pi, laws.OWN_ERROR * pi)})
    levels = gm1_type(model) if isinstance(model, engine.GM1Type) else mg1_type(model)
    return Truth({"level": laws.counts(levels, Accuracy(amplified(levels), DEEPEST))}, {})


def amplified(levels: Levels) -> float:
    """Estimate the relative error of the sum beyond the first levels, from the mean distance of its terms."""
    mass, distance, _ = levels.rest.sum(axis=1)
    return _ROUNDING * abs(distance / mass) if mass else 0.0


def _queue(model: Any) -> Truth:
    arrivals, service, servers, capacity = model.arrivals, model.scaled_service, model.servers, model.capacity
    # Entry j is the rate, by phase, of the customers who have j others ahead of them in their batch.
    ahead = np.array([sum(D.sum(axis=1) for k, D in arrivals.D.items() if k > j) for j in range(max(arrivals.D))])
    ahead = ahead[..., None] / arrivals.arrival_rate
    exponential, single, left_out = isinstance(service, engine.Exponential), None, DEEPEST
    if exponential and not model.is_single_server_infinite_buffer:
        q = _by_idle_servers(_exponential_servers(model), model)
    elif servers > 1:
        A = arrivals_in_service(model, _events(model)[0])[:, :, 0]
        q = _by_idle_servers(by_grouping(A, servers, lambda n: A, servers), model)
    else:
        single = _SingleServer(model)
        q, left_out = single.q, single.left_out
    accuracy = Accuracy(3 * abs(q.moments()[0] - 1) + amplified(q), left_out)
    seen, numbers = q.convolved(ahead), {}
    admitted = seen.head[:-1].sum() if capacity else 1
    if capacity:
        numbers["loss"] = accuracy.moment(seen.capped().head[-1, 0], 0)
        seen = Levels.of(seen.head[:-1] / admitted, capacity + 1)
    numbers["wait_probability"] = accuracy.moment(seen.head[servers:].sum() + seen.rest[0, 0], 0)
    mean_wait = q.lowered(servers).moments()[1] / (arrivals.arrival_rate * admitted)
    numbers["mean_wait"] = accuracy.moment(mean_wait, 1, 1 / (arrivals.arrival_rate * admitted))
    found = {"at_any_time": laws.counts(q, accuracy)}
    found["at_departures"] = laws.counts(single.p if single else seen, accuracy, by_phase=bool(single))
    variances: tuple[float, ...] = ()
    if exponential:
        queued, speed = seen.lowered(servers - 1), np.array([[1 / service.mean]])
        times = laws.staged_times(queued, -speed, speed, servers, accuracy)
        mean = queued.moments()[1]
        variance = (mean + queued.moments(mean)[2]) * (service.mean / servers) ** 2
        variances = variance, variance + service.mean**2
    elif capacity:
        times = {}
    elif isinstance(service, engine.Deterministic):
        times = laws.constant_times(model, q, ahead, len(_events(model)[0]), accuracy)
    elif isinstance(service, engine.Discrete):
        times = _lattice_times(model)
    else:
        times = single.times(ahead, accuracy) if single else {}
    if single and not exponential and single.modes == 1:
        variances = single.variances(ahead / admitted)
    for own, name in enumerate(("wait", "sojourn")):
        mean = mean_wait + own * service.mean
        moments = {"mean": Moment(mean, numbers["mean_wait"].error + laws.OWN_ERROR * mean)}
        if variances:
            moments["var"] = accuracy.moment(variances[own], 2, service.mean / min(model.rho, 1))
        found[name] = replace(times.get(name, Law()), moments=moments)
    if np.isinf(service.moment(3)):  # then the variances are infinite, which no truncated chain can show
        found = {name: replace(law, moments={"mean": law.moments["mean"]}) for name, law in found.items()}
    return Truth(found, numbers)


class _SingleServer:
    """The chain at departures, p, and the time that each service spends at each level, from which q follows."""

    def __init__(self, model: Any) -> None:
        self._model, arrivals, capacity = model, model.arrivals, model.capacity
        size, rate = arrivals.phases, 1.02 * arrivals.delta
        events, left_out = _events(model)
        self.modes = modes = events.shape[1]
        self.left_out = DEEPEST + _MOST_EVENTS * left_out / (1 if capacity else 1 - model.rho)
        # The time that a service spends after j events, weighted by the powers 0, 1 and 2 of the time that remains.
        weights = [events.sum(axis=2, keepdims=True)]
        for factor in (1, 1, 2):
            weights.append(
                factor / rate * np.cumsum(np.vstack([weights[-1][1:], 0 * events[:1, :, :1]])[::-1], 0)[::-1]
            )
        self._square = 2 * weights[2].sum()
        self._stages = _stages(model)
        if self._stages:  # and the time that it spends in each stage
            start, S0, _ = self._stages
            weights.append(times_powers(start, np.linalg.inv(np.eye(len(S0)) - S0 / rate), len(events) + 1)[1:] / rate)
        blocks = arrivals_in_service(model, np.concatenate([events, *weights[1:]], axis=2))
        A = blocks[:, :, :modes].reshape(len(blocks), modes * size, -1)
        idle = without_subtraction(arrivals.D[0], arrivals.batch_matrices.sum(axis=(0, 2)))
        first = np.array(
            [np.kron(np.eye(modes), idle @ arrivals.D.get(k, 0 * idle)) for k in range(max(arrivals.D) + 1)]
        )
        first[0] = 0
        B = np.zeros((len(A) + len(first), *A.shape[1:]))
        for k in arrivals.batch_sizes:
            B[k - 1 : k - 1 + len(A)] += first[k] @ A
        if capacity:
            p = Levels.of(truncated([(0, B), *((n, A) for n in range(capacity - 1))], capacity - 1), capacity + 1)
        else:
            p = ramaswami(A, B)
        starts = Levels(np.vstack([0 * p.head[:1], p.head[1:]]), p.rest) + Levels.of(p.head[0] @ first, len(p.head))
        busy = starts.convolved(blocks[:, :, modes:].reshape(len(blocks), modes * size, -1))
        empty = p.head[0].reshape(modes, size) @ idle
        q = busy.columns(0, size) + Levels.of(empty.sum(axis=0)[None], len(p.head))
        scale = 1 / q.moments()[0] if capacity else (1 - model.rho) / empty.sum()
        self.q, self._busy, self._empty = (q.capped() if capacity else q) * scale, busy * scale, empty * scale
        self.p = p @ np.tile(np.eye(size), (modes, 1)) * (1 if capacity else scale / arrivals.arrival_rate)

    def variances(self, ahead: Array) -> tuple[float, float]:
        """Return the variances of the wait and the sojourn. A wait is the rest of one service, and M whole ones."""
        size, mean = self._model.arrivals.phases, self._model.scaled_service.mean
        parts = self.q, self._busy.columns(size, 2 * size), self._busy.columns(2 * size, 3 * size)
        if capacity := self._model.capacity:  # only those who find fewer others than that are admitted
            idle = Levels.of(self.q.head[:1], capacity + 1).convolved(ahead).head[:capacity]
            found = [Levels.of(x.head[1:], capacity + 1).convolved(ahead).head[: capacity - 1] for x in parts]
            whole, rest, square = (Levels.of(x, capacity).moments() for x in found)
            whole += Levels.of(idle, capacity).moments()
        else:
            whole, rest, square = (x.lowered(1).convolved(ahead).moments() for x in parts)
        service = 0 if self._model.law.is_constant else max(self._square - mean**2, 0)
        second = square[0] + 2 * mean * rest[1] + service * whole[1] + mean**2 * whole[2]
        variance = second - (rest[0] + mean * whole[1]) ** 2
        return variance, variance + service

    def times(self, ahead: Array, accuracy: Accuracy) -> dict[str, Law]:
        """Return the distributions of the wait and the sojourn, if the service is Markovian or has a density."""
        if not self._stages:
            has_density = isinstance(self._model.service, _DENSITIES)
            return laws.inverted_times(self._model, self._empty[0], ahead) if has_density else {}
        start, S0, S1 = self._stages
        state = self._busy.columns(3 * self._model.arrivals.phases, None)
        state += Levels.of((start.T @ self._empty).reshape(1, -1), LEVELS)
        found = state.convolved(np.array([np.kron(np.eye(len(S0)), rates) for rates in ahead]))
        return laws.staged_times(found, S0, S1, 1, accuracy)


def _lattice_times(model: Any) -> dict[str, Law]:
    """Return the wait and the sojourn under services of whole units, by serving each unit as a customer of its own."""
    law, D = model.service, model.arrivals.D
    if (law.values % 1).any():
        return {}
    unit, units = model.scaled_service.mean / law.mean, np.bincount(law.values.astype(int), law.probabilities)
    sums = np.eye(max(D) + 1, max(D) * len(units))  # row k becomes the distribution of the units of k customers
    for k in range(max(D)):
        sums[k + 1] = np.convolve(sums[k], units)[: sums.shape[1]]
    rates = np.array([sum(D[k].sum(axis=1) for k in D if k > j) for j in range(max(D))]) / model.arrivals.arrival_rate

    @cache
    def times(own: int) -> Law:
        blocks = np.tensordot(sums[list(D)].T, np.array(list(D.values())), 1)
        arrivals = engine.BMAP({n: block for n, block in enumerate(blocks) if block.any()})
        work = engine.Queue(arrivals, engine.Deterministic(), model.rho)
        single, ahead = _SingleServer(work), (sums[own : own + max(D)].T @ rates)[..., None]
        accuracy = Accuracy(3 * abs(single.q.moments()[0] - 1) + amplified(single.q), single.left_out)
        return laws.constant_times(work, single.q, ahead, len(_events(work)[0]), accuracy)["wait"]

    def at(own: int, method: str, x: Array) -> Estimate:
        try:
            return times(own).at(method, x)  # type: ignore[misc]
        except OutOfReachError:
            return Estimate(np.zeros((len(x), 1)), np.ones((len(x), 1)))

    span = 1e-2 * unit, (LEVELS - 3) * unit
    return {"wait": Law(partial(at, 0), span), "sojourn": Law(partial(at, 1), span)}


def _stages(model: Any) -> tuple[Array, Array, Array] | None:
    """Return a Markovian service as its first stage by mode, its moves within a service, and those that end one."""
    law = model.scaled_service
    if isinstance(law, engine.ServiceMAP):
        return np.eye(len(law.S0)), law.S0, law.S1
    short = isinstance(law, engine.Erlang) and law.phases * model.arrivals.phases <= _MOST_STAGES
    if model.capacity or not (short or isinstance(law, PHASE_TYPES)):
        return None
    alpha, S = reference.as_phase_type(law)
    return alpha[None], S, np.outer(np.maximum(-S.sum(axis=1), 0), alpha)


def _by_idle_servers(q: Levels, model: Any) -> Levels:
    """Normalise q so that a fraction 1 − ρ of servers is idle. Near load 1 this is more accurate than summing."""
    idle = (1 - np.arange(model.servers) / model.servers) @ q.head[: model.servers].sum(axis=1)
    return q if model.capacity else q * ((1 - model.rho) / idle)


def _first_events(law: Any, rate: float, count: int) -> Array:
    """Return the probabilities of 0, 1, … events of a Poisson process in one service, by mode and next mode."""
    if isinstance(law, engine.ServiceMAP):
        onward = np.linalg.inv(rate * np.eye(len(law.S0)) - law.S0)
        return times_powers(onward, rate * onward, count) @ law.S1
    if isinstance(law, engine.SemiMarkov):
        return np.array([reference.events_in_service(mode, rate, count) for mode in law.modes]).T[..., None] * law.P
    return reference.events_in_service(law, rate, count)[:, None, None]


def _events(model: Any) -> tuple[Array, float]:
    """Return the probabilities of the uniformised events in one service, and that of more events than are counted."""
    law, rate = model.scaled_service, 1.02 * model.arrivals.delta
    left_out = 0.0 if law.abscissa else float(reference.as_scipy(law).sf(_MOST_EVENTS / rate))
    if left_out > _MOST_LEFT_OUT:
        raise OutOfReachError
    events = _first_events(law, rate, 250)
    if events[-1].max() > NEGLIGIBLE or events.sum() < 0.999 * events.shape[1]:
        events = _first_events(law, rate, _MOST_EVENTS)
    if 1 - events.sum(axis=(0, 2)).min() > _MOST_LEFT_OUT:
        raise OutOfReachError
    left, last = np.cumsum(events.sum(axis=2).max(axis=1)[::-1])[::-1], events[-1].max()
    events[-1] += left_out  # services too long to count bring the most events
    return events[: max((left > NEGLIGIBLE).sum(), 3)], max(left_out, 100 * last)


def arrivals_in_service(model: Any, weights: Array) -> Array:
    """Sum, with each column of weights, the probabilities of k arrivals in 0, 1, … uniformised events.

    The axes of `weights` are the events, the mode and the column. Those of the result are k, the mode with the phase,
    the column and the last phase. With a capacity, the last k covers that many arrivals or more.
    """
    D, rate, size = model.arrivals.D, 1.02 * model.arrivals.delta, model.arrivals.phases
    events, modes, columns = weights.shape
    count, work = (model.capacity or events * max(D)) + 1, 0
    steps = {k: matrix / rate + (k == 0) * np.eye(size) for k, matrix in D.items()}
    left = np.cumsum(weights[:, :, :modes].sum(axis=(1, 2))[::-1])[::-1]
    power, sums = np.eye(size)[None], np.zeros((modes * columns, 0))
    for first in range(0, events, _AT_ONCE):
        chunk = weights[first : first + _AT_ONCE].reshape(-1, modes * columns)
        needed = np.flatnonzero(power.max(axis=(1, 2)) * left[first] > NEGLIGIBLE)
        used = needed.max(initial=0) + 1
        powers = np.zeros((len(chunk) + 1, min(used + len(chunk) * max(D), count + max(D)), size, size))
        powers[0, :used], work = power[:used], work + powers.size * modes**2
        if work > _MOST_NUMBERS:
            raise OutOfReachError
        for power, following in pairwise(powers):
            for k, step in steps.items():
                following[k : k + used] += (power[:used].reshape(-1, size) @ step).reshape(used, size, size)
            if used + max(D) > count:
                following[count - 1] += following[count:].sum(axis=0)
                following[count:] = 0
            used = min(used + max(D), count)
        power, added = powers[-1], chunk.T @ powers[:-1].reshape(len(chunk), -1)
        sums, added = (sums, added) if sums.size > added.size else (added, sums)
        sums[:, : added.shape[1]] += added
    blocks = sums.reshape(modes, columns, -1, size, size).transpose(2, 0, 3, 1, 4)
    kept = max(np.flatnonzero(blocks[:, :, :, :modes].max(axis=(1, 2, 3, 4)) > NEGLIGIBLE)[-1] + 1, 3)
    return blocks[:kept].reshape(-1, modes * size, columns, size)


def _exponential_servers(model: Any) -> Levels:
    D, servers, size = model.arrivals.D, model.servers, model.arrivals.phases
    speed = 1 / model.scaled_service.mean

    def blocks(n: int) -> Array:
        """Return the uniformised chain's blocks from level n to levels n − 1, n, n + 1, and so on."""
        found, busy = np.zeros((max(D) + 2, size, size)), min(n, servers) * speed
        found[np.array(list(D)) + 1], found[0] = list(D.values()), busy * np.eye(size)
        found[1] += (model.arrivals.delta * 1.02 + servers * speed - busy) * np.eye(size)
        return found / (model.arrivals.delta * 1.02 + servers * speed)

    if model.capacity:
        rows = [(max(n - 1, 0), blocks(n)[int(n == 0) :]) for n in range(model.capacity + 1)]
        return Levels.of(truncated(rows, model.capacity), len(rows))
    return by_grouping(blocks(servers), 1, lambda n: blocks(n)[int(n == 0) :], servers)
