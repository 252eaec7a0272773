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
_LEAST_EDGES = 60  # of the panels of the quadrature that gives the event counts
_EDGES_A_ROOT = 8  # further edges for each unit of √(events), in which a Poisson probability has the width ½
_UNDERFLOW_ROOTS = 28  # a Poisson probability underflows when √(mean) exceeds √(events) by this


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
        near_alpha = np.where(near, alpha, 0)
        by_quadrature = np.exp(np.multiply.outer(near_alpha, t)) @ (weights / 2 * t**derivative)
        far_alpha = np.where(near, -1 / width, alpha)
        at_high = _antiderivative(self.high, far_alpha, derivative)
        at_low = _antiderivative(self.low, far_alpha, derivative)
        return np.where(near, by_quadrature, (at_high - at_low) / width)

    def tail_transform(self, alpha: Array) -> Array:
        width = self.high - self.low
        later = width * np.exp(alpha * self.low) * phi2(alpha * width)
        return self.low * phi1(alpha * self.low) + later

    def matrix_tail_transform(self, X: Array) -> Array:
        width = self.high - self.low
        later = width * phi_matrix(width * X, 2)
        if self.low == 0:
            return later
        return self.low * phi_matrix(self.low * X, 1) + exp_matrix(self.low * X) @ later

    def cdf_and_sf(self, t: Array) -> tuple[Array, Array]:
        width = self.high - self.low
        cdf = np.clip((t - self.low) / width, 0, 1)
        sf = np.clip((self.high - t) / width, 0, 1)
        return cdf, sf

    def event_counts(self, rate: float, count: int) -> Counts:
        # In √t a Poisson probability has the same width everywhere; far ones are steep at the upper end.
        surely_beyond = (math.sqrt(count) + _UNDERFLOW_ROOTS) ** 2  # with this mean, fewer than `count` never occur
        end = max(surely_beyond / rate, self.low) if rate * self.high > surely_beyond else self.high
        edge_count = _LEAST_EDGES + round(_EDGES_A_ROOT * math.sqrt(min(rate * self.high, surely_beyond)))
        edges = np.linspace(math.sqrt(self.low), math.sqrt(end), edge_count) ** 2
        if end < self.high:  # what the later times add is linear in them, so one panel is exact
            edges = np.append(edges, self.high)
        widths = np.diff(edges)[:, None]
        nodes, weights = GAUSS_LEGENDRE
        times = edges[:-1, None] + widths * (nodes + 1) / 2
        probabilities = (widths * weights).ravel() / (2 * widths.sum())
        return mixed_poisson(rate * times.ravel(), probabilities, count)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.uniform(self.low, self.high, count)


def _antiderivative(t: float, alpha: Array, power: int) -> Array:
    """Return the antiderivative of t^power·e^{αt} with respect to t."""
    terms = (math.perm(power, j) * t ** (power - j) * (-1 / alpha) ** j for j in range(power + 1))
    return np.exp(alpha * t) / alpha * sum(terms)
