"""The stationary distribution of a fluid queue's content, with the methods of scipy.stats. `content` computes it."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import Estimate, Moment, as_points
from ..core.arrays import EPS, Array
from ..distributions.base import Distribution, Support
from .content import ContentEquation
from .model import Fluid

_MOMENT_ERROR = 1e3 * EPS  # empirical: the relative rounding error of the integrals that give the moments


class ContentDistribution(Distribution):
    """The stationary distribution of the buffer content of a fluid queue.

    It is the `content` of a fluid queue's solution, and is not constructed directly. It has a density between 0 and
    the capacity, and without noise it may have atoms at both. Besides the methods below, it has `ppf`, `isf`,
    `logsf`, `sf_with_error`, `mean`, `var` and `std`, as every distribution does.

    Parameters
    ----------
    model : Fluid
        The fluid queue.
    equation : ContentEquation
        Its boundary-value problem, from which all values are computed.
    accuracy : float
        The estimated relative error that rounding of the drift causes.
    decay : float
        The decay rate θ in P(content > x) ≈ C e^(−θx) for an infinite buffer, or 0 if there is none.

    References
    ----------
    L. C. G. Rogers and Z. Shi, "Computing the invariant law of a fluid model", 1994.

    D. Siegmund, "The equivalence of absorbing and reflecting barrier problems for stochastically monotone Markov
    processes", 1976.

    Examples
    --------
    For this on-off source, P(content > x) = 0.75 e^(−x/2). The buffer can be empty only in the second phase.

    >>> from spectralq import engine
    >>> content = engine.solve(engine.Fluid(Q=[[-1, 1], [1, -1]], rates=[1, -2])).content
    >>> print(f"{content.sf(2):.6f} {content.pdf(2):.6f} {content.mean():.6f}")
    0.275910 0.137955 1.500000
    >>> content.cdf(0, by_phase=True).round(6).tolist()
    [0.0, 0.25]
    """

    def __init__(self, model: Fluid, equation: ContentEquation, accuracy: float, decay: float) -> None:
        @cache
        def moments(order: int) -> Moment:
            """Return the mean (order 1) or the variance (order 2).

            A buffer that is usually nearly full is measured from the top, to avoid cancellation in the variance.
            """
            from_top = model.capacity is not None and model.drift > 0
            integral, weighted_integral = equation.integrals(equation.cdf_ends if from_top else equation.tail_ends)
            zeroth = float(equation.pi @ integral)
            first = float(equation.pi @ weighted_integral)
            relative_error = accuracy + _MOMENT_ERROR
            if order == 1:
                mean = equation.depth - zeroth if from_top else zeroth
                return Moment(mean, relative_error * zeroth)
            half_square = equation.depth * zeroth - first if from_top else first
            return Moment(2 * half_square - zeroth**2, relative_error * (2 * first))

        super().__init__("Content", moments, accuracy, decay)
        self._model = model
        self._equation = equation
        self._top = model.capacity or math.inf
        rates = model.rates[model.recurrent]
        can_rise = model.noise or rates.max() > 0
        can_fall = model.noise or rates.min() < 0
        lowest = 0.0 if can_fall else self._top
        highest = self._top if can_rise else 0.0
        self._support = Support(lowest, highest)

    def sf(self, x: ArrayLike, *, by_phase: bool = False) -> Any:
        """Return the tail probability P(content > x).

        Parameters
        ----------
        x : float or array_like
            The levels of the content.
        by_phase : bool, default False
            If true, return P(content > x, phase = i) for each phase i, along an added last axis.

        Returns
        -------
        float or ndarray
            The probability at each x. Small values keep their relative accuracy.
        """
        return self._checked("sf", x, self._read(self._equation.tail_ends, x, by_phase, below=1, above=0))

    def cdf(self, x: ArrayLike, *, by_phase: bool = False) -> Any:
        """Return the distribution function P(content ≤ x).

        Parameters
        ----------
        x : float or array_like
            The levels of the content.
        by_phase : bool, default False
            If true, return P(content ≤ x, phase = i) for each phase i, along an added last axis.

        Returns
        -------
        float or ndarray
            The probability at each x. It is not computed as 1 − sf, so small values keep their relative accuracy.
        """
        return self._checked("cdf", x, self._read(self._equation.cdf_ends, x, by_phase, below=0, above=1))

    def pdf(self, x: ArrayLike, *, by_phase: bool = False) -> Any:
        """Return the density of the content, which excludes the atoms at 0 and at the capacity.

        Parameters
        ----------
        x : float or array_like
            The levels of the content.
        by_phase : bool, default False
            If true, return the density jointly with each phase, along an added last axis.

        Returns
        -------
        float or ndarray
            The density at each x. It is the one-sided limit at 0 and at the capacity, and zero outside them.
        """
        return self._checked("pdf", x, self._read(self._equation.density_ends, x, by_phase, below=0, above=None))

    def pdf_with_error(self, x: ArrayLike) -> Estimate:
        """Return the density and its estimated absolute error. Unlike `pdf`, it never warns."""
        return self._read(self._equation.density_ends, x, False, below=0, above=None)

    @property
    def scale(self) -> float:  # type: ignore[override]
        """A typical level, from which searches start: the capacity, or else about the mean."""
        return self._model.capacity or max(self._moments(1).value, self._equation.cell)

    def _shifted_tail(self, x: Array, shift: Array) -> Estimate:
        """Return the tail at x − shift, with any capacity lowered by `shift` too, to keep the distance to the top."""
        capacity = self._model.capacity
        if not capacity:
            return super()._shifted_tail(x, shift)
        tails_by_phase = []
        for lowering, level in zip(shift.tolist(), x - shift, strict=True):
            equation = ContentEquation(self._model.replace(capacity=capacity - lowering))
            tails_by_phase.append(equation.estimate(equation.tail_ends, np.array([level])))
        value, error = np.sum(tails_by_phase, axis=(2, 3)).T
        return Estimate(value, error)

    @property
    def _period(self) -> float:
        return self._equation.cell

    def _tail(self, x: Array) -> Estimate:
        return self._read(self._equation.tail_ends, x, False, below=1, above=0)

    def _head(self, x: Array) -> Estimate:
        return self._read(self._equation.cdf_ends, x, False, below=0, above=1)

    def _read(self, ends: Array, x: ArrayLike, by_phase: bool, *, below: int, above: int | None) -> Estimate:
        """Evaluate the solution with the boundary values `ends` at x, and extend it outside the buffer.

        `below` is its value for x < 0, and `above` its value from the capacity on. If `above` is None, as for the
        density, the solution is evaluated at the capacity too, and is zero beyond it.
        """
        points = as_points(x)
        levels = points.ravel()
        is_past = levels > self._top if above is None else levels >= self._top
        outside = below * (levels < 0) + (above or 0) * is_past
        value = np.outer(np.where(np.isnan(levels), np.nan, outside), self._model.pi)
        error = 0 * value
        inside = np.flatnonzero((levels >= 0) & (levels < np.inf) & ~is_past)
        if len(inside):
            joint = self._equation.estimate(ends, levels[inside])
            depths = np.minimum(levels[inside, None], self._equation.depth)
            drift_error = self._accuracy * (1 + self._decay * depths)
            place = np.ix_(inside, self._model.recurrent)
            value[place] = joint.value
            error[place] = joint.error + drift_error * joint.value
        if not by_phase:
            value = value.sum(axis=1)
            error = error.sum(axis=1)
        shape = points.shape + value.shape[1:]
        return Estimate(value.reshape(shape)[()], error.reshape(shape)[()])
