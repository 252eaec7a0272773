"""The dominant pole z0 > 1 of the queue's generating functions, which sets the decay of its tails.

With χ(z) the Perron eigenvalue of D(z), z0 solves h(χ(z)) = z. Since log h(χ(eʸ)) is convex in
y and has slope ρ < 1 at 0, there is at most one such point.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ...arrays import EPS, Array
from ...models.service import Service
from ...transforms.markov import perron_vectors
from .rates import Rates

_LARGEST_EXPONENT = 230.0  # no power of z in D(z) may pass e²³⁰ ≈ 1e100, or products overflow


@dataclass(frozen=True)
class Pole:
    """At z0, the matrix A(z)(zI − A(z))⁻¹ behaves as `strength`·vu/(1 − z/z0).

    A `strength` of None means that z0 is too large to compute, and `tilt` is only a lower bound.
    """

    tilt: float  # log z0
    theta: float  # χ(z0), the decay rate of the waiting time
    u: Array
    v: Array
    strength: float | None


def dominant_pole(rates: Rates, law: Service, rho: float) -> Pole | None:
    """None under a heavy-tailed law, where h does not exist to the right of 0."""
    if law.abscissa == 0:
        return None
    search = _Search(rates, law)
    ceiling = _LARGEST_EXPONENT / rates.largest_batch
    low, high = 0.0, min(2 * (1 - rho) / rates.largest_batch, ceiling)
    known = {low: rho - 1}
    while (excess := known.setdefault(high, search.excess(high))) < 0:
        if high == ceiling:
            return Pole(high, *search.perron(high), strength=None)
        low, high = high, min(3 * high, ceiling)
    while math.isinf(excess) and high - low > 2 * EPS * high:  # beyond the abscissa of h
        middle = (low + high) / 2 if low else high / 8
        known[middle] = search.excess(middle)
        if known[middle] < 0:
            low = middle
        else:
            high, excess = middle, known[middle]
    tilt = low
    if math.isfinite(excess):
        tilt = optimize.brentq(
            lambda y: known.get(y) or min(search.excess(y), 1e9), low, high, xtol=1e-300, rtol=4 * EPS
        )

    theta, u, v = search.perron(tilt)
    chi_slope = float(u @ rates.slope(np.array([tilt]))[0] @ v)
    return Pole(tilt, theta, u, v, 1 / (chi_slope * _slope_of_h(law, theta, tilt) - 1))


class _Search:
    def __init__(self, rates: Rates, law: Service) -> None:
        self._rates = rates
        self._law = law
        self._v: Array = np.ones(rates.phases)

    def perron(self, y: float) -> tuple[float, Array, Array]:
        """χ(eʸ) with its vectors. χ = uD(z)e/ue is a sum of positive terms, however near z is to 1."""
        X, flow = self._rates.at(np.array([y]))
        u, self._v = perron_vectors(X[0], self._v)
        return math.expm1(y) * float(u @ flow[0] / u.sum()), u, self._v

    def excess(self, y: float) -> float:
        """log h(χ(eʸ))/y − 1, which rises through zero at log z0."""
        chi = self.perron(y)[0]
        if chi >= self._law.abscissa:
            return math.inf
        with np.errstate(all="ignore"):
            growth = chi * float(self._law.h1(np.array([chi]))[0].real)
        return math.log1p(growth) / y - 1 if growth >= 0 else math.inf


def _slope_of_h(law: Service, theta: float, tilt: float) -> float:
    """h′ where h = z0.

    At light loads θ lies so near a singularity of h that its last digit matters. There h′ follows
    a power of h, so the value at the rounded θ is corrected to the known z0 by that power law.
    """
    if theta < 0.99 * law.abscissa:
        return float(law.h(np.array([theta]), 1)[0].real)
    alpha = np.array([min(theta, law.abscissa * (1 - 1e-13))])
    h, slope, curvature = (float(law.h(alpha, derivative)[0].real) for derivative in range(3))
    return slope * math.exp(min((h / slope) * (curvature / slope) * (tilt - math.log(h)), 600))
