"""The states of several servers with phase-type service: how many of them are in each stage.

With k busy servers and m stages there are C(m + k − 1, k) states. A state is named by its counts in all stages but
the first, and the states are ordered by the sum of those, so that the states of k servers begin those of k + 1.

References
----------
V. Ramaswami and D. M. Lucantoni, "Algorithms for the multi-server queue with phase type service", 1985.
"""

import math

import numpy as np

from ...core import Array
from ...service.phase_type import exit_rates


def state_count(stages: int, busy: int) -> int:
    """Return the number of ways in which so many busy servers can be spread over the stages."""
    return math.comb(stages + busy - 1, busy)


class Stages:
    """The transitions of up to `servers` servers, whose service has the initial vector `start` and the generator S."""

    def __init__(self, start: Array, S: Array, servers: int) -> None:
        self.start, self.S, self.servers, self.exits = start, S, servers, exit_rates(S)
        states = [(0,) * (len(S) - 1)]
        index, more = {states[0]: 0}, list[list[int]]()
        for state in states:  # the list grows as it is read
            if sum(state) == servers:
                break
            larger = [(*state[:i], state[i] + 1, *state[i + 1 :]) for i in range(len(state))]
            states += [new for new in larger if index.setdefault(new, len(index)) >= len(states)]
            more.append([index[new] for new in (state, *larger)])
        self._later = np.array(states, int).reshape(len(states), -1)
        self._more = np.array(more)  # entry (s, i) is state s with one more server in stage i

    def size(self, busy: int) -> int:
        """Return the number of states with so many busy servers."""
        return state_count(len(self.S), busy)

    def begins(self, busy: int) -> Array:
        """Return the probabilities with which a new service leads from `busy` servers to one more."""
        matrix = np.zeros((self.size(busy), self.size(busy + 1)))
        np.put_along_axis(matrix, self._more[: len(matrix)], self.start, axis=1)
        return matrix

    def ends(self, busy: int) -> Array:
        """Return the rates at which the end of a service leads from `busy` servers to one fewer."""
        matrix, (states, counts) = np.zeros((self.size(busy - 1), self.size(busy))), self._with_one_more(busy)
        np.put_along_axis(matrix, states, counts * self.exits, axis=1)
        return matrix.T

    def moves(self, busy: int) -> Array:
        """Return the rates at which a busy server changes its stage. The diagonal is zero."""
        matrix = np.zeros((self.size(busy), self.size(busy)))
        if busy:
            (states, counts), (i, j) = self._with_one_more(busy), np.nonzero(self.S > 0)
            matrix[states[:, i], states[:, j]] = counts[:, i] * self.S[i, j]
        return matrix

    def departures(self) -> tuple[Array, Array]:
        """Return the matrices (C0, C1) of the Markovian process of departures while customers are waiting."""
        C1, C0 = self.ends(self.servers) @ self.begins(self.servers - 1), self.moves(self.servers)
        return C0 - np.diag(C0.sum(axis=1) + C1.sum(axis=1)), C1

    def _with_one_more(self, busy: int) -> tuple[Array, Array]:
        """For each state of one server fewer and each stage: the state with one more there, and its count there."""
        later = self._later[: self.size(busy - 1)]
        return self._more[: len(later)], np.column_stack([busy - 1 - later.sum(axis=1), later]) + 1
