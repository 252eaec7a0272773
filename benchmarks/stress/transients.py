"""The references for a queue through time, from exponentials of whole generators that are cut off at a high level."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import engine
from engine.core import Estimate
from engine.core.arrays import Array
from engine.numerics.markov import stationary

from . import servers
from .chains import OutOfReachError
from .draws import Rng, Surge
from .questions import Question

_TOP, _MOST_EVENTS = 250, 20_000  # the level at which a chain is cut off, and the limit on its rate times the horizon
_CUT_MARGIN, _ROUNDING = 1e3, 1e-13  # the error over the probability of the last levels, and that of an exponential


class Truth:
    """The distribution of the number at each time, as a row of `masses`, and its absolute `error`."""

    def __init__(self, surge: Surge) -> None:
        self._surge, self._top = surge, surge.model.capacity or _TOP
        self.masses = np.array(self._constant() if surge.model.law.is_constant else self._markovian())
        cut = 0 if surge.model.capacity else self.masses[:, -_TOP // 10 :].sum(axis=1).max()
        self.error = _CUT_MARGIN * cut + _ROUNDING

    def _run(self, x: Array, begin: float, end: float, arriving: Any, serving: Any) -> Array:
        """Carry a distribution from one time to another, a stretch of constant traffic at a time."""
        traffic = self._surge.traffic
        for a, b in pairwise([begin, *(t for t, _ in traffic if begin < t < end), end]):
            Q = (b - a) * ([1, *(factor for t, factor in traffic if t <= a)][-1] * arriving + serving)
            if abs(Q.diagonal()).max() > _MOST_EVENTS:
                raise OutOfReachError
            x = expm_multiply(Q.T, x)
        return x

    def _markovian(self) -> list[Array]:
        model, start, top = self._surge.model, self._surge.start, self._top
        stages, c, phases = servers.Servers(model), model.servers, np.eye(model.arrivals.phases)
        theta, sizes = (
            1 / model.patience.mean if model.patience else 0.0,
            [stages.sizes[min(n, c)] for n in range(top + 1)],
        )
        first = np.append(0, np.cumsum(sizes)) * len(phases)
        arriving, serving = np.zeros((2, first[-1], first[-1]))
        at = [slice(*ends) for ends in pairwise(first)]
        for n in range(top + 1):
            for size, D in model.arrivals.D.items():
                arriving[at[n], at[min(n + size, top)]] += np.kron(D, stages.started(min(n, c), min(n + size, c)))
            serving[at[n], at[n]] += np.kron(phases, stages.moves[min(n, c)])
            if n:
                down = stages.ends[n] if n <= c else stages.renewals + (n - c) * theta * np.eye(sizes[n])
                serving[at[n], at[n - 1]] += np.kron(phases, down)
        serving -= np.diag(serving.sum(axis=1))
        x, found = np.zeros(first[-1]), []
        if isinstance(start, int):
            x[at[min(start, top)]] = np.kron(model.arrivals.pi, stages.started(0, min(start, c))[0])
        else:
            x = np.concatenate([level.ravel() for level in servers.stationary(model, stages, theta, top)])
        parts, before = (sparse.csr_array(arriving), sparse.csr_array(serving)), x
        for begin, end in pairwise([0.0, *self._surge.times]):
            found.append(x := self._run(x, begin, end, *parts))
        return [np.add.reduceat(one, first[:-1]) for one in (*found, before)]

    def _constant(self) -> list[Array]:
        model, start, top = self._surge.model, self._surge.start, self._top
        levels, size, service = np.arange(top + 1), model.arrivals.phases, model.law.mean

        def shift(by: int) -> Any:
            return sparse.csr_array((np.ones(top + 1), (levels, np.clip(levels + by, 0, top))), (top + 1, top + 1))

        arriving = sum(sparse.kron(shift(k), D, "csr") for k, D in model.arrivals.D.items())
        leaving, found = sparse.kron(shift(-model.servers), np.eye(size), "csr"), []
        if isinstance(start, int):
            first = np.kron(levels == start, model.arrivals.pi)
        else:
            step = leaving @ self._run(np.eye(len(levels) * size), -service, 0, arriving, 0 * arriving).T
            first = stationary(np.maximum(step, 0))
        for time in self._surge.times:
            epochs = time - service * np.arange(time // service + 1)[::-1]
            if isinstance(start, int):
                x = self._run(first, 0, epochs[0], arriving, 0 * arriving)
            else:
                x, epochs = first, np.append(epochs[0] - service, epochs)
            for begin, end in pairwise(epochs):
                x = self._run(x @ leaving, begin, end, arriving, 0 * arriving)
            found.append(x)
        return [one.reshape(-1, size).sum(axis=1) for one in (*found, first)]


def solve(surge: Surge) -> Any:
    """Put the question to the engine."""
    return engine.transient(surge.model, surge.times, start=surge.start, traffic=surge.traffic, exact=True)


def questions(surge: Surge, course: Any, truth: Truth, rng: Rng) -> Iterator[Question]:
    """Yield the questions about the mean and about one tail. Their points are the indices of the times."""
    masses, points = truth.masses[:-1], np.arange(len(surge.times))
    means = masses @ np.arange(masses.shape[1])
    known = Estimate(means, np.full(len(means), truth.error * masses.shape[1]))
    yield Question("through time", "mean_number", points, known, lambda i: (course.mean_number[i], False))
    level = int(rng.uniform(0, 2) * means.max())
    known = Estimate(masses[:, level + 1 :].sum(axis=1), np.full(len(means), truth.error))
    yield Question(
        "through time", f"number_tail({level})", points, known, lambda i: (course.number_tail(level)[i], False)
    )
