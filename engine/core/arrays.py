"""The array type, small operations on arrays, and the size of the pieces in which long stacks are processed."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Most routines take real and complex arrays alike, so the element type is left open.
Array: TypeAlias = NDArray[Any]

EPS = float(np.finfo(float).eps)

# Empirical: stacks of this many numbers stay in the processor's cache.
_CHUNK_ENTRIES = 1 << 14

# glibc hands freed memory back to the system, and faults it in again for the next chunk, until it
# has once seen a larger block freed. Freeing one here saves up to a third of a solve.
np.empty(1 << 21)


def chunks(count: int, entries_each: int) -> Iterator[slice]:
    """Split `count` items, of `entries_each` numbers each, into slices of a workable size."""
    size = max(1, _CHUNK_ENTRIES // max(1, entries_each))
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def read_only(array: Array) -> Array:
    """Make an array read-only, and return it."""
    array.setflags(write=False)
    return array


def diagonals(stack: Array) -> Array:
    """Return a writable view of the diagonal of a matrix, or of each matrix in a stack."""
    return np.einsum("...ii->...i", stack)


def times_vectors(matrices: Array, vectors: Array) -> Array:
    """Multiply each matrix of a stack by its own column vector."""
    return (matrices @ vectors[..., None])[..., 0]


def with_zero_row_sums(matrix: Array) -> Array:
    """A copy whose diagonal is minus the sum of the rest of its row."""
    generator = matrix.copy()
    diagonals(generator)[...] = 0
    diagonals(generator)[...] -= generator.sum(axis=-1)
    return generator


def with_unit_row_sums(matrix: Array) -> Array:
    """Each row over its sum. The matrix may be a stack."""
    return matrix / matrix.sum(axis=-1, keepdims=True)


def tail_sums(terms: Array) -> Array:
    """Return, for each n, the sum of the terms after term n."""
    later = np.zeros_like(terms)
    later[:-1] = np.cumsum(terms[:0:-1], axis=0)[::-1]
    return later
