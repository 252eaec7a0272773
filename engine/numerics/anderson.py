"""The stochastic solution of a matrix equation X = f(X), by fixed-point iteration with Anderson acceleration.

If the accelerated iteration stalls, it is restarted from an approximation found by a Newton–GMRES method.

References
----------
D. G. Anderson, "Iterative procedures for nonlinear integral equations", 1965.
Y. Saad and M. H. Schultz, "GMRES: a generalized minimal residual algorithm for solving nonsymmetric linear
    systems", 1986.
"""

from collections import deque
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse import linalg as sparse

from ..core import SolverError, report
from ..core.arrays import EPS, Array, with_unit_row_sums
from ..core.tolerances import TINY

Map = Callable[[Array], Array]

_MEMORY = 40  # empirical: the past iterates that are kept, which must span all the slowly converging modes
_SKETCH = 4000  # a hundred entries for each past iterate keep those lengths to within a tenth or so
_PLAIN_STEPS = 3  # empirical: the steps taken before acceleration begins
_QUICK_STEPS = 400  # empirical: the limit of the iteration before a restart
_MOST_STEPS = 3000  # empirical: the limit of the iteration after a restart
_PATIENCE = 6  # empirical: so many steps that do not halve the residual are a stall
_TOLERANCE = 1e-13  # a residual near rounding level
_ROUNDING = 10 * EPS  # an accelerated step that is shorter than this is rounding error
_RANK_CUTOFF = 1e-12  # relative singular values below this are dropped, since past residuals are nearly dependent
_LEAST_ENTRY = -0.1  # empirical: an extrapolation with a more negative entry has failed, and clears the memory
_MOST_GROWTH = 1e4  # empirical: a residual that has grown by this factor clears the memory too
_MOST_SHRINKAGE = 1000  # extrapolation may divide an entry by at most this, which keeps the entry positive
_NEWTON_STEPS = 45  # empirical: Newton's method only has to supply a starting point
_NEWTON_TOLERANCE = 1e-11  # empirical: after so short a step, that starting point is close enough
_GMRES_STEPS = 150  # empirical: bounds the cost of one Newton step
_GMRES_TOLERANCE = 1e-6  # empirical: the relative accuracy that a Newton step needs
_DIFFERENCE_STEP = 1e-7  # near √EPS, which balances the truncation and rounding errors of a forward difference


def stochastic_fixed_point(f: Map, start: Array, stage: str, monotone: Map) -> tuple[Array, float]:
    """Return the solution of X = f(X) whose rows sum to 1, and an estimate of its absolute error.

    The iteration begins at `start`, and `stage` labels its progress reports. `monotone` is a monotone extension of
    f to substochastic matrices, which is used only for a restart.
    """
    try:
        return _anderson(f, start, stage, _QUICK_STEPS)
    except SolverError:
        restart = _newton_from_zero(monotone, start.shape, stage)
        return _anderson(f, restart, stage, _MOST_STEPS)


def extrapolation_weights(residuals: Array) -> Array:
    """Return the weights with which the differences of successive rows of `residuals` best cancel the last row."""
    changes = np.diff(residuals, axis=0)
    norms = np.linalg.norm(changes, axis=1) + TINY
    scaled_weights = np.linalg.lstsq(changes.T / norms, residuals[-1], rcond=_RANK_CUTOFF)[0]
    return scaled_weights / norms


class Mixer:
    """The last steps of an iteration, from which Anderson's method extrapolates.

    A long residual is first summed into fewer entries with random signs, which keeps the lengths of all combinations of
    a few residuals nearly the same. The weights then cost little beside the iteration itself.
    """

    def __init__(self) -> None:
        self._residuals = deque[Array](maxlen=_MEMORY + 1)
        self._changes = deque[Array](maxlen=_MEMORY)  # from each image to the next
        self._image: Array | None = None

    def add(self, image: Array, residual: Array) -> None:
        """Record a step: where it led, and by how much that differs from where it began."""
        if self._image is not None:
            self._changes.append(image - self._image)
        self._image = image
        flat = residual.ravel()
        self._residuals.append(flat if len(flat) <= _SKETCH else _sketch(len(flat)) @ flat)

    def correction(self) -> Array | float:
        """Return what must be taken from the last image to give the extrapolated limit."""
        if not self._changes:
            return 0.0
        weights = extrapolation_weights(np.array(self._residuals))
        total = np.zeros(self._changes[0].shape)
        for weight, change in zip(weights, self._changes, strict=True):
            total += weight * change
        return total


@lru_cache(maxsize=2)
def _sketch(length: int) -> csc_array:
    rng = np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], length)
    return csc_array((signs, rng.integers(_SKETCH, size=length), np.arange(length + 1)), (_SKETCH, length))


def _anderson(f: Map, start: Array, stage: str, most_steps: int) -> tuple[Array, float]:
    """Iterate with Anderson acceleration, and return the fixed point with an estimate of its error.

    An accelerated step extrapolates to the limit, so its length estimates the error, which the residual does not.
    """
    X = with_unit_row_sums(start)
    least_norm = np.inf
    stalled_steps = 0
    mixer = Mixer()
    for step in range(most_steps):
        report(stage, 1 - 0.97**step)
        image = with_unit_row_sums(f(X))
        residual = image - X
        residual_norm = float(abs(residual).max())
        mixer.add(image, residual)

        extrapolated = image
        if step >= _PLAIN_STEPS:
            extrapolated = image - mixer.correction()
            if extrapolated.min() < _LEAST_ENTRY or residual_norm > _MOST_GROWTH * least_norm:
                extrapolated = image
                mixer = Mixer()
                least_norm = residual_norm

        move = float(abs(extrapolated - X).max())
        stalled_steps = 0 if residual_norm < least_norm / 2 else stalled_steps + 1
        least_norm = min(least_norm, residual_norm)
        has_stopped = step >= _PLAIN_STEPS and move < _ROUNDING
        only_noise_is_left = residual_norm < _TOLERANCE and stalled_steps >= _PATIENCE
        if has_stopped or only_noise_is_left:
            return image, max(move, EPS)
        X = with_unit_row_sums(np.maximum(extrapolated, image / _MOST_SHRINKAGE))
    raise SolverError(f"{stage}: the iteration did not converge in {most_steps:,} steps")


def _newton_from_zero(f: Map, shape: tuple[int, ...], stage: str) -> Array:
    """Approximate the minimal solution of X = f(X), for a monotone f, by Newton's method from X = 0.

    Each step is solved by GMRES, with finite differences for the Jacobian. This is slower than acceleration, but
    does not stall at the points of small residual that slowly converging modes create.
    """
    X = np.zeros(shape)
    for step in range(_NEWTON_STEPS):
        report(stage, step / _NEWTON_STEPS)
        image = f(X)

        def jacobian_times(change: Array, X: Array = X, image: Array = image) -> Array:
            """Apply the Jacobian of X − f(X) to `change`, by a forward difference."""
            h = _DIFFERENCE_STEP / (abs(change).max() or 1)
            nearby_image = f(X + h * change.reshape(shape))
            return change - (nearby_image - image).ravel() / h

        jacobian = sparse.LinearOperator((X.size, X.size), jacobian_times, dtype=float)
        residual = (image - X).ravel()
        move, _ = sparse.gmres(jacobian, residual, rtol=_GMRES_TOLERANCE, restart=_GMRES_STEPS, maxiter=1)
        X = np.maximum(X + move.reshape(shape), 0)
        X /= np.maximum(X.sum(axis=1, keepdims=True), 1)
        if abs(move).max() < _NEWTON_TOLERANCE:
            break
    return X
