"""The nearest poles for any service law, by Newton's method in growing annuli, counted by the argument principle.

det(I − A(z)/zᶜ) is the product of 1 − κ over the branches κ(z) = h(θ(z))/zᶜ, where θ(z) runs through the eigenvalues
of D(z). Outside the disc they differ by many orders of magnitude, so they are kept apart, as logarithms. The product
has a pole at 0 that makes up for its zeros in the unit disc, so its winding number counts just those outside.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from ...arrivals.generating_function import GeneratingFunction, log_one_plus
from ...core import Array, SolverError, report
from ...core.arrays import EPS, chunks
from ...core.tolerances import TINY_DIVISOR
from ...distributions.continuation import Candidates, wrapped
from ...numerics.exponential import exp_matrix, plus_identity
from ...roots import Disc, MatrixFunction
from ...roots.counting import zeros_less_poles
from ..modes import Modes

_NEAR_ONE = 0.5  # if h − 1 is smaller, log h is computed from it
_LOG_MODERATE = 12.0  # if no eigenvalue of A(z) passes e¹², its determinants keep enough digits for counting
_GROWTH = 4.0  # near the unit circle, each annulus ends at so many times the log |z| of the last
_WIDEST = 0.6  # and no annulus is wider than this in log |z|, over the mean power of z in D(z)
_MOST_ANNULI = 40  # empirical: enough to pass from a pole within 1e-12 of 1 to some hundreds of poles
_DENSITIES = 1, 2, 4, 8  # of the starts; the next is tried if zeros are missing
_RINGS = 2  # of starts in an annulus, at the least density
_RAYS = 6  # and in the upper half of a ring, besides one for each customer of a service and of a batch
_BRANCHES_A_START = 3  # empirical: off the real axis, only so many of the nearest branches are followed
_MOST_STARTS = 400  # on a ring, at the least density
_NEWTON_STEPS = 14  # empirical: a start that needs more has wandered off
_SETTLED = 1e-8  # a smaller step, relative to log |z|, is the last
_ROUNDING = 50 * EPS  # empirical: the error of log κ, for each event of the arrivals in a service
_FEWEST_POINTS = 2000  # empirical: a count may evaluate so many points,
_POINTS_A_ZERO = 300  # and so many more for each zero that may lie near its circle
_SPARE = 3  # the circle on which the zeros are counted passes through the widest of so many gaps between them
_UNCOUNTED = "Beyond |z| = {:.6g} the zeros could not all be found and counted."


@dataclass(frozen=True, eq=False)
class Branches:
    """The branches κ of a queue in which `served` customers leave in the time of one service."""

    rates: GeneratingFunction
    modes: Modes
    served: int
    pi: Array

    def resolved(self, y: Array, rows: Array) -> Array:
        """Return rows·A(z)(zᶜI − A(z))⁻¹ at z = eʸ, for independent service times."""
        theta, vectors, _ = self._eigen(y)
        log_h, _ = self._log_transform(theta)
        logs = log_h - self.served * y[:, None]
        is_large = logs.real > 0
        less_one = scipy.special.expm1(np.where(is_large, -logs, logs))
        ratios = np.where(is_large, 1, -np.exp(np.where(is_large, 0, logs))) / less_one  # κ/(1 − κ)
        weights = np.einsum("ni,nij->nj", rows / self._scales, vectors) * ratios
        return np.linalg.solve(vectors.transpose(0, 2, 1), weights[..., None])[..., 0] * self._scales

    def logs(self, y: Array) -> tuple[Array, Array]:
        """Return log κ and its derivative by y, with a column for each branch."""
        logs, slopes = np.zeros((2, len(y), self.rates.phases * self.modes.count), complex)
        for part in chunks(len(y), self.rates.generator.size):
            report("Finding the poles", part.start / len(y))
            theta, vectors, slope = self._eigen(y[part])
            log_h, log_slope = self._log_transform(theta)
            logs[part] = wrapped(log_h - self.served * y[part, None])
            theta_slope = np.repeat(_slopes(vectors, slope), self.modes.count, axis=1)
            slopes[part] = log_slope * theta_slope - self.served
        return logs, slopes

    def count(self, reach: float, expected: int) -> int | None:
        """Return the number of zeros with 0 < log |z| < reach, or None if they cannot be counted.

        The work is limited by the number `expected`, since an inaccurate transform would never let the count settle.
        """
        law = self.modes.law
        radius = math.exp(reach)
        X, _ = self.rates.at(np.array([reach]))
        log_largest = np.linalg.eigvals(X[0]).real.max() * self.modes.mean
        is_moderate = law and law.is_constant and log_largest < _LOG_MODERATE
        form = _Matrices if is_moderate else _Factors
        most_points = _FEWEST_POINTS + _POINTS_A_ZERO * (expected + self.served + self.rates.largest_batch)
        try:
            return zeros_less_poles(form(self, radius, most_points), Disc(0, radius))
        except (SolverError, np.linalg.LinAlgError):
            return None

    @property
    def _scales(self) -> Array:
        """The diagonal that makes D(z) symmetric if the phases are reversible."""
        return np.sqrt(self.pi + TINY_DIVISOR)

    def _eigen(self, y: Array) -> tuple[Array, Array, Array]:
        """Return the eigenvalues and eigenvectors of the balanced D(z), and its derivative by y."""
        balance = self._scales[:, None] / self._scales
        X, _ = self.rates.at(y)
        theta, vectors = np.linalg.eig(X * balance)
        return theta, vectors, self.rates.slope(y) * balance * np.exp(y)[:, None, None]

    def _log_transform(self, theta: Array) -> tuple[Array, Array]:
        """Return log h and its derivative. With several modes, each θ has those of all the eigenvalues of h."""
        law = self.modes.law
        if law is None:
            h, vectors = np.linalg.eig(np.nan_to_num(self.modes.transform(theta.ravel())))
            slopes = _slopes(vectors, self.modes.transform(theta.ravel(), 1))
            h = np.where(h == 0, TINY_DIVISOR, h)
            return np.log(h).reshape(len(theta), -1), (slopes / h).reshape(len(theta), -1)
        if law.is_constant:
            return law.mean * theta, np.full(theta.shape, law.mean)
        h = law.transform(theta)
        h = np.where(h == 0, TINY_DIVISOR, h)
        growth = theta * law.tail_transform(theta)
        return np.where(abs(growth) < _NEAR_ONE, log_one_plus(growth), np.log(h)), law.transform(theta, 1) / h


def _slopes(vectors: Array, slope: Array) -> Array:
    """Return the derivatives of the eigenvalues of a stack of matrices, from their eigenvectors and derivatives."""
    return np.linalg.solve(vectors, slope @ vectors).diagonal(axis1=1, axis2=2)


class _Factors(MatrixFunction):
    """The diagonal matrix of the factors 1 − κ, on a disc of this radius."""

    def __init__(self, branches: Branches, radius: float, most_points: int) -> None:
        self.region = Disc(0, radius)
        self._branches = branches
        self._points_left = most_points

    def evaluate(self, z: Array) -> tuple[Array, Array]:
        self._points_left -= len(z)
        if self._points_left < 0:
            raise SolverError("the count of the zeros does not settle")
        return self._with_slope(z)

    def _with_slope(self, z: Array) -> tuple[Array, Array]:
        logs, slopes = self._branches.logs(np.log(z))
        identity = np.eye(logs.shape[1])
        factors = -scipy.special.expm1(logs)
        derivatives = -np.exp(logs) * slopes / z[:, None]
        return factors[..., None] * identity, derivatives[..., None] * identity


class _Matrices(_Factors):
    """I − A(z)/zᶜ itself, which for constant service is quicker than its factors."""

    def _with_slope(self, z: Array) -> tuple[Array, Array]:
        """The second result is not the derivative, but has the same tr(R⁻¹R′), which is all that counting needs."""
        rates = self._branches.rates
        served = self._branches.served
        time = self._branches.modes.mean
        y = np.log(z)
        X, _ = rates.at(y)
        ratio = exp_matrix(time * X) * np.exp(-served * y)[:, None, None]
        log_slope = plus_identity(time * rates.slope(y), -served / z)
        return plus_identity(-ratio), -ratio @ log_slope


class Search:
    """Finds the zeros from log z0 = `tilt` outwards, up to the `limit` at which the `obstacle` stands."""

    def __init__(self, branches: Branches, tilt: float, limit: float, obstacle: str) -> None:
        self._branches = branches
        self._tilt = tilt
        self._limit = limit
        self._obstacle = obstacle
        self._edges = [tilt / 2]  # of the annuli that have been searched
        self._upper = np.zeros(0, complex)  # the distinct zeros on or above the real axis
        self._zeros = np.zeros(0, complex)  # all, each as often as its multiplicity

    def nearest(self, count: int) -> Candidates:
        """Return the zeros within a circle that holds at least so many, or within the widest that can be confirmed."""
        with np.errstate(all="ignore"):
            while len(self._moduli()) <= count and self._can_grow():
                self._grow()
            reach = self._reach_for(count)
            is_last = len(self._within(reach)) < count or reach == self._limit
            if self._confirm(reach):
                obstacle = self._obstacle if reach == self._limit else _UNCOUNTED.format(math.exp(reach))
                return Candidates(self._within(reach), reach, obstacle if is_last else "")
            while count:
                count //= 2
                reach = self._reach_for(count)
                if self._count(reach) == len(self._within(reach)):
                    return Candidates(self._within(reach), reach, _UNCOUNTED.format(math.exp(reach)))
        return Candidates(self._zeros[:0], self._tilt, _UNCOUNTED.format(1))

    def _can_grow(self) -> bool:
        return self._edges[-1] < self._limit and len(self._edges) <= _MOST_ANNULI

    def _grow(self) -> None:
        inner = self._edges[-1]
        known = max(inner, self._tilt)
        outer = min(_GROWTH * known, known + self._width(known), self._limit)
        self._edges.append(outer)
        self._search(known, outer, _DENSITIES[0])

    def _width(self, inner: float) -> float:
        """Return the width of an annulus, which is narrow where large batches make D(z) grow fast."""
        rates = self._branches.rates
        log_rates = np.log(rates.batch_rates.max(axis=1))
        width = _WIDEST
        while width * (scipy.special.softmax(log_rates + rates.sizes * (inner + width)) @ rates.sizes) > _WIDEST:
            width /= math.sqrt(2)
        return width

    def _within(self, reach: float) -> Array:
        return self._zeros[self._zeros.real < reach]

    def _moduli(self) -> Array:
        """Return log |z| of the zeros in the annuli that have been searched, in order."""
        return np.sort(self._within(self._edges[-1]).real)

    def _reach_for(self, count: int) -> float:
        """Return a log |z| beyond so many zeros, or beyond all that were found, and well clear of any."""
        moduli = self._moduli()
        if len(moduli) <= count:
            return self._edges[-1]
        ends = np.append(moduli, self._edges[-1])[max(count - 1, 0) :]
        gaps = np.diff(ends)
        clear = np.flatnonzero(gaps > math.sqrt(_SETTLED) * ends[1:])[:_SPARE]
        widest = clear[gaps[clear].argmax()] if len(clear) else gaps.argmax()
        return float(ends[widest] + gaps[widest] / 2)

    def _count(self, reach: float) -> int | None:
        return self._branches.count(reach, len(self._within(reach)))

    def _confirm(self, reach: float) -> bool:
        """Count the zeros, and search more densely while some are missing. Return whether all were found."""
        count = self._count(reach)
        for density in _DENSITIES[1:]:
            if count is None or count <= len(self._within(reach)):
                break
            for inner, outer in pairwise(self._edges):
                if inner < reach:
                    self._search(max(inner, self._tilt), min(outer, reach), density)
        return count == len(self._within(reach))

    def _search(self, inner: float, outer: float, density: int) -> None:
        """Start Newton's method from a polar grid, along the branches that are nearest to 1 at each of its points."""
        branches = self._branches
        rays = density * min(_RAYS + branches.served + branches.rates.largest_batch, _MOST_STARTS)
        radii = np.geomspace(inner, outer, density * _RINGS + 1)[:-1]
        periods = math.gcd(branches.served, *branches.rates.sizes)
        angles = np.union1d(np.linspace(0, np.pi, rays), 2 * np.pi * np.arange(periods // 2 + 1) / periods)
        grid = np.add.outer(radii, 1j * angles).ravel()
        logs, slopes = branches.logs(grid)
        steps = logs / slopes
        ranks = abs(steps).argsort(axis=1).argsort(axis=1)
        is_followed = (ranks < density * _BRANCHES_A_START) | (grid.imag == 0)[:, None]
        y = (grid[:, None] - steps)[is_followed]
        farthest = min(2 * outer - inner, self._limit)
        for _ in range(_NEWTON_STEPS):
            y = y[(self._tilt / 2 < y.real) & (y.real < farthest)]
            if not len(y):
                return
            y = self._step(wrapped(y))

    def _step(self, y: Array) -> Array:
        """Move each point along its nearest branch. Keep those that have settled as zeros, and return the others."""
        branches = self._branches
        logs, slopes = branches.logs(y)
        steps = np.nan_to_num(logs / slopes, nan=np.inf)
        nearest = np.arange(len(y)), abs(steps).argmin(axis=1)
        rounding = _ROUNDING * (abs(y) * branches.served + branches.rates.delta * branches.modes.mean * abs(y).clip(1))
        tolerances = _SETTLED * y.real + rounding / abs(slopes[nearest])
        moved = y - steps[nearest]
        is_settled = abs(steps[nearest]) < tolerances
        for index in np.flatnonzero(is_settled):
            multiplicity = int((abs(steps[index] - steps[nearest][index]) < tolerances[index]).sum())
            self._keep(complex(moved[index]), multiplicity, tolerances[index])
        return moved[~is_settled]

    def _keep(self, y: complex, multiplicity: int, tolerance: float) -> None:
        upper = complex(y.real, abs(math.remainder(y.imag, math.tau)))
        if (abs(self._upper - upper) < 2 * tolerance).any():
            return
        self._upper = np.append(self._upper, upper)
        is_real = min(upper.imag, math.pi - upper.imag) < tolerance
        images = [complex(y.real, math.pi * round(upper.imag / math.pi))] if is_real else [upper, upper.conjugate()]
        self._zeros = np.append(self._zeros, np.repeat(images, multiplicity))
