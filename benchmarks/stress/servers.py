"""References for phase-type servers and exponential patience, from the whole generator, state by state.

A state lists the stages of the busy servers in order. The generator is solved by scalar GTH elimination, and a tagged
customer is followed forwards in time. `solve` chooses among all the references.
"""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import splu

import engine
from engine.core import Estimate
from engine.core.arrays import Array
from tests import reference

from . import integrals, laws, references
from .chains import OutOfReachError
from .laws import OWN_ERROR, Accuracy, Law
from .levels import Levels
from .references import Truth

_TOPS, _MOST_STATES = (60, 180, 500), 6000  # the levels at which a chain is cut off, in turn, and the limit on its size
_AMPLE, _ENOUGH = 1e-30, 1e-19  # a last level below the first needs no larger chain, and above the second is useless
_CUT_MARGIN = 1e4  # the error that cutting a chain off may cause, over the probability of its last levels
_STEPS, _MEAN_STEPS = 1500, 1000  # a wait is followed for this many uniformised steps, and to times that need fewer
_LARGE, _DEEPEST = 1e100, 1e-250  # weights above the first are rescaled; probabilities below the second are not judged
_MOST_PHASES = 12  # with more, the quadrature for the waits of a finite buffer takes seconds
_MOST_STAGES = 6  # with one server, a longer Erlang law is treated as a gamma law


def solve(model: Any) -> Truth:
    """Compute the reference for a model of any kind."""
    if not isinstance(model, engine.Queue) or not model.service.independent_law:
        return references.solve(model)
    law = model.law
    staged = isinstance(law, references.PHASE_TYPES) or (isinstance(law, engine.Erlang) and law.phases <= _MOST_STAGES)
    if isinstance(model.patience, engine.Deterministic):
        return integrals.timeout(model)
    if model.patience or (staged and not law.is_exponential and (model.servers > 1 or model.capacity)):
        return whole_chain(model)
    if not model.capacity or law.is_exponential or model.arrivals.phases > _MOST_PHASES:
        return references.solve(model)
    if model.servers > 1:
        return integrals.loss_system(model)
    return integrals.with_finite_waits(model, references.solve(model))


class Servers:
    """The transitions of the servers, between sorted tuples of stages."""

    def __init__(self, model: Any) -> None:
        self.alpha, self.S = reference.as_phase_type(model.scaled_service)
        self.exits = np.maximum(-self.S.sum(axis=1), 0)
        stages = range(len(self.S))
        states = [list(combinations_with_replacement(stages, busy)) for busy in range(model.servers + 1)]
        self.sizes = [len(level) for level in states]
        self.moves = [np.zeros((size, size)) for size in self.sizes]
        self.ends = [np.zeros((size, self.sizes[busy - 1])) for busy, size in enumerate(self.sizes)]
        self._starts = [np.zeros(end.shape[::-1]) for end in self.ends]
        for busy, level in enumerate(states):
            for row, state in enumerate(level):
                for server, stage in enumerate(state):
                    others = state[:server] + state[server + 1 :]
                    fewer = states[busy - 1].index(others)
                    self.ends[busy][row, fewer] += self.exits[stage]
                    self._starts[busy][fewer, row] = self.alpha[stage]
                    for new in set(stages) - {stage}:
                        self.moves[busy][row, level.index(tuple(sorted((*others, new))))] += self.S[stage, new]
        self.renewals = self.ends[-1] @ self._starts[-1]

    def started(self, busy: int, then: int) -> Array:
        """Return the probabilities of the states with `then` busy servers, from those with `busy`."""
        matrix = np.eye(self.sizes[busy])
        for start in self._starts[busy + 1 : then + 1]:
            matrix = matrix @ start
        return matrix


def whole_chain(model: Any) -> Truth:
    """Solve BMAP/PH/c/K+M. Without a capacity, the chain is cut off where its probabilities are negligible."""
    servers, c, D = Servers(model), model.servers, model.arrivals.D
    theta, left_out = 1 / model.patience.mean if model.patience else 0.0, math.inf
    for top in (model.capacity,) if model.capacity else _TOPS:
        if top * servers.sizes[-1] * model.arrivals.phases > _MOST_STATES or left_out < _AMPLE:
            break
        x = stationary(model, servers, theta, top)
        left_out = 0.0 if model.capacity else sum(level.sum() for level in x[-max(D) :])
    if not left_out < _ENOUGH:
        raise OutOfReachError
    top, accuracy, rate = len(x) - 1, Accuracy(0, _CUT_MARGIN * left_out + _DEEPEST), model.arrivals.arrival_rate
    q, seen, found = np.array([level.sum(axis=1) for level in x]), np.zeros(top + max(D)), defaultdict[int, Any](float)
    for n, level in enumerate(x):
        filled = level @ servers.started(min(n, c), c)
        for k in model.arrivals.batch_sizes:
            flow = D[k].sum(axis=1) / rate
            seen[n : n + k] += flow @ q[n]
            for others in range(max(n, c), min(n + k, top)):
                found[others - c] += flow @ filled
    admitted, loss = seen[:top].sum(), seen[top:].sum() if model.capacity else 0.0
    start = [*(found[j] + np.zeros(servers.sizes[-1]) for j in range(top - c)), seen[:c].sum() * servers.alpha]
    times, abandoned = _tagged(servers, theta, np.concatenate(start) / admitted, accuracy, model.scaled_service.mean)
    numbers = {"wait_probability": accuracy.moment(seen[c:top].sum() / admitted, 0)}
    numbers |= {"mean_wait": times["wait"].moments["mean"]}
    numbers |= {"loss": accuracy.moment(loss, 0)} if model.capacity else {}
    numbers |= {"abandonment": accuracy.moment(abandoned * admitted, 0)} if theta else {}
    times["time_to_service"] = laws.of_all_arrivals(times["time_to_service"], loss, admitted)
    # Those who leave level n are counted directly, so the solvers' argument of crossings is checked too.
    leaving = [
        x[n].sum(axis=0) @ (servers.ends[min(n, c)].sum(axis=1) + max(n - c, 0) * theta) for n in range(1, top + 1)
    ]
    p = Levels.of(np.array(leaving)[:, None] / sum(leaving), top + 1)
    counts = {"at_any_time": laws.counts(Levels.of(q, top + 1), accuracy)}
    return Truth(counts | {"at_departures": laws.counts(p, accuracy, by_phase=False)} | times, numbers)


def stationary(model: Any, servers: Servers, theta: float, top: int) -> list[Array]:
    """Return the probabilities of each level, with a row for each arrival phase and a column for each tuple."""
    c, D, phases = model.servers, model.arrivals.D, np.eye(model.arrivals.phases)
    first = np.cumsum([0] + [len(phases) * servers.sizes[min(n, c)] for n in range(top + 1)])
    down = 2 * len(phases) * servers.sizes[-1]
    up, states = (max(D) + 1) * down // 2, first[-1]
    # Only a band of the generator is stored. The view addresses it as the whole matrix.
    band = np.zeros((states + 1) * (down + up + 1))
    Q = np.lib.stride_tricks.as_strided(band[down:], (states, states), ((down + up) * band.itemsize, band.itemsize))
    arriving = cache(lambda k, busy, then: np.kron(D[k], servers.started(busy, then)))
    moves, ends = ([np.kron(phases, block) for block in blocks] for blocks in (servers.moves, servers.ends))
    renewals = np.kron(phases, servers.renewals)
    for n in range(top + 1):
        blocks = [(min(n + k, top), arriving(k, min(n, c), min(n + k, c))) for k in D] + [(n, moves[min(n, c)])]
        if n:
            blocks.append((n - 1, ends[n] if n <= c else renewals + (n - c) * theta * np.eye(len(renewals))))
        for target, block in blocks:
            Q[first[n] : first[n + 1], first[target] : first[target + 1]] += block
    for k in range(states - 1, 0, -1):
        rows, columns = slice(max(k - up, 0), k), slice(max(k - down, 0), k)
        into, out = Q[rows, k], Q[k, columns]
        into /= out.sum()
        Q[rows, columns] += into[:, None] * out
    x = np.ones(states)
    for k in range(1, states):
        x[k] = x[max(k - up, 0) : k] @ Q[max(k - up, 0) : k, k]
        if x[k] > _LARGE:
            x[: k + 1] /= _LARGE
    return [level.reshape(len(phases), -1) for level in np.split(x / x.sum(), first[1:-1])]


def _tagged(
    servers: Servers, theta: float, start: Array, accuracy: Accuracy, unit: float
) -> tuple[dict[str, Law], float]:
    """Return the times of an admitted customer, and its chance of abandoning.

    Its states are its places with the servers' states, and then the stages of its own service.
    """
    size, waiting = servers.sizes[-1], len(start) - len(servers.S)
    Q = sparse.lil_array((len(start), len(start)))
    Q[waiting:, waiting:] = servers.S
    if places := waiting // size:
        own = servers.moves[-1] - np.diag(servers.moves[-1].sum(axis=1) + servers.renewals.sum(axis=1))
        ahead = theta * np.arange(places)
        line = sparse.kron(sparse.eye(places), own) + sparse.kron(sparse.eye(places, k=-1), servers.renewals)
        line += sparse.kron(sparse.diags([-theta - ahead, ahead[1:]], [0, -1], (places, places)), np.eye(size))
        entering = np.zeros((waiting, len(servers.S)))
        entering[:size] = np.outer(servers.renewals.sum(axis=1), servers.alpha)
        Q = sparse.block_array([[line, sparse.coo_array(entering)], [None, sparse.coo_array(servers.S)]])
    Q, rate = sparse.csc_array(Q.T), -1.02 * Q.diagonal().min()
    factors = splu(-Q, permc_spec="NATURAL", diag_pivot_thresh=0)
    spent = factors.solve(start)
    again = factors.solve(spent)

    @cache
    def history() -> Array:
        """Return the mass that waits, is in service, has abandoned and is done, after each step."""
        step, state, masses = sparse.csr_array(sparse.eye(len(start)) + Q / rate), start, np.zeros((_STEPS + 1, 4))
        for k in range(_STEPS):
            masses[k, :2] = state[:waiting].sum(), state[waiting:].sum()
            masses[k + 1, 2:] = masses[k, 2:] + np.array([masses[k, 0] * theta, state[waiting:] @ servers.exits]) / rate
            state = step @ state
        return masses[:-1]

    def law(tail: list[int], states: slice | None) -> Law:
        def at(method: str, x: Array) -> Estimate:
            masses = stats.poisson.pmf(np.arange(_STEPS), rate * x[:, None]) @ history()
            value = masses[:, [(part in tail) == (method == "sf") for part in range(4)]].sum(axis=1, keepdims=True)
            return Estimate(
                value, OWN_ERROR * value + accuracy.left_out + stats.poisson.sf(_STEPS - 1, rate * x[:, None])
            )

        found = Law(at, (1e-3 / rate, _MEAN_STEPS / rate))
        if states is None:
            return found
        mean = spent[states].sum()
        return replace(found, moments=accuracy.mean_and_variance(mean, 2 * again[states].sum() - mean**2, unit))

    times = {
        "wait": law([0], slice(waiting)),
        "sojourn": law([0, 1], slice(None)),
        "time_to_service": law([0, 2], None),
    }
    return times, theta * spent[:waiting].sum()
