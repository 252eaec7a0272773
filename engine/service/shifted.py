"""A service time plus a constant, which is the time of a batch that grows with its size."""

import math
from typing import Annotated

import numpy as np

from ..core import Array, Nested
from ..core.fields import TIME, Field, Positive
from ..core.part import declare
from ..numerics.exponential import exp_matrix
from . import counts
from .base import ServiceLaw
from .discrete import Deterministic


def shifted(law: ServiceLaw, shift: float) -> ServiceLaw:
    """Return the law of a time plus `shift`."""
    if not shift:
        return law
    return Deterministic(law.mean + shift) if law.is_constant else _Shifted(law, shift)


@declare("shifted", "Shifted")
class _Shifted(ServiceLaw):
    law: Annotated[ServiceLaw, Field("Law", Nested(ServiceLaw, "a law"))]
    shift: Annotated[float, Field("Shift", Positive(), TIME)]

    def _prepare(self, notes: list[str]) -> None:
        self.mean = self.law.mean + self.shift
        self._constant = Deterministic(self.shift)

    @property
    def abscissa(self) -> float:
        return self.law.abscissa

    @property
    def tail_index(self) -> float:
        return self.law.tail_index

    @property
    def shortest(self) -> float:
        return self.law.shortest + self.shift

    @property
    def longest(self) -> float:
        return self.law.longest + self.shift

    @property
    def has_event_counts(self) -> bool:
        return self.law.has_event_counts

    def moment(self, order: int) -> float:
        terms = (math.comb(order, j) * self.law.moment(j) * self.shift ** (order - j) for j in range(1, order + 1))
        return self.shift**order + sum(terms)

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        total = np.zeros(np.shape(alpha))
        for j in range(derivative + 1):
            weight = math.comb(derivative, j) * self.shift ** (derivative - j)
            total = total + weight * self.law.transform(alpha, j)
        return total * self._constant.transform(alpha)

    def tail_transform(self, alpha: Array) -> Array:
        after_shift = self._constant.transform(alpha) * self.law.tail_transform(alpha)
        return self._constant.tail_transform(alpha) + after_shift

    def matrix_tail_transform(self, X: Array) -> Array:
        after_shift = exp_matrix(self.shift * X) @ self.law.matrix_tail_transform(X)
        return self._constant.matrix_tail_transform(X) + after_shift

    def cdf_and_sf(self, t: Array) -> tuple[Array, Array] | None:
        sides = self.law.cdf_and_sf(np.maximum(t - self.shift, 0))
        if sides is None:
            return None
        is_early = t < self.shift
        return np.where(is_early, 0, sides[0]), np.where(is_early, 1, sides[1])

    def event_counts(self, rate: float, count: int) -> counts.Counts:
        return counts.added(self.law.event_counts(rate, count), self._constant.event_counts(rate, count))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.law.sample(count, rng) + self.shift
