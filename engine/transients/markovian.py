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
from .course import NEGLIGIBLE_PROBABILITY, ROUNDING, Scenario, Snapshot, poisson_weights, trimmed
from .reach import stationary_top

METHOD = "Uniformisation of the chain that counts the servers by stage, on the levels that matter"
_MOST_STEPS = 400  # the expected steps of the uniformised chain in one stage
_MOST_KEPT = 4e6  # a stage has fewer steps if its iterates would hold more numbers than this
_FEWEST_STEPS = 20  # but never fewer than so many, since each stage must be set up anew
_MARGIN_LEVELS = 32  # empirical: a window is first widened by at least so many levels
_MARGIN_BATCHES = 8  # empirical: so many of the largest batches are added to that margin
_TRUNCATION_MARGIN = 100  # empirical: the error of a truncated stationary start, over its last level's probability


class _Chain:
    """The sparse generator of the levels up to `top`. A state is a level, the servers' stages, and then the phase.

    Attributes
    ----------
    first : ndarray
        The index of each level's first state.
    arrivals, service : sparse array
        The rates of the moves that the traffic speeds up, and of the others, which include abandonment.
    arriving, leaving : ndarray
        The total rate of each of those two kinds of move, by state.
    lost, abandoning : ndarray
        The rates at which customers find the buffer full, and leave unserved, by state.
    """

    def __init__(self, model: Queue, blocks: ServerChain, rates: GeneratingFunction, top: int) -> None:
        self.top = top
        stages = blocks.stages
        c = min(model.servers, top)
        size = stages.size(c)
        sizes = np.array([stages.size(n) for n in range(c)] + [size] * (top + 1 - c))
        self.first = np.append(0, np.cumsum(sizes)) * rates.phases
        levels = np.repeat(np.arange(top + 1), sizes)
        count = len(levels)
        busy_levels = sparse.eye_array(top - c)
        theta = patience_rate(model)

        def diagonal(low: list[Array], rest: sparse.sparray, rows: int, columns: int) -> sparse.csr_array:
            """Put blocks along a diagonal that begins so many rows and columns from the corner."""
            matrix = sparse.block_diag([*map(sparse.coo_array, low), rest], "coo")
            return sparse.csr_array((matrix.data, (matrix.row + rows, matrix.col + columns)), (count, count))

        renewal = sparse.coo_array(stages.ends(c) @ stages.begins(c - 1))
        impatience = sparse.diags_array(theta * np.arange(1.0, top - c + 1), shape=(top - c, top - c))
        busy_falls = sparse.kron(busy_levels, renewal) + sparse.kron(impatience, sparse.eye_array(size))
        serving = diagonal([stages.ends(n) for n in range(1, c + 1)], busy_falls, 1, 0)
        busy_moves = sparse.kron(busy_levels, sparse.coo_array(stages.moves(c)))
        serving += diagonal([stages.moves(n) for n in range(c + 1)], busy_moves, 0, 0)
        self.service = sparse.kron(serving, sparse.eye_array(rates.phases), "csr")
        self.leaving = self.service.sum(axis=1)
        self.abandoning = np.repeat(theta * np.maximum(levels - model.servers, 0), rates.phases)

        joining = sparse.kron(busy_levels, np.eye(size), "coo")
        up = diagonal([stages.begins(n) for n in range(c)], joining, 0, 1)
        if top == model.capacity:  # those who find it full change only the phase
            up += sparse.diags_array((levels == top) * 1.0)
        self.arrivals = sparse.kron(sparse.eye_array(count), sparse.coo_array(np.maximum(rates.D0, 0)), "csr")
        power = sparse.eye_array(count, format="csr")
        reached = 0
        lost = np.zeros((count, rates.phases))
        for batch, matrix in zip(rates.sizes.tolist(), rates.matrices, strict=True):
            power = power @ sparse.linalg.matrix_power(up, batch - reached)
            reached = batch
            self.arrivals += sparse.kron(power, sparse.coo_array(matrix), "csr")
            turned_away = np.maximum(levels + batch - (model.capacity or math.inf), 0)
            lost += np.outer(turned_away, matrix.sum(axis=1))
        self.arriving = np.tile(-rates.D0.diagonal(), count)
        self.lost = lost.ravel()

    def states(self, lowest: int, end: int, origin: int = 0) -> slice:
        """Return the states of the levels from `lowest` up to `end`, in a vector that begins at the level `origin`."""
        offset = self.first[origin]
        return slice(self.first[lowest] - offset, self.first[end] - offset)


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
        self._model = model
        self._capacity = model.capacity or math.inf
        self._rates = GeneratingFunction.of(model.arrivals, model.arrivals.recurrent)
        self._blocks = ServerChain(model, self._rates, 1)
        self._chain: _Chain | None = None
        self._margin = _MARGIN_LEVELS + _MARGIN_BATCHES * self._rates.largest_batch

    def start(self, backlog: int | None) -> _State:
        """Return the state at time 0."""
        return self._stationary_start() if backlog is None else self._backlog_start(backlog)

    def _backlog_start(self, backlog: int) -> _State:
        model = self._model
        level = min(backlog, model.capacity or backlog)
        stages = np.ones(1)
        for busy in range(min(level, model.servers)):
            stages = stages @ self._blocks.stages.begins(busy)
        x = np.kron(stages, model.arrivals.pi[model.arrivals.recurrent])
        return _State(level, level + 1, x, 0.0, EPS, np.array([backlog - level, 0.0]))

    def _stationary_start(self) -> _State:
        model = self._model
        top = stationary_top(model)
        while True:
            vectors, scales = ServerChain(model, self._rates, top).solve(top, lambda row: row.sum(axis=0))
            weights = np.exp(scales - scales.max())
            x = np.concatenate([vector.T.ravel() * weight for vector, weight in zip(vectors, weights, strict=True)])
            cut = 0.0 if top == model.capacity else float(vectors[-1].sum() * weights[-1] / x.sum())
            if cut < NEGLIGIBLE_PROBABILITY:
                return _State(0, top + 1, x / x.sum(), _TRUNCATION_MARGIN * cut, ROUNDING * top, np.zeros(2))
            top = min(2 * top, model.capacity or 2 * top)

    def chain(self, end: int) -> _Chain:
        """Return a chain that holds every level to which a batch can lead from those below `end`."""
        reach = end + self._rates.largest_batch
        if self._chain is None or self._chain.top < min(reach, self._capacity):
            ample = max(2 * reach, self._model.servers + 1)
            top = int(min(ample, self._capacity))
            self._chain = _Chain(self._model, self._blocks, self._rates, top)
        return self._chain

    def snapshot(self, state: _State) -> Snapshot:
        """Return the distribution of the number."""
        first = self.chain(state.end).first[state.lowest : state.end]
        masses = np.add.reduceat(state.x, first - first[0])
        lost, abandoned = state.left
        return Snapshot(state.lowest, masses, state.dropped, state.accuracy, lost, abandoned)

    def advance(self, state: _State, factor: float, times: Array) -> tuple[list[_State], float]:
        """Follow one stage. Return the states at the times that it reaches and at its end, and its length."""
        first, last, cut = trimmed(self.snapshot(state).masses)
        kept_low = state.lowest + first
        kept_end = state.lowest + last
        while True:
            low = max(kept_low - self._margin, 0)
            end = int(min(kept_end + self._margin, self._capacity + 1))
            chain = self.chain(end)
            window = chain.states(low, end)
            x = np.zeros(window.stop - window.start)
            x[chain.states(kept_low, kept_end, low)] = state.x[chain.states(kept_low, kept_end, state.lowest)]

            moves = factor * chain.arrivals[window] + chain.service[window]
            out = factor * chain.arriving[window] + chain.leaving[window]
            rate = float(out.max()) or 1 / times[-1]
            expected_steps = max(min(_MOST_STEPS, _MOST_KEPT / len(x)), _FEWEST_STEPS)
            length = min(expected_steps / rate, times[-1])
            reached = np.append(times[times <= length], length)
            weights, rest = poisson_weights(rate * reached)
            step = (moves[:, window] / rate + sparse.diags_array(1 - out / rate)).T.tocsr()
            iterates = np.empty((weights.shape[1], len(x)))
            for row in iterates:
                row[:] = x
                x = step @ x

            leaks = moves[:, : window.start].sum(axis=1) + moves[:, window.stop :].sum(axis=1)
            flows = iterates @ np.column_stack([leaks, factor * chain.lost[window], chain.abandoning[window]])
            # The mean time for which an iterate holds is the probability of any further step, over the rate.
            holding_times = np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1] / rate
            totals = holding_times @ flows[:-1]
            leaked = totals[:, 0]
            if leaked[-1] < NEGLIGIBLE_PROBABILITY:
                break
            self._margin *= 2
        dropped = state.dropped + cut + rest + leaked
        accuracy = state.accuracy + ROUNDING * len(iterates)
        left = state.left + totals[:, 1:]
        states = [_State(low, end, x, dropped[i], accuracy, left[i]) for i, x in enumerate(weights @ iterates)]
        return states, length


def follow(scenario: Scenario, times: Array) -> list[Snapshot]:
    """Return the distribution at each of these increasing times."""
    follower = _Follower(scenario.model)
    state = follower.start(scenario.backlog)
    at_start = follower.snapshot(state)
    snapshots = [at_start] if times[0] == 0 else []
    for clock, end, factor in scenario.traffic.stretches(times[-1]):
        while clock < end:
            report("Following the queue through time", clock / times[-1])
            wanted = times[len(snapshots) : np.searchsorted(times, end, "right")]
            states, length = follower.advance(state, factor, np.append(wanted, end) - clock)
            state = states.pop()
            snapshots += map(follower.snapshot, states[: len(wanted)])
            clock = end if length == end - clock else clock + length
    return snapshots
