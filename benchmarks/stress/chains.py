"""Reference solutions of Markov chains with levels, by Newton's method on G or R, Ramaswami's recursion and GTH."""

from typing import Any

import mpmath
import numpy as np

from engine.core.arrays import Array
from tests import reference

from .levels import Levels

LEVELS = 120
NEGLIGIBLE, DEEPEST = 1e-45, 1e-38  # terms below the first are dropped, which may cost a probability the second
_NEWTON_STATES = 24  # Newton's method takes the sixth power of the states, so beyond this G is found by iteration


class OutOfReachError(Exception):
    """The reference solution would take too long, or would not be accurate enough."""


def ramaswami(A: Array, B: Array, levels: int = LEVELS) -> Levels:
    """Compute the stationary vectors of an M/G/1-type chain, by Ramaswami's recursion."""
    G = _minimal_solution(A, stochastic=True) if A.shape[1] <= _NEWTON_STATES else _iterated(A)
    count = max(len(A), len(B), levels) + 2
    up, first = (np.pad(_horner_sums(blocks, G), ((0, count - len(blocks)), (0, 0), (0, 0))) for blocks in (A, B))
    stay = without_subtraction(up[1], A[0].sum(axis=1))
    onward = up[1:] @ stay
    onward[0] = 0
    boundary = reference.gth(first[0])
    x = Levels.of(np.vstack([0 * boundary, boundary @ first[1:] @ stay]), levels)
    backwards = onward[levels:0:-1].reshape(-1, len(G)).copy()
    for n in range(2, levels):
        x.head[n] += x.head[1:n].ravel() @ backwards[-(n - 1) * len(G) :]
    x = x.continued(onward)
    x.head[0] = boundary
    return x * (1 / x.moments()[0])


def by_grouping(A: Array, fall: int, low: Any, group: int, levels: int = LEVELS) -> Levels:
    """Solve a chain that falls by up to `fall` levels a step, by merging each `group` levels into one.

    `low(n)` gives the blocks of the boundary level n.
    """
    size = A.shape[1]

    def grouped(first: int) -> Array:
        count = (len(A) + 3 * group) // group + 1
        blocks = np.zeros((group, count * group, size, size))
        for i, n in enumerate(range(first, first + group)):
            own = A if first else low(n)
            blocks[i, max(n - fall, 0) : max(n - fall, 0) + len(own)] = own
        return blocks.reshape(group, count, group, size, size).transpose(1, 0, 3, 2, 4).reshape(count, group * size, -1)

    return ramaswami(grouped(group), grouped(0), levels // group).ungrouped(group)


def truncated(rows: list[tuple[int, Array]], top: int) -> Array:
    """Solve a chain truncated at level `top`. Each row is (the level that its first block leads to, its blocks)."""
    size = rows[0][1].shape[1]
    matrix = np.zeros((top + 1, top + 1, size, size))
    for n, (lowest, blocks) in enumerate(rows):
        np.add.at(matrix[n], np.minimum(lowest + np.arange(len(blocks)), top), blocks)
    return reference.gth(matrix.swapaxes(1, 2).reshape((top + 1) * size, -1)).reshape(top + 1, size)


def mg1_type(model: Any) -> Levels:
    A, B = (np.array(blocks) / (-1.1 * min(model.A[1].min(), model.B[0].min())) for blocks in (model.A, model.B))
    A[1] += np.eye(A.shape[1])
    B[0] += np.eye(A.shape[1])
    return ramaswami(A, B)


def gm1_type(model: Any) -> Levels:
    """Compute the distribution of the level of a G/M/1-type chain, from its rate matrix R."""
    A, B = (np.array(blocks) for blocks in (model.A, model.B))
    pace = -1.1 * min(A[1].diagonal().min(), B[0].diagonal().min())
    A, B = A / pace, B / pace
    A[1] += np.eye(A.shape[1])
    R = _refined(_minimal_solution(A.swapaxes(1, 2), stochastic=False).T, np.array(model.A))
    powers = times_powers(np.eye(len(R)), R, LEVELS)
    x = reference.gth((powers[: len(B)] @ B).sum(axis=0))
    levels = Levels.of(x @ powers, LEVELS).continued(np.array([0 * R, R]))
    return levels * (1 / levels.moments()[0])


def without_subtraction(within: Array, leaving: Array) -> Array:
    """Invert minus a sub-generator, rebuilding its diagonal from its off-diagonal entries and exit rates."""
    apart = within - np.diag(within.diagonal())
    return np.linalg.inv((np.diag(apart.sum(axis=1) + leaving) - apart).T).T


def times_powers(start: Array, matrix: Array, count: int) -> Array:
    """Return start·matrixʲ for j below `count`, by doubling."""
    terms = start[None]
    while len(terms) < count:
        terms, matrix = np.concatenate([terms, terms @ matrix]), matrix @ matrix
    return terms[:count]


def _iterated(A: Array) -> Array:
    """Find a stochastic G by the iteration G ← (I − Σ A_{k+1} Gᵏ)⁻¹ A_0."""
    G = np.eye(A.shape[1])
    for _ in range(250):
        stay = A[-1]
        for block in A[-2:0:-1]:
            stay = block + stay @ G
        G, old = without_subtraction(stay, A[0].sum(axis=1)) @ A[0], G
        if (abs(G - old) <= 1e-13 * G + DEEPEST).all():
            return G
    raise OutOfReachError


def _refined(R: Array, rates: Array) -> Array:
    """Refine R by one Newton step, with the residual in 40-digit arithmetic and row sums of exactly 0.

    Near a load of 1, a residual in double precision is not accurate enough.
    """
    exact, size = np.vectorize(mpmath.mpf, otypes=[object]), len(R)
    powers = [np.linalg.matrix_power(R, n) for n in range(len(rates))]
    slope = sum(np.kron(powers[j], (powers[k - 1 - j] @ rates[k]).T) for k in range(len(rates)) for j in range(k))
    with mpmath.workdps(40):
        blocks = exact(rates)
        blocks[1] -= np.diag(blocks.sum(axis=(0, 2)))
        miss = blocks[-1]
        for block in blocks[-2::-1]:
            miss = exact(R) @ miss + block
    return R - np.linalg.solve(slope, miss.astype(float).ravel()).reshape(size, size)


def _minimal_solution(A: Array, *, stochastic: bool) -> Array:
    """Find the minimal solution of G = Σ A_k Gᵏ by Newton's method from 0 (Latouche, 1994).

    If G is `stochastic`, the last steps hold its row sums at 1. Near the solution, each step is solved for the
    relative changes of the entries, so that the small ones become accurate too.
    """
    size, held = A.shape[1], False
    G, scale, near = np.zeros((size, size)), np.ones(size**2), False
    for _ in range(90):
        sums, powers = _horner_sums(A, G), times_powers(np.eye(size), G, len(A) - 1)
        slope = np.tensordot(sums[1:], powers, (0, 0)).transpose(0, 3, 1, 2).reshape(size**2, -1)
        system, miss = np.eye(size**2) - slope, (sums[0] - G).ravel()
        if held:
            largest = size * np.arange(size) + G.argmax(axis=1)
            system[largest], miss[largest] = np.kron(np.eye(size), np.ones(size)), 1 - G.sum(axis=1)
        if near:
            scale = np.maximum(G, sums[0]).ravel() + NEGLIGIBLE
        step = scale * np.linalg.solve(system * scale / scale[:, None], miss / scale)
        G, old = np.maximum(G + step.reshape(size, size), 0), G
        if near or ((abs(G - old) / (G + 1e-6)).max() < 1e-9 and (held or not stochastic)):
            near, G = True, _horner_sums(A, G)[0]
            if (abs(G - old) <= 1e-9 * G + NEGLIGIBLE).all():
                return G
        held = held or (stochastic and abs(G.sum(axis=1) - 1).max() < 1e-5)
    raise OutOfReachError


def _horner_sums(blocks: Array, G: Array) -> Array:
    """Compute Σ_j blocks[k + j]·Gʲ for each k, by doubling."""
    sums, step = blocks.copy(), 1
    while step < len(blocks):
        sums[:-step] += (sums[step:].reshape(-1, len(G)) @ G).reshape(sums[step:].shape)
        G, step = G @ G, 2 * step
    return sums
