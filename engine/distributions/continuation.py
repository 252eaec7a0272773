"""A generating function beyond its radius of convergence, and the points at which it may have poles there.

Points are given as y = log z throughout. A rational function gives all those points by one eigenproblem.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..core import Array
from ..core.arrays import EPS
from ..numerics.ramaswami import RamaswamiRecursion

LARGEST_EIGENPROBLEM = 800  # empirical: one of this order takes some seconds
_RANK_ROUNDING = 50 * EPS  # empirical: a singular value below this share of the largest is rounding error


class NoPolesError(Exception):
    """The distribution has no expansion. The message says why."""


class Candidates(NamedTuple):
    """All the points with Re y < `reach` that may be poles, each as often as it is a zero of the denominator.

    If no more can be found beyond a finite reach, `obstacle` says why.
    """

    logs: Array
    reach: float = math.inf
    obstacle: str = ""


class Continuation(NamedTuple):
    """The generating function P(z) of a count, outside the unit disc.

    Attributes
    ----------
    values
        Maps an array of y to P(z)/z^offset. It may omit the levels below `start`.
    candidates
        Returns at least so many of the nearest candidates, if it can.
    start
        A level from which the sum over the poles holds. It need not be the least.
    is_rational
        Whether P(z) is rational, so that the sum over all its poles is exact.
    offset
        A power of z that is left out of the values, since it might overflow.
    degree
        The highest power of z in the function's parts, which tells how fast it may vary.
    """

    values: Callable[[Array], Array]
    candidates: Callable[[int], Candidates]
    start: int
    is_rational: bool
    offset: int = 0
    degree: int = 1


def of_recursion(recursion: RamaswamiRecursion, kernel: Array) -> Continuation:
    """Continue the probabilities Σ_j x_{n−j}·kernel[j]. The blocks R must be all there are, and not the first few."""
    if not recursion.has_pole:
        raise NoPolesError("The probabilities end, or fall faster than geometrically, so there is no pole.")
    reach, size, _ = recursion.R.shape
    _require_small(reach * size)
    tilts = np.exp(recursion.tilt * np.arange(1, reach + 1))
    companion = np.eye(reach * size, k=size)
    companion[:, :size] = (recursion.R * tilts[:, None, None]).reshape(-1, size)
    eigenvalues, depth = nonzero_eigenvalues(companion)
    candidates = Candidates(recursion.tilt - np.log(eigenvalues))
    function = with_candidates(recursion, kernel, lambda _: candidates)
    return function._replace(start=function.start + depth, is_rational=True)


def with_candidates(recursion: RamaswamiRecursion, kernel: Array, nearest: Callable[[int], Candidates]) -> Continuation:
    """Continue the same probabilities, where a search gives the `nearest` candidates."""
    reach = len(recursion.R)

    def values(y: Array) -> Array:
        weights = np.exp(np.outer(y, np.arange(len(kernel)))) @ kernel
        return (recursion.transform(-y)[..., 0] * weights).sum(axis=1)

    offset = len(recursion.first)
    start = offset + len(kernel) - 1 + max(recursion.source_levels - reach, 0)
    return Continuation(values, nearest, start, False, offset, max(reach, len(kernel)))


def of_powers(first: Array, matrix: Array, last: Array, offset: int) -> Continuation:
    """Continue the probabilities P(N = offset + j) = first·matrixʲ·last."""
    _require_small(len(matrix))
    eigenvalues, depth = nonzero_eigenvalues(matrix)
    candidates = Candidates(-np.log(eigenvalues))

    def values(y: Array) -> Array:
        systems = np.eye(len(matrix)) - np.multiply.outer(np.exp(y), matrix)
        return np.linalg.solve(systems, last[None, :, None])[..., 0] @ first

    return Continuation(values, lambda _: candidates, offset + depth, True, offset)


def nonzero_eigenvalues(matrix: Array) -> tuple[Array, int]:
    """Return the eigenvalues that are not zero, and the size of the largest Jordan block of those that are.

    Rounding would scatter a multiple zero widely. So the null space is removed first, again and again.
    """
    with np.errstate(invalid="ignore"):  # SciPy casts the scales to integers, for a permutation that is not used
        matrix, _ = linalg.matrix_balance(matrix, permute=False)
    floor = _RANK_ROUNDING * np.linalg.norm(matrix)
    depth = 0
    while len(matrix):
        kept = matrix.any(axis=0) & matrix.any(axis=1)
        if kept.all():
            _, singular_values, rows = linalg.svd(matrix, lapack_driver="gesvd")
            basis = rows[singular_values > floor]
            if len(basis) == len(matrix):
                break
            matrix = basis @ matrix @ basis.conj().T
            depth += 1
        else:
            depth += int(not matrix.any(axis=0).all()) + int(not matrix.any(axis=1).all())
            matrix = matrix[np.ix_(kept, kept)]
    return np.linalg.eigvals(matrix).astype(complex), depth


def _require_small(order: int) -> None:
    if order > LARGEST_EIGENPROBLEM:
        limit = f"{order:,}, and the most is {LARGEST_EIGENPROBLEM:,}"
        raise NoPolesError(f"The poles would need an eigenproblem of order {limit}.")


def wrapped(y: Array) -> Array:
    """Return the logarithms of the same points with imaginary parts between −π and π."""
    return y - 2j * np.pi * np.round(y.imag / (2 * np.pi))
