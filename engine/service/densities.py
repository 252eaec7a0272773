"""Service laws that are known by their densities. Their true transforms are computed by quadrature.

Each `RayRule` is given the logarithm of the density of log S, the range of log S beyond which that density is
negligible, and the angle by which the path of integration may be turned.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Annotated

import numpy as np
import scipy

from ..core import Array, ModelError, register
from ..core.fields import Field, Positive
from ..numerics.quadrature import RayRule, weibull_right_half
from .base import SCV, Mean, ServiceLaw
from .counts import Counts, mixed_poisson
from .gamma import Exponential

_NEAR_ZERO = 1e-100  # below this |α|·mean, h1 equals the mean to every digit
_ON_AXIS = 1e-9  # a point this close to the imaginary axis, relatively, is on it but for rounding
_SAFE_DIFFERENCE = 1e-4  # a share of the mean this large can be found by subtraction, to twelve digits
_LOG_LEFT_OUT = -44  # the logarithm of the probability of the shortest times, which a rule leaves out
_NORMAL_REACH = 10  # in standard deviations; a normal density is negligible beyond this
_PARETO_HAZARD = 120  # a Pareto rule ends beyond the time at which the tail has fallen to e⁻¹²⁰
_COUNT_STEP = 0.6  # in log S, as a share of 1/√j, which is the width there of the Poisson probability of j events
_SPARE_COUNTS = 20  # added to j, so that the step is fine for small counts too
_PARETO_HELP = "Above 1. At 2 or less, the mean queue is infinite."
_WEIBULL_HELP = "Below 1, the tail is heavy."


class _ByQuadrature(ServiceLaw):
    """A law for which S is `_scale` times a standard variable, whose expectations `_rule` integrates."""

    _scale: float
    transform_floor = 1e-19  # the rules leave out the shortest times, which have about this probability

    @property
    @abstractmethod
    def _rule(self) -> RayRule: ...

    @property
    def abscissa(self) -> float:
        return 0.0

    def transform(self, alpha: Array, derivative: int = 0) -> Array:
        values = self._scale**derivative * self._expectation(alpha, derivative, minus_one=False)
        return np.where(alpha == 0, self.moment(derivative), values)

    def tail_transform(self, alpha: Array) -> Array:
        tiny = abs(alpha) * self.mean < _NEAR_ZERO
        growth = self._expectation(alpha, 0, minus_one=True)
        return np.where(tiny, self.mean, growth / np.where(tiny, 1.0, alpha))

    def event_counts(self, rate: float, count: int) -> Counts:
        step = _COUNT_STEP / math.sqrt(count + _SPARE_COUNTS)
        times, weights = self._rule.on_real_axis(step)
        events = mixed_poisson(rate * self._scale * times, weights, count)
        # If the mean is barely finite, the tail extends beyond any rule; its share is then found by subtraction.
        excess = rate * self.mean - np.arange(count) @ events.masses - count * events.beyond
        if excess > _SAFE_DIFFERENCE * rate * self.mean:
            return events._replace(excess=float(excess))
        return events

    def _expectation(self, alpha: Array, power: int, *, minus_one: bool) -> Array:
        flat = np.ravel(alpha) * complex(self._scale)
        result = np.full(len(flat), np.nan, complex)
        finite = np.isfinite(flat)
        left = finite & (flat.real <= _ON_AXIS * abs(flat.imag))
        result[left] = self._rule.expectation(flat[left], power, minus_one=minus_one)
        right = finite & ~left
        if right.any():
            result[right] = self._right_half(flat[right], power, minus_one)
        return result.reshape(np.shape(alpha))

    def _right_half(self, alpha: Array, power: int, minus_one: bool) -> Array:
        return np.full(len(alpha), np.nan)


@register("lognormal", "Lognormal (heavy tail)")
class Lognormal(_ByQuadrature):
    """Service times whose logarithm is normal. The tail is heavy, although every moment is finite.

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
    >>> engine.Lognormal(scv=3).moment(2)
    4.0
    """

    scv: SCV
    mean: Mean = 1.0
    shape_range = "scv", 2e-6, 9e5

    def _prepare(self, notes: list[str]) -> None:
        self._scale = self.mean / math.sqrt(1 + self.scv)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._scale * np.exp(math.sqrt(math.log1p(self.scv)) * rng.standard_normal(count))

    def cdf_and_sf(self, t: Array) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            score = np.log(t / self._scale) / math.sqrt(math.log1p(self.scv))
        return scipy.special.ndtr(score), scipy.special.ndtr(-score)

    def moment(self, order: int) -> float:
        return float(self.mean**order * (1 + self.scv) ** math.comb(order, 2))

    @cached_property
    def _rule(self) -> RayRule:
        variance = math.log1p(self.scv)
        sigma = math.sqrt(variance)

        def log_density(w: Array) -> Array:
            return -w * w / (2 * variance) - math.log(2 * math.pi * variance) / 2

        reach = _NORMAL_REACH * sigma
        return RayRule(
            log_density,
            low=-reach,
            high=reach + 2 * variance,  # the factor S² of the second derivative moves the peak this far
            angle=min(math.pi / 4, sigma),
        )


@register("pareto", "Pareto (heavy tail)")
class Pareto(_ByQuadrature):
    """Service times with the power-law tail P(S > t) = (1 + t/scale)^−shape, also called the Lomax law.

    Parameters
    ----------
    shape : float
        The exponent, above 1. At 2 or less the variance is infinite, and so is the mean wait.
    mean : float, default 1
        The mean service time. A queue's `load` rescales it.

    Attributes
    ----------
    mean : float
        The mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.Pareto(shape=2).moment(2)
    inf
    """

    shape: Annotated[float, Field("Shape", Positive(high=1e6), example=2.5, help=_PARETO_HELP)]
    mean: Mean = 1.0
    shape_range = "shape", 1000, 1.01

    def _prepare(self, notes: list[str]) -> None:
        if self.shape <= 1:
            raise ModelError("shape", f"must be above 1, or the mean service time is infinite; it is {self.shape:g}")
        self._scale = self.mean * (self.shape - 1)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._scale * rng.pareto(self.shape, count)

    def cdf_and_sf(self, t: Array) -> tuple[Array, Array]:
        hazard = self.shape * np.log1p(t / self._scale)
        return -np.expm1(-hazard), np.exp(-hazard)

    @property
    def tail_index(self) -> float:
        return self.shape

    def moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        return math.prod(j * self._scale / (self.shape - j) for j in range(1, order + 1))

    @cached_property
    def _rule(self) -> RayRule:
        shape = self.shape

        def log_density(w: Array) -> Array:
            return math.log(shape) + w - (shape + 1) * scipy.special.log1p(np.exp(w))

        return RayRule(
            log_density,
            low=_LOG_LEFT_OUT - math.log(shape),
            high=math.log(2 * math.expm1(_PARETO_HAZARD / shape)),
            angle=math.pi / 4.4,
        )


@register("weibull", "Weibull")
class Weibull(_ByQuadrature):
    """Service times with the tail P(S > t) = exp(−(t/scale)^shape).

    Parameters
    ----------
    shape : float
        Below 1 the tail is heavy, at 1 the law is exponential, and above 1 it is more regular than that.
    mean : float, default 1
        The mean service time. A queue's `load` rescales it.

    Attributes
    ----------
    mean : float
        The mean service time.

    Examples
    --------
    >>> from spectralq import engine
    >>> round(engine.Weibull(shape=0.5).moment(2), 9)
    6.0
    """

    shape: Annotated[float, Field("Shape", Positive(0.1, 1000), example=0.7, help=_WEIBULL_HELP)]
    mean: Mean = 1.0
    shape_range = "shape", 900, 0.11

    def _prepare(self, notes: list[str]) -> None:
        self._scale = self.mean / math.gamma(1 + 1 / self.shape)
        self._angle = math.pi / max(4, 5 * self.shape)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._scale * rng.weibull(self.shape, count)

    def cdf_and_sf(self, t: Array) -> tuple[Array, Array]:
        with np.errstate(over="ignore"):
            hazard = (t / self._scale) ** self.shape
        return -np.expm1(-hazard), np.exp(-hazard)

    def as_phase_type(self) -> tuple[Array, Array] | None:
        return Exponential(self.mean).as_phase_type() if self.shape == 1 else None

    @property
    def abscissa(self) -> float:
        if self.shape < 1:
            return 0.0
        if self.shape == 1:
            return 1 / self.mean
        return math.inf

    def moment(self, order: int) -> float:
        return self._scale**order * math.gamma(1 + order / self.shape)

    def matrix_tail_transform(self, X: Array) -> Array:
        if self.shape == 1:
            return Exponential(self.mean).matrix_tail_transform(X)
        return super().matrix_tail_transform(X)

    @cached_property
    def _rule(self) -> RayRule:
        shape = self.shape

        def log_density(w: Array) -> Array:
            return math.log(shape) + shape * w - np.exp(shape * w)

        last_hazard = 80 + 12 / shape  # a smaller shape has its second moment further out
        return RayRule(log_density, low=_LOG_LEFT_OUT / shape, high=math.log(last_hazard) / shape, angle=self._angle)

    def _right_half(self, alpha: Array, power: int, minus_one: bool) -> Array:
        if self.shape > 1:
            return weibull_right_half(alpha, self.shape, self._angle, power, minus_one)
        if self.shape < 1:
            return super()._right_half(alpha, power, minus_one)
        if minus_one:
            return alpha * Exponential().tail_transform(alpha)
        return Exponential().transform(alpha, power)
