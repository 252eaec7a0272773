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
_AMPLE = 1e-8  # a probability with this relative error needs no tilting
_SMALL = 1e-3  # nor does one above this
_SLACK = 8.0  # the least tilt is taken whose bound is within e^8 of the best, so that many times share one inversion
_NEAR_SCALES = 16  # up to so many scales, an inversion costs less than finding out whether the tail has underflowed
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
        P(X = 0) and P(X > 0). They are kept apart, since either may be tiny, and they may sum to less than 1.
    scale : float
        A time up to which the distribution function does not oscillate.
    abscissa : float
        The transform can be evaluated wherever Re s > −abscissa.
    floor : float
        The absolute error of the transform where it is tiny.
    accuracy : float, optional
        Its relative error, if that is above rounding.
    most_points : int, optional
        The most samples of it in one Fourier series.
    """

    def __init__(
        self,
        stieltjes: Callable[[Array], Array],
        masses: tuple[float, float],
        scale: float,
        abscissa: float,
        floor: float,
        *,
        accuracy: float = 0.0,
        most_points: int = _MOST_POINTS,
    ) -> None:
        self._accuracy = _ALIASING + accuracy
        self._most_points = most_points
        self._stieltjes = stieltjes
        self._atom, self._positive = masses
        self._log_positive = math.log(self._positive + TINY)
        self._scale = scale
        self._floor = floor
        self._tail_floor = 0.0 if abscissa else _ALIASING  # a heavy tail's transform has only an absolute accuracy
        grid = _GRID / scale
        rising = np.append(grid[grid < abscissa * _NEAR_ABSCISSA[0]], abscissa * _NEAR_ABSCISSA)
        self._tail_tilts = rising[(rising > 0) & (rising < math.inf)]
        self._head_tilts = -grid
        self._logs: dict[bool, Array] = {}
        self._inversions: dict[tuple[bool, float], FourierInversion] = {}

    def __call__(self, t: Array, tail: bool) -> Estimate:
        """Return P(X > t) if `tail`, or else P(X ≤ t), with its error. Only what needs it is tilted."""
        value, error = self.rough(t)
        if not tail:
            value = self._atom + self._positive - value
            error = error + EPS
        small = (error > _AMPLE * value) & (value < _SMALL)
        if small.any():
            tilted = self._invert(t[small], tail, _SLACK)
            untilted = Estimate(value[small], error[small])
            value[small], error[small] = np.where(tilted.error < untilted.error, tilted, untilted)
        return Estimate(value, error)

    def rough(self, t: Array) -> Estimate:
        """Return P(X > t) without tilting."""
        return self._invert(t, True, math.inf)

    def _invert(self, t: Array, tail: bool, slack: float) -> Estimate:
        """Invert at each t with the least tilt whose Chernoff bound is within e^slack of the best."""
        least_time = _ZERO_TIME * self._scale
        times = np.maximum(t, least_time)
        if math.isinf(slack) and t.max(initial=0) <= _NEAR_SCALES * self._scale:
            log_bounds = np.full((len(t), 1), self._log_positive)
        else:
            log_bounds = self._log_transform(tail) - np.outer(times, self._tilts(tail))
        best = log_bounds.min(axis=1, keepdims=True)
        acceptable = best + np.where(best > -LOG_UNDERFLOW, slack, 0)
        chosen = (log_bounds <= acceptable).argmax(axis=1)
        log_bound = log_bounds[np.arange(len(t)), chosen]

        at_zero = self._positive if tail else 0.0
        floor = self._tail_floor if tail else self._floor
        value = np.where(t > 0, 0.0, at_zero)
        error = np.where(t > 0, self._accuracy * np.exp(log_bound), EPS * at_zero)
        needed = (t > 0) & (log_bound > -LOG_UNDERFLOW)
        for index in np.unique(chosen[needed]):
            rows = needed & (chosen == index)
            bound = np.exp(log_bound[rows])
            over_bound = self._inversion(tail, index)(times[rows])
            value[rows] = over_bound.value[:, 0] * bound
            error[rows] += over_bound.error[:, 0] * bound + floor
        error += np.where(t < least_time, abs(value - at_zero), 0)
        atom = 0 if tail else self._atom
        return Estimate(value + atom, error)

    def _tilts(self, tail: bool) -> Array:
        """Return 0, followed by the tilts for the tail or for the distribution function."""
        return np.append(0, self._tail_tilts if tail else self._head_tilts)

    def _log_transform(self, tail: bool) -> Array:
        """Return log E[e^(θX); X > 0] at θ = 0 and at each tilt. It is infinite where the transform overflows."""
        if tail not in self._logs:
            s = -self._tilts(tail)[1:] + 0j
            with np.errstate(all="ignore"):
                transforms = self._stieltjes(s) if len(s) else s  # a heavy tail allows no tilt
                logs = np.log(abs(transforms) + self._floor + TINY)
            self._logs[tail] = np.append(self._log_positive, np.where(logs < LOG_LARGE, logs, np.inf))
        return self._logs[tail]

    def _inversion(self, tail: bool, index: int) -> FourierInversion:
        """Return the inversion of the probability over its Chernoff bound for one tilt."""
        tilt = float(self._tilts(tail)[index])
        unit = math.exp(self._log_transform(tail)[index] if index else self._log_positive)

        def tilted_transform(s: Array) -> Array:
            s = s - tilt
            values = self._stieltjes(s)
            if tail:
                values = self._positive - values
            return (values / s / unit)[:, None]

        if (tail, tilt) not in self._inversions:
            shifted = Transform(tilted_transform, _ENTRIES, self._most_points, "Waiting time")
            self._inversions[tail, tilt] = FourierInversion(shifted, self._scale, lattice=False)
        return self._inversions[tail, tilt]
