"""A queue with phase-type service through time, by uniformisation of its chain.

Only a window of levels is followed, which moves with the probability. What leaves it is measured, so the truncation
error is bounded, and the work grows as the horizon times the levels in the window.

References
----------
A. Jensen, "Markoff chains as an aid in the study of Markoff processes", 1953.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrivals.generating_function import GeneratingFunction
from ..core import Array, report
from ..core.arrays import EPS
from ..queues.model import Queue
from ..queues.phase_type.chain import ServerChain, patience_rate
from .course import NEGLIGIBLE, ROUNDING, Scenario, Snapshot, poisson_weights, trimmed
from .reach import stationary_top

METHOD = "Uniformisation of the chain that counts the servers by stage, on the levels that matter"
_MOST_STEPS, _KEPT = 400, 4e6  # the expected steps of one stage, and a limit on the numbers that it keeps
_TRUNCATION_MARGIN = 100  # empirical: the error of a truncated stationary start, over its last level's probability


class _Chain:
    """The sparse generator of the levels up to `top`. A state is a level, the servers' stages, and then the phase."""

    def __init__(self, model: Queue, blocks: ServerChain, rates: GeneratingFunction, top: int) -> None:
        stages, c, phases = blocks.stages, min(model.servers, top), sparse.eye_array(rates.phases)
        self.top, size, full = top, stages.size(c), sparse.eye_array(top - c)
        sizes = np.array([stages.size(n) for n in range(c)] + [size] * (top + 1 - c))
        self.first = np.append(0, np.cumsum(sizes)) * rates.phases  # the index of each level's first state
        levels, count = np.repeat(np.arange(top + 1), sizes), int(sizes.sum())
        theta, renewal = patience_rate(model), stages.ends(c) @ stages.begins(c - 1)
        waiting = sparse.diags_array(theta * np.arange(1.0, top - c + 1), shape=(top - c, top - c))

        def diagonal(low: list[Array], rest: sparse.sparray, rows: int, columns: int) -> sparse.csr_array:
            """Put blocks along a diagonal that begins so many rows and columns from the corner."""
            found = sparse.block_diag([*map(sparse.coo_array, low), rest], "coo")
            return sparse.csr_array((found.data, (found.row + rows, found.col + columns)), (count, count))

        up = diagonal([stages.begins(n) for n in range(c)], sparse.kron(full, np.eye(size), "coo"), 0, 1)
        if top == model.capacity:  # those who find it full change only the phase
            up += sparse.diags_array((levels == top) * 1.0)
        later = sparse.kron(full, sparse.coo_array(renewal)) + sparse.kron(waiting, sparse.eye_array(size))
        serving = diagonal([stages.ends(n) for n in range(1, c + 1)], later, 1, 0)
        serving += diagonal(
            [stages.moves(n) for n in range(c + 1)], sparse.kron(full, sparse.coo_array(stages.moves(c))), 0, 0
        )
        self.service = sparse.kron(serving, phases, "csr")
        self.arrivals = sparse.kron(sparse.eye_array(count), sparse.coo_array(np.maximum(rates.D0, 0)), "csr")
        power, reached, lost = sparse.eye_array(count, format="csr"), 0, np.zeros((count, rates.phases))
        for batch, matrix in zip(rates.sizes.tolist(), rates.matrices, strict=True):
            power, reached = power @ sparse.linalg.matrix_power(up, batch - reached), batch
            self.arrivals += sparse.kron(power, sparse.coo_array(matrix), "csr")
            lost += np.outer(np.maximum(levels + batch - (model.capacity or math.inf), 0), matrix.sum(axis=1))
        self.arriving, self.leaving = np.tile(-rates.D0.diagonal(), count), self.service.sum(axis=1)
        self.lost, self.abandoning = (
            lost.ravel(),
            np.repeat(theta * np.maximum(levels - model.servers, 0), rates.phases),
        )


class _State(NamedTuple):
    """The probabilities of the states of the levels from `lowest` up to `end`, with the totals of a `Snapshot`."""

    lowest: int
    end: int
    x: Array
    dropped: float
    accuracy: float
    left: Array  # the customers lost, and those who abandoned


class _Follower:
    """Advances the distribution a stage at a time."""

    def __init__(self, model: Queue) -> None:
        self._model, self._rates = model, GeneratingFunction.of(model.arrivals, model.arrivals.recurrent)
        self._blocks = ServerChain(model, self._rates, 1)
        self._chain: _Chain | None = None
        self._margin = 32 + 8 * self._rates.largest_batch  # the levels by which the window is widened for a stage

    def start(self, backlog: int | None) -> _State:
        """Return the state at time 0."""
        model = self._model
        if backlog is not None:
            level, stages = min(backlog, model.capacity or backlog), np.ones(1)
            for busy in range(min(level, model.servers)):
                stages = stages @ self._blocks.stages.begins(busy)
            x = np.kron(stages, model.arrivals.pi[model.arrivals.recurrent])
            return _State(level, level + 1, x, 0.0, EPS, np.array([backlog - level, 0.0]))
        top = stationary_top(model)
        while True:
            vectors, scales = ServerChain(model, self._rates, top).solve(top, lambda row: row.sum(axis=0))
            weights = np.exp(scales - scales.max())
            x = np.concatenate([vector.T.ravel() * weight for vector, weight in zip(vectors, weights, strict=True)])
            cut = 0.0 if top == model.capacity else float(vectors[-1].sum() * weights[-1] / x.sum())
            if cut < NEGLIGIBLE:
                return _State(0, top + 1, x / x.sum(), _TRUNCATION_MARGIN * cut, ROUNDING * top, np.zeros(2))
            top = min(2 * top, model.capacity or 2 * top)

    def chain(self, end: int) -> _Chain:
        """Return a chain that holds every level to which a batch can lead from those below `end`."""
        capacity = self._model.capacity or math.inf
        if self._chain is None or self._chain.top < min(end + self._rates.largest_batch, capacity):
            top = int(min(max(2 * (end + self._rates.largest_batch), self._model.servers + 1), capacity))
            self._chain = _Chain(self._model, self._blocks, self._rates, top)
        return self._chain

    def snapshot(self, state: _State) -> Snapshot:
        """Return the distribution of the number."""
        first = self.chain(state.end).first[state.lowest : state.end]
        return Snapshot(
            state.lowest, np.add.reduceat(state.x, first - first[0]), state.dropped, state.accuracy, *state.left
        )

    def advance(self, state: _State, factor: float, times: Array) -> tuple[list[_State], float]:
        """Follow one stage. Return the states at the times that it reaches and at its end, and its length."""
        first, last, dropped = trimmed(self.snapshot(state).masses)
        while True:
            low = max(state.lowest + first - self._margin, 0)
            end = int(min(state.lowest + last + self._margin, (self._model.capacity or math.inf) + 1))
            chain = self.chain(end)
            window, x = slice(chain.first[low], chain.first[end]), np.zeros(chain.first[end] - chain.first[low])
            kept = chain.first[[state.lowest + first, state.lowest + last]]
            x[slice(*(kept - window.start))] = state.x[slice(*(kept - chain.first[state.lowest]))]
            moves, out = (
                factor * chain.arrivals[window] + chain.service[window],
                factor * chain.arriving[window] + chain.leaving[window],
            )
            rate = float(out.max()) or 1 / times[-1]
            length = min(max(min(_MOST_STEPS, _KEPT / len(x)), 20) / rate, times[-1])
            reached = np.append(times[times <= length], length)
            weights, rest = poisson_weights(rate * reached)
            step = (moves[:, window] / rate + sparse.diags_array(1 - out / rate)).T.tocsr()
            iterates = np.empty((weights.shape[1], len(x)))
            for row in iterates:
                row[:], x = x, step @ x
            leaks = moves[:, : window.start].sum(axis=1) + moves[:, window.stop :].sum(axis=1)
            flows = iterates @ np.column_stack([leaks, factor * chain.lost[window], chain.abandoning[window]])
            totals = np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1] / rate @ flows[:-1]  # their integrals over time
            if totals[-1, 0] < NEGLIGIBLE:
                break
            self._margin *= 2
        dropped, accuracy = state.dropped + dropped + rest, state.accuracy + ROUNDING * len(iterates)
        found = zip(weights @ iterates, totals, strict=True)
        return [_State(low, end, x, dropped + total[0], accuracy, state.left + total[1:]) for x, total in found], length


def follow(scenario: Scenario, times: Array) -> list[Snapshot]:
    """Return the distribution at each of these increasing times."""
    follower = _Follower(scenario.model)
    state = follower.start(scenario.backlog)
    found = [follower.snapshot(state)] * int(times[0] == 0)
    for clock, end, factor in scenario.traffic.stretches(times[-1]):
        while clock < end:
            report("Following the queue through time", clock / times[-1])
            wanted = times[len(found) : np.searchsorted(times, end, "right")]
            (*states, state), length = follower.advance(state, factor, np.append(wanted, end) - clock)
            found += map(follower.snapshot, states[: len(wanted)])
            clock = end if length == end - clock else clock + length
    return found
