"""The distribution of a variable whose range does not start at 0."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..core import Estimate, Moment, as_points
from ..distributions.counts import CountDistribution
from ..distributions.expansion import Expansion


class ShiftedCount:
    """A count plus a whole number, which may be negative. Its methods are named as in scipy.stats."""

    exact = True

    def __init__(self, count: CountDistribution, shift: int) -> None:
        self._count = count
        self._shift = shift

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: mean {self.mean_with_error().value:.6g}>"

    def pmf(self, n: ArrayLike) -> Any:
        """Return P(N = n)."""
        return self._count.pmf(as_points(n) - self._shift)

    def pmf_with_error(self, n: ArrayLike) -> Estimate:
        """Return P(N = n) with its estimated absolute error."""
        return self._count.pmf_with_error(as_points(n) - self._shift)

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(N ≤ x)."""
        return self._count.cdf(as_points(x) - self._shift)

    def sf(self, x: ArrayLike) -> Any:
        """Return P(N > x)."""
        return self._count.sf(as_points(x) - self._shift)

    def sf_with_error(self, x: ArrayLike) -> Estimate:
        """Return P(N > x) with its estimated absolute error."""
        return self._count.sf_with_error(as_points(x) - self._shift)

    def ppf(self, probability: ArrayLike) -> Any:
        """Return the smallest x with P(N ≤ x) ≥ probability."""
        return self._count.ppf(probability) + self._shift

    def isf(self, probability: ArrayLike) -> Any:
        """Return the smallest x with P(N > x) ≤ probability."""
        return self._count.isf(probability) + self._shift

    def expansion(self, terms: int) -> Expansion:
        """Return the first terms of P(N = n) ≈ Σ coefficient · z⁻ⁿ."""
        expansion = self._count.expansion(terms)
        coefficients = expansion.coefficients * expansion.z**self._shift
        return replace(expansion, coefficients=coefficients, start=expansion.start + self._shift)

    def mean(self) -> float:
        """Return the mean."""
        return self._count.mean() + self._shift

    def mean_with_error(self) -> Moment:
        """Return the mean with its estimated absolute error."""
        value, error = self._count.mean_with_error()
        return Moment(value + self._shift, error)

    def var(self) -> float:
        """Return the variance."""
        return self._count.var()

    def std(self) -> float:
        """Return the standard deviation."""
        return self._count.std()
