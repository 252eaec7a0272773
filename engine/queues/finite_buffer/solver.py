"""The solver for a single server with a capacity, at any load. Of a batch, the customers who fit are admitted."""

from typing import NamedTuple

import numpy as np

from ...arrivals.generating_function import GeneratingFunction
from ...core import Aim, Array, Solver, lazy, seconds_for
from ...core.arrays import tail_sums
from ...core.tolerances import LOG_OVERFLOW
from ...distributions.times import TimeDistribution
from ...numerics.elimination import fundamental_matrix, lower_levels
from ..blocks import is_too_stiff_for_waits, needs_too_many_events, service_blocks
from ..forecasts import blocks_that_matter, product_seconds, uniformisation_seconds
from ..model import Queue
from ..modes import Modes
from ..pole import Pole, dominant_pole
from ..solution import QueueSolution
from ..tables import Scaled, TabulatedSolution
from .found import Found, found_by_arrivals
from .waits import single_server_time

_NEARLY_CRITICAL = 1 - 1e-9  # from this load on, z0 cannot be told from 1
_CALLS_A_LEVEL = 50  # empirical: of NumPy, to eliminate one level
_PRODUCTS_A_BLOCK = 2  # empirical: in a level, for each number of arrivals that matters in a service
_PRODUCTS_A_LEVEL = 4  # empirical: the further products in a level, whatever the number of blocks


class _Chain(NamedTuple):
    """The vectors p_n and q_n, up to factors.

    Row n of `starting` is how often a service starts with n in the system, in the unit of time of q.
    """

    p: Scaled
    q: Scaled
    starting: Array


class FiniteBufferSolver(Solver):
    """Solves BMAP/G/1/K by block elimination, without subtraction."""

    model_type = Queue
    name = "finite-buffer"
    handles = frozenset({"capacity", "patience"})

    def supports(self, model: Queue) -> str | None:
        if not model.capacity or model.effective_patience:
            return "needs a capacity and no patience"
        law = model.service.independent_law
        if law is None:
            return "needs independent service times"
        if needs_too_many_events(model.arrivals, model.law, model.capacity):
            return "would need too many steps of uniformisation to cover a service"
        return None if law.has_event_counts else "needs a law that gives its event counts"

    def cost(self, model: Queue) -> float:
        """The blocks are found by uniformisation, and then each level costs a few products with each of them."""
        capacity = model.capacity or 0
        products = _PRODUCTS_A_BLOCK * blocks_that_matter(model, capacity) + _PRODUCTS_A_LEVEL
        one_level = seconds_for(calls=_CALLS_A_LEVEL) + products * product_seconds(model)
        return capacity * one_level + uniformisation_seconds(model, capacity)

    def solve(self, model: Queue, aim: Aim) -> "FiniteBufferSolution":
        return FiniteBufferSolution(model, aim)


class FiniteBufferSolution(TabulatedSolution):
    __doc__ = QueueSolution.__doc__

    @property
    def method(self) -> str:
        return "Block elimination without subtraction, on the chain at departures, built by uniformisation"

    def why_absent(self, name: str) -> str:
        if name not in ("wait", "sojourn", "time_to_service") or self.model.capacity == 1:
            return super().why_absent(name)
        return (
            "The distribution of the wait would take too much memory with this capacity and these rates; simulate it."
        )

    @lazy
    def _chain(self) -> _Chain:
        return _at_departures(self.model, self._rates, self.model.capacity or 0)

    @lazy
    def _levels(self) -> tuple[Scaled, Scaled]:
        return self._chain.p.normalised(), self._chain.q.normalised()

    @lazy
    def _found(self) -> Found | None:
        _, q, starting = self._chain
        if is_too_stiff_for_waits(self.model.arrivals, self.model.law, len(starting) - 1):
            return None
        return found_by_arrivals(self._rates, self.model.law, starting, q.probabilities[0])

    def _time(self, name: str, *, sojourn: bool) -> TimeDistribution | None:
        if self.model.capacity == self.model.servers:
            return self._time_without_waiting(name, sojourn=sojourn)
        if self._found is None:
            return None
        return single_server_time(name, self, self._found, self._accuracy, sojourn)


def _at_departures(model: Queue, rates: GeneratingFunction, capacity: int) -> _Chain:
    """Solve the chain embedded at the departures of a single server."""
    if model.rho < _NEARLY_CRITICAL:
        pole = dominant_pole(rates, Modes(model.law), model.rho)
    else:  # the queue is mostly full, so no tail probability is tiny
        pole = Pole(0.0, 0.0, np.ones(rates.phases), np.ones(rates.phases), None)
    A, C = service_blocks(rates, model.law, capacity, pole)
    idle = fundamental_matrix(rates.D0, rates.batch_rates.sum(axis=0))
    opening = idle @ rates.blocks(capacity)  # block k: a busy period starts with k customers
    from_empty = np.zeros((len(opening) + len(A), *A.shape[1:]))
    for k in np.unique(np.minimum(rates.sizes, capacity)):
        from_empty[k - 1 : k - 1 + len(A)] += opening[k] @ A
    overflowing = from_empty[capacity:].sum(axis=0)
    from_empty = np.concatenate([from_empty[:capacity], [overflowing]])
    p, p_scales = lower_levels(from_empty, A[1:], lambda _: A[0], capacity - 1, lambda row: row.sum(axis=0))

    # Level n of q takes the larger of the scales of p_(n−1) and p_n.
    next_scales = np.append(p_scales[1:], p_scales[-1])
    scales = np.append(p_scales[0], np.maximum(p_scales, next_scales))

    def rescaled(rows: Array, source: slice | int, target: slice | int) -> Array:
        log_factors = np.minimum(scales[source] - scales[target], LOG_OVERFLOW)
        return rows * np.exp(log_factors)[..., None]

    starting = np.zeros((capacity + 1, rates.phases))  # row n: a service starts with n in the system
    starting[1:capacity] = p[1:] * np.exp(p_scales[1:] - scales[1:-1])[:, None]
    opened = slice(1, len(opening))
    starting[opened] += rescaled(p[0] @ opening[1:], 0, opened)

    q = np.zeros_like(starting)
    q[0] = p[0] @ idle
    at_least = C + tail_sums(C)
    for k in range(min(len(C), capacity)):
        source = slice(1, capacity - k)
        target = slice(k + 1, capacity)
        q[target] += rescaled(starting[source] @ C[k], source, target)
        q[capacity] += rescaled(starting[capacity - k] @ at_least[k], capacity - k, capacity)
    return _Chain(Scaled(p, p_scales), Scaled(q, scales), Scaled(starting, scales).probabilities)
