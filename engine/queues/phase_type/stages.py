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


def _list_states(stages: int, servers: int) -> tuple[list[tuple[int, ...]], list[list[int]]]:
    """Return the states in order, and the indices of those that follow from each by one more server in each stage."""
    states = [(0,) * (stages - 1)]
    index = {states[0]: 0}
    successors = []
    for state in states:  # the list grows as it is read
        if sum(state) == servers:
            break
        row = [index[state]]  # a server in the first stage leaves the name unchanged
        for stage, count in enumerate(state):
            successor = (*state[:stage], count + 1, *state[stage + 1 :])
            if successor not in index:
                index[successor] = len(states)
                states.append(successor)
            row.append(index[successor])
        successors.append(row)
    return states, successors


class Stages:
    """The transitions of up to `servers` servers, whose service has the initial vector `start` and the generator S."""

    def __init__(self, start: Array, S: Array, servers: int) -> None:
        self.start = start
        self.S = S
        self.servers = servers
        self.exits = exit_rates(S)
        states, successors = _list_states(len(S), servers)
        self._later_counts = np.array(states, int).reshape(len(states), -1)
        self._successors = np.array(successors)  # entry (s, i) is state s with one more server in stage i

    def size(self, busy: int) -> int:
        """Return the number of states with so many busy servers."""
        return state_count(len(self.S), busy)

    def begins(self, busy: int) -> Array:
        """Return the probabilities with which a new service leads from `busy` servers to one more."""
        matrix = np.zeros((self.size(busy), self.size(busy + 1)))
        np.put_along_axis(matrix, self._successors[: len(matrix)], self.start, axis=1)
        return matrix

    def ends(self, busy: int) -> Array:
        """Return the rates at which the end of a service leads from `busy` servers to one fewer."""
        matrix = np.zeros((self.size(busy - 1), self.size(busy)))
        states, counts = self._with_one_more(busy)
        np.put_along_axis(matrix, states, counts * self.exits, axis=1)
        return matrix.T

    def moves(self, busy: int) -> Array:
        """Return the rates at which a busy server changes its stage. The diagonal is zero."""
        matrix = np.zeros((self.size(busy), self.size(busy)))
        if busy:
            states, counts = self._with_one_more(busy)
            source, target = np.nonzero(self.S > 0)
            matrix[states[:, source], states[:, target]] = counts[:, source] * self.S[source, target]
        return matrix

    def departures(self) -> tuple[Array, Array]:
        """Return the matrices (C0, C1) of the Markovian process of departures while customers are waiting."""
        C1 = self.ends(self.servers) @ self.begins(self.servers - 1)
        moves = self.moves(self.servers)
        C0 = moves - np.diag(moves.sum(axis=1) + C1.sum(axis=1))
        return C0, C1

    def _with_one_more(self, busy: int) -> tuple[Array, Array]:
        """Add a server to each stage of each state of `busy` − 1 servers. Return the new states and stages' counts."""
        later_counts = self._later_counts[: self.size(busy - 1)]
        first_counts = busy - 1 - later_counts.sum(axis=1)
        counts = np.column_stack([first_counts, later_counts])
        return self._successors[: len(counts)], counts + 1
