"""The exponential, Erlang and gamma service laws."""

import math
from typing import Annotated

import numpy as np
import scipy
from scipy import linalg

from ..core import Array, limits, register
from ..core.fields import Field, Whole
from ..numerics.exponential import plus_identity
from ..numerics.spectral import apply_to_matrices
from . import counts
from .base import SCV, Mean, ServiceLaw

_NEAR_ZERO = 1e-150  # below this |α|·mean, h1 equals the mean, and the quotient that defines it may underflow
_WHOLE = 1e-15  # a number of stages this close to a whole one, relatively, is whole but for rounding


class _GammaFamily(ServiceLaw):
    """A law with h(α) = (1 − α·mean/k)⁻ᵏ, where the number of stages k need not be whole."""

    _stages = 1.0

    @property
    def abscissa(self) -> float:
        return self._stages / self.mean

    def moment(self, order: int) -> float:
        return math.prod((self._stages + j) / self.abscissa for j in range(order))

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        return self.moment(derivative) * np.exp(-(self._stages + derivative) * self._log(alpha))

    def tail_transform(self, alpha: Array) -> Array:
        tiny = abs(alpha) * self.mean < _NEAR_ZERO
        growth = scipy.special.expm1(-self._stages * self._log(alpha))
        return np.where(tiny, self.mean, growth / np.where(tiny, 1.0, alpha))

    def matrix_tail_transform(self, X: Array) -> Array:
        stages = round(self._stages)
        if abs(self._stages - stages) > _WHOLE * stages:
            return apply_to_matrices(self.tail_transform, X, self.abscissa, self._h1_by_fractional_power)
        # h1 = (R + R² + … + Rᵏ)/abscissa with R the transform of one stage, summed by doubling.
        total = power = stage = np.linalg.inv(plus_identity(-X / self.abscissa))
        binary_digits = f"{stages:b}"
        for bit in binary_digits[1:]:
            total = total + power @ total
            power = power @ power
            if bit == "1":
                power = power @ stage
                total = total + power
        return total / self.abscissa

    def cdf_and_sf(self, t: Array) -> tuple[Array, Array]:
        x = t * self.abscissa
        return scipy.special.gammainc(self._stages, x), scipy.special.gammaincc(self._stages, x)

    def event_counts(self, rate: float, count: int) -> counts.Counts:
        return counts.negative_binomial(self._stages, rate * self.mean, count)

    def growth_and_slope(self, X: Array) -> tuple[Array, Array]:
        growth = X @ self.matrix_tail_transform(X)
        inverse_stage = plus_identity(-X / self.abscissa)
        h = plus_identity(growth.copy())
        return growth, self.mean * np.linalg.solve(inverse_stage, h)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.gamma(self._stages, self.mean / self._stages, count)

    def as_phase_type(self) -> tuple[Array, Array] | None:
        if not self._stages.is_integer() or self._stages > limits.SERVICE_PHASES:
            return None
        size = int(self._stages)
        start = np.eye(size)[0]
        S = self.abscissa * (np.eye(size, k=1) - np.eye(size))
        return start, S

    def _h1_by_fractional_power(self, X: Array) -> Array:
        """Return h1(X) as the upper right block of h([[X, I], [0, 0]])."""
        size = len(X)
        bordered = np.eye(2 * size, dtype=X.dtype)
        bordered[:size] -= np.hstack([X / self.abscissa, np.eye(size)])
        return linalg.fractional_matrix_power(bordered, -self._stages)[:size, size:] / self.abscissa

    def _log(self, alpha: Array) -> Array:
        """Return log(1 − α·mean/k)."""
        return scipy.special.log1p(-np.asarray(alpha, complex) / self.abscissa)


@register("exponential", "Exponential")
class Exponential(_GammaFamily):
    """Exponential, or memoryless, service times.

    Parameters
    ----------
    mean : float, default 1
        The mean service time. A queue's `load` rescales it.

    Attributes
    ----------
    mean : float
        The mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Exponential(mean=2).moment(2)
    8.0
    """

    mean: Mean = 1.0


@register("erlang", "Erlang")
class Erlang(_GammaFamily):
    """Service that passes through equal exponential stages, one after another.

    Parameters
    ----------
    phases : int
        The number of stages. The SCV is its reciprocal.
    mean : float, default 1
        The mean service time. A queue's `load` rescales it.

    Attributes
    ----------
    mean : float
        The mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Erlang(phases=4).moment(2)
    1.25
    """

    phases: Annotated[int, Field("Stages", Whole(1, 1_000_000), example=4)]
    mean: Mean = 1.0

    def _prepare(self, notes: list[str]) -> None:
        self._stages = float(self.phases)


@register("gamma", "Gamma")
class Gamma(_GammaFamily):
    """Gamma service times, whose shape is 1/scv. They can have any variability.

    Parameters
    ----------
    scv : float
        The squared coefficient of variation: the variance over the squared mean.
    mean : float, default 1
        The mean service time. A queue's `load` rescales it.

    Attributes
    ----------
    mean : float
        The mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Gamma(scv=2).moment(2)
    3.0
    """

    scv: SCV
    mean: Mean = 1.0
    shape_range = "scv", 2e-6, 1e4

    def _prepare(self, notes: list[str]) -> None:
        self._stages = 1 / self.scv
