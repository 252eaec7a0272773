"""Moments as the derivatives at 0 of a transform E[exp(−sX)]."""

import math
from collections.abc import Callable

import numpy as np

from ..core import Moment
from ..core.arrays import EPS, Array

_NODES = 32  # on a circle of a third of the radius of convergence, which leaves an error of 3⁻³²
_STEPS = 2.0 ** -np.arange(2, 12)  # the values of s times the mean from which a heavy tail's transform is extrapolated
_CIRCLES_SAFETY = 4  # empirical: the error of Cauchy's formula, in differences between its two circles
_TRANSFORM_ROUNDING = 10 * EPS  # empirical: the relative error of a transform's values
_EXTRAPOLATION_SAFETY = 10  # empirical: the error of an extrapolation, in differences between successive limits
_EXTRAPOLATION_GAIN = 10  # empirical: at most, an extrapolation cuts the error of the last quotient by this factor


def variance_from(transform: Callable[[Array], Array], mean: Moment, radius: float) -> Moment:
    """Return the variance, which must be finite. The transform exists within `radius`, which is 0 for a heavy tail."""
    square = moment_by_cauchy(transform, radius, 2) if radius else _by_extrapolation(transform, mean.value)
    return Moment(square.value - mean.value**2, square.error + 2 * mean.value * mean.error)


def moment_by_cauchy(transform: Callable[[Array], Array], radius: float, order: int) -> Moment:
    """Return E[X^order] by Cauchy's formula on two circles within the radius of convergence, which check each other."""
    nodes = _NODES // 2  # the values on the lower half of a circle are the conjugates of those on the upper half
    half_circle = np.exp(1j * np.pi * (np.arange(nodes) + 0.5) / nodes)
    outer_radius = radius / 3
    inner_radius = radius / 5
    s = np.outer([outer_radius, inner_radius], half_circle)
    values = transform(s.ravel()).reshape(s.shape)
    outer, inner = math.factorial(order) * (values / (-s) ** order).real.mean(axis=1)
    rounding = _TRANSFORM_ROUNDING * abs(values).max() / inner_radius**order
    return Moment(float(outer), float(_CIRCLES_SAFETY * abs(outer - inner) + rounding))


def _by_extrapolation(transform: Callable[[Array], Array], mean: float) -> Moment:
    """Return E[X²] under a heavy tail, by Aitken's extrapolation of a difference quotient to s = 0."""
    s = _STEPS / mean
    quotients = 2 * (transform(s + 0j).real - 1 + s * mean) / s**2
    limits = quotients[2:] - np.diff(quotients)[1:] ** 2 / np.diff(quotients, 2)
    best = int(np.nanargmin(abs(np.diff(limits))))
    limit = limits[best + 1]
    disagreement = _EXTRAPOLATION_SAFETY * abs(limit - limits[best])
    remainder = abs(limit - quotients[-1]) / _EXTRAPOLATION_GAIN
    return Moment(float(limit), float(disagreement + remainder))
