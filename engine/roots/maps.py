"""The basins of attraction of Newton's method, and the phase portrait of det R, on a grid of pixels.

If R is real on the real axis and the window is centred on that axis, only the upper half is computed. The lower half
follows by conjugate symmetry.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..core import one_blas_thread, report
from ..core.arrays import Array, chunks
from .driver import CODE, LEAST_ERROR, NEAR_ORIGIN, Step, iterate
from .functions import MatrixFunction, finite_only, invert, is_real, trace_of_product, true_log_determinant
from .newton import newton_step
from .quadtree import InterpolatedSteps
from .runs import Outcome

UNWANTED = -1  # the start reached a zero that was not listed
FAILED = -2  # it reached no zero
SKIPPED = -3  # it was not run
UNSETTLED = -4  # under an iteration of one's own, it neither converged nor diverged
_CODES = [UNSETTLED, SKIPPED, FAILED, UNWANTED]  # at the end of an array, each is its own index
_ACCURACY = 1e-4  # an error in a step moves the edge of a basin by about as much, so it must be well below a pixel
_TREE_WIDTH = 16  # times the region's radius; the few paths that go further out take exact steps
_FEW_STARTS = 1000  # empirical: for fewer starts, interpolation costs more than it saves
_STEP_CONTRAST = 3  # empirical: neighbouring pixels whose step counts differ by more are recomputed
_STOP_AT = 1e-3  # empirical: a path stops at a step of this share of the least relative distance between two zeros
_WIDEST_GAP = 0.1  # empirical: that distance counts as at most this
_LEAST_TOLERANCE = 1e-14  # this keeps the stopping rule above the rounding error


@dataclass(frozen=True)
class Window:
    """A square in the complex plane, given by its centre and half the length of its side."""

    centre: complex
    half: float

    def pixels(self, side: int) -> Array:
        """Return the centres of side × side pixels, top row first."""
        across = ((2 * np.arange(side) + 1) / side - 1) * self.half
        return self.centre + across - 1j * across[:, None]


class Basins:
    """The basins of attraction of Newton's method: which zero is reached from each pixel, and in how many steps.

    `function` must have a region, and `zeros` lists its known zeros, repeated by multiplicity. Each start takes at
    most `max_steps` steps. With `inside_only`, starts outside the region are skipped.
    """

    def __init__(
        self, function: MatrixFunction, zeros: Array, window: Window, max_steps: int, *, inside_only: bool = False
    ) -> None:
        assert function.region
        self.function = function
        self.region = function.region
        self.zeros = zeros
        self.window = window
        self.max_steps = max_steps
        self.inside_only = inside_only
        self._entries = function.size(np.array([window.centre])) ** 2
        accuracy = _ACCURACY * min(window.half / self.region.radius, 1)
        self._interpolated = InterpolatedSteps(
            self._logs_and_slopes,
            self._exact_steps,
            self.region.centre,
            _TREE_WIDTH * self.region.radius,
            accuracy,
        )

    def compute(self, side: int) -> tuple[Array, Array]:
        """Return two side × side arrays: the index of the zero reached, and the number of steps taken.

        The index may also be one of the negative codes. The steps have a fractional part, for smooth shading.
        """
        reached = np.empty((side, side), int)
        steps = np.empty((side, side))
        self._fill(reached, steps, np.ones((side, side), bool))
        return reached, steps

    def sharpen(self, reached: Array, steps: Array) -> tuple[Array, Array]:
        """Double the resolution of a map, running new starts only where neighbouring pixels differ."""
        edges = scipy.ndimage.morphological_gradient(reached, 3) > 0
        edges |= (scipy.ndimage.morphological_gradient(steps, 3) > _STEP_CONTRAST) & (reached >= 0)
        reached = reached.repeat(2, axis=0).repeat(2, axis=1)
        edges = edges.repeat(2, axis=0).repeat(2, axis=1)
        steps = scipy.ndimage.zoom(steps, 2, order=1, mode="nearest", grid_mode=True)
        self._fill(reached, steps, edges)
        return reached, steps

    def _fill(self, reached: Array, steps: Array, wanted: Array) -> None:
        """Compute the `wanted` pixels of `reached` and `steps` in place."""
        side = len(reached)
        mirrored = _mirrored_rows(self.function, self.window, side)
        wanted[side - mirrored :] = False
        pixels = self.window.pixels(side)
        if self.inside_only:
            outside = wanted & ~self.region.contains(pixels)
            reached[outside] = SKIPPED
            steps[outside] = 0
            wanted[outside] = False
        if wanted.any():
            reached[wanted], steps[wanted] = self.follow(pixels[wanted], exact=wanted.sum() <= _FEW_STARTS)
        if mirrored:
            conjugates = nearest_of(self.zeros, self.zeros.conj())
            mirror_images = np.append(conjugates, _CODES)
            reached[-mirrored:] = mirror_images[reached[:mirrored]][::-1]
            steps[-mirrored:] = steps[:mirrored][::-1]

    def _exact_steps(self, z: Array) -> Array:
        """Return the Newton step at each point without interpolation, or NaN where R is not finite."""
        shifts = np.empty(len(z), complex)
        for part in chunks(len(z), self._entries):
            report("Computing the basins", part.start / len(z))
            step = newton_step(self.function, z[part], z[:0], "trace", record=False)
            shifts[part] = np.where(step.finite, step.shift, np.nan)
        return shifts

    def _logs_and_slopes(self, z: Array) -> tuple[Array, Array]:
        """Return log det R and its derivative at each point, or NaN where R is not finite."""
        logs, slopes = np.empty((2, len(z)), complex)
        for part in chunks(len(z), self._entries):
            report("Computing the basins", part.start / len(z))
            R, derivative, finite = finite_only(*self.function.evaluate(z[part]))
            logs[part] = np.where(finite, true_log_determinant(self.function, z[part], R), np.nan)
            slopes[part] = trace_of_product(invert(R), derivative)
        return logs, slopes

    def _interpolated_steps(self, z: Array) -> Array:
        """Return the interpolated steps. Under conjugate symmetry, the cells of the upper half-plane serve for both."""
        is_mirrored = (z.imag < 0) & is_real(self.function)
        shifts = self._interpolated(np.where(is_mirrored, z.conj(), z))
        return np.where(is_mirrored, shifts.conj(), shifts)

    @one_blas_thread()
    def follow(self, starts: Array, *, exact: bool = True) -> tuple[Array, Array]:
        """Run Newton's method from each start, and return the zero reached and the fractional number of steps.

        It is clear which zero a path approaches long before it has converged, so the tolerance depends on the distance
        between the zeros. Unless `exact`, the steps may be interpolated.
        """
        radius = self.region.radius
        gap = float(separations(np.unique(self.zeros)).min(initial=radius))
        relative_gap = min(gap / (radius + abs(self.zeros).max(initial=0)), _WIDEST_GAP)
        tolerance = max(_STOP_AT * relative_gap, _LEAST_TOLERANCE)
        steps = self._exact_steps if exact else self._interpolated_steps

        def method(z: Array) -> Step:
            """Return the Newton step, exact or interpolated."""
            shift = steps(z)
            return Step(shift, np.isfinite(shift))

        raw = iterate(method, starts, self.max_steps, tolerance, self.function, record=False)
        nearest = nearest_of(self.zeros, raw.points)
        last_move, move_before = raw.moves
        distances = abs(raw.points - np.append(self.zeros, np.inf)[nearest])
        is_listed = distances <= 2 * len(self.zeros) * last_move + LEAST_ERROR * radius
        limits = np.where(is_listed, nearest, UNWANTED)
        reached = np.where(raw.codes == CODE[Outcome.CONVERGED], limits, FAILED)
        with np.errstate(all="ignore"):
            stopping_move = tolerance * (abs(raw.points) + radius / NEAR_ORIGIN)
            overshoot = np.log(stopping_move / last_move) / np.log(move_before / last_move)
        return reached, raw.steps - np.nan_to_num(overshoot).clip(0, 1)


def _mirrored_rows(function: MatrixFunction, window: Window, side: int) -> int:
    """Return how many of the lowest rows of pixels follow from the highest by conjugate symmetry."""
    is_symmetric = window.centre.imag == 0 and is_real(function)
    return side // 2 if is_symmetric else 0


def nearest_of(zeros: Array, points: Array) -> Array:
    """Return for each point the first index of the zero nearest to it, or 0 if there are no zeros."""
    nearest = np.zeros(len(points), int)
    if not len(zeros):
        return nearest
    for part in chunks(len(points), len(zeros)):
        nearest[part] = abs(points[part, None] - zeros).argmin(axis=1)
    return nearest


def first_indices(zeros: Array) -> Array:
    """Return the index at which each distinct zero first occurs, in increasing order."""
    return np.sort(np.unique(zeros, return_index=True)[1])


def separations(points: Array) -> Array:
    """Return each point's distance from the nearest other point, which is infinite if there is none."""
    plane = np.column_stack([points.real, points.imag])
    distances, _ = scipy.spatial.KDTree(plane).query(plane, k=2)
    return np.array(distances)[:, 1]


@one_blas_thread()
def portrait(function: MatrixFunction, window: Window, side: int) -> Array:
    """Return log det R at each of side × side pixels, or NaN where R cannot be computed."""
    mirrored = _mirrored_rows(function, window, side)
    z = window.pixels(side)[: side - mirrored].ravel()
    rows = _log_determinants(function, z).reshape(-1, side)
    return np.vstack([rows, rows[:mirrored][::-1].conj()])


def _log_determinants(function: MatrixFunction, z: Array) -> Array:
    logs = np.empty(len(z), complex)
    for part in chunks(len(z), function.size(z) ** 2):
        report("Computing the determinants", part.start / len(z))
        with np.errstate(all="ignore"):
            R, _, finite = finite_only(*function.evaluate(z[part]))
            logs[part] = np.where(finite, true_log_determinant(function, z[part], R), np.nan)
    return logs
