"""The zeros of det R(z) in a disc by contour integrals of R⁻¹, which need no starting points."""

import math

import numpy as np
from scipy import linalg

from ..core import ModelError, SolverError, muted, one_blas_thread, report, validate
from ..core.arrays import Array, chunks
from .counting import tally
from .functions import Disc, MatrixFunction, finite_only, invert, trace_of_product
from .newton import newton
from .runs import Run

_NODES = tuple(2**power for power in range(5, 13))  # tried in turn, until all the zeros are found
_MOST_NODES = 100_000  # this limits the time
_MOST_ENTRIES = 50_000_000  # in all the matrices R⁻¹, which limits the memory
_LARGEST_HANKEL = 1200  # the most rows of a Hankel matrix, which limits both
_ROWS_PER_ZERO = 4  # empirical: a larger Hankel matrix only resolves more zeros outside the disc
_SPARE_ROWS = 100  # empirical: the rows that are allowed beyond those
_REPEATS = 3  # if the zeros cannot be counted, the search ends once so many runs in a row find equally many
_OFFSET = (3 - math.sqrt(5)) / 2  # in steps between nodes; irrational, so that no node is a root of unity
_RANK_CUTOFF = 1e-13  # empirical: singular values below this, beside the largest R⁻¹, are rounding error
_MARGIN = 1.1  # estimates up to this many radii from the centre may belong to zeros in the disc


@one_blas_thread()
def beyn(function: MatrixFunction, *, nodes: int | None = None, max_steps: int = 100) -> Run:
    """Find the zeros of det R in the function's region by Beyn's method, without starting points.

    The moments ∮ zᵖR(z)⁻¹ dz round the boundary come from the trapezoidal rule. The zeros are the eigenvalues of a
    pencil of two block Hankel matrices of those moments. The matrices grow until their rank stops doing so, and so
    there may be more zeros than R has rows. Newton's method then refines and verifies each estimate. A zero may lie on
    the boundary. The pencil is ill-conditioned if many zeros are close together or share a null vector, and some may
    then be missed: compare `found` with `count_zeros`.

    Parameters
    ----------
    function : MatrixFunction
        The function R, which must have a `region`.
    nodes : int, optional
        The number of points on the boundary at which R is evaluated. By default it doubles from 32, up to 4,096, until
        as many zeros are found as `count_zeros` counts. If that cannot count them, it doubles until no more are found.
    max_steps : int, default 100
        The largest number of Newton steps from each estimate. With 0, the estimates are returned as they are.

    Returns
    -------
    Run
        Its `starts` are the estimates from the contour integrals. It has no starts if they show no zero.

    Raises
    ------
    SolverError
        If R is not finite on the boundary.

    References
    ----------
    W.-J. Beyn, "An integral method for solving nonlinear eigenvalue problems", 2012.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.MatrixFunction(lambda z: z**3 - z, lambda z: 3 * z**2 - 1, region=roots.Disc(0.5, 1))
    >>> sorted(abs(roots.beyn(R).zeros).round(9).tolist())
    [0.0, 1.0]
    """
    disc = function.region
    if disc is None:
        raise ModelError("region", "the function has no region in which to look for zeros")
    if nodes is not None:
        estimates = _estimates(function, disc, validate.whole("nodes", nodes, 4, _MOST_NODES))
        return newton(function, estimates, max_steps=max_steps) if len(estimates) else _no_starts()
    try:
        count = tally(function).zeros
    except SolverError:
        count = None
    runs: list[Run] = []
    zeros_found: list[int] = []
    for index, size in enumerate(_NODES):
        report("Integrating round the boundary", index / len(_NODES))
        with muted():
            run = beyn(function, nodes=size, max_steps=max_steps)
        runs.append(run)
        zeros_found.append(run.found if max_steps else len(run.starts))
        if _is_complete(zeros_found, count):
            break
    last_best = len(runs) - 1 - int(np.argmax(zeros_found[::-1]))
    return runs[last_best]


def _is_complete(zeros_found: list[int], count: int | None) -> bool:
    """Return whether the last run found all `count` zeros or, if that is unknown, as many as the runs just before."""
    if count is not None:
        return zeros_found[-1] >= count
    return zeros_found[-_REPEATS:] == [zeros_found[-1]] * _REPEATS


def _estimates(function: MatrixFunction, disc: Disc, nodes: int) -> Array:
    """Return the eigenvalues of the Hankel pencil that lie in the disc, or nearly so."""
    inverses, turns = _on_boundary(function, disc, nodes)
    size = inverses.shape[-1]
    # A zero on the boundary adds ½ to this estimate of the count, and one just outside it takes something away.
    count = min(max(turns.mean().real + function.poles, 0), nodes * size)
    most_rows = min(_ROWS_PER_ZERO * max(count, size) + _SPARE_ROWS, _LARGEST_HANKEL)
    most_blocks = max(min(nodes // 2, int(most_rows // size)), 1)
    orders = np.arange(1, 2 * most_blocks + 1)
    rotations = np.exp(2j * np.pi * _OFFSET * orders / nodes)[:, None, None]
    moments = np.fft.ifft(inverses, axis=0)[orders % nodes] * rotations

    noise = _RANK_CUTOFF * abs(inverses).max() * size
    blocks = min(math.ceil(count / size + 0.01), most_blocks)
    rank_before = -1
    while True:
        U, singular_values, V = linalg.svd(_hankel(moments, blocks))
        rank = int((singular_values > noise).sum())
        has_settled = rank == rank_before and rank > count - 0.5
        if has_settled or blocks == most_blocks:
            break
        rank_before = rank
        blocks = min(blocks + blocks // 2 + 1, most_blocks)
    pencil = U[:, :rank].conj().T @ _hankel(moments[1:], blocks) @ V[:rank].conj().T / singular_values[:rank]
    points = np.linalg.eigvals(pencil)
    return disc.centre + disc.radius * points[abs(points) <= _MARGIN]


def _on_boundary(function: MatrixFunction, disc: Disc, nodes: int) -> tuple[Array, Array]:
    """Return R⁻¹ at each node, and the rate at which det R turns there, whose mean is the winding number."""
    circle = np.exp(2j * np.pi * (np.arange(nodes) + _OFFSET) / nodes)
    z = disc.centre + disc.radius * circle
    size = function.size(z)
    if nodes * size**2 > _MOST_ENTRIES:
        raise ModelError("nodes", f"{nodes:,} matrices of order {size} would need too much memory")
    inverses = np.empty((nodes, size, size), complex)
    turns = np.empty(nodes, complex)
    for part in chunks(nodes, size**2):
        report("Integrating round the boundary", part.start / nodes)
        with np.errstate(all="ignore"):
            R, slope, finite = finite_only(*function.evaluate(z[part]))
        if not finite.all():
            raise SolverError("the contour integrals do not exist: R is not finite on the boundary of the region")
        inverses[part] = invert(R)
        turns[part] = trace_of_product(inverses[part], slope) * disc.radius * circle[part]
    return inverses, turns


def _hankel(moments: Array, blocks: int) -> Array:
    """Return the square matrix of this many blocks a side, whose block (i, j) is moments[i + j]."""
    index = np.arange(blocks)
    return moments[index[:, None] + index].swapaxes(1, 2).reshape(blocks * moments.shape[1], -1)


def _no_starts() -> Run:
    history = np.zeros((1, 0))
    points = np.zeros(0, complex)
    indices = np.zeros(0, int)
    return Run(history + 0j, history, history, points, indices, (), points, indices, indices)
