"""The Markov chain of a queue with phase-type servers. Its level is the number in the system.

Within a level, the states are ordered by the arrival phase and then by the servers' stages. Exponential patience adds
a rate of leaving for each customer who waits.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import Array
from ...numerics.elimination import eliminate_levels
from ...service.gamma import Exponential
from ..model import Queue
from .stages import Stages

_LARGEST_EXPONENT = 230.0  # no power of z in D(z) may pass e²³⁰ ≈ 1e100
_DECAY_RATES = np.geomspace(1e-7, 1, 64)  # the decay rates at which the levels are estimated, as shares of the largest


def patience_rate(model: Queue) -> float:
    """Return the rate at which each waiting customer abandons the queue, if its patience is exponential."""
    return 1 / model.effective_patience.mean if model.effective_patience else 0.0


def is_erlang_loss_system(model: Queue) -> bool:
    """Return whether the queue is M/G/c/c, whose length depends on the service law only through its mean."""
    is_poisson = len(model.arrivals.recurrent) == model.arrivals.batch_sizes[-1] == 1
    return bool(is_poisson and model.capacity == model.servers)


def counts_as_exponential(model: Queue) -> bool:
    """Return whether the number in the system is what it would be with exponential service of the same mean."""
    return model.law.is_exponential or is_erlang_loss_system(model)


def service_form(model: Queue) -> tuple[Array, Array]:
    """Return the initial vector and the generator of the service's stages."""
    law = Exponential(model.law.mean) if counts_as_exponential(model) else model.law
    form = law.as_phase_type()
    assert form
    return form


def has_plain_servers(model: Queue) -> bool:
    """Return whether the service counts as exponential, and nobody abandons the queue."""
    return counts_as_exponential(model) and not model.effective_patience


@lru_cache(maxsize=64)
def highest_level(model: Queue, depth: float) -> float:
    """Return the capacity or, if patience makes it lower, a level whose probability is below about e^−depth.

    With j customers waiting, the probabilities fall by about the factor e^y at which the Perron eigenvalues of D(eʸ)
    and of the departures' generating function at e⁻ʸ sum to jθ(1 − e⁻ʸ). These rates y are added up over the levels.
    """
    capacity = model.capacity or math.inf
    theta = patience_rate(model)
    if not theta:
        return capacity
    rates = GeneratingFunction.of(model.arrivals, model.arrivals.recurrent)
    start, S = service_form(model)
    y = _DECAY_RATES * _LARGEST_EXPONENT / rates.largest_batch
    one_server = S - np.multiply.outer(np.exp(-y), np.outer(S.sum(axis=1), start))
    growth = _perron_eigenvalues(rates.at(y)[0]) + model.servers * _perron_eigenvalues(one_server)

    # For each rate y, these are the number waiting at which it is reached, and the exponent of the fall until then.
    waiting = growth / (-theta * np.expm1(-y))
    waiting = np.maximum.accumulate(np.maximum(waiting, 0))
    fallen = np.append(0, np.cumsum(y[:-1] * np.diff(waiting)))

    last = np.searchsorted(fallen, depth) - 1
    most_waiting = waiting[last] + (depth - fallen[last]) / y[last]
    return min(model.servers + math.ceil(most_waiting) + 2 * rates.largest_batch, capacity)


def _perron_eigenvalues(matrices: Array) -> Array:
    return np.linalg.eigvals(matrices).real.max(axis=1)


class ServerChain:
    """The blocks of the chain. Batches larger than `largest` count as of that size."""

    def __init__(self, model: Queue, rates: GeneratingFunction, largest: int) -> None:
        self.stages = Stages(*service_form(model), model.servers)
        self.theta = patience_rate(model)
        self.phases = rates.phases
        self._has_one_stage = len(self.stages.S) == 1  # then the levels differ only in the rate of leaving
        self._identity = np.eye(self.phases)
        self._servers = model.servers
        self._D = rates.blocks(largest)

    @cached_property
    def repeating(self) -> Array:
        """The blocks from a level at which all servers are busy to itself and to those above, side by side."""
        return self._rising(self._servers)

    @cached_property
    def departure(self) -> Array:
        """The rates at which a service ends and the next one begins."""
        return _kron(np.eye(self.phases), self.stages.departures()[1])

    def solve(self, top: int, returns: Callable[[Array], Array]) -> tuple[list[Array], Array]:
        """Return the result of `eliminate_levels`, with each vector as a matrix that has a row for each phase."""
        first_repeating = 0 if self._has_one_stage else self._servers

        def rising(n: int) -> Array:
            return self._rising(n) if n < first_repeating else self.repeating

        vectors, scales = eliminate_levels(rising, self._down, top, returns)
        return [vector.reshape(self.phases, -1) for vector in vectors], scales

    def leaving_rates(self, n: int) -> Array:
        """Return the rate at which customers leave level n, in each state of the servers."""
        if n >= self._servers:
            return self._full_rates + (n - self._servers) * self.theta
        if self._has_one_stage:
            return n * self.stages.exits
        return self.stages.ends(n).sum(axis=1)

    def filled(self, levels: list[Array]) -> Array:
        """Return the last levels up to c with their idle servers started, as a batch that fills them leaves them."""
        stack = np.zeros((0, self.phases, levels[0].shape[1]))
        for busy, level in enumerate(levels, self._servers + 1 - len(levels)):
            stack = np.concatenate([stack, level[None]])
            if busy < self._servers:
                stack = stack @ self.stages.begins(busy)
        return stack

    @cached_property
    def _full_rates(self) -> Array:
        return self.stages.ends(self._servers).sum(axis=1)

    def _down(self, n: int) -> Array:
        if self._has_one_stage:
            return self.leaving_rates(n) * self._identity
        if n <= self._servers:
            return _kron(np.eye(self.phases), self.stages.ends(n))
        return self.departure + (n - self._servers) * self.theta * np.eye(len(self.departure))

    def _rising(self, n: int) -> Array:
        if self._has_one_stage:
            return np.hstack(list(self._D))
        started = np.eye(self.stages.size(n))  # leads to the servers' state after a batch of k
        blocks = []
        for k, matrix in enumerate(self._D):
            blocks.append(_kron(matrix, started))
            if n + k < self._servers and k + 1 < len(self._D):
                started = started @ self.stages.begins(n + k) if k else self.stages.begins(n)
        blocks[0] += _kron(np.eye(self.phases), self.stages.moves(n))
        return np.hstack(blocks)


def _kron(left: Array, right: Array) -> Array:
    """Return the Kronecker product of two matrices, with less overhead than NumPy's."""
    products = left[:, None, :, None] * right[:, None]
    return products.reshape(len(left) * len(right), -1)
