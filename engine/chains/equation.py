"""Minimal non-negative solutions of G = Σ A_k Gᵏ (M/G/1-type chains) and R = Σ Rᵏ A_k (G/M/1-type chains).

Newton's method from zero gives a rough solution. It is then refined on a shifted equation, from which the known
root z = 1 has been removed, and which stays well conditioned as the drift approaches zero (He, Meini and Rhee,
2001). If the phase determines the level modulo some period d, all the d-th roots of unity are removed with it.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ..core.arrays import Array, diagonals, with_unit_row_sums
from ..core.tolerances import TINY
from ..numerics.exponential import plus_identity
from ..numerics.ladders import horner_sums, polynomial_root, refine_ladder, refine_small_entries
from ..numerics.markov import closed_classes, geometric_sum, reachable
from .model import GM1Type, MG1Type

_ROUGH_TOLERANCE = 1e-6  # of Newton's method from zero, which is then close enough to shift the equation
_FINE_TOLERANCE = 1e-15  # of Newton's method on the shifted equation, which goes on to the level of rounding
_SMALL_SHARE = 1e-6  # of the largest entry of R; Newton's method gives larger entries better than iteration does


class Root(NamedTuple):
    """G or R, its estimated error, and the last change of any small entries that have not converged."""

    matrix: Array
    error: float
    unsettled: float


def as_rates(blocks: tuple[Array, ...], own: int, count: int) -> Array:
    """Stack the blocks as rates, with the diagonal of block `own` set so that the rows of their sum add up to zero.

    Zero blocks are appended to make at least `count`. For transition probabilities this subtracts I, which changes
    neither G, R nor the stationary vector, so discrete and continuous time are solved alike.
    """
    missing = max(count - len(blocks), 0)
    rates = np.pad(np.array(blocks), ((0, missing), (0, 0), (0, 0)))
    diagonals(rates[own])[...] = 0
    diagonals(rates[own])[...] -= rates.sum(axis=(0, 2))
    return rates


def first_passage(model: MG1Type) -> Root:
    """Return the first-passage matrix G.

    The shift moves the eigenvalue 1 of G to 0. Final iterations, which only add positive terms, restore the
    relative accuracy of small entries.
    """
    P = as_rates(model.A, 1, 3)
    P /= -diagonals(P[1])[:, None]
    G, _ = polynomial_root(P, 0 * P[0], _ROUGH_TOLERANCE)
    known = _known_part(P, model.phase_law, -1)
    shifted, error = polynomial_root(horner_sums(P, known), G - known, _FINE_TOLERANCE)
    start = np.maximum(shifted + known, TINY) * _pattern(P)
    G, unsettled = refine_ladder(P, start)
    return Root(G, error, unsettled)


def rate_matrix(model: GM1Type) -> Root:
    """Return the rate matrix R.

    The transpose of R solves an equation of the same form as G does. The root z = 1 is not an eigenvalue of R, so
    the shift moves it to infinity. Final iterations restore the relative accuracy of small entries, as for G.
    """
    A = as_rates(model.A, 1, 3)
    A /= abs(A).max()
    P = A.transpose(0, 2, 1)
    known = _known_part(A, model.phase_law, 1)
    shifted = horner_sums(A[::-1], known)[::-1]
    X, _ = polynomial_root(P, 0 * P[0], _ROUGH_TOLERANCE)
    X, error = polynomial_root(shifted.transpose(0, 2, 1), X, _FINE_TOLERANCE)
    start = (np.maximum(X, TINY) * _pattern(P)).T
    is_small = start < _SMALL_SHARE * start.max()
    leaving = -A[1].diagonal()

    def improved(R: Array) -> Array:
        """Take the small entries from A_0 times the time spent in a level before the chain first falls below it."""
        returns = plus_identity(horner_sums(P, R.T)[1].T / leaving[:, None])
        visits = geometric_sum(np.maximum(returns, 0))
        return np.where(is_small, A[0] @ visits / leaving, R)

    R, unsettled = refine_small_entries(improved, start)
    return Root(R, error, unsettled)


def _known_part(A: Array, phase_law: Array, turn: int) -> Array:
    """Return the stochastic matrix that carries the known roots, whose rows are `phase_law` if there is no period.

    The matrix moves the phase forward by `turn` cyclic classes, and within the new class it follows `phase_law`. A
    transient phase has a share in each class, which comes from the null vectors of Σ A[k] ω^(1−k) at the roots of
    unity ω.
    """
    closed = closed_classes(abs(A).sum(axis=0))[0]
    classes, period = _cyclic_classes(A[:, closed][:, :, closed] != 0)
    laws = np.zeros((period, len(phase_law)))
    laws[classes, closed] = phase_law[closed]
    if period == 1 or not laws.any(axis=1).all():
        return np.tile(phase_law, (len(phase_law), 1))
    vectors = np.ones(laws.shape, complex)
    transient = np.delete(np.arange(len(phase_law)), closed)
    roots_of_unity = np.exp(2j * np.pi * np.arange(1, period) / period)
    for vector, root in zip(vectors[1:], roots_of_unity, strict=True):
        rows = np.tensordot(root ** (1 - np.arange(len(A))), A[:, transient], axes=1)
        vector[closed] = root**classes
        vector[transient] = np.linalg.solve(rows[:, transient], -rows[:, closed] @ vector[closed])
    shares = np.fft.fft(vectors.T).real / period
    return shares @ np.roll(with_unit_row_sums(laws), -turn, axis=0)


def _cyclic_classes(moves: Array) -> tuple[Array, int]:
    """Return the class of each phase and the largest period, such that `moves[k]` leads k − 1 classes on.

    The period is the greatest common divisor of the amounts by which the moves disagree with a spanning tree.
    """
    order, parents = csgraph.breadth_first_order(moves.any(axis=0), 0)
    heights = np.zeros(len(order), int)
    for phase in order[1:]:
        parent = parents[phase]
        rise = moves[:, parent, phase].argmax() - 1
        heights[phase] = heights[parent] + rise
    k, i, j = np.nonzero(moves)
    period = int(np.gcd.reduce(heights[i] + k - 1 - heights[j]))
    return heights % period, period


def _pattern(P: Array) -> Array:
    """Return a matrix that is 1 where the minimal solution is positive, and 0 elsewhere.

    Rounding errors in the other entries would create paths between phases that do not exist.
    """
    pattern = np.zeros(P[0].shape)
    while True:
        back = P[-1] != 0
        for block in P[-2:0:-1]:
            back = (block != 0) | (back @ pattern > 0)
        grown = reachable(back).astype(float) @ (P[0] != 0) > 0
        if (grown == pattern).all():
            return pattern
        pattern = grown.astype(float)
