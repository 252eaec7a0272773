"""Simulated distributions with the methods of the exact ones, for solutions that no exact method gives.

Their methods return plain estimates, and `interval` gives the 95% confidence intervals. A probability that the run
cannot tell to within a factor of two is NaN, with a warning, so a tail stops where the run does.
"""

import math
import warnings
from collections.abc import Callable
from copy import copy
from typing import Any, Literal, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import AccuracyWarning, Array, Estimate, ModelError, Moment, as_points, number_text
from ..core.tolerances import CLOCK_ROUNDING, LATTICE_ROUNDING
from ..numerics.sequences import Table
from .base import PERCENTILES, Distribution, Support
from .counts import CountDistribution
from .simulated import ConfidenceInterval, Observed
from .times import TimeDistribution

Method = Literal["sf", "cdf", "pmf", "isf", "mean", "var"]


def is_told(interval: ConfidenceInterval) -> Array:
    """Test whether a run tells an estimate to within a factor of two."""
    return np.asarray(interval.high <= 2 * interval.value)


def as_estimate(interval: ConfidenceInterval) -> Estimate:
    """Return the values, each with the distance to the further end of its interval as its error."""
    value, low, high, _ = interval
    with np.errstate(invalid="ignore"):
        distance = np.maximum(high - value, value - low)
    error = np.where(low == high, 0.0, distance)  # an infinite value that is certain has no error
    return Estimate(value, error[()])


def as_moment(interval: ConfidenceInterval) -> Moment:
    """Do as `as_estimate` does, for a single number."""
    value, error = as_estimate(interval)
    return Moment(float(value), float(error))


class Estimated(Distribution):
    """What the simulated distributions of counts and of times share."""

    exact = False
    _observed: Observed
    _mean: Callable[[], ConfidenceInterval]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._name!r}: mean {self._described('mean')}>"

    def interval(self, method: Method, x: Any = None) -> ConfidenceInterval:
        """Return the simulated estimate of a method with its 95% confidence interval.

        Parameters
        ----------
        method : {"sf", "cdf", "pmf", "isf", "mean", "var"}
            The name of the method.
        x : float or array_like, optional
            Its argument. That of "isf" is one probability.

        Returns
        -------
        ConfidenceInterval
            Its `value`, `low`, `high` and `enough`. What is impossible or certain has an interval of no width.
        """
        if method == "mean":
            return self._mean()
        if method == "var":
            return self._observed.var()
        if method == "isf":
            value, low, high, enough = self._observed.isf(x)
            return ConfidenceInterval(value, low, np.minimum(high, self._support.largest), enough)
        return self._probability_interval(method, as_points(x))

    def with_mean(self, mean: float) -> Self:
        """Return a copy whose mean is known exactly."""
        other = copy(self)
        known = np.array(mean)
        other._mean = lambda: ConfidenceInterval(known, known, known, np.array(True))
        other._moments = other._moment_of
        return other

    def _probability_interval(self, method: Method, points: Array) -> ConfidenceInterval:
        """Return the interval of "sf", "cdf" or "pmf". Where the support settles the probability, it has no width."""
        below = self._support.is_below(points)
        if method == "pmf":
            is_fractional = np.floor(points) < points
            known = below | (points > self._support.largest) | is_fractional
            known_value: Array = np.zeros(points.shape)
        else:
            beyond = points >= self._support.largest * (1 - LATTICE_ROUNDING)
            known = below | beyond
            known_value = below if method == "sf" else beyond

        def settled(observed: Array) -> Array:
            probability = np.where(known, known_value, observed)
            return np.where(np.isnan(points), np.nan, probability)[()]

        slack = 1 if self._whole_numbers else 1 + CLOCK_ROUNDING
        value, low, high, enough = getattr(self._observed, method)(points * slack)
        return ConfidenceInterval(settled(value), settled(low), settled(high), enough | known)

    def sf_with_error(self, x: ArrayLike) -> Estimate:
        """Return the simulated P(X > x), with the half-width of its interval. It never warns."""
        return as_estimate(self.interval("sf", x))

    def cdf_with_error(self, x: ArrayLike) -> Estimate:
        """Return the simulated P(X ≤ x), with the half-width of its interval. It never warns."""
        return as_estimate(self.interval("cdf", x))

    def _moment_of(self, order: int) -> Moment:
        return as_moment(self.interval("mean" if order == 1 else "var"))

    def _moment(self, order: int, word: str) -> float:
        return self._moments(order).value

    def _checked(self, method: str, x: ArrayLike, estimate: Estimate) -> Any:
        untold = estimate.error > estimate.value
        if untold.any():
            where = f"{method} at {as_points(x)[untold].flat[0]:.10g}"
            warnings.warn(f"{self._name}: the simulation is too short to tell {where}.", AccuracyWarning, stacklevel=3)
        return np.where(untold, np.nan, estimate.value)[()]

    def _logarithm(self, method: str, x: ArrayLike, near: Estimate, far: object) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self._checked(method, x, near))

    def _quantile(self, probability: float, tail: bool) -> tuple[float, bool]:
        if not 0 < probability < 1:
            return super()._quantile(probability, tail)
        tail_probability = probability if tail else 1 - probability
        interval = self.interval("isf", tail_probability)
        if interval.high < math.inf:
            return float(interval.value), False
        return math.nan, True

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("Mean", self._described("mean")), ("Variance", self._described("var"))]
        for percent in PERCENTILES:
            rows.append((f"{percent}th percentile", self._described("isf", 1 - percent / 100)))
        return rows

    def _described(self, method: Method, x: float | None = None) -> str:
        value, low, high, _ = self.interval(method, x)
        return number_text(float(value), (float(low), float(high)), digits=4)


class EstimatedTime(Estimated, TimeDistribution):
    """A simulated waiting or sojourn time. See `Distribution` for its methods, and `interval` for their accuracy."""

    def __init__(
        self, name: str, observed: Observed, scale: float, support: Support, mean: Callable[[], ConfidenceInterval]
    ) -> None:
        self._observed = observed
        self._mean = mean
        super().__init__(
            name,
            self._moment_of,
            accuracy=0.0,
            decay=0.0,
            tail=self.sf_with_error,
            service_time=scale,
            span=None,
            support=support,
        )


class EstimatedCount(Estimated, CountDistribution):
    """A simulated count. See `CountDistribution` for its methods, and `interval` for their accuracy."""

    def __init__(self, name: str, observed: Observed, largest: float, mean: Callable[[], ConfidenceInterval]) -> None:
        self._observed = observed
        self._mean = mean
        no_asymptote = Table(np.ones((1, 1)), np.zeros(1))
        super().__init__(
            name, self._moment_of, accuracy=0.0, series=no_asymptote, columns=(0, 1), split=_no_phases, largest=largest
        )

    def pmf_with_error(self, n: ArrayLike) -> Estimate:
        """Return the simulated P(N = n), with the half-width of its interval. It never warns."""
        return as_estimate(self.interval("pmf", n))


def _no_phases() -> NoReturn:
    raise ModelError("by_phase", "is not offered for a simulated queue")
