"""Stationary vectors of a chain that is skip-free downwards, by block elimination without subtraction.

This is the algorithm of Grassmann, Taksar and Heyman (GTH), applied to one level at a time.

References
----------
W. K. Grassmann, M. I. Taksar and D. P. Heyman, "Regenerative analysis and steady state distributions for Markov
    chains", 1985.
"""

from collections.abc import Callable

import numpy as np

from ..core import report
from ..core.arrays import Array, diagonals
from ..core.tolerances import TINY
from .markov import stationary

_INVERSE_TOLERANCE = 1e-14  # per row: LAPACK's inverse is accepted if its exit probabilities sum to 1 this closely
_LEAST_PIVOT = 1e-290  # replaces a pivot that is zero or has underflowed
_LARGE_ROW = 10_000  # entries; a level that has more takes long enough to report its progress
_REPORT_EVERY = 64  # smaller levels report their progress once in so many


def lower_levels(
    first: Array, repeating: Array, down: Callable[[int], Array], top: int, returns: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Return the stationary vectors of levels 0 to `top`, up to a common factor.

    Block k of `first` leads from level 0 to level k, block k of `repeating` from any later level n to n + k, and
    down(n) from n to n − 1. They may hold probabilities or rates, since diagonals are ignored. `returns` takes the
    blocks that lead from `top` to the levels from `top` upwards, and gives the matrix of the chain censored to
    `top`.

    The result is that of `eliminate_levels`, with the vectors as the rows of one array.
    """
    width = max(len(first), len(repeating), 2)
    first_row = _side_by_side(first, width)
    later_row = _side_by_side(repeating, width)

    def rising(level: int) -> Array:
        return later_row if level else first_row

    vectors, scales = eliminate_levels(rising, down, top, returns)
    return np.array(vectors), scales


def eliminate_levels(
    rising: Callable[[int], Array], down: Callable[[int], Array], top: int, returns: Callable[[Array], Array]
) -> tuple[list[Array], Array]:
    """Return the stationary vectors of levels 0 to `top`, which may differ in size, up to a common factor.

    rising(n) has the blocks that lead from level n to the levels n, n + 1, … side by side, and must reach at least as
    high as rising(n − 1) does. The levels from `top` on have one size. `down` and `returns` are as for `lower_levels`.

    The lowest level is censored out repeatedly. Only the next level can enter it, so each elimination costs one
    product with one row of blocks.

    Returns
    -------
    vectors : list of ndarray
        The distribution of the phase at each level.
    scales : ndarray
        The logarithm of each level's weight, since the weights may span thousands of orders of magnitude. They are
        accumulated outwards from the most probable level, which keeps their rounding errors small.
    """
    row = rising(0)
    ratios: list[Array] = []
    for n in range(top):
        if n % _REPORT_EVERY == 0 or row.size > _LARGE_ROW:
            report("Eliminating levels", n / top)
        within = row[:, : len(row)]
        onward = row[:, len(row) :]
        ratios.append(down(n + 1) @ fundamental_matrix(within, onward.sum(axis=1)))
        row = rising(n + 1).copy()
        row[:, : onward.shape[1]] += ratios[n] @ onward

    top_blocks = row.reshape(len(row), -1, len(row)).swapaxes(0, 1)
    vectors = [stationary(returns(top_blocks))]
    log_ratios = np.zeros(top + 1)  # of each level's weight to that of the next
    for n in reversed(range(top)):
        vector = vectors[-1] @ ratios[n]
        total = vector.sum() or TINY
        vectors.append(vector / total)
        log_ratios[n] = np.log(total)
    log_weights = np.cumsum(log_ratios[::-1])[::-1]
    peak = int(log_weights.argmax())
    below_peak = np.cumsum(log_ratios[:peak][::-1])[::-1]
    above_peak = -np.cumsum(log_ratios[peak:-1])
    return vectors[::-1], np.concatenate([below_peak, [0], above_peak])


def fundamental_matrix(within: Array, leaving: Array) -> Array:
    """Return the fundamental matrix of a set of states: (I − within)⁻¹ for probabilities, or (−within)⁻¹ for rates.

    Entry (i, j) is the expected number of visits to j, or time in j, from state i until the set is left. The
    diagonal of `within` is ignored and rebuilt from `leaving`, the exit probabilities or rates, however small they
    are.

    LAPACK is tried first, on the transpose. That is diagonally dominant by columns, so no rows are swapped and
    subtraction occurs only on the diagonal. If the result is inaccurate, Gauss–Jordan elimination is used with each
    pivot computed as the sum of the rest of its row, as in the GTH algorithm.
    """
    matrix = -within
    diagonals(matrix)[...] = 0
    diagonals(matrix)[...] = leaving - matrix.sum(axis=1)
    try:
        inverse = np.linalg.inv(matrix.T).T
        if abs(inverse @ leaving - 1).max(initial=0) <= _INVERSE_TOLERANCE * len(matrix):
            return np.maximum(inverse, 0)
    except np.linalg.LinAlgError:
        pass
    size = len(matrix)
    work = np.hstack([within, leaving[:, None], np.eye(size)])
    for k in range(size):
        work[k] /= max(work[k, k + 1 : size + 1].sum(), _LEAST_PIVOT)
        work[k, : k + 1] = 0
        work += np.outer(work[:, k], work[k])
    return work[:, size + 1 :]


def _side_by_side(blocks: Array, count: int) -> Array:
    """Return the blocks as one block row, padded with zeros to `count` blocks."""
    padded = np.pad(blocks, ((0, count - len(blocks)), (0, 0), (0, 0)))
    return np.hstack(list(padded))
