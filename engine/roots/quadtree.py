"""Piecewise polynomial interpolation of an expensive analytic function, on a quadtree that is built on demand.

The Newton paths of a basin map pass through the same few regions on their way to the zeros. In such a region,
sixteen evaluations of the Newton step replace thousands.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ..core import Array

_TERMS = 16  # the samples, and so the polynomial coefficients, of one cell
_ERROR_TERMS = 3  # the last coefficients, whose size estimates the error
_RADIUS = 0.75  # of the circle of samples, in cell widths; it just encloses the corners, which are at 0.71
_CIRCLE = _RADIUS * np.exp(2j * np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_CIRCLE / _RADIUS, increasing=True)).T
_LEVELS = 30  # the greatest depth of the tree
_FARTHEST_CELL = 2**30  # up to this, both coordinates of a cell fit in one 64-bit key
_FEWEST_VISITS = 10  # empirical: once this many points have visited a cell, enough will follow to repay its samples


class QuadtreeInterpolant:
    """An approximation of f to a relative `accuracy`, on square cells of which the largest have the given `width`.

    Each cell interpolates f on a circle, and its last coefficients estimate the error. A point at which that is too
    large passes to a smaller cell. In a cell with too few visits to be worth sampling, f is evaluated directly.
    """

    def __init__(self, f: Callable[[Array], Array], width: float, accuracy: float) -> None:
        self._f = f
        self._width = width
        self._accuracy = accuracy
        self._cells: list[dict[int, Array]] = [{} for _ in range(_LEVELS)]
        self._visits: list[Counter[int]] = [Counter() for _ in range(_LEVELS)]

    def __call__(self, z: Array) -> Array:
        """Return f, or its approximation, at each point of a flat array."""
        values = np.empty(len(z), complex)
        exact = np.ones(len(z), bool)
        pending = np.arange(len(z))
        for level in range(_LEVELS):
            scaled = z[pending] * (2**level / self._width)
            near = abs(scaled) < _FARTHEST_CELL
            pending = pending[near]
            scaled = scaled[near]
            if not len(pending):
                break
            centres = np.floor(scaled.real) + 1j * np.floor(scaled.imag) + (0.5 + 0.5j)
            table, rows = self._coefficients(level, centres)
            sampled = rows >= 0
            pending = pending[sampled]
            offsets = (scaled - centres)[sampled] / _RADIUS
            rows = rows[sampled]
            errors = abs(table[-_ERROR_TERMS:]).sum(axis=0)
            may_be_accurate = errors <= self._accuracy * abs(table).sum(axis=0)
            candidates = np.flatnonzero(may_be_accurate[rows])
            offsets = offsets[candidates]
            rows = rows[candidates]
            guess = _horner(table, rows, offsets)
            good = errors[rows] <= self._accuracy * abs(guess)
            done = pending[candidates[good]]
            values[done] = guess[good]
            exact[done] = False
            pending = pending[exact[pending]]
        if exact.any():
            values[exact] = self._f(z[exact])
        return values

    def _coefficients(self, level: int, centres: Array) -> tuple[Array, Array]:
        """Return the coefficients of the sampled cells as columns, and each point's column (−1 if it has none).

        `centres` holds the centre of each point's cell. Cells that have now had enough visits are sampled first.
        """
        cells = self._cells[level]
        visits = self._visits[level]
        codes = np.floor(centres.real).astype(np.int64) * (4 * _FARTHEST_CELL) + np.floor(centres.imag).astype(np.int64)
        keys, first, inverse, counts = np.unique(codes, return_index=True, return_inverse=True, return_counts=True)
        known = np.array([key in cells for key in keys.tolist()])
        visits.update(dict(zip(keys[~known].tolist(), counts[~known].tolist(), strict=True)))
        is_popular = np.array([visits[key] >= _FEWEST_VISITS for key in keys.tolist()])
        new = ~known & is_popular
        if new.any():
            circles = (centres[first[new], None] + _CIRCLE) * (self._width / 2**level)
            samples = self._f(circles.ravel()).reshape(-1, _TERMS)
            cells.update(zip(keys[new].tolist(), samples @ _TO_COEFFICIENTS, strict=True))
        known |= new
        table = np.array([cells[key] for key in keys[known].tolist()]).reshape(-1, _TERMS).T.copy()
        columns = np.where(known, np.cumsum(known) - 1, -1)
        return table, columns[inverse]


def _horner(table: Array, columns: Array, x: Array) -> Array:
    """Evaluate at each x the polynomial whose coefficients are in its own column of the table."""
    values = np.zeros(len(x), complex)
    if len(x):
        for coefficients in table[::-1]:
            values *= x
            values += coefficients[columns]
    return values
