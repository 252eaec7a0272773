"""Vectors by level: the first levels one by one, and the others by three moments. Nothing here subtracts."""

from dataclasses import dataclass
from math import comb

import numpy as np

from engine.core.arrays import Array

_ORDERS = range(3)


@dataclass(frozen=True)
class Levels:
    """A sequence x_n. `head` holds its first L terms, and `rest[r]` is the sum of (n − L)ʳ·x_n over the others."""

    head: Array
    rest: Array

    @classmethod
    def of(cls, terms: Array, length: int) -> "Levels":
        """Return a finite sequence, with `length` terms in the head."""
        head = np.zeros((length, *terms.shape[1:]))
        head[: len(terms)] = terms[:length]
        return cls(head, _moments(terms[length:]))

    def __add__(self, other: "Levels") -> "Levels":
        return Levels(self.head + other.head, self.rest + other.rest)

    def __mul__(self, factor: float) -> "Levels":
        return Levels(self.head * factor, self.rest * factor)

    def __matmul__(self, matrix: Array) -> "Levels":
        return Levels(self.head @ matrix, self.rest @ matrix)

    def columns(self, first: int, last: int | None) -> "Levels":
        """Return the sequence of some of the vectors' entries."""
        return Levels(self.head[:, first:last], self.rest[:, first:last])

    def moments(self, about: float = 0) -> Array:
        """Return the sums of (n − about)ʳ·x_n over all levels and entries, for r = 0, 1 and 2."""
        rest, shift = self.rest.sum(axis=1), len(self.head) - about
        beyond = [sum(comb(r, a) * rest[a] * shift ** (r - a) for a in range(r + 1)) for r in _ORDERS]
        return _moments(self.head.sum(axis=1), -about) + beyond

    def convolved(self, kernel: Array) -> "Levels":
        """Return the sequence Σ_j x_{n−j}·kernel[j]."""
        length = len(self.head)
        terms = np.zeros((2 * length, kernel.shape[2]))
        for j, block in enumerate(kernel[:length]):
            terms[j : j + length] += self.head @ block
        near = Levels.of(terms, length)
        far = _product(self.rest, _moments(kernel)) + _product(_moments(self.head), _moments(kernel[length:]))
        return Levels(near.head, near.rest + far)

    def continued(self, kernel: Array) -> "Levels":
        """Continue the head by x_n = Σ_j x_{n−j}·kernel[j] + f_n. The present `rest` is that of the sequence f."""
        rest = self.rest + Levels(self.head, 0 * self.rest).convolved(kernel).rest
        weights = _moments(kernel)
        for r in _ORDERS:
            known = rest[r] + sum(comb(r, a) * rest[a] @ weights[r - a] for a in range(r))
            rest[r] = _solved(weights[0], known)
        return Levels(self.head, rest)

    def lowered(self, by: int) -> "Levels":
        """Return the distribution of max(N − by, 0)."""
        return Levels(np.vstack([self.head[: by + 1].sum(axis=0), self.head[by + 1 :]]), self.rest)

    def from_level(self, first: int) -> "Levels":
        """Return the sequence with zeros before this level."""
        return Levels(np.vstack([0 * self.head[:first], self.head[first:]]), self.rest)

    def capped(self) -> "Levels":
        """Move everything beyond the head to its last level."""
        return Levels(np.vstack([self.head[:-1], self.head[-1] + self.rest[0]]), 0 * self.rest)

    def ungrouped(self, group: int) -> "Levels":
        """Split each level into `group` levels, which its vector lists one after another."""
        rest = self.rest.reshape(3, group, -1) * group ** np.arange(3)[:, None, None]
        shifts = np.arange(group)
        moments = [sum(comb(r, a) * shifts ** (r - a) @ rest[a] for a in range(r + 1)) for r in _ORDERS]
        return Levels(self.head.reshape(-1, rest.shape[2]), np.array(moments))


def _solved(R: Array, known: Array) -> Array:
    """Solve x = known + xR by elimination without pivoting, which keeps the relative accuracy of small entries."""
    work = np.vstack([R, known])
    for k in range(len(R)):
        work[k + 1 :, k] /= 1 - work[k, k]
        work[k + 1 :, k + 1 :] += np.outer(work[k + 1 :, k], work[k, k + 1 :])
    x = work[-1]
    for k in reversed(range(len(R))):
        x[k] += x[k + 1 :] @ work[k + 1 : -1, k]
    return x


def _moments(terms: Array, first: float = 0) -> Array:
    return np.tensordot((np.arange(len(terms), dtype=float) + first) ** np.arange(3)[:, None], terms, 1)


def _product(vectors: Array, matrices: Array) -> Array:
    """Return the moments of a convolution, given those of its two factors."""
    return np.array([sum(comb(r, a) * vectors[a] @ matrices[r - a] for a in range(r + 1)) for r in _ORDERS])
