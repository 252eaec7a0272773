"""The transform h of the time of a full batch, and the eigenvalues zᵇ − h(α) of zᵇI − h(D(z)).

At most zeros of a large batch, both zᵇ and h(α) are far too small for a double. So a transform is kept as the product
of an exponential, which is never formed, and a number of moderate size.

References
----------
S. Asmussen, J. L. Jensen and L. Rojas-Nandayapa, "On the Laplace transform of the lognormal distribution", 2016.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ...core.arrays import Array, chunks
from ...service.base import ServiceLaw, variability
from ...service.densities import Lognormal
from ...service.gamma import Erlang, Exponential, Gamma
from ...service.uniform import Uniform

_FAINT = 1e-13  # below this, the lognormal's quadrature starts to miss the shortest times, which then make up h
_SADDLE_NODES = np.arange(-20, 9, 0.4)  # in standard deviations about the saddle point; the left tail is the longer
_LARGEST_SCV = 100.0  # a more variable law winds round 0 no more than one of this SCV
_LEAST_SCV = 1e-12  # a less variable law winds as a constant does


class Scaled(NamedTuple):
    """A transform h = exp(exponent)·value, and its derivative h′ = exp(exponent)·slope."""

    exponent: Array
    value: Array
    slope: Array


class Terms(NamedTuple):
    """The terms zᵇ⁻¹ and h(α), and the derivative h′(α), each divided by exp(log_scale)."""

    log_scale: Array
    lower_power: Array
    value: Array
    slope: Array


@dataclass(frozen=True)
class FullBatch:
    """A batch of `size` customers, whose service takes a time of this `law`, and `shift` more."""

    size: int
    law: ServiceLaw
    shift: float

    @property
    def mean(self) -> float:
        """The mean time of the batch."""
        return self.law.mean + self.shift

    def transform(self, alpha: Array) -> Scaled:
        """Return h and h′ at each α."""
        exponent, value, slope = _scaled_transform(self.law, alpha)
        return Scaled(exponent + self.shift * alpha, value, slope + self.shift * value)

    def log_transform(self, alpha: Array) -> Array:
        """Return log h, on the branch nearest to the continuous logarithm for a gamma law of the same two moments.

        That is the continuous logarithm of h unless the two laws wind differently, or h vanishes and has none.
        """
        exponent, value, _ = self.transform(alpha)
        logarithm = exponent + np.log(value)
        spread = self.law.mean - self.law.shortest
        guide = (self.mean - spread) * alpha
        if spread > 0:
            scv = np.clip(variability(self.law) * (self.law.mean / spread) ** 2, _LEAST_SCV, _LARGEST_SCV)
            guide = guide - scipy.special.log1p(-alpha * spread * scv) / scv
        turns = np.round((guide - logarithm).imag / (2 * np.pi))
        return logarithm + 2j * np.pi * turns

    def terms(self, log_z: Array, transform: Scaled) -> Terms:
        """Scale the terms of zᵇ − h(α) so that the largest of |zᵇ|, |h| and |h′|/mean is 1.

        The derivative takes part because a zero may lie where h nearly vanishes. On the unit circle the scale is 1.
        """
        exponent, value, slope = transform
        log_size = exponent.real + np.log(np.maximum(abs(value), abs(slope) / self.mean))
        log_scale = np.maximum(self.size * log_z.real, log_size)
        degree = self.size - 1
        log_modulus = degree * log_z.real if degree else 0  # zᵇ⁻¹ is 1 for b = 1, even at z = 0
        lower_power = np.exp(log_modulus - log_scale + 1j * degree * log_z.imag)
        factor = np.where(np.isneginf(log_size), 0, np.exp(exponent - log_scale))
        return Terms(log_scale, lower_power, factor * value, factor * slope)

    def is_lost(self, alpha: Array) -> Array:
        """Return where h is so small that the law's own transform has no digit to spare."""
        if isinstance(self.law, Lognormal) or self.law.shortest:
            return np.zeros(alpha.shape, bool)
        return abs(self.transform(alpha).value) < self.law.transform_floor


def _scaled_transform(law: ServiceLaw, alpha: Array) -> Scaled:
    """Return h and h′, with the factor that may underflow taken out for the laws that can be nearly constant."""
    if law.atoms:
        return _of_atoms(law.atoms.values, law.atoms.probabilities, alpha)
    if isinstance(law, Exponential | Erlang | Gamma):
        stages = law.abscissa * law.mean
        relative = alpha / law.abscissa
        return Scaled(-stages * scipy.special.log1p(-relative), np.ones_like(alpha), law.mean / (1 - relative))
    if isinstance(law, Uniform):
        excess = law.replace(low=0, high=law.high - law.low)
        value = excess.transform(alpha)
        return Scaled(law.low * alpha, value, excess.transform(alpha, 1) + law.low * value)
    plain = Scaled(np.zeros_like(alpha), law.transform(alpha) + 0j, law.transform(alpha, 1) + 0j)
    if isinstance(law, Lognormal):
        is_faint = abs(plain.value) < _FAINT
        for whole, part in zip(plain, _by_saddle_point(law, alpha[is_faint]), strict=True):
            whole[is_faint] = part
    return plain


def _of_atoms(times: Array, probabilities: Array, alpha: Array) -> Scaled:
    """Return the transform of a law with finitely many times, relative to the term that falls most slowly."""
    flat = alpha.ravel()
    exponent = flat * np.where(flat.real < 0, times.min(), times.max())
    value, slope = np.empty((2, len(flat)), complex)
    for part in chunks(len(flat), len(times)):
        relative = np.exp(np.outer(flat[part], times) - exponent[part, None])
        value[part] = relative @ probabilities
        slope[part] = relative @ (probabilities * times)
    return Scaled(*(field.reshape(alpha.shape) for field in (exponent, value, slope)))


def _by_saddle_point(law: Lognormal, alpha: Array) -> Scaled:
    """Return the lognormal's transform, by the trapezoidal rule in log S through the saddle point of the integrand."""
    variance = math.log1p(law.scv)
    median = law.mean * math.exp(-variance / 2)
    W = scipy.special.lambertw(-alpha * median * variance)[:, None]
    width = np.sqrt(variance / abs(1 + W))
    y = width * _SADDLE_NODES
    integrand = np.exp(-(W * (np.expm1(y) - y) + y**2 / 2) / variance)
    weights = integrand * width * (_SADDLE_NODES[1] - _SADDLE_NODES[0]) / math.sqrt(2 * math.pi * variance)
    times = median * np.exp(y - W)
    exponent = -W * (W + 2) / (2 * variance)
    return Scaled(exponent[:, 0], weights.sum(axis=1), (weights * times).sum(axis=1))
