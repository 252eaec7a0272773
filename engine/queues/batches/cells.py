"""Very many values of a costly function that is analytic and bounded in the right half-plane, by local polynomials.

The half-plane is cut into square cells, each half as wide as it is far from the imaginary axis. The circle around a
cell then has a radius of √2/5 of its centre's distance from that axis. So the polynomial through n values on the circle
is within about (√2/5)ⁿ of the function's bound, in every cell alike.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import scipy

from ...core import Array

_SIDE = 0.5  # of a cell, in units of the real part at its left edge
_SAMPLES = 32  # these leave an error of 3e-18, which is below rounding
_FEWEST_POINTS = 8  # empirical: a cell with fewer is not worth its samples, even though later calls share them
_MOST_KEPT = 1 << 22  # the coefficients that are kept take at most about 64 MB
_CIRCLE = np.exp(2j * np.pi * np.arange(_SAMPLES) / _SAMPLES)


class CellInterpolation:
    """A function that maps an array of complex x to one row for each, and is interpolated where the points are dense.

    Elsewhere, and outside the right half-plane, it is evaluated. It must be real on the real axis, so that its values
    below that axis are the conjugates of those above. No result depends on the earlier calls.
    """

    def __init__(self, f: Callable[[Array], Array], columns: int) -> None:
        self._f = f
        self._columns = columns
        self._coefficients: dict[complex, Array] = {}

    def __call__(self, x: Array) -> Array:
        """Return the rows at these points."""
        is_below = x.imag < 0
        values = self._above(np.where(is_below, x.conj(), x))
        return np.conjugate(values, out=values, where=is_below[:, None])

    def _above(self, x: Array) -> Array:
        """Return the rows at points that are not below the real axis."""
        cells = _crowded_cells(x)
        self._sample(list(cells))
        values = np.empty((len(x), self._columns), complex)
        is_left_over = np.ones(len(x), bool)
        for centre, members in cells.items():
            offsets = (x[members] - centre) / _radius(centre)
            values[members] = _powers(offsets).T @ self._coefficients[centre]
            is_left_over[members] = False
        if is_left_over.any():
            values[is_left_over] = self._f(x[is_left_over])
        return values

    def _sample(self, centres: list[complex]) -> None:
        """Find the polynomials of those of these cells that have none yet."""
        if len(self._coefficients) * _SAMPLES * self._columns > _MOST_KEPT:
            self._coefficients.clear()
        new = [centre for centre in centres if centre not in self._coefficients]
        if not new:
            return
        circles = np.concatenate([centre + _radius(centre) * _CIRCLE for centre in new])
        samples = self._f(circles).reshape(len(new), _SAMPLES, self._columns)
        self._coefficients.update(zip(new, scipy.fft.fft(samples, axis=1, norm="forward"), strict=True))


def _crowded_cells(x: Array) -> dict[complex, Array]:
    """Return the centre of each cell that holds enough of the points, with the indices of those."""
    inside = np.flatnonzero(x.real > 0)
    log_growth = math.log1p(_SIDE)
    left = np.exp(log_growth * np.floor(np.log(x.real[inside]) / log_growth))
    side = _SIDE * left
    centres = left + side / 2 + 1j * side * np.round(x.imag[inside] / side)
    order = np.lexsort((centres.imag, centres.real))
    centres = centres[order]
    groups = np.flatnonzero(np.diff(centres, prepend=0, append=0))
    members = inside[order]
    return {
        complex(centres[start]): members[start:end] for start, end in pairwise(groups) if end - start >= _FEWEST_POINTS
    }


def _radius(centre: complex) -> float:
    """Return the distance from the centre of a cell to its corners."""
    side = _SIDE * centre.real / (1 + _SIDE / 2)
    return side / math.sqrt(2)


def _powers(offsets: Array) -> Array:
    """Return a row for each power of the offsets, doubling the number of rows in each step."""
    powers = np.ones((_SAMPLES, len(offsets)), complex)
    known = 1
    while known < _SAMPLES:
        np.multiply(powers[:known], powers[known - 1] * offsets, out=powers[known : 2 * known])
        known *= 2
    return powers
