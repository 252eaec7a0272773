"""Newton's basins of attraction, and the phase portrait of the determinant, on a grid of pixels."""

import contextvars
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Array, chunks
from ..threads import one_blas_thread
from .driver import CODE
from .functions import MatrixFunction, finite_only, log_determinant
from .newton import run_newton
from .runs import Outcome

UNWANTED, FAILED, SKIPPED = -1, -2, -3  # a zero that is not among those given; no zero at all; not run
_WORKERS = min(os.cpu_count() or 1, 4)
_BATCH = 4000


@dataclass(frozen=True)
class Window:
    """A square of the complex plane."""

    centre: complex
    half: float

    def pixels(self, side: int) -> Array:
        """The centres of side × side pixels, top row first."""
        across = ((2 * np.arange(side) + 1) / side - 1) * self.half
        return self.centre + across - 1j * across[:, None]


@dataclass(frozen=True)
class Basins:
    """For a real matrix function, whose `zeros` are known: which one each pixel reaches, and how soon."""

    function: MatrixFunction
    zeros: Array
    window: Window
    max_steps: int
    inside_only: bool = False  # skip the starts outside the function's region

    def compute(self, side: int) -> tuple[Array, Array]:
        """The index of the zero reached, or UNWANTED or FAILED, and the steps taken, with a fraction for shading."""
        reached, steps = np.empty((side, side), int), np.empty((side, side))
        self._fill(reached, steps, np.ones((side, side), bool))
        return reached, steps

    def sharpen(self, reached: Array, steps: Array) -> tuple[Array, Array]:
        """Twice the resolution. New starts are run only where neighbouring pixels differ."""
        rough = ndimage.morphological_gradient(reached, 3) > 0
        rough |= (ndimage.morphological_gradient(steps, 3) > 3) & (reached >= 0)
        doubled = [array.repeat(2, axis=0).repeat(2, axis=1) for array in (reached, rough)]
        steps = ndimage.zoom(steps, 2, order=1, mode="nearest", grid_mode=True)
        self._fill(doubled[0], steps, doubled[1])
        return doubled[0], steps

    def _fill(self, reached: Array, steps: Array, wanted: Array) -> None:
        side = len(reached)
        mirrored = side // 2 if self.window.centre.imag == 0 else 0
        wanted[side - mirrored :] = False
        pixels, region = self.window.pixels(side), self.function.region
        if self.inside_only and region:
            outside = wanted & ~region.contains(pixels)
            reached[outside], steps[outside], wanted[outside] = SKIPPED, 0, False
        if wanted.any():
            reached[wanted], steps[wanted] = _in_parallel(self._follow, pixels[wanted])
        if mirrored:
            conjugates = abs(self.zeros[:, None].conj() - self.zeros).argmin(axis=1)
            reached[-mirrored:] = np.append(conjugates, [SKIPPED, FAILED, UNWANTED])[reached[:mirrored]][::-1]
            steps[-mirrored:] = steps[:mirrored][::-1]

    def _follow(self, starts: Array) -> tuple[Array, Array]:
        """A start's fate is settled long before its last digit is, so it stops at a small share of the zeros' gaps."""
        assert self.function.region
        radius = self.function.region.radius
        gaps = abs(self.zeros[:, None] - self.zeros)
        gap = float(gaps[gaps > 0].min(initial=radius))
        tolerance = max(1e-3 * min(gap / (radius + abs(self.zeros).max()), 0.1), 1e-14)
        trail = run_newton(self.function, starts, max_steps=self.max_steps, tolerance=tolerance, record=False)

        distances = abs(trail.points[:, None] - self.zeros)
        nearest, (last, before) = distances.argmin(axis=1), trail.moves
        wanted = distances.min(axis=1) <= 2 * len(self.zeros) * last + 1e-12 * radius
        reached = np.where(trail.codes == CODE[Outcome.CONVERGED], np.where(wanted, nearest, UNWANTED), FAILED)
        with np.errstate(all="ignore"):
            overshoot = np.log(tolerance * (abs(trail.points) + radius / 100) / last) / np.log(before / last)
        return reached, trail.steps - np.nan_to_num(overshoot).clip(0, 1)


def portrait(function: MatrixFunction, window: Window, side: int) -> Array:
    """log det R at each pixel, or NaN where R cannot be computed."""
    z = window.pixels(side)
    entries = function.size(z.ravel()) ** 2

    def logs(z: Array) -> tuple[Array]:
        result = np.empty(len(z), complex)
        for part in chunks(len(z), entries):
            with np.errstate(all="ignore"):
                R, _, finite = finite_only(*function.evaluate(z[part]))
                result[part] = np.where(finite, log_determinant(R), np.nan)
        return (result,)

    if window.centre.imag or side % 2:
        return _in_parallel(logs, z.ravel())[0].reshape(side, side)
    upper = _in_parallel(logs, z[: side // 2].ravel())[0].reshape(-1, side)
    return np.vstack([upper, upper[::-1].conj()])


@one_blas_thread()
def _in_parallel(work: Callable[[Array], tuple[Array, ...]], points: Array) -> list[Array]:
    """LAPACK releases the interpreter's lock, so threads share the work. Each gets a like mix of points."""
    count = min(_WORKERS * math.ceil(len(points) / (_WORKERS * _BATCH)), len(points))
    order = np.argsort(np.arange(len(points)) % count, kind="stable")
    with ThreadPoolExecutor(_WORKERS) as pool:
        jobs = [pool.submit(contextvars.copy_context().run, work, points[i::count]) for i in range(count)]
        parts = [job.result() for job in jobs]
    return [np.concatenate(column)[np.argsort(order)] for column in zip(*parts, strict=True)]
