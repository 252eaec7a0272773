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
_G_ROUNDING = 10 * EPS  # the rounding error of g, which its last change may not show
_SUM_ROUNDING = 20 * EPS  # the rounding error of a product with g, relative to the size of its terms
_CAUCHY_RADIUS = 0.02  # the radius for Cauchy's integral, as a share of the distance to the nearest singularity
_CAUCHY_POINTS = 5  # the points on half of that circle, which leave an error of about 0.02¹⁰, below rounding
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
        wait_series, sojourn_series = self._time_series
        series = sojourn_series if sojourn else wait_series
        mean = self._times_g(-series[1])
        if order == 1:
            return mean
        second_moment = self._times_g(2 * series[2])
        return _variance(mean, second_moment)

    def length(self, order: int, *, departures: bool) -> Moment | None:
        """Compute the mean or variance of the number in the system, at `departures` or at an arbitrary time.

        With correlated service only the mean at an arbitrary time has a formula, and the others are None.
        """
        if order > self._order:
            return _INFINITE
        if order == 1 and not departures:
            return self.mean_number()
        if not self._queue.modes.law:
            return None
        p_series, q_series = self._length_series
        series = p_series if departures else q_series
        mean = self._times_g(series[1], _REMAINDER_SAFETY)
        if order == 1:
            return mean
        second_moment = self._times_g(2 * series[2] + series[1], _REMAINDER_SAFETY)
        return _variance(mean, second_moment)

    def mean_number(self) -> Moment:
        """Compute the mean number in the system at an arbitrary time, by Little's law."""
        rate = self._queue.arrival_rate
        sojourn = self.time(1, sojourn=True)
        return Moment(rate * sojourn.value, rate * sojourn.error)

    def _times_g(self, vector: Array, safety: float = 1) -> Moment:
        """Compute g·vector, and estimate its error from those of g and of rounding."""
        queue = self._queue
        value = float(queue.g @ vector)
        spread = float(queue.g @ abs(vector - value))
        size = float(queue.g @ abs(vector)) + 1 / (1 - queue.rho) * abs(value)
        g_error = queue.accuracy + _SAFETY_FACTOR * (queue.g_error + _G_ROUNDING)
        return Moment(value, g_error * safety * spread + _SUM_ROUNDING * size)

    @cached_property
    def _time_series(self) -> tuple[Array, Array]:
        """The Taylor coefficients in s of the transforms of the waiting and sojourn times, to be multiplied by g.

        The transform, its matrices X and F, and the service transform b = h(−s) are those of the module `waits`.
        """
        queue = self._queue
        terms = range(self._order + 1)
        b = np.array([(-1) ** j * self._moments[j] for j in terms])
        h1 = np.array([(-1) ** j * self._moments[j + 1] for j in terms])
        X, F = self._work_matrices(b)
        work = _work_series(X, F, h1)
        scale = (1 - queue.rho) / queue.arrival_rate
        with_own_service = _multiply(F, b.sum(axis=2)[:, None])
        return scale * _times_row_sums(work, F), scale * _times_row_sums(work, with_own_service)

    def _work_matrices(self, b: Array) -> tuple[Array, Array]:
        """Return the Taylor coefficients of X and F, from those of b.

        Powers of the series b are taken as powers of a block Toeplitz matrix, whose first block row holds the
        coefficients.
        """
        queue = self._queue
        n = len(b)
        count = queue.modes.count
        size = len(queue.g)
        toeplitz = np.sum([np.kron(np.eye(n, k=j), b[j]) for j in range(n)], axis=0)
        sums = geometric_sums(toeplitz, queue.rates.sizes)[:, :count]
        growths = sums @ (toeplitz - np.eye(n * count))  # bᵏ − I
        axes = (-1, count, n, count)  # the batch size, the mode, the power of s, and the next mode
        X = np.einsum("kpnq,kij->npiqj", growths.reshape(axes), queue.rates.matrices).reshape(n, size, size)
        F = np.einsum("kpnq,ki->npiq", sums.reshape(axes), queue.rates.batch_rates).reshape(n, size, count)
        X[0] += queue.modes.expand(self._E[0])
        return X, F

    @cached_property
    def _length_series(self) -> tuple[Array, Array]:
        """The Taylor coefficients in x = z − 1 of p(z)e and q(z)e, to be multiplied by g.

        Under a heavy tail, h is singular at the Perron eigenvalue 0 of D(1), and at no other eigenvalue. So the
        term of that eigenvalue is expanded with the moments of the service time, and the remainder as a matrix
        function.
        """
        queue = self._queue
        n = self._order + 1
        chi, u, v = self._perron
        rate = chi[1 : n + 1]  # χ/x
        h1 = _compose(np.ravel(self._moments[1 : n + 1]), chi[:n])  # (h(χ) − 1)/χ
        growth = _multiply(rate, h1)  # (h(χ) − 1)/x
        h = np.append(1, growth[:-1])
        gap = np.eye(n)[0] - growth  # (z − h(χ))/x
        norm = _multiply(u[:n], v[:n]).sum(axis=1)
        perron_term = _divide(h, _multiply(norm, gap))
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
        E = self._E
        pi = self._queue.pi
        factors = linalg.lu_factor(E[0] - self._shift * pi)
        chi = [0.0]
        u = [pi]
        v = [np.ones(len(pi))]
        for n in range(1, 4):
            terms = range(1, n + 1)
            chi.append(sum(pi @ E[j] @ v[n - j] for j in terms))
            known_for_v = sum(chi[j] * v[n - j] - E[j] @ v[n - j] for j in terms)
            known_for_u = sum(chi[j] * u[n - j] - u[n - j] @ E[j] for j in terms)
            v.append(linalg.lu_solve(factors, known_for_v))
            u.append(linalg.lu_solve(factors, known_for_u, trans=1))
        return np.array(chi), np.array(u), np.array(v)

    @cached_property
    def _shift(self) -> float:
        """The shift that deflates the eigenvalue 0 of D(1), by moving it to the real part of the next eigenvalue."""
        rates = np.sort(-np.linalg.eigvals(self._E[0]).real)
        if len(rates) == 1:
            return 1.0
        return max(float(rates[1]), EPS * float(rates[-1]))

    @cached_property
    def _remainder(self) -> list[Array]:
        """The matrix (I − Π)A(zI − A)⁻¹ and its derivative at z = 1, where Π is the Perron projector of D(z).

        Along e the formula for the derivative cancels, so that component is taken from the orthogonality to v(x).
        """
        modes = self._queue.modes
        _, u, v = self._perron
        identity = np.eye(len(u[0]))
        projector = np.outer(v[0], u[0])
        complement = identity - projector
        X = self._E[0] - self._shift * projector
        growth = X @ modes.matrix_tail_transform(X)
        inverse = np.linalg.inv(-growth)
        A = plus_identity(growth)
        value = complement @ A @ inverse
        if self._order < 2:
            return [value]

        projector_slope = np.outer(v[1], u[0]) + np.outer(v[0], u[1])
        X_slope = self._E[1] - self._shift * projector_slope
        A_slope = self._derivative_of_h(X, X_slope)
        slope = (complement @ A_slope - projector_slope @ A - value @ (identity - A_slope)) @ inverse
        return [value, slope @ complement - np.outer(value @ v[1], u[0])]

    def _derivative_of_h(self, X: Array, direction: Array) -> Array:
        """Differentiate h at the matrix X in a `direction`, by Cauchy's formula far inside the nearest singularity."""
        modes = self._queue.modes
        reach = min(self._shift + modes.abscissa, 1 / modes.mean) / abs(direction).sum(axis=1).max()
        half_circle = np.exp(1j * np.pi * (np.arange(_CAUCHY_POINTS) + 0.5) / _CAUCHY_POINTS)
        points = _CAUCHY_RADIUS * reach * half_circle[:, None, None]
        around = X + points * direction
        growths = around @ modes.matrix_tail_transform(around)
        return (growths / points).mean(axis=0).real


def _work_series(X: Array, F: Array, h1: Array) -> Array:
    """Return the Taylor coefficients of s(sI + X)⁻¹, from those of X, F and h1(−s). X is overwritten.

    As in `solve_deflated`, the first equation of the singular system is replaced by the sum of all, divided by s.
    """
    size = X.shape[-1]
    joint_pi = stationary(X[0])  # by GTH elimination, since slow phases magnify any error in it
    system = X
    system[1] += np.eye(size)
    system[:, :, 0] = -_times_row_sums(F, h1)
    system[0, :, 0] += 1
    right_side = np.zeros_like(system)
    right_side[1] = np.eye(size)
    right_side[:, :, 0] = 0

    factors = linalg.lu_factor(system[0].T)
    first_row = joint_pi / (joint_pi @ system[0, :, 0])
    work = [np.outer(np.ones(size), first_row)]
    for j in range(1, len(system)):
        known = right_side[j] - sum(work[i] @ system[j - i] for i in range(j))
        work.append(linalg.lu_solve(factors, known.T).T)
    return np.array(work)


def _variance(first: Moment, second: Moment) -> Moment:
    """Compute the variance, with its error, from the first and second moments."""
    return Moment(second.value - first.value**2, second.error + 2 * abs(first.value) * first.error)


def _multiply(a: Array, b: Array) -> Array:
    """Multiply two truncated power series."""

    def coefficient(n: int) -> Array | float:
        return sum(a[i] * b[n - i] for i in range(n + 1))

    return np.array([coefficient(n) for n in range(min(len(a), len(b)))])


def _times_row_sums(a: Array, b: Array) -> Array:
    """Compute the series of vectors a·b·e, from two truncated power series of matrices."""
    return _multiply(a, b.sum(axis=2)[:, None]).sum(axis=2)


def _divide(a: Array, b: Array) -> Array:
    """Divide the truncated scalar power series a by b."""
    times_b = linalg.toeplitz(b, np.zeros(len(b)))
    return linalg.solve_triangular(times_b, a, lower=True)


def _compose(outer: Array, inner: Array) -> Array:
    """Compute the power series Σ outer[j]·inner(x)ʲ, for a scalar series `inner` without a constant term."""
    powers = [np.eye(len(inner))[0]]
    for _ in inner[1:]:
        powers.append(_multiply(powers[-1], inner))
    return np.tensordot(np.transpose(powers), outer[: len(inner)], axes=1)
