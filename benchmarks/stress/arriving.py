"""The arrivals, as the references for resting servers and for batch service count them."""

from typing import Any

import numpy as np

from engine.core.arrays import Array

from .chains import without_subtraction
from .references import arrivals_in_service


class Arriving:
    """A BMAP that is uniformised at the `rate`.

    Entry j of `ahead` is the share, by phase, of the customers who have j others ahead of them in their batch.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self.D = model.arrivals.D
        self.phases = model.arrivals.phases
        self.rate = 1.02 * model.arrivals.delta
        self.customers = model.arrivals.arrival_rate
        self.batches = {k: matrix for k, matrix in self.D.items() if k}
        self.largest = max(self.D)
        flows = [sum(D.sum(axis=1) for k, D in self.D.items() if k > j) for j in range(self.largest)]
        self.ahead = np.array(flows)[..., None] / self.customers

    def during(self, *weights: Array) -> list[Array]:
        """Return the blocks of 0, 1, … arrivals, for each way to weigh the events. The first must last the longest."""
        columns = np.column_stack([np.pad(column, (0, len(weights[0]) - len(column))) for column in weights])
        return list(np.moveaxis(arrivals_in_service(self._model, columns[:, None]), 2, 0))

    def until(self, wanted: int) -> tuple[Array, Array]:
        """Return the time with each number of arrivals until so many have come, and the number that there then are."""
        quiet = without_subtraction(self.D[0], sum(D.sum(axis=1) for D in self.batches.values()))  # type: ignore[arg-type]
        reached = np.zeros((wanted + self.largest, self.phases, self.phases))
        reached[0] = np.eye(self.phases)
        spent = np.zeros_like(reached[:wanted])
        for n in range(wanted):
            spent[n] = reached[n] @ quiet
            for k, D in self.batches.items():
                reached[n + k] += spent[n] @ D
        reached[:wanted] = 0
        return spent, reached

    def stepped(self, state: Array) -> Array:
        """Apply one event to vectors by level. The last level stands for all from there on."""
        following = np.zeros((len(state) + self.largest, *state.shape[1:]))
        following[: len(state)] = state @ (np.eye(self.phases) + self.D[0] / self.rate)
        for k, D in self.batches.items():
            following[k : k + len(state)] += state @ (D / self.rate)
        return capped(following, len(state))

    def found(self, state: Array) -> Array:
        """Return the share of the customers who find each number of others, given the time at each level."""
        shares = state @ self.ahead[..., 0].T
        others = np.zeros(len(state) + self.largest)
        for j in range(self.largest):
            others[j : j + len(state)] += shares[:, j]
        return others


def capped(terms: Array, length: int) -> Array:
    """Return a sequence of this length, whose last term takes all the later ones."""
    kept = np.zeros((length, *terms.shape[1:]))
    kept[: len(terms)] = terms[:length]
    kept[-1] += terms[length:].sum(axis=0)
    return kept


def convolved(first: Array, second: Array) -> Array:
    """Convolve a sequence of vectors or matrices with one of matrices."""
    total = np.zeros((len(first) + len(second) - 1, *first.shape[1:]))
    if len(first) < len(second):
        for n in np.flatnonzero(first.reshape(len(first), -1).any(axis=1)).tolist():
            total[n : n + len(second)] += first[n] @ second
    else:
        for n, block in enumerate(second):
            total[n : n + len(first)] += first @ block
    return total
