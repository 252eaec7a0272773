"""Simulated distributions with the methods of the exact ones, for solutions that no exact method gives.

Their methods return plain estimates, and `interval` gives the 95% confidence intervals. A probability that the run
cannot tell to within a factor of two is NaN, with a warning, so a tail stops where the run does.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..core import AccuracyWarning, Array, Estimate, ModelError, Moment, as_points, number_text
from ..core.tolerances import CLOCK_ROUNDING, LATTICE_ROUNDING
from ..numerics.series import Table
from .base import Distribution, Support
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
    with np.errstate(invalid="ignore"):  # an infinite value that is certain has no error
        return Estimate(value, np.where(low == high, 0.0, np.maximum(high - value, value - low))[()])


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
        if method in ("mean", "var"):
            return self._mean() if method == "mean" else self._observed.var()
        if method == "isf":
            value, low, high, enough = self._observed.isf(x)
            return ConfidenceInterval(value, low, np.minimum(high, self._support.largest), enough)
        points, largest = as_points(x), self._support.largest
        below, beyond = (
            self._support.is_below(points),
            points > largest if method == "pmf" else points >= largest * (1 - LATTICE_ROUNDING),
        )
        known = below | beyond | (method == "pmf") & (np.floor(points) < points)
        sure = {"sf": below, "cdf": beyond, "pmf": 0}[method] + np.where(np.isnan(points), np.nan, 0)
        *ends, enough = getattr(self._observed, method)(points * (1 if self._whole_numbers else 1 + CLOCK_ROUNDING))
        return ConfidenceInterval._make(
            [*(np.where(known | np.isnan(points), sure, end)[()] for end in ends), enough | known]
        )

    def sf_with_error(self, x: ArrayLike) -> Estimate:
        """Return the simulated P(X > x), with the half-width of its interval. It never warns."""
        return as_estimate(self.interval("sf", x))

    def cdf_with_error(self, x: ArrayLike) -> Estimate:
        """Return the simulated P(X ≤ x), with the half-width of its interval. It never warns."""
        return as_estimate(self.interval("cdf", x))

    def _moment_of(self, order: int) -> Moment:
        return Moment(*map(float, as_estimate(self.interval("mean" if order == 1 else "var"))))

    def _moment(self, order: int, word: str) -> float:
        return self._moments(order).value

    def _checked(self, method: str, x: ArrayLike, estimate: Estimate) -> Any:
        if (untold := estimate.error > estimate.value).any():
            where = f"{method} at {as_points(x)[untold].flat[0]:.10g}"
            warnings.warn(f"{self._name}: the simulation is too short to tell {where}.", AccuracyWarning, stacklevel=3)
        return np.where(untold, np.nan, estimate.value)[()]

    def _logarithm(self, method: str, x: ArrayLike, near: Estimate, far: object) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self._checked(method, x, near))

    def _quantile(self, probability: float, tail: bool) -> tuple[float, bool]:
        if not 0 < probability < 1:
            return super()._quantile(probability, tail)
        value, _, high, _ = self.interval("isf", probability if tail else 1 - probability)
        return (float(value), False) if high < math.inf else (math.nan, True)

    def _rows(self) -> list[tuple[str, str]]:
        percentiles = [
            (f"{percent}th percentile", self._described("isf", 1 - percent / 100)) for percent in (50, 90, 99)
        ]
        return [("Mean", self._described("mean")), ("Variance", self._described("var")), *percentiles]

    def _described(self, method: Method, x: float | None = None) -> str:
        value, low, high = map(float, self.interval(method, x)[:3])
        return number_text(value, (low, high), 4)


class EstimatedTime(Estimated, TimeDistribution):
    """A simulated waiting or sojourn time. See `Distribution` for its methods, and `interval` for their accuracy."""

    def __init__(
        self, name: str, observed: Observed, scale: float, support: Support, mean: Callable[[], ConfidenceInterval]
    ) -> None:
        self._observed = observed
        self._mean = mean
        super().__init__(name, self._moment_of, 0.0, 0.0, self.sf_with_error, scale, None, support=support)


class EstimatedCount(Estimated, CountDistribution):
    """A simulated count. See `CountDistribution` for its methods, and `interval` for their accuracy."""

    def __init__(self, name: str, observed: Observed, largest: float, mean: Callable[[], ConfidenceInterval]) -> None:
        self._observed = observed
        self._mean = mean
        no_asymptote = Table(np.ones((1, 1)), np.zeros(1))
        super().__init__(name, self._moment_of, 0.0, no_asymptote, (0, 1), _no_phases, largest)

    def pmf_with_error(self, n: ArrayLike) -> Estimate:
        """Return the simulated P(N = n), with the half-width of its interval. It never warns."""
        return as_estimate(self.interval("pmf", n))


def _no_phases() -> NoReturn:
    raise ModelError("by_phase", "is not offered for a simulated queue")
