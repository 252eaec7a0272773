"""The linear system x(zI − A(z)) = b for a constant service time T, solved without a matrix exponential.

With y = log z and W = yI − D(z)T,

    z(zI − A(z))⁻¹ = (I − e^{−W})⁻¹ = W⁻¹ + r(W),    r(w) = Σ B_n wⁿ⁻¹/n! over n ≥ 1,

where the B_n are Bernoulli's numbers, with B_1 = 1/2. The first term is one linear system. The function r is analytic
for |w| < 2π, so the second is a short polynomial in the matrix (D(z) + δI)T, which is applied to the vector b alone.
The method applies if few events occur in one service.

If the D_k are sparse, no matrix is formed at all. For 1 ≤ |z| ≤ z0, W is diagonally dominant once it is scaled by the
Perron vector of D(|z|), so it can be eliminated without pivoting.
"""

import math
from functools import cache

import numpy as np
import scipy

from ...arrivals.generating_function import GeneratingFunction
from ...core.arrays import EPS, Array
from ...numerics.exponential import plus_identity
from ...numerics.sparse import SparsePattern, sparse_pattern
from .transform import StationaryTransform, solve_deflated

_LARGEST_DAMPING = 0.25  # empirical: with a larger |log |z||, the two terms begin to cancel
_LARGEST_NORM = 1.2  # of (D(z) + δI)T; it keeps |W| below 3π/2, so that the series converges quickly
_DEGREE = 125  # enough terms, within those limits, for the series in w
_MOST_TERMS = 45  # enough terms, within those limits, for the polynomial in the matrix
_SPARSE = 5  # empirical: the most non-zero entries in a row, on average, for which the sparse method pays
_ENTRIES_A_PHASE = 3  # empirical: sets the size of the sparse method's chunks
_ON_THE_CIRCLE = 1 + 1e-9  # log |z| may exceed log z0 by this factor through rounding


def applies(queue: StationaryTransform, y: Array) -> bool:
    """Return whether the method applies at all these points y, which lie in the strip |Im y| ≤ π."""
    law = queue.modes.law
    if not (law and law.is_constant):
        return False
    damping = float(abs(y.real).max())
    return damping < _LARGEST_DAMPING and _norm(queue, y) < _LARGEST_NORM


def entries(queue: StationaryTransform) -> int:
    """Return roughly how many numbers are held in evaluating a transform at one point of the circle |z| = z0."""
    if applies(queue, np.array([queue.tilt])) and _pattern(queue.rates):
        return _ENTRIES_A_PHASE * queue.rates.phases + len(queue.rates.sizes)
    return queue.entries


class ConstantService:
    """The matrices D(z) and W at some points z = eʸ ≠ 1. A stack of row vectors is kept with a column for each point.

    Attributes
    ----------
    step, flow
        z − 1, and the vector D(z)e/(z − 1).
    """

    def __init__(self, queue: StationaryTransform, y: Array) -> None:
        rates = queue.rates
        self._queue = queue
        self._y = y
        self._T = queue.modes.mean
        self._pattern = _pattern(rates)
        self._shift = rates.delta * self._T
        self._growth = scipy.special.expm1(np.outer(rates.sizes, y))  # zᵏ − 1
        self.step = scipy.special.expm1(y)
        self.flow = _real_times(rates.batch_rates.T, self._growth / self.step)
        if self._pattern:
            self._sources, targets = np.nonzero(rates.matrices.any(axis=0))
            self._weights = _real_times(self._T * rates.matrices[:, self._sources, targets].T, self._growth)
            U_at_one = plus_identity(self._T * rates.generator.T, self._shift)
            self._gather = np.hstack([U_at_one, np.eye(rates.phases)[:, targets]])
        else:
            self._matrices = plus_identity(self._T * rates.at(y)[0], self._shift)

    def _times_matrix(self, vectors: Array) -> Array:
        """Multiply each row vector by U = (D(z) + δI)T."""
        if self._pattern is None:
            return (vectors.T[:, None] @ self._matrices)[:, 0].T
        return _real_times(self._gather, np.concatenate([vectors, vectors[self._sources] * self._weights]))

    def resolvent(self) -> Array:
        """Evaluate (1 − ρ)(z − 1) g z(zI − A(z))⁻¹."""
        idle = (1 - self._queue.rho) * self._queue.g
        return self._solved(idle) + self.step * self._regular_part(idle)

    def exponential_products(self, x: Array, v: Array, shares: Array) -> Array:
        """Evaluate x·exp(D(z)τ)·v, with a row for each point and a column for each τ = `shares`·T."""
        norm = _norm(self._queue, self._y)
        terms = [np.einsum("in,in->n", x, v)]  # x·Uʲ·v
        while norm ** len(terms) / math.factorial(len(terms)) > EPS / 4:
            x = self._times_matrix(x)
            terms.append(np.einsum("in,in->n", x, v))
        factorials = scipy.special.factorial(np.arange(len(terms)))
        taylor_weights = np.vander(shares, len(terms), increasing=True) / factorials
        weights = taylor_weights * np.exp(-self._shift * shares)[:, None]
        return _real_times(weights, np.array(terms)).T

    def _solved(self, b: Array) -> Array:
        """Evaluate (z − 1) b W⁻¹."""
        queue = self._queue
        y = self._y
        T = self._T
        is_diagonally_dominant = y.real.min() >= 0 and y.real.max() <= _ON_THE_CIRCLE * queue.tilt
        if self._pattern and is_diagonally_dominant:
            rows, columns = _places(queue.rates)
            rates = _real_times(T * queue.rates.matrices[:, rows, columns].T, self._growth)
            rates += T * queue.rates.generator[rows, columns, None]
            row_sums = y - T * self.step * self.flow
            return self._pattern.solve(rates, row_sums, np.outer(b, self.step))
        X, flow, v = queue.balanced(y)
        W = plus_identity(-T * X, y)
        W_sums = (y / self.step)[:, None] / v - T * flow
        x = solve_deflated(W, W_sums, np.outer(self.step, b * v), b.sum(), v)
        return (x / v).T

    def _regular_part(self, b: Array) -> Array:
        """Evaluate b·r(W), as a polynomial in U, by Horner's rule."""
        centre = self._y + self._shift
        norm = _norm(self._queue, self._y)
        radius = float(abs(centre).max())
        terms = _terms_needed(norm / (2 * math.pi - radius))  # of the polynomial in U
        degree = _terms_needed((norm + radius) / (2 * math.pi))  # of the series in w
        powers = np.ones((degree, len(centre)), complex)
        for i in range(1, degree):
            np.multiply(powers[i - 1], centre, out=powers[i])
        coefficients = _real_times(_taylor_table()[:terms, :degree], powers)
        total = np.outer(b, coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = self._times_matrix(total)
            total += b[:, None] * coefficient
        return total


def _real_times(real: Array, other: Array) -> Array:
    """Multiply a real matrix by a complex one, as one real product."""
    return (real @ np.ascontiguousarray(other, complex).view(float)).view(complex)


def _places(rates: GeneratingFunction) -> tuple[Array, ...]:
    """Return the rows and the columns of the entries off the diagonal at which D(z) is not zero."""
    return np.nonzero((rates.generator != 0) & ~np.eye(rates.phases, dtype=bool))


def _pattern(rates: GeneratingFunction) -> SparsePattern | None:
    """Return the plan for eliminating D(z) as a sparse matrix, or None if that does not pay."""
    rows, columns = _places(rates)
    if len(rows) > _SPARSE * rates.phases:
        return None
    places = tuple(zip(rows.tolist(), columns.tolist(), strict=True))
    return sparse_pattern(rates.phases, places)


def _norm(queue: StationaryTransform, y: Array) -> float:
    """Bound the row sums of the moduli of (D(z) + δI)T."""
    rates = queue.rates
    log_radius = max(float(y.real.max()), 0)
    growth = np.expm1(rates.sizes * log_radius) @ rates.batch_rates
    return float((rates.delta + growth.max()) * queue.modes.mean)


def _terms_needed(ratio: float) -> int:
    """Return how many terms of a series reach rounding level, if each is `ratio` times the one before."""
    return math.ceil(math.log(EPS) / math.log(ratio)) + 1


@cache
def _taylor_table() -> Array:
    """Return the array whose entry [j, i] is the coefficient of cⁱuʲ in r(c − u)."""
    n = np.arange(2, _DEGREE + _MOST_TERMS + 1)
    bernoulli = -2 * (-1.0) ** (n // 2) * scipy.special.zeta(n) / (2 * math.pi) ** n  # B_n/n! for even n
    bernoulli[n % 2 == 1] = 0
    series = np.append(0.5, bernoulli)
    j, i = np.ogrid[:_MOST_TERMS, :_DEGREE]
    return series[i + j] * scipy.special.comb(i + j, j) * (-1.0) ** j
