"""Communicating classes, stationary vectors and Perron vectors of matrices that are nonnegative off the diagonal.

Classes are the strongly connected components of the transition graph. Stationary vectors come from the elimination
of Grassmann, Taksar and Heyman (GTH), and Perron vectors from an eigensolver or from inverse iteration, each with
repeated diagonal scaling.

References
----------
W. K. Grassmann, M. I. Taksar and D. P. Heyman, "Regenerative analysis and steady state distributions for Markov
    chains", 1985.
T. Noda, "Note on the computation of the maximal eigenvalue of a non-negative irreducible matrix", 1971.
"""

import numpy as np
from scipy.sparse import csgraph

from ..core import ModelError
from ..core.arrays import EPS, Array, diagonals
from ..core.tolerances import TINY, TINY_DIVISOR, TYPED_ROUNDING
from ..core.validate import last_digit, listed

_PANEL = 48  # empirical: the states that are eliminated between two updates of the remaining matrix
_RESCALE_ABOVE = 1e100  # an unnormalised vector is rescaled at this size, well before it can overflow
_LEAST_ENTRY = 1e-10  # each scaling trusts the entries of an eigenvector down to this
_MOST_SCALINGS = 60  # so many scalings then span all doubles
LARGE_MATRIX = 24  # empirical: from this order on, inverse iteration is quicker than an eigendecomposition
_MOST_INVERSE_STEPS = 60  # empirical: after so many steps of inverse iteration, the eigensolver takes over
_SUM_ROUNDING = 4 * EPS  # empirical: the relative rounding error of a row sum
_BALANCED = 1e-2  # once no entry of a computed eigenvector is smaller, all of them are relatively accurate
_EXPORT = (
    "and that rounding turns smaller rates into zeros. Export them with more digits: in MATLAB use format long or save "
    "a .mat file, in NumPy use repr(D.tolist()) or np.savez, and in R use dput"
)


def communicating_classes(matrix: Array) -> list[Array]:
    """Return the states of each communicating class. The classes are ordered by their first states."""
    if (matrix != 0).all():
        return [np.arange(len(matrix))]
    count, labels = csgraph.connected_components(matrix != 0, connection="strong")
    classes = [np.flatnonzero(labels == label) for label in range(count)]
    return sorted(classes, key=lambda states: states[0])


def closed_classes(matrix: Array) -> list[Array]:
    """Return the communicating classes that cannot be left."""
    return [states for states in communicating_classes(matrix) if not np.delete(matrix[states], states, axis=1).any()]


def reachable(matrix: Array) -> Array:
    """Return the boolean matrix whose entry (i, j) says whether state i leads to state j in zero or more steps."""
    reach: Array = (matrix != 0) | np.eye(len(matrix), dtype=bool)
    while True:
        further = reach.astype(float) @ reach > 0
        if (further == reach).all():
            return reach
        reach = further


def stationary(matrix: Array) -> Array:
    """Return the stationary vector of a generator or stochastic matrix that has one closed class.

    GTH elimination ignores the diagonal and never subtracts, so small probabilities keep their relative accuracy.

    >>> stationary(np.array([[-1.0, 1.0], [3.0, -3.0]])).tolist()
    [0.75, 0.25]
    """
    work = np.array(matrix, float)
    size = len(work)
    panel = _PANEL if size > _PANEL else 1
    first = 0  # states first to k − 1 are eliminated, but the remaining matrix is not yet updated for them
    for k in range(size - 1):
        if k - first == panel:
            work[k:, k:] += work[k:, first:k] @ work[first:k, k:]
            first = k
        row = work[k, k + 1 :]
        if first < k:
            row += work[k, first:k] @ work[first:k, k + 1 :]
            work[k + 1 :, k] += work[k + 1 :, first:k] @ work[first:k, k]
        leaving = row.sum()
        work[k, k] = leaving
        if leaving <= 0:  # the closed class lies among the states up to k
            size = k + 1
            break
        row /= leaving
    vector = np.zeros(len(work))
    vector[size - 1] = 1
    for k in reversed(range(size - 1)):
        vector[k] = vector[k + 1 : size] @ work[k + 1 : size, k] / work[k, k]
        if vector[k] > _RESCALE_ABOVE:
            vector /= vector[k]
    vector /= vector.sum()
    return vector


def geometric_sum(R: Array) -> Array:
    """Return Σ Rᵏ = (I − R)⁻¹ by Gauss–Jordan elimination without pivoting, which keeps small entries accurate."""
    total = R.copy()
    for k in range(len(R)):
        total += np.outer(total[:, k], total[k] / (1 - total[k, k]))
    return np.maximum(total + np.eye(len(R)), 0)


def perron_vectors(matrix: Array, guess: Array) -> tuple[Array, Array]:
    """Return the positive left and right eigenvectors u and v of an irreducible matrix, with u·v = 1.

    Their entries may span hundreds of orders of magnitude. Starting from v = `guess`, the matrix is therefore
    scaled to diag(v)⁻¹·matrix·diag(v), and v is updated, until the scaled matrix has an eigenvector with entries of
    similar size.
    """
    if len(matrix) == 1:
        return np.ones(1), np.ones(1)
    v = right_perron_vector(matrix, guess)
    return stationary(matrix * v / v[:, None]) / v, v


def right_perron_vector(matrix: Array, guess: Array) -> Array:
    """Return the vector v of `perron_vectors` alone, with largest entry 1."""
    if len(matrix) >= LARGE_MATRIX:
        iterated = _by_inverse_iteration(matrix, guess)
        if iterated is not None:
            return iterated
    v = guess
    for _ in range(_MOST_SCALINGS):
        values, vectors = np.linalg.eig(matrix * v / v[:, None])
        remaining = abs(vectors[:, values.real.argmax()])
        remaining /= remaining.max()
        v = v * np.maximum(remaining, _LEAST_ENTRY)
        v = np.maximum(v / v.max(), TINY_DIVISOR)
        if remaining.min() > _BALANCED:
            break
    return v


def _by_inverse_iteration(matrix: Array, v: Array) -> Array | None:
    """Improve the positive vector v by the iteration of Noda (1971). None if that does not reach rounding error.

    The Perron eigenvalue lies between the least and the largest row sum of the scaled matrix. Each step is one of
    inverse iteration, with the largest as the shift, and costs a thirtieth of a whole eigendecomposition.
    """
    for _ in range(_MOST_INVERSE_STEPS):
        scaled = matrix * v / v[:, None]
        sums = scaled.sum(axis=1)
        rounding = _SUM_ROUNDING * abs(scaled).sum(axis=1)
        if (sums - rounding).max() <= (sums + rounding).min():
            return v
        diagonals(scaled)[...] -= (sums + rounding).max()
        try:
            remaining = np.linalg.solve(-scaled, np.ones(len(v)))
        except np.linalg.LinAlgError:
            return None
        v = v * np.maximum(remaining / remaining.max(), _LEAST_ENTRY)
        v /= v.max()
        if not v.min() > TINY_DIVISOR:
            return None
    return None


def only_closed_class(field: str, matrix: Array, noun: str, *typed: Array) -> Array:
    """Return the states of the only closed class, or raise a ModelError for `field` if there are several.

    `noun` is the message's word for a state, such as "phase". If the matrix and the other `typed` numbers seem to have
    been rounded for display, the message blames that.
    """
    first, *others = closed_classes(matrix)
    if not others:
        return first
    named = "; ".join(listed(noun, states) for states in [first, *others][:4])
    cause = f"the {noun}s form {len(others) + 1} closed classes ({named}) that cannot reach each other"
    numbers = np.concatenate([np.ravel(part) for part in (matrix, *typed)])
    unit = last_digit(numbers)
    if 0 < unit <= TYPED_ROUNDING * max(abs(numbers).max(), 1):
        raise ModelError(field, f"{cause}. The entries seem to be rounded to the nearest {unit:g}, {_EXPORT}")
    raise ModelError(field, f"{cause}, so the stationary distribution is not unique; add a transition between them")


def relaxation_time(generator: Array) -> float:
    """Return the time over which a chain remembers its state: the reciprocal of the spectral gap."""
    rates = np.sort(-np.linalg.eigvals(generator).real)
    return 1 / max(float(rates[1]), TINY) if len(rates) > 1 else 0.0
