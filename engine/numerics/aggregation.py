"""Gauss–Seidel sweeps and aggregation, as a preconditioner for the balance equations of a large chain.

Sweeps settle the fast moves. Where other moves are much slower, the states among which the fast ones move form a
group, and the probability passes between the groups too slowly for any number of sweeps. So the chain among the groups
is solved as well: by elimination if that is quick, and otherwise in the same way as the whole chain.

References
----------
P. J. Courtois, "Decomposability: Queueing and Computer System Applications", 1977.
W. J. Stewart, "Introduction to the Numerical Solution of Markov Chains", 1994.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ..core import report
from ..core.arrays import Array
from .large_chains import Sparse, by_elimination, closed_classes_of, elimination_seconds, factorised

_SLOW = 0.1  # empirical: a move is slow if its rate is below this share of the largest from the same state
_MOST_SWEEPS = 150  # empirical: these carry the probability to about where it belongs
_DAMPING = 0.95  # keeps the sweeps from cycling
_SHAPED = 1e-3  # empirical: the weights within the groups are good enough once a sweep moves less than this
_LEAST_WEIGHT = 1e-30  # of a state within its group; it keeps the chain among the groups irreducible
_QUICK_SECONDS = 0.5  # the chain among the groups is eliminated if that is forecast to take no longer


class Preconditioner(NamedTuple):
    """Rough solvers of the balance equations and of their transpose, and the busiest state."""

    solve: Callable[[Array], Array]
    solve_transposed: Callable[[Array], Array]
    anchor: int


def outflow_of(rates: Sparse) -> Sparse:
    """Return minus the generator."""
    return (scipy.sparse.diags_array(rates.sum(axis=1)) - rates).tocsr()


def normalised(vector: Array) -> Array:
    """Return the nearest distribution. The equations are singular, so the vector may have any scale and sign."""
    positive = np.maximum(vector if vector.sum() > 0 else -vector, 0)
    return positive / positive.sum() if positive.any() else np.full(len(vector), 1 / len(vector))


class Multilevel:
    """An irreducible chain with its sweeps, and with the chain among its groups if it has several.

    Attributes
    ----------
    balance : sparse matrix
        Its product with a distribution is the net flow out of each state.
    """

    def __init__(self, rates: Sparse) -> None:
        self.balance = outflow_of(rates).T.tocsr()
        self._sweeps = _GaussSeidel(self.balance)
        self._groups = _groups_of(rates)
        self._is_stiff = bool(self._groups.any())
        if not self._is_stiff:
            return
        self._weights = self._weights_within_groups()
        states = np.arange(len(self._groups))
        self._gather = scipy.sparse.csr_array((np.ones(len(states)), (self._groups, states)))
        self._spread = scipy.sparse.csr_array((self._weights, (states, self._groups)))
        among = self._spread.T @ rates @ self._gather.T
        self._among = (among - scipy.sparse.diags_array(among.diagonal())).tocsr()
        self._among.eliminate_zeros()
        self._coarse = None if elimination_seconds(self._among) < _QUICK_SECONDS else Multilevel(self._among)

    @property
    def name(self) -> str:
        """What the preconditioner is, for a sentence."""
        return "Gauss–Seidel sweeps and aggregation" if self._is_stiff else "a Gauss–Seidel preconditioner"

    def slow_share(self, pi: Array) -> float:
        """Return the share of all moves that the slowest kind has."""
        if not self._is_stiff:
            return 1.0
        masses = self._gather @ pi
        between_groups = float(masses @ self._among.sum(axis=1) / (pi @ self.balance.diagonal()))
        return between_groups * self._coarse.slow_share(masses) if self._coarse else between_groups

    def relaxed(self, pi: Array, tolerance: float) -> Array:
        """Return a rough stationary vector. Sweeps start from `pi`, and end once one moves less than the tolerance."""
        if self._is_stiff:
            masses = self._gather @ pi
            masses = self._coarse.relaxed(masses, tolerance) if self._coarse else by_elimination(self._among).pi
            pi = self._spread @ masses
        for sweep in range(_MOST_SWEEPS):
            report("Solving the balance equations", sweep / _MOST_SWEEPS)
            step = self._sweeps.solve(self.balance @ pi)
            pi = normalised(pi - _DAMPING * step)
            if abs(step).sum() < tolerance:
                break
        return pi

    def preconditioner(self, pi: Array) -> Preconditioner:
        """Return the preconditioner, given a rough stationary vector."""
        sweeps = self._sweeps
        anchor = int((self.balance.diagonal() * pi).argmax())
        if not self._is_stiff:
            return Preconditioner(sweeps.solve, sweeps.solve_transposed, anchor)
        coarse = self._coarse.preconditioner(self._gather @ pi) if self._coarse else self._eliminated(anchor)
        outflow = self.balance.T

        def solve(residual: Array) -> Array:
            swept = sweeps.solve(residual)
            left = self._gather @ (residual - self.balance @ swept)
            return swept + self._spread @ coarse.solve(left)

        def solve_transposed(residual: Array) -> Array:
            by_group = coarse.solve_transposed(self._spread.T @ residual)[self._groups]
            return by_group + sweeps.solve_transposed(residual - outflow @ by_group)

        return Preconditioner(solve, solve_transposed, anchor)

    def _eliminated(self, anchor: int) -> Preconditioner:
        """Factorise the chain among the groups. What leaves the anchor is lost, which makes its matrix regular."""
        group = int(self._groups[anchor])
        losses = np.zeros(self._among.shape[0])
        losses[group] = self._weights[anchor] * self.balance.diagonal()[anchor]
        factors = factorised(outflow_of(self._among) + scipy.sparse.diags_array(losses))
        return Preconditioner(factors.solve, lambda residual: factors.solve(residual, "T"), group)

    def _weights_within_groups(self) -> Array:
        """Return the share of each state in its group, by sweeps that keep the groups equally likely."""
        weights = self._shares(1 / self.balance.diagonal())
        for sweep in range(_MOST_SWEEPS):
            report("Solving the balance equations", sweep / _MOST_SWEEPS)
            previous = weights
            weights = self._shares(weights - _DAMPING * self._sweeps.solve(self.balance @ weights))
            if abs(weights - previous).sum() < _SHAPED * weights.sum():
                break
        return np.maximum(weights, _LEAST_WEIGHT)

    def _shares(self, vector: Array) -> Array:
        return vector / np.bincount(self._groups, vector)[self._groups]


def _groups_of(rates: Sparse) -> Array:
    """Number each state by the nearest closed class of the fast moves that it can reach by them."""
    entries = rates.tocoo()
    is_fast = entries.data >= _SLOW * rates.max(axis=1).toarray().ravel()[entries.row]
    fast = scipy.sparse.csr_array((entries.data[is_fast], (entries.row[is_fast], entries.col[is_fast])), rates.shape)
    classes = closed_classes_of(fast)
    groups = np.zeros(rates.shape[0], int)
    if len(classes) == 1:
        return groups
    members = np.concatenate(classes)
    groups[members] = np.repeat(np.arange(len(classes)), [len(states) for states in classes])
    search = {"unweighted": True, "min_only": True, "return_predecessors": True}
    *_, nearest = scipy.sparse.csgraph.dijkstra(fast.T, indices=members, **search)
    return groups[nearest]


class _GaussSeidel:
    """One sweep of Gauss–Seidel forwards and one backwards."""

    def __init__(self, matrix: Sparse) -> None:
        self._diagonal = matrix.diagonal()
        options = {"permc_spec": "NATURAL", "diag_pivot_thresh": 0, "relax": 1, "panel_size": 1}
        self._lower = scipy.sparse.linalg.splu(scipy.sparse.tril(matrix, format="csc"), **options)
        self._upper = scipy.sparse.linalg.splu(scipy.sparse.tril(matrix.T, format="csc"), **options)

    def solve(self, residual: Array) -> Array:
        """Apply the sweeps to a residual."""
        return self._upper.solve(self._diagonal * self._lower.solve(residual), "T")

    def solve_transposed(self, residual: Array) -> Array:
        """Apply those of the transposed matrix."""
        return self._lower.solve(self._diagonal * self._upper.solve(residual), "T")
