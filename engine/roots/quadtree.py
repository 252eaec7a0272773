"""Newton's steps for an expensive analytic function f, from polynomials on a quadtree that is built on demand.

The paths of a basin map pass through the same few regions on their way to the zeros. In such a region, a few values of
f replace thousands of steps. The step f/f′ has a pole at each critical point, so it is f that is interpolated. Its
exponential growth across a cell is divided out first.
"""

from collections.abc import Callable

import numpy as np

from ..core.arrays import EPS, Array

_TERMS = 24  # the samples, and so the polynomial coefficients, of one cell
_ERROR_TERMS = 3  # the last coefficients, whose size estimates the error
_RADIUS = 0.75  # of the circle of samples, in cell widths; it just encloses the corners, which are at 0.71
_CIRCLE = np.exp(2j * np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_CIRCLE, increasing=True)).T
_NARROWEST = 1e-11  # of a cell, beside the whole square
_ROUNDING = 100 * EPS  # empirical: the error of the samples, beside the largest
_FEWEST_VISITS = 8  # empirical: once this many points have visited a cell, enough will follow to repay its samples
_PIECE = 4096  # points whose polynomials are evaluated together, so that they stay in the processor's cache
_CELL = np.dtype(
    [
        ("children", np.intp, 4),  # 0 where there is none, since that is the root
        ("centre", complex),
        ("width", float),
        ("visits", np.intp),
        ("is_sampled", bool),
        ("growth", complex),  # f is the polynomial times e^(growth·x), where x = ±1 on the circle of samples
        ("error", float),
    ],
    align=True,
)


class InterpolatedSteps:
    """The steps f/f′ to a relative `accuracy`, within a square of this `centre` and `width`.

    A point takes its step from the smallest cell that has been sampled round it. If that is not accurate enough, it
    visits the next smaller cell. Where that has too few visits to be worth sampling, it takes the `exact` step.
    """

    def __init__(
        self,
        log_f: Callable[[Array], Array],
        exact: Callable[[Array], Array],
        centre: complex,
        width: float,
        accuracy: float,
    ) -> None:
        self._log_f = log_f
        self._exact = exact
        self._centre = centre
        self._width = width
        self._accuracy = accuracy
        self._cells = np.zeros(1, _CELL)
        self._cells["centre"] = centre
        self._cells["width"] = width
        self._cells["error"] = np.inf
        self._coefficients = np.zeros((_TERMS, 1), complex)

    @np.errstate(all="ignore")
    def __call__(self, z: Array) -> Array:
        """Return the step, or its approximation, at each point of a flat array."""
        steps = np.empty(len(z), complex)
        needs_exact = np.ones(len(z), bool)
        pending = np.flatnonzero(abs(z - self._centre) < self._width / 2)
        cells = np.zeros(len(pending), np.intp)
        while len(pending):
            cells = self._smallest_sampled(cells, z[pending])
            guesses, is_accurate = self._steps_in(cells, z[pending])
            steps[pending] = guesses
            needs_exact[pending[is_accurate]] = False
            goes_on = ~is_accurate & (self._cells["width"][cells] > _NARROWEST * self._width)
            pending = pending[goes_on]
            cells = self._visit_children(cells[goes_on], z[pending])
            is_sampled = self._cells["is_sampled"][cells]
            pending = pending[is_sampled]
            cells = cells[is_sampled]
        if needs_exact.any():
            steps[needs_exact] = self._exact(z[needs_exact])
        return steps

    def _smallest_sampled(self, cells: Array, z: Array) -> Array:
        children = self._cells["children"]
        is_step_down = (children > 0) & self._cells["is_sampled"][children]
        onward = np.where(is_step_down, children, np.arange(len(children))[:, None]).ravel()
        centres = self._cells["centre"].copy()
        while True:
            smaller = onward.take(4 * cells + _quadrants(z - centres.take(cells)))
            if np.array_equal(smaller, cells):
                return cells
            cells = smaller

    def _radii(self, cells: Array) -> Array:
        return _RADIUS * self._cells["width"][cells]

    def _steps_in(self, cells: Array, z: Array) -> tuple[Array, Array]:
        """Return the steps by the polynomials of these cells, and whether each is accurate enough."""
        radii = self._radii(cells)
        x = (z - self._cells["centre"][cells]) / radii
        values, slopes = np.zeros((2, len(z)), complex)
        for first in range(0, len(z), _PIECE):
            piece = slice(first, first + _PIECE)
            values[piece], slopes[piece] = _horner(self._coefficients.take(cells[piece], axis=1), x[piece])
        slopes += self._cells["growth"][cells] * values
        errors = self._cells["error"][cells] * (1 / abs(values) + _TERMS / abs(slopes))
        return radii * values / slopes, errors < self._accuracy

    def _visit_children(self, parents: Array, z: Array) -> Array:
        """Return the next smaller cell of each point. Those that have now had enough visits are sampled."""
        quadrants = _quadrants(z - self._cells["centre"][parents])
        is_new = self._cells["children"][parents, quadrants] == 0
        if is_new.any():
            self._add_cells(*np.divmod(np.unique(4 * parents[is_new] + quadrants[is_new]), 4))
        cells = self._cells["children"][parents, quadrants]
        self._cells["visits"] += np.bincount(cells, minlength=len(self._cells))
        popular = np.flatnonzero((self._cells["visits"] >= _FEWEST_VISITS) & ~self._cells["is_sampled"])
        if len(popular):
            self._sample(popular)
        return cells

    def _add_cells(self, parents: Array, quadrants: Array) -> None:
        new = np.zeros(len(parents), _CELL)
        new["width"] = self._cells["width"][parents] / 2
        directions = quadrants % 2 - 0.5 + 1j * (quadrants // 2 - 0.5)
        new["centre"] = self._cells["centre"][parents] + directions * new["width"]
        self._cells["children"][parents, quadrants] = len(self._cells) + np.arange(len(new))
        self._cells = np.concatenate([self._cells, new])
        self._coefficients = np.hstack([self._coefficients, np.zeros((_TERMS, len(new)))])

    def _sample(self, cells: Array) -> None:
        circles = self._cells["centre"][cells, None] + self._radii(cells)[:, None] * _CIRCLE
        logs = self._log_f(circles.ravel()).reshape(circles.shape)
        growth = 2 * logs.real @ _TO_COEFFICIENTS[:, 1]  # Re(growth·x) is the first harmonic of log |f|
        logs -= growth[:, None] * _CIRCLE
        coefficients = np.exp(logs - logs.real.max(axis=1, keepdims=True)) @ _TO_COEFFICIENTS
        self._coefficients[:, cells] = coefficients.T
        self._cells["growth"][cells] = growth
        self._cells["error"][cells] = abs(coefficients[:, -_ERROR_TERMS:]).sum(axis=1) + _ROUNDING
        self._cells["is_sampled"][cells] = True


def _quadrants(offsets: Array) -> Array:
    return (offsets.real > 0) + np.int8(2) * (offsets.imag > 0)


def _horner(coefficients: Array, x: Array) -> tuple[Array, Array]:
    """Evaluate at each x the polynomial whose coefficients are in its own column, and its derivative."""
    values, slopes = np.zeros((2, len(x)), complex)
    for row in coefficients[::-1]:
        slopes *= x
        slopes += values
        values *= x
        values += row
    return values, slopes
