"""Means and variances of the queue length and of the waiting time, by Taylor expansion of their transforms.

No transform is inverted. Each moment is linear in g, the stationary vector of G, and is computed as the vector that
g multiplies. That vector shows how much the errors of g and of rounding are magnified, which matters when the phase
changes very slowly.
"""

import math
from functools import cached_property

import numpy as np
from scipy import linalg

from ...core import Moment
from ...core.arrays import EPS, Array
from ...numerics.exponential import plus_identity
from ...numerics.markov import stationary
from ..modes import geometric_sums
from .transform import StationaryTransform

_SAFETY_FACTOR = 1000  # empirical: with very slow phases, g is off by up to this many times its last change
_REMAINDER_SAFETY = 10  # empirical: inverting h(D(1)) − I, which slow phases make nearly singular, adds this much
_CAUCHY_POINTS, _CAUCHY_RADIUS = 5, 0.02  # on a half circle, so the error is about 0.02¹⁰, below rounding
_INFINITE = Moment(math.inf, 0.0)


class Formulas:
    """The moments of one queue. Order 1 is the mean, and order 2 the variance.

    The result of order k is finite only if the service time has a finite moment of order k + 1.
    """

    def __init__(self, queue: StationaryTransform) -> None:
        self._queue = queue
        self._moments = [queue.modes.moments(j) / math.factorial(j) for j in range(4)]
        self._order = sum(bool(np.isfinite(moment).all()) for moment in self._moments[2:])  # the highest finite order
        self._E = queue.rates.taylor(3)  # D(1 + x) = Σ E_j xʲ

    def time(self, order: int, *, sojourn: bool) -> Moment:
        """Compute the mean or variance of the waiting time, or of the `sojourn` time."""
        if order > self._order:
            return _INFINITE
        series = self._time_series[int(sojourn)]
        first = self._times_g(-series[1])
        return first if order == 1 else _variance(first, self._times_g(2 * series[2]))

    def length(self, order: int, *, departures: bool) -> Moment | None:
        """Compute the mean or variance of the number in the system, at `departures` or at an arbitrary time.

        With correlated service only the mean at an arbitrary time has a formula, and the others are None.
        """
        if order > self._order:
            return _INFINITE
        if order == 1 and not departures:  # Little's law
            return Moment(*(self._queue.arrival_rate * part for part in self.time(1, sojourn=True)))
        if not self._queue.modes.law:
            return None
        series = self._length_series[0 if departures else 1]
        first = self._times_g(series[1], _REMAINDER_SAFETY)
        return first if order == 1 else _variance(first, self._times_g(2 * series[2] + series[1], _REMAINDER_SAFETY))

    def _times_g(self, vector: Array, safety: float = 1) -> Moment:
        """Compute g·vector, and estimate its error from those of g and of rounding."""
        queue = self._queue
        spread = float(queue.g @ abs(vector - queue.g @ vector))
        size = float(queue.g @ abs(vector)) + 1 / (1 - queue.rho) * float(abs(queue.g @ vector))
        error = (queue.accuracy + _SAFETY_FACTOR * (queue.g_error + 10 * EPS)) * safety * spread + 20 * EPS * size
        return Moment(float(queue.g @ vector), error)

    @cached_property
    def _time_series(self) -> tuple[Array, Array]:
        """The Taylor coefficients in s of the transforms of the waiting and sojourn times, to be multiplied by g.

        The transform and its matrices X and F are those of the module `waits`. Powers of the series b = h(−s) are
        taken as powers of a block Toeplitz matrix, whose first block row holds the coefficients. As in
        `solve_deflated`, the first equation of the singular system is replaced by the sum of all, divided by s.
        """
        queue, n, count = self._queue, self._order + 1, self._queue.modes.count
        b, h1 = (np.array([(-1) ** j * self._moments[j + shift] for j in range(n)]) for shift in (0, 1))
        toeplitz = np.sum([np.kron(np.eye(n, k=j), b[j]) for j in range(n)], axis=0)
        sums = geometric_sums(toeplitz, queue.rates.sizes)[:, :count]
        powers, size = (sums @ (toeplitz - np.eye(n * count))).reshape(-1, count, n, count), len(queue.g)
        X = np.einsum("kpnq,kij->npiqj", powers, queue.rates.matrices).reshape(n, size, size)
        F = np.einsum("kpnq,ki->npiq", sums.reshape(powers.shape), queue.rates.batch_rates).reshape(n, size, count)
        X[0] += queue.modes.expand(self._E[0])
        X[1] += np.eye(size)
        joint = stationary(X[0])  # by GTH elimination, since slow phases magnify any error in it
        right = np.zeros_like(X)
        right[1] = np.eye(size)
        X[:, :, 0], right[:, :, 0] = -_multiply(F, h1.sum(axis=2)[:, None]).sum(axis=2), 0
        X[0, :, 0] += 1
        factors = linalg.lu_factor(X[0].T)
        work = [np.outer(np.ones(size), joint / (joint @ X[0, :, 0]))]
        for j in range(1, n):
            known = right[j] - sum(work[i] @ X[j - i] for i in range(j))
            work.append(linalg.lu_solve(factors, known.T).T)
        scale, flows = (1 - queue.rho) / queue.arrival_rate, (F, _multiply(F, b.sum(axis=2)[:, None]))
        wait, sojourn = (scale * _multiply(np.array(work), flow.sum(axis=2)[:, None]).sum(axis=2) for flow in flows)
        return wait, sojourn

    @cached_property
    def _length_series(self) -> tuple[Array, Array]:
        """The Taylor coefficients in x = z − 1 of p(z)e and q(z)e, to be multiplied by g.

        Under a heavy tail, h is singular at the Perron eigenvalue 0 of D(1), and at no other eigenvalue. So the
        term of that eigenvalue is expanded with the moments of the service time, and the remainder as a matrix
        function.
        """
        queue, n = self._queue, self._order + 1
        chi, u, v = self._perron
        rate = chi[1 : n + 1]  # χ/x
        growth = _multiply(rate, _compose(np.ravel(self._moments[1 : n + 1]), chi[:n]))  # (h(χ) − 1)/x
        norm = _multiply(u[:n], v[:n]).sum(axis=1)
        perron_term = _divide(np.append(1, growth[:-1]), _multiply(norm, np.eye(n)[0] - growth))
        q = _multiply(perron_term[:, None], v[:n])
        p = _multiply(rate[:, None], q)
        if queue.rates.phases > 1:
            flow = self._E[1:].sum(axis=2)
            for j in range(1, n):
                p[j] += sum(self._remainder[i] @ flow[j - 1 - i] for i in range(j))
            q[2:] -= self._remainder[0] @ v[1]  # the remainder is orthogonal to v(x)
        return (1 - queue.rho) / queue.arrival_rate * p, (1 - queue.rho) * q

    @cached_property
    def _perron(self) -> tuple[Array, Array, Array]:
        """The Taylor coefficients at z = 1 of the Perron eigenvalue χ of D(z), and of its left and right vectors.

        The vectors u and v are scaled so that ue = πv = 1.
        """
        E, pi = self._E, self._queue.pi
        factors = linalg.lu_factor(E[0] - self._shift * pi)
        chi, u, v = [0.0], [pi], [np.ones(len(pi))]
        for n in range(1, 4):
            terms = range(1, n + 1)
            chi.append(sum(pi @ E[j] @ v[n - j] for j in terms))
            v.append(linalg.lu_solve(factors, sum(chi[j] * v[n - j] - E[j] @ v[n - j] for j in terms)))
            u.append(linalg.lu_solve(factors, sum(chi[j] * u[n - j] - u[n - j] @ E[j] for j in terms), trans=1))
        return np.array(chi), np.array(u), np.array(v)

    @cached_property
    def _shift(self) -> float:
        """The shift that deflates the eigenvalue 0 of D(1), by moving it to the real part of the next eigenvalue."""
        rates = np.sort(-np.linalg.eigvals(self._E[0]).real)
        return max(float(rates[1]), EPS * float(rates[-1])) if len(rates) > 1 else 1.0

    @cached_property
    def _remainder(self) -> list[Array]:
        """The matrix (I − Π)A(zI − A)⁻¹ and its derivative at z = 1, where Π is the Perron projector of D(z).

        A′ comes from Cauchy's integral formula, on a circle far inside the nearest singularity. Along e the formula
        for the derivative cancels, so that component is taken from the orthogonality to v(x) instead.
        """
        law, (_, u, v) = self._queue.modes, self._perron
        identity = np.eye(len(u[0]))
        projector = [np.outer(v[0], u[0]), np.outer(v[1], u[0]) + np.outer(v[0], u[1])]
        X, direction = (self._E[j] - self._shift * projector[j] for j in range(2))
        growth = X @ law.matrix_tail_transform(X)
        inverse = np.linalg.inv(-growth)
        A = plus_identity(growth)
        value = (identity - projector[0]) @ A @ inverse
        if self._order < 2:
            return [value]
        reach = min(self._shift + law.abscissa, 1 / law.mean) / abs(direction).sum(axis=1).max()
        half_circle = np.exp(1j * np.pi * (np.arange(_CAUCHY_POINTS) + 0.5) / _CAUCHY_POINTS)
        points = _CAUCHY_RADIUS * reach * half_circle[:, None, None]
        around = X + points * direction
        slope = (around @ law.matrix_tail_transform(around) / points).mean(axis=0).real
        change = ((identity - projector[0]) @ slope - projector[1] @ A - value @ (identity - slope)) @ inverse
        return [value, change @ (identity - projector[0]) - np.outer(value @ v[1], u[0])]


def _variance(first: Moment, second: Moment) -> Moment:
    """Compute the variance, with its error, from the first and second moments."""
    return Moment(second.value - first.value**2, second.error + 2 * abs(first.value) * first.error)


def _multiply(a: Array, b: Array) -> Array:
    """Multiply two truncated power series."""
    return np.array([sum(a[i] * b[n - i] for i in range(n + 1)) for n in range(min(len(a), len(b)))])


def _divide(a: Array, b: Array) -> Array:
    """Divide the truncated scalar power series a by b."""
    return linalg.solve_triangular(linalg.toeplitz(b, np.zeros(len(b))), a, lower=True)


def _compose(outer: Array, inner: Array) -> Array:
    """Compute the power series Σ outer[j]·inner(x)ʲ, for a scalar series `inner` without a constant term."""
    powers = [np.eye(len(inner))[0]]
    for _ in inner[1:]:
        powers.append(_multiply(powers[-1], inner))
    return np.tensordot(np.transpose(powers), outer[: len(inner)], axes=1)
