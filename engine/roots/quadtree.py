"""Newton's steps for an expensive analytic function f, from polynomials on a quadtree that is built on demand.

The paths of a basin map pass through the same few regions on their way to the zeros. In such a region, a few values of
f and f′ replace thousands of steps. The step f/f′ has a pole at each critical point, so it is f that is interpolated,
by Hermite's method. Its exponential growth across a cell is divided out first.
"""

from collections.abc import Callable

import numpy as np

from ..core.arrays import EPS, Array

_SAMPLES = 12  # the points of one cell at which f and f′ are evaluated
_TERMS = 2 * _SAMPLES  # the coefficients of its polynomial
_ERROR_TERMS = 3  # the last coefficients, whose size estimates the error
_RADIUS = 0.75  # of the circle of samples, in cell widths; it just encloses the corners, which are at 0.71
_CIRCLE = np.exp(2j * np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
_POWERS = np.vander(_CIRCLE, _TERMS, increasing=True)
_POWER_SLOPES = _POWERS * np.arange(_TERMS) / _CIRCLE[:, None]
_TO_COEFFICIENTS = np.linalg.inv(np.vstack([_POWERS, _POWER_SLOPES])).T  # from the values, followed by the slopes
_SMALLEST = 1e-11  # the radius of a cell, beside the width of the whole square
_ROUNDING = 100 * EPS  # empirical: the error of the samples, beside the largest
_FEWEST_VISITS = 16  # empirical: once this many points have visited a cell, enough will follow to repay its samples
_CELL = np.dtype(
    [
        ("children", np.intp, 4),  # 0 where there is none, since that is the root
        ("centre", complex),
        ("radius", float),  # of the circle of samples
        ("visits", np.intp),
        ("is_sampled", bool),
        ("growth", complex),  # f is the polynomial times e^(growth·x), where x = ±1 on the circle of samples
        ("coefficients", complex, _TERMS),
        ("error", float),
    ],
    align=True,
)


class InterpolatedSteps:
    """The steps f/f′ to a relative `accuracy`, within a square of this `centre` and `width`.

    A point takes its step from the smallest cell that has been sampled round it. If that is not accurate enough, it
    visits the next smaller cell. Where that has too few visits to be worth sampling, it takes the `exact` step.
    `log_f` returns log f and its derivative.
    """

    def __init__(
        self,
        log_f: Callable[[Array], tuple[Array, Array]],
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
        self._cells["radius"] = _RADIUS * width
        self._cells["error"] = np.inf

    @np.errstate(all="ignore")
    def __call__(self, z: Array) -> Array:
        """Return the step, or its approximation, at each point of a flat array."""
        from .quadtree_loop import polynomial_steps

        steps = np.empty(len(z), complex)
        needs_exact = np.ones(len(z), bool)
        pending = np.flatnonzero(abs(z - self._centre) < self._width / 2)
        cells = np.zeros(len(pending), np.intp)
        while len(pending):
            steps[pending], errors = polynomial_steps(self._cells, cells, z[pending])
            is_accurate = errors < self._accuracy
            needs_exact[pending[is_accurate]] = False
            goes_on = ~is_accurate & (self._cells["radius"][cells] > _SMALLEST * self._width)
            if not goes_on.any():
                break
            pending = pending[goes_on]
            cells = self._visit_children(cells[goes_on], z[pending])
            is_sampled = self._cells["is_sampled"][cells]
            pending = pending[is_sampled]
            cells = cells[is_sampled]
        if needs_exact.any():
            steps[needs_exact] = self._exact(z[needs_exact])
        return steps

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
        new["radius"] = self._cells["radius"][parents] / 2
        directions = quadrants % 2 - 0.5 + 1j * (quadrants // 2 - 0.5)
        new["centre"] = self._cells["centre"][parents] + directions * new["radius"] / _RADIUS
        self._cells["children"][parents, quadrants] = len(self._cells) + np.arange(len(new))
        self._cells = np.concatenate([self._cells, new])

    def _sample(self, cells: Array) -> None:
        radii = self._cells["radius"][cells, None]
        circles = self._cells["centre"][cells, None] + radii * _CIRCLE
        logs, log_slopes = np.reshape(self._log_f(circles.ravel()), (2, *circles.shape))
        growth = 2 * logs.real @ _CIRCLE.conj() / _SAMPLES  # Re(growth·x) is the first harmonic of log |f|
        logs -= growth[:, None] * _CIRCLE
        values = np.exp(logs - logs.real.max(axis=1, keepdims=True))
        slopes = values * (radii * log_slopes - growth[:, None])
        coefficients = np.hstack([values, slopes]) @ _TO_COEFFICIENTS
        self._cells["coefficients"][cells] = coefficients
        self._cells["growth"][cells] = growth
        self._cells["error"][cells] = abs(coefficients[:, -_ERROR_TERMS:]).sum(axis=1) + _ROUNDING
        self._cells["is_sampled"][cells] = True


def _quadrants(offsets: Array) -> Array:
    return (offsets.real > 0) + 2 * (offsets.imag > 0)
