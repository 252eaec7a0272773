"""Follows the eigenvalues of a sequence of matrices by the classical Durand–Kerner method."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..core import Array, ModelError, muted, one_blas_thread, report
from .driver import CODE, OUTCOMES, Step, iterate
from .functions import invert
from .runs import Outcome
from .simultaneous import weierstrass


class Tracks(NamedTuple):
    """The eigenvalues of a sequence of matrices, as returned by `track_eigenvalues`.

    Attributes
    ----------
    eigenvalues : ndarray
        A row for each matrix. Each column follows one eigenvalue along the sequence.
    steps : ndarray of int
        The number of steps taken for each matrix.
    residuals : ndarray
        The largest final residual for each matrix.
    outcomes : tuple of Outcome
        How the iteration ended for each matrix.
    """

    eigenvalues: Array
    steps: Array
    residuals: Array
    outcomes: tuple[Outcome, ...]


def track_eigenvalues(matrices: ArrayLike, *, max_steps: int = 50, tolerance: float = 1e-10) -> Tracks:
    """Follow the eigenvalues of a slowly changing sequence of matrices, by the classical Durand–Kerner method.

    The iteration for each matrix starts from the eigenvalues of the previous one. It may fail, for example at a
    repeated eigenvalue. The outcome then records the failure, and LAPACK's eigenvalues are used instead.

    Parameters
    ----------
    matrices : array_like
        A sequence of square matrices of the same order.
    max_steps : int, default 50
        The largest number of steps for each matrix.
    tolerance : float, default 1e-10
        The bound on the residuals, relative to the largest entry of all the matrices.

    Returns
    -------
    Tracks
        A named tuple of `eigenvalues`, `steps`, `residuals` and `outcomes`, each with an entry for each matrix.

    References
    ----------
    S. Nishimura, H. Tominaga and T. Shigeta, "A computational method for the boundary vector of a BMAP/G/1 queue",
        2006, appendix.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> tracks = roots.track_eigenvalues([[[1, t], [t, -1]] for t in (0, 0.25, 0.5, 0.75)])
    >>> sorted(tracks.eigenvalues[-1].real.round(6).tolist())
    [-1.25, 1.25]
    """
    return tracks_with_iterates(matrices, max_steps, tolerance)[0]


@one_blas_thread()
def tracks_with_iterates(
    matrices: ArrayLike, max_steps: int = 50, tolerance: float = 1e-10
) -> tuple[Tracks, list[Array]]:
    """Return the result of `track_eigenvalues`, and for each matrix its iterates, with a row for each step."""
    stack = np.asarray(matrices, complex)
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or not stack.size or not np.isfinite(stack).all():
        raise ModelError("matrices", "must be a sequence of square matrices of finite numbers")
    identity = np.eye(stack.shape[1])
    bound = tolerance * (float(abs(stack).max()) or 1.0)
    z = np.linalg.eigvals(stack[0])
    rows = []
    for index, matrix in enumerate(stack):
        report("Tracking the eigenvalues", index / len(stack))

        def method(z: Array, matrix: Array = matrix) -> Step:
            """Return the Durand–Kerner step for det(zI − matrix)."""
            R = z[:, None, None] * identity - matrix
            return weierstrass(R, invert(R), np.ones(len(z), bool), z, 1.0, 0.0)

        with muted():
            raw = iterate(method, z, max_steps, bound, coupled=True)
        failures = raw.codes[~np.isin(raw.codes, [CODE[Outcome.CONVERGED], CODE[Outcome.STOPPED]])]
        if len(failures):
            z = nearest_order(np.linalg.eigvals(matrix), z)
            outcome = OUTCOMES[failures[0]]
        else:
            z = raw.points
            outcome = Outcome.CONVERGED
        paths, residual_history, _ = zip(*raw.history, strict=True)
        rows.append((z, raw.steps[0], residual_history[-1].max(), outcome, np.array(paths)))
    values, steps, residuals, outcomes, iterates = zip(*rows, strict=True)
    return Tracks(np.array(values), np.array(steps), np.array(residuals), outcomes), list(iterates)


def nearest_order(points: Array, like: Array) -> Array:
    """Reorder `points` to minimise the sum of their squared distances from the corresponding points of `like`."""
    _, order = scipy.optimize.linear_sum_assignment(abs(like[:, None] - points) ** 2)
    return points[order]
