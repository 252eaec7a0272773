"""The transform E[Sⁿ e^{αS}] of a service time S with no closed form, by quadrature along a ray in the complex plane.

On the real axis the integrand oscillates throughout a heavy tail. Along the ray t = e^{u + iφ} it decays instead,
for every α in the upper left quadrant, and the trapezoidal rule in u converges geometrically. The lower quadrant
follows by conjugate symmetry.

References
----------
L. N. Trefethen and J. A. C. Weideman, "The exponentially convergent trapezoidal rule", 2014.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from ..core.arrays import Array, chunks
from ..core.tolerances import LOG_LARGE

_TAYLOR_TERMS = 16  # enough for |αt| ≤ 1/2
_NEGLIGIBLE_EXPONENT = 48.0  # e⁻⁴⁸ is lost in rounding, even beside a factor t²
_LOG_ERROR = 42  # the step of the trapezoidal rule, and its lower limit, are chosen for an error of e⁻⁴²
_LOG_CUTOFF = 60  # the Weibull integral ends where its exponential factor has fallen to e⁻⁶⁰
_LOG_LARGEST_NODE = 300.0  # the square of such a node is still finite
_LEAST_ALPHA = 1e-100  # all smaller |α|, including 0, share one octave
_MOST_HALVINGS = 8  # of the step; a sum that needs more is given up
_AGREEMENT = 1e-9  # halving the step squares the error, so two sums that agree this well leave only rounding
_ANGLES = 17  # the rays among which the Weibull integral chooses
_LOG_PEAK_SLACK = 0.5  # a ray will do if the logarithm of the integrand's peak is within this of the least


class RayRule:
    """The trapezoidal rule for one density, along the ray arg t = `angle` from |t| = e^low to e^high.

    `log_density(w)` is the logarithm of the density of log S at complex w. It must be analytic and of moderate size
    for 0 ≤ Im w ≤ 2·angle, and the angle must be at most π/4.
    """

    def __init__(self, log_density: Callable[[Array], Array], low: float, high: float, angle: float) -> None:
        step = 2 * math.pi * angle / _LOG_ERROR
        self._real_axis = log_density, low, high, step
        logs = np.arange(math.floor(low / step), math.ceil(high / step) + 1) * step + 1j * angle
        self._lengths = np.exp(logs.real)
        self._nodes = np.exp(logs)
        self._weights = step * np.exp(log_density(logs))
        self._reach = _NEGLIGIBLE_EXPONENT / math.sin(angle)

    def on_real_axis(self, finest: float) -> tuple[Array, Array]:
        """Return nodes and weights on the real axis, with steps of at most `finest` in log S.

        They extend further than those on the ray, so that very small probabilities are accurate too.
        """
        log_density, low, high, step = self._real_axis
        step = min(step / 3, finest)
        high = min(high + 3 * abs(high), _LOG_LARGEST_NODE)
        logs = np.arange(math.floor(low / step), math.ceil(high / step)) * step
        with np.errstate(over="ignore"):
            weights = step * np.exp(log_density(logs))
        return np.exp(logs)[weights > 0], weights[weights > 0]

    def expectation(self, alpha: Array, power: int = 0, *, minus_one: bool = False) -> Array:
        """Return E[S^power e^{αS}], or with `minus_one` E[e^{αS} − 1], for a flat array of α with Re α ≤ 0."""
        upper = alpha.real + 1j * abs(alpha.imag)
        weights = self._weights * self._nodes**power
        octaves = np.frexp(np.maximum(abs(upper), _LEAST_ALPHA))[1]
        result = np.empty(len(upper), complex)
        for octave in np.unique(octaves):
            members = np.flatnonzero(octaves == octave)
            result[members] = self._octave(upper[members], 2.0 ** int(octave), weights, minus_one)
        return result.real + 1j * result.imag * np.sign(alpha.imag)

    def _octave(self, alpha: Array, size: float, weights: Array, minus_one: bool) -> Array:
        """Return the quadrature sum for size/2 ≤ |α| < size.

        At nodes t near 0, e^{αt} is replaced by its Taylor series. Nodes at which it is negligible are skipped.
        """
        short, long = np.searchsorted(self._lengths, [0.5 / size, 2 * self._reach / size])
        moments = weights[:short] @ np.vander(self._nodes[:short] * size, _TAYLOR_TERMS, increasing=True)
        if minus_one:
            moments[0] = -weights[short:].sum()
        taylor = moments / scipy.special.factorial(np.arange(_TAYLOR_TERMS))
        result: Array = np.polyval(taylor[::-1], alpha / size)
        for part in chunks(len(alpha), long - short):
            result[part] += np.exp(np.outer(alpha[part], self._nodes[short:long])) @ weights[short:long]
        return result


def weibull_right_half(alpha: Array, shape: float, angle: float, power: int, minus_one: bool) -> Array:
    """Return E[S^power e^{αS}] for Re α > 0, where S is Weibull with scale 1 and shape above 1.

    With `minus_one` the result is E[e^{αS} − 1]. The integrand has a peak, and on a ray at too large an angle that
    peak is far larger than the integral. Each α therefore uses the largest angle, up to `angle`, at which the peak
    is close to its minimum. The result is infinite where the peak would overflow.
    """
    upper = alpha.real + 1j * abs(alpha.imag)
    angles = np.linspace(angle, 0, _ANGLES)
    growth = np.maximum((upper[:, None] * np.exp(1j * angles)).real, 0)
    decay = np.cos(shape * angles)
    with np.errstate(over="ignore"):
        log_peak = (shape - 1) * decay * (growth / (shape * decay)) ** (shape / (shape - 1))
    lowest = log_peak.min(axis=1)
    chosen = np.argmax(log_peak <= lowest[:, None] + _LOG_PEAK_SLACK, axis=1)
    result = np.full(len(upper), np.inf, complex)
    for index in np.unique(chosen):
        members = np.flatnonzero((chosen == index) & (lowest < LOG_LARGE))
        for part in chunks(len(members), 256):
            rows = members[part]
            result[rows] = _weibull_ray(upper[rows], shape, float(angles[index]), power, minus_one)
    result.imag *= np.sign(alpha.imag)
    return result


def _weibull_ray(alpha: Array, shape: float, angle: float, power: int, minus_one: bool) -> Array:
    """Apply the trapezoidal rule along one ray, halving the step until the sum converges. Return NaN if it does not."""
    growth = max(float((alpha * np.exp(1j * angle)).real.max()), 0.0)
    high = 0.0
    while math.cos(shape * angle) * math.exp(shape * high) - growth * math.exp(high) < _LOG_CUTOFF:
        high += 0.1 / shape

    def sums(u: Array) -> tuple[Array, Array]:
        """Return the sums of the integrand and of its modulus over the nodes u."""
        w = u + 1j * angle
        log_weight = (shape + power) * w - np.exp(shape * w)
        exponent = np.outer(alpha, np.exp(w))
        terms = np.exp(exponent + log_weight)
        if minus_one:
            near = abs(exponent) < 1
            terms = np.where(near, np.expm1(exponent * near) * np.exp(log_weight), terms - np.exp(log_weight))
        return shape * terms.sum(axis=1), shape * abs(terms).sum(axis=1)

    step = 0.25 / shape
    low = -_LOG_ERROR / (shape + power + minus_one) - math.log1p(abs(alpha).max())
    grid = np.arange(high, low, -step)
    total, size = sums(grid)
    for _ in range(_MOST_HALVINGS):
        step /= 2
        extra, extra_size = sums(grid - step)
        converged = (abs(extra - total) <= _AGREEMENT * size).all()
        grid = np.concatenate([grid, grid - step])
        total = total + extra
        size = size + extra_size
        if converged:
            return step * total
    return np.full(len(alpha), np.nan, complex)
