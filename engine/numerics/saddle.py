"""A distribution function and its tail from their Laplace–Stieltjes transform, each to a relative accuracy.

Fourier-series inversion has an absolute accuracy. A small probability is therefore tilted exponentially, by about the
exponent that minimises Chernoff's bound for it (the saddle point), which makes the tilted function nearly its
largest at the time in question. A heavy tail cannot be tilted, and keeps only an absolute accuracy.
"""

import math
from collections.abc import Callable

import numpy as np

from ..core import Array, Estimate
from ..core.arrays import EPS
from ..core.tolerances import LOG_LARGE, LOG_UNDERFLOW, TINY
from .fourier import FourierInversion
from .sampling import Transform

_GRID = 2.0 ** np.arange(-22, 12, 0.5)  # the tilts to choose from, in units of one over the scale
_NEAR_ABSCISSA = 1 - 2.0 ** -np.arange(2, 9)  # and further ones, as shares of the abscissa
_AMPLE, _SMALL = (
    1e-8,
    1e-3,
)  # a probability is tilted if its relative error exceeds the first and it is below the second
_SLACK = 8.0  # the least tilt is taken whose bound is within e^8 of the best, so that many times share one inversion
_ALIASING = 100 * EPS  # bounds the aliasing error of a Fourier series, relative to the function's largest value
_MOST_POINTS = 1 << 13  # empirical: a series that needs more is near a kink, and gains little
_ENTRIES = 128  # as the size of one evaluation, this gives pieces of a few hundred points between progress reports
_ZERO_TIME = 1e-90  # in units of the scale; a shorter time counts as 0, which keeps s ≈ 1/t far from overflow


class SaddlePointInversion:
    """The probabilities P(X > t) and P(X ≤ t) of a nonnegative X.

    Parameters
    ----------
    stieltjes : callable
        Maps an array of complex s to E[e^(−sX); X > 0].
    masses : tuple of float
        P(X = 0) and P(X > 0). They are kept apart, since either may be tiny.
    scale : float
        A time up to which the distribution function does not oscillate.
    abscissa : float
        The transform can be evaluated wherever Re s > −abscissa.
    floor : float
        The absolute error of the transform where it is tiny.
    """

    def __init__(
        self,
        stieltjes: Callable[[Array], Array],
        masses: tuple[float, float],
        scale: float,
        abscissa: float,
        floor: float,
    ) -> None:
        self._stieltjes, self._scale, self._floor, (self._atom, self._positive) = stieltjes, scale, floor, masses
        self._tail_floor = 0.0 if abscissa else _ALIASING  # a heavy tail's transform has only an absolute accuracy
        grid = _GRID / scale
        rising = np.append(grid[grid < abscissa * _NEAR_ABSCISSA[0]], abscissa * _NEAR_ABSCISSA)
        self._tilts = {True: rising[(rising > 0) & (rising < math.inf)], False: -grid}
        self._logs: dict[bool, Array] = {}
        self._inversions: dict[tuple[bool, float], FourierInversion] = {}

    def __call__(self, t: Array, tail: bool) -> Estimate:
        """Return P(X > t) if `tail`, or else P(X ≤ t), with its error. Only what needs it is tilted."""
        value, error = self.rough(t)
        value, error = (value, error) if tail else (1 - value, error + EPS)
        if (small := (error > _AMPLE * value) & (value < _SMALL)).any():
            tilted = self._invert(t[small], tail, _SLACK)
            value[small], error[small] = np.where(tilted.error < error[small], tilted, (value[small], error[small]))
        return Estimate(value, error)

    def rough(self, t: Array) -> Estimate:
        """Return P(X > t) without tilting."""
        return self._invert(t, True, math.inf)

    def _invert(self, t: Array, tail: bool, slack: float) -> Estimate:
        least, start = _ZERO_TIME * self._scale, self._positive if tail else 0.0
        tilts, times = np.append(0, self._tilts[tail]), np.maximum(t, least)
        bounds = self._log_transform(tail) - np.outer(times, tilts)
        best = bounds.min(axis=1, keepdims=True)
        chosen = (bounds <= best + np.where(best > -LOG_UNDERFLOW, slack, 0)).argmax(axis=1)
        bound = bounds[np.arange(len(t)), chosen]
        value, error = np.where(t > 0, 0.0, start), np.where(t > 0, _ALIASING * np.exp(bound), EPS * start)
        for index in np.unique(chosen[(needed := (t > 0) & (bound > -LOG_UNDERFLOW))]):
            rows = needed & (chosen == index)
            found, noise = self._inversion(tail, index)(times[rows])
            value[rows] = found[:, 0] * np.exp(bound[rows])
            error[rows] += noise[:, 0] * np.exp(bound[rows]) + (self._tail_floor if tail else self._floor)
        return Estimate(value + (0 if tail else self._atom), error + np.where(t < least, abs(value - start), 0))

    def _log_transform(self, tail: bool) -> Array:
        """Return log E[e^(θX); X > 0] at θ = 0 and at each tilt. It is infinite where the transform overflows."""
        if tail not in self._logs:
            with np.errstate(all="ignore"):
                logs = np.log(abs(self._stieltjes(-self._tilts[tail] + 0j)) + self._floor + TINY)
            self._logs[tail] = np.append(math.log(self._positive + TINY), np.where(logs < LOG_LARGE, logs, np.inf))
        return self._logs[tail]

    def _inversion(self, tail: bool, index: int) -> FourierInversion:
        """Return the inversion of the probability over its Chernoff bound for one tilt."""
        tilt, unit = float(np.append(0, self._tilts[tail])[index]), math.exp(self._log_transform(tail)[index])

        def transform(s: Array) -> Array:
            values = self._stieltjes(s)
            return ((self._positive - values if tail else values) / s / unit)[:, None]

        if (tail, tilt) not in self._inversions:
            shifted = Transform(lambda s: transform(s - tilt), _ENTRIES, _MOST_POINTS, "Waiting time")
            self._inversions[tail, tilt] = FourierInversion(shifted, self._scale, lattice=False)
        return self._inversions[tail, tilt]
