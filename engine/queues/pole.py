"""The dominant pole z0 > 1 of the queue's generating functions, which gives the decay rate of its tails.

z0 solves h(χ(z)) = z, where χ(z) is the Perron eigenvalue of D(z) and h(α) = E[e^{αS}] for the service time S. For
correlated service, h stands for the Perron eigenvalue of the matrix transform. The function log h(χ(eʸ)) is convex
in y, and at y = 0 it vanishes with slope ρ < 1, so there is at most one such point. It is bracketed, and then found
by Brent's method. A server that takes b customers at a time has zᵇ in the place of z.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from scipy import linalg

from ..arrivals.generating_function import GeneratingFunction
from ..core import report
from ..core.arrays import EPS, Array
from ..core.tolerances import LOG_LARGE, TINY, TINY_DIVISOR
from ..numerics.markov import LARGE_MATRIX, perron_vectors, right_perron_vector
from ..service.base import ServiceLaw
from .modes import Modes

INSIDE_ABSCISSA = 1 - 1e-13  # h is evaluated no further out than this fraction of its abscissa, where it is infinite
_NEAR_ABSCISSA = 0.99  # empirical: beyond this fraction of the abscissa, h′ is sensitive to the rounding of θ
_LARGEST_EXPONENT = 230.0  # no power of z in D(z) may pass e²³⁰ ≈ 1e100, or products overflow
_LARGEST_LOG_H = 550.0  # nor may h(θ) = z0ᵇ pass e⁵⁵⁰, beyond which `Modes` takes it to be infinite
_ROUGH_TOLERANCE = 1e-9  # the relative tolerance of the first estimate of log z0
_BRACKET = 1e-8  # the relative width, ten times as large, of a bracket on each side of that estimate
_WIDENING = 3  # the factor by which the upper end of a bracket grows until it is past log z0
_NARROWING = 8  # the factor by which it shrinks while h is infinite there and the lower end is still 0
_ROUGH_RANGE = 100  # the first estimate is sought no further than this factor below the first upper end
_LARGEST_EXCESS = 1e9  # stands in for infinity, which Brent's method cannot interpolate
_MOST_POLES = 40  # empirical: bounds the time spent on further poles
_FAR_ENOUGH = 0.16  # in log z: the term of a pole this far beyond z0 is negligible after 200 levels
_NEWTON_STEPS = 12  # empirical: the most steps for one further pole
_NEWTON_TOLERANCE = 1e-14  # empirical: a smaller step in the logarithm of a further pole is the last
_NEARLY_DEFECTIVE = 1e-6  # an eigenvalue is not taken as simple if its unit left and right vectors have a smaller u·v


@dataclass(frozen=True)
class Pole:
    """A simple pole z0 of A(z)(zI − A(z))⁻¹, near which that matrix behaves as `strength`·vu/(1 − z/z0).

    Attributes
    ----------
    tilt
        log z0, the decay rate of the queue length.
    theta
        χ(z0), the decay rate of the waiting time.
    u, v
        The left and right eigenvectors of D(z0) for that eigenvalue, with u·v = 1.
    strength
        The scalar factor above. None means that z0 is too large to compute; `tilt` is then only a lower bound.
    """

    tilt: float
    theta: float
    u: Array
    v: Array
    strength: float | None


def dominant_pole(rates: GeneratingFunction, modes: Modes, rho: float, served: int = 1) -> Pole | None:
    """Find the pole z0 at load `rho`, if each service takes away `served` customers. A heavy tail has none."""
    if modes.abscissa == 0:
        return None
    search = _Search(rates, modes, served)
    ceiling = min(_LARGEST_EXPONENT / rates.largest_batch, _LARGEST_LOG_H / served)

    @cache
    def excess(y: float) -> float:
        return search.excess(y) if y else rho - 1

    low = 0.0
    high = min(2 * (1 - rho) / rates.largest_batch, ceiling)
    rough_start = high / rates.phases if rates.phases >= LARGE_MATRIX else high
    guess = search.rough_root(rough_start, ceiling)
    if guess:
        narrow_bracket = guess * (1 - _BRACKET), guess * (1 + _BRACKET)
        excesses = [excess(y) for y in narrow_bracket]
        if min(excesses) < 0 < max(excesses):
            low, high = narrow_bracket
    while excess(high) < 0:
        if high == ceiling:
            return Pole(high, *search.perron(high), strength=None)
        low = high
        high = min(_WIDENING * high, ceiling)

    tilt = _root_between(excess, low, high)
    theta, u, v = search.perron(tilt)
    chi_slope = float(u @ rates.slope(np.array([tilt]))[0] @ v)
    h_slope = _slope_of_h(modes, theta, served * tilt)
    strength = 1 / (chi_slope * h_slope * math.exp((1 - served) * tilt) - served)
    return Pole(tilt, theta, u, v, strength)


def tilt_for(rates: GeneratingFunction, theta: float, above: float) -> float:
    """Return the log z at which the Perron eigenvalue χ(z) equals θ. It must lie below `above`."""

    def excess(y: float) -> float:
        X, flow = rates.at(np.array([y]))
        u, _ = perron_vectors(X[0], np.ones(rates.phases))
        return math.expm1(y) * float(u @ flow[0] / u.sum()) - theta

    return scipy.optimize.brentq(excess, 0, above, xtol=TINY, rtol=4 * EPS)


def _root_between(excess: Callable[[float], float], low: float, high: float) -> float:
    """Find the root of `excess` in a bracket. The function is infinite wherever χ is beyond the abscissa of h."""
    while math.isinf(excess(high)) and high - low > 2 * EPS * high:
        middle = (low + high) / 2 if low else high / _NARROWING
        if excess(middle) < 0:
            low = middle
        else:
            high = middle
    if not math.isfinite(excess(high)):
        return low

    def finite_excess(y: float) -> float:
        return min(excess(y), _LARGEST_EXCESS)

    return scipy.optimize.brentq(finite_excess, low, high, xtol=TINY, rtol=4 * EPS)


def further_poles(rates: GeneratingFunction, law: ServiceLaw, first: Pole) -> Iterator[Pole]:
    """Yield the real poles beyond z0, at which the second, third, … eigenvalue of D(z) takes the place of χ.

    A superposition of many slow sources has a cluster of such poles just beyond z0. Each is found by Newton's
    method in log z. The search ends at the first that is not clearly real and simple, or that is too far from z0 to
    be worth subtracting.
    """
    scaling = np.sqrt(first.v / (first.u + TINY_DIVISOR))
    farthest = first.tilt + _FAR_ENOUGH / rates.largest_batch
    last_tilt = first.tilt
    gap = 0.0
    for rank in range(1, min(rates.phases, _MOST_POLES)):
        report("Finding the poles", rank / _MOST_POLES)
        pole = _pole_of_rank(rates, law, rank, scaling, start=last_tilt + gap, bounds=(last_tilt, farthest))
        if pole is None:
            return
        yield pole
        gap = pole.tilt - last_tilt
        last_tilt = pole.tilt


def _pole_of_rank(
    rates: GeneratingFunction, law: ServiceLaw, rank: int, scaling: Array, *, start: float, bounds: tuple[float, float]
) -> Pole | None:
    """Solve log h(θ(eʸ)) = y by Newton's method, where θ(z) is the eigenvalue of D(z) that has `rank` larger ones.

    `scaling` is the diagonal that balances D(z). Returns None unless a real, simple pole is found within the `bounds`.
    """
    low, high = bounds
    y = start
    for _ in range(_NEWTON_STEPS):
        point = np.array([y])
        D, _ = rates.at(point)
        balanced = D[0] * scaling / scaling[:, None]
        balanced_slope = rates.slope(point)[0] * scaling / scaling[:, None]
        values, left, right = linalg.eig(balanced, left=True)
        index = np.argsort(-values.real)[rank]
        theta = float(values[index].real)
        u = left[:, index].real
        v = right[:, index].real
        if values[index].imag or theta >= law.abscissa or abs(u @ v) < _NEARLY_DEFECTIVE:
            return None

        with np.errstate(all="ignore"):
            growth = theta * float(law.tail_transform(np.array([theta]))[0].real)  # h(θ) − 1
            theta_slope = u @ balanced_slope @ v / (u @ v)
            h_slope = law.transform(np.array([theta]), 1)[0].real
            slope_in_z = float(theta_slope * h_slope)
            slope_in_y = slope_in_z * math.exp(y)
            step = (np.log1p(growth) - y) / (np.divide(slope_in_y, 1 + growth) - 1)
        crosses_upwards = slope_in_y > 1 + growth
        if not (low < y - step < high and crosses_upwards):
            return None
        if abs(step) < _NEWTON_TOLERANCE:
            return Pole(y, theta, u / scaling / (u @ v), v * scaling, strength=1 / (slope_in_z - 1))
        y -= step
    return None


class _Search:
    """The equation h(χ(z)) = z in y = log z. Each Perron vector is computed starting from the previous one."""

    def __init__(self, rates: GeneratingFunction, modes: Modes, served: int) -> None:
        self._served = served
        self._rates = rates
        self._modes = modes
        self._v: Array = np.ones(rates.phases)
        self.perron = cache(self._perron)

    def _perron(self, y: float) -> tuple[float, Array, Array]:
        """Return χ(eʸ) and the Perron vectors u and v. χ is taken as uD(z)e/ue, which does not cancel near z = 1."""
        X, flow = self._matrix(y)
        u, self._v = perron_vectors(X, self._v)
        chi = math.expm1(y) * float(u @ flow / u.sum())
        return chi, u, self._v

    def excess(self, y: float) -> float:
        """Compute log h(χ(eʸ))/y − 1, which increases through zero at y = log z0."""
        chi, _, _ = self.perron(y)
        return self._excess(y, chi)

    def rough_root(self, high: float, ceiling: float) -> float | None:
        """Estimate log z0 from eigenvalues alone. That is fast but inexact, so it only narrows the bracket.

        With many phases, `high` should be below log z0, so that each Perron vector is a good start for the next.
        """

        @cache
        def excess(y: float) -> float:
            chi = self._rough_chi(y)
            return self._excess(y, chi) if chi > 0 else -1.0

        low = 0.0
        while excess(high) < 0 and _WIDENING * high < ceiling:
            low = high
            high = _WIDENING * high
        if not 0 < excess(high) < math.inf:
            return None
        low = low or high / _ROUGH_RANGE
        if excess(low) >= 0:
            return None
        return scipy.optimize.brentq(excess, low, high, xtol=TINY, rtol=_ROUGH_TOLERANCE, disp=False)

    def _rough_chi(self, y: float) -> float:
        X, _ = self._matrix(y)
        if len(X) < LARGE_MATRIX:
            return float(np.linalg.eigvals(X).real.max())
        self._v = right_perron_vector(X, self._v)
        return float((X @ self._v)[self._v.argmax()])

    def _matrix(self, y: float) -> tuple[Array, Array]:
        """Return D(z) and D(z)e/(z − 1). For many sources, also start the Perron vector from the sources' own.

        It is their product, by Theorem 4 of Nishimura and Harashima (2000).
        """
        point = np.array([y])
        sources = self._rates.superposition
        if sources and sources.phases >= LARGE_MATRIX:
            source_vectors = []
            for kind in sources.kinds:
                F, _ = GeneratingFunction.of(kind).at(point)
                source_vectors.append(right_perron_vector(F[0], np.ones(kind.phases)))
            logs = sources.occupancy @ np.log(np.concatenate(source_vectors))
            self._v = np.maximum(np.exp(logs - logs.max()), TINY_DIVISOR)
        X, flow = self._rates.at(point)
        return X[0], flow[0]

    def _excess(self, y: float, chi: float) -> float:
        if chi >= self._modes.abscissa:
            return math.inf
        growth, _, _ = self._modes.perron(chi)
        return math.log1p(growth) / (self._served * y) - 1 if growth >= 0 else math.inf


def _slope_of_h(modes: Modes, theta: float, tilt: float) -> float:
    """Compute h′(θ), where h(θ) = z0 = e^tilt.

    At light loads θ lies so near a singularity of h that its rounding error matters. There h′ varies as a power of
    h, so the value at the rounded θ is corrected to the known z0 by that power law.
    """
    alpha = min(theta, modes.abscissa * INSIDE_ABSCISSA)
    _, left, right = modes.perron(alpha)

    def derivative(order: int) -> float:
        return float(left @ modes.transform(np.array([alpha]), order)[0].real @ right)

    slope = derivative(1)
    if theta < _NEAR_ABSCISSA * modes.abscissa:
        return slope
    h = derivative(0)
    curvature = derivative(2)
    power = (h / slope) * (curvature / slope)
    log_correction = power * (tilt - math.log(h))
    return slope * math.exp(min(log_correction, LOG_LARGE))
