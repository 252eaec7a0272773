"""The uniform service law."""

import math
from typing import Annotated

import numpy as np

from ..core import Array, ModelError, register
from ..core.fields import TIME, Field, Positive, Real
from ..numerics.exponential import exp_matrix, phi1, phi2, phi_matrix
from .base import GAUSS_LEGENDRE, ServiceLaw
from .counts import Counts, mixed_poisson

_CANCELLING = 4  # below this |α|·width the antiderivative cancels, and quadrature is exact to rounding


@register("uniform", "Uniform")
class Uniform(ServiceLaw):
    """Service times that are uniformly distributed on an interval.

    Parameters
    ----------
    low, high : float
        The shortest and the longest time.

    Attributes
    ----------
    mean : float
        The mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Uniform(low=1, high=3).mean
    2.0
    """

    low: Annotated[float, Field("Shortest", Real(0), TIME, example=0.5)]
    high: Annotated[float, Field("Longest", Positive(), TIME, example=1.5)]

    def _prepare(self, notes: list[str]) -> None:
        if self.high <= self.low:
            raise ModelError("high", f"must be above low ({self.low:g}), but is {self.high:g}")
        self.mean = (self.low + self.high) / 2

    @property
    def shortest(self) -> float:
        return self.low

    @property
    def longest(self) -> float:
        return self.high

    def moment(self, order: int) -> float:
        return sum(self.low**j * self.high ** (order - j) for j in range(order + 1)) / (order + 1)

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        width = self.high - self.low
        near = abs(alpha) * width < _CANCELLING
        nodes, weights = GAUSS_LEGENDRE
        t = self.mean + width / 2 * nodes
        by_quadrature = np.exp(np.multiply.outer(np.where(near, alpha, 0), t)) @ (weights / 2 * t**derivative)
        a = np.where(near, -1 / width, alpha)

        def antiderivative(t: float) -> Array:
            terms = (math.perm(derivative, j) * t ** (derivative - j) * (-1 / a) ** j for j in range(derivative + 1))
            return np.exp(a * t) / a * sum(terms)

        return np.where(near, by_quadrature, (antiderivative(self.high) - antiderivative(self.low)) / width)

    def tail_transform(self, alpha: Array) -> Array:
        width = self.high - self.low
        return self.low * phi1(alpha * self.low) + width * np.exp(alpha * self.low) * phi2(alpha * width)

    def matrix_tail_transform(self, X: Array) -> Array:
        width = self.high - self.low
        later = width * phi_matrix(width * X, 2)
        if self.low == 0:
            return later
        return self.low * phi_matrix(self.low * X, 1) + exp_matrix(self.low * X) @ later

    def cdf_and_sf(self, t: Array) -> tuple[Array, Array]:
        width = self.high - self.low
        return np.clip((t - self.low) / width, 0, 1), np.clip((self.high - t) / width, 0, 1)

    def event_counts(self, rate: float, count: int) -> Counts:
        # In √t a Poisson probability has the same width everywhere; far ones are steep at the upper end.
        edges = np.linspace(math.sqrt(self.low), math.sqrt(self.high), 60 + round(8 * math.sqrt(rate * self.high))) ** 2
        widths, (nodes, weights) = np.diff(edges)[:, None], GAUSS_LEGENDRE
        times = edges[:-1, None] + widths * (nodes + 1) / 2
        return mixed_poisson(rate * times.ravel(), (widths * weights).ravel() / (2 * widths.sum()), count)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform(self.low, self.high, count)
