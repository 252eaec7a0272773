"""The quantities and the linear system that all stationary transforms of the BMAP/G/1 queue share.

Each transform solves a system such as x(zI − A(z)) = b, which is singular at z = 1 and badly scaled when the phases
have very different probabilities. The singularity is removed by deflation, and the scaling is corrected by a
diagonal similarity transformation V, called balancing. Throughout, e is the vector of ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...arrivals.generating_function import GeneratingFunction, log_one_plus
from ...core import lazy
from ...core.arrays import EPS, Array, times_vectors
from ...core.tolerances import INVERSION_TOLERANCE, TINY, TINY_DIVISOR
from ...numerics.exponential import plus_identity
from ...numerics.series import Poles
from ..modes import Modes, geometric_sums
from ..pole import INSIDE_ABSCISSA, Pole, dominant_pole, further_poles

POINTS_PER_LEVEL = 60  # empirical: a contour may always have this many points for each level of the longest jump
_MOST_WORK = 4e9  # empirical: the operations allowed for a contour, which take some seconds
_POINT_OVERHEAD = 30_000  # empirical: the operations that any point is worth, however small its matrices
_ENTRY_WORK = 20  # empirical: the operations spent on each number that is held for a point
_ROUNDING = 20 * EPS  # the relative rounding error of a probability, before heavy traffic magnifies it
_LEAST_BUDGET = 4096  # empirical: a contour may have this many points, however costly they are
_LARGEST_RESIDUE = 100.0  # empirical: the largest residue of a further pole, relative to that of z0
_USUAL_LOAD = 0.5  # empirical: the levels before the tail is geometric fall about as the square root of the load
_LIGHT_LOAD = 0.2  # empirical: below this load they grow no further
_MANY_PHASES = 24  # empirical: from here on, finding another pole costs less than the points that it saves


@dataclass(frozen=True, eq=False)
class StationaryTransform:
    """The data that determine the stationary transforms of a queue, over the closed class of its modes and phases.

    Attributes
    ----------
    rates, modes
        The generating function D(z) of the arrivals, and the transform h of the service time.
    rho, arrival_rate
        The load ρ and the arrival rate λ of customers.
    pi
        The stationary vector of the arrival phase.
    g, g_error
        The stationary vector of the first-passage matrix G, and its estimated error.
    tolerance
        The relative error at which a numerical inversion stops.
    """

    rates: GeneratingFunction
    modes: Modes
    rho: float
    arrival_rate: float
    pi: Array
    g: Array
    g_error: float
    tolerance: float = INVERSION_TOLERANCE

    @lazy
    def pole(self) -> Pole | None:
        """The dominant pole z0, or None under a heavy tail."""
        return dominant_pole(self.rates, self.modes, self.rho)

    def with_g(self, g: Array) -> Self:
        """Return a copy with a more accurate g. The pole does not depend on g, and is kept."""
        other = replace(self, g=g)
        vars(other)["pole"] = self.pole
        return other

    @property
    def tilt(self) -> float:
        """The decay rate log z0 of the queue length, or 0 if there is no pole."""
        return self.pole.tilt if self.pole else 0.0

    @property
    def theta(self) -> float:
        """The decay rate θ of the waiting time, or 0 if there is no pole."""
        return self.pole.theta if self.pole else 0.0

    @property
    def accuracy(self) -> float:
        """The relative error that g and z0 pass on to every probability."""
        return 2 * self.g_error + _ROUNDING / (1 - self.rho)

    @property
    def is_geometric(self) -> bool:
        """Whether the tail is asymptotically geometric, with a pole z0 that could be computed."""
        return self.pole is not None and self.pole.strength is not None

    @property
    def persistence(self) -> float:
        """How many times as many levels as at the usual load the tail takes to become geometric."""
        return math.sqrt(_USUAL_LOAD / max(self.rho, _LIGHT_LOAD))

    def poles(self, constants: Callable[[Pole, Array], Array], steps: float | None = None) -> Poles | None:
        """Return the poles to subtract from a generating function, z0 first, or None if none is known.

        `constants(pole, r)` gives the coefficients of a pole's geometric term from its residue r, the row vector
        over the phases in (1 − ρ) g A(z)(zI − A(z))⁻¹ ≈ r/(1 − z/pole). The generating function is over the levels
        or, if `steps` is given, over the times that are multiples of `steps`.
        """
        if not self._residues:
            return None
        if steps is None:
            tilts = [pole.tilt for pole, _ in self._residues]
        else:
            tilts = [pole.theta * steps for pole, _ in self._residues]
        coefficients = [constants(pole, residue) for pole, residue in self._residues]
        return Poles(np.array(tilts), np.array(coefficients))

    @cached_property
    def _residues(self) -> list[tuple[Pole, Array]]:
        """The poles worth subtracting, each with its residue.

        The list ends before the first very large residue. With many sources the distant poles have huge residues
        that cancel each other, and subtracting them would lose accuracy.
        """
        if self.pole is None or self.pole.strength is None:
            return []
        poles = [self.pole]
        if self.modes.law and self.rates.phases >= _MANY_PHASES:
            poles += further_poles(self.rates, self.modes.law, self.pole)
        residues = [self.residue(pole) for pole in poles]
        largest = _LARGEST_RESIDUE * max(abs(residues[0].sum()), 1)
        kept = []
        for pole, residue in zip(poles, residues, strict=True):
            if not abs(residue.sum()) <= largest:
                break
            kept.append((pole, residue))
        return kept

    def residue(self, pole: Pole) -> Array:
        """Return the residue r of `poles` at one pole."""
        alpha = min(self.theta, self.modes.abscissa * INSIDE_ABSCISSA)
        _, left, right = self.modes.perron(alpha)
        strength = pole.strength or 0
        idle_weight = self.g @ np.kron(right, pole.v)
        return (1 - self.rho) * strength * idle_weight * left.sum() * pole.u

    def by_phase(self, vectors: Array) -> Array:
        """Sum row vectors over modes and phases to vectors over the phases alone."""
        return vectors.reshape(*vectors.shape[:-1], self.modes.count, -1).sum(axis=-2)

    @property
    def entries(self) -> int:
        """Roughly how many numbers are held in evaluating a transform at one point."""
        return len(self.g) ** 2 + len(self.rates.sizes)

    def most_points(self, cost: float = 1.0) -> int:
        """Return the most points allowed on one contour, if each takes `cost` times the usual work."""
        work_a_point = cost * (len(self.g) ** 3 + _ENTRY_WORK * self.entries + _POINT_OVERHEAD)
        affordable = int(_MOST_WORK / work_a_point)
        return max(affordable, _LEAST_BUDGET, POINTS_PER_LEVEL * self.rates.largest_batch)

    def balanced(self, y: Array) -> tuple[Array, Array, Array]:
        """Evaluate V⁻¹D(z)V, V⁻¹D(z)e/(z − 1) and the diagonal of the balancing matrix V, at z = eʸ."""
        X, flow = self.rates.at(y)
        v = self._scaling(float(y.real.max()))
        return X * (v / v[:, None]), flow / v, v

    def work_matrices(self, growth: Array) -> tuple[Array, Array, Array]:
        """Evaluate the matrices X and F of the work that batches bring, for a stack of service transforms b.

        `growth` is b − I. The matrices are X = Σ bᵏ ⊗ D_k and F = Σ (I + b + … + bᵏ⁻¹) ⊗ D_k e, so that
        Xe = F(b − I)e. With one mode they are D(b) and D(b)e/(b − 1). Returns V⁻¹XV, V⁻¹F and the diagonal of V.
        """
        if self.modes.count == 1:
            X, flow, v = self.balanced(log_one_plus(growth[:, 0, 0]))
            return X, flow[..., None], v
        b = plus_identity(growth.copy())
        size = len(self.g)
        sums = geometric_sums(b, self.rates.sizes)
        X = np.einsum("knpq,kij->npiqj", sums @ growth, self.rates.matrices, optimize=True).reshape(-1, size, size)
        F = np.einsum("knpq,ki->npiq", sums, self.rates.batch_rates).reshape(len(b), size, -1)
        X = X + self.modes.expand(self.rates.generator)
        log_norm = float(np.log(abs(b).sum(axis=2).max() + TINY))
        v = np.tile(self._scaling(log_norm), self.modes.count)
        X *= v / v[:, None]
        return X, F / v[:, None], v

    def _scaling(self, y: float) -> Array:
        """Compute the diagonal of the balancing matrix V for |z| = eʸ.

        At z = 1 and at z0, V makes the left and right Perron vectors of D(z) equal, and between them it is
        interpolated. That keeps the entries moderate and the eigenvectors well conditioned.
        """
        logs = -np.log(self.pi + TINY_DIVISOR)
        if self.pole:
            at_pole = np.log(self.pole.v) - np.log(self.pole.u + TINY_DIVISOR)
            share_of_the_way = np.clip(y / self.pole.tilt, 0, 1)
            logs += share_of_the_way * (at_pole - logs)
        return np.exp((logs - logs.min()) / 2)


def solve_deflated(B: Array, B_sums: Array, right: Array, right_sums: Array | float, v: Array) -> Array:
    """Solve xB = right for the row vectors x, for a stack of matrices B that become singular as some ε → 0.

    v is the diagonal of the balancing matrix V. `B_sums` is B·V⁻¹e/ε and `right_sums` is right·V⁻¹e/ε, both
    computed by the caller without cancellation. The equation x·B_sums = right_sums replaces one of the others, so
    the system is non-singular even at ε = 0. B is overwritten.
    """
    j = v.argmin()
    B[:, :, j] = B_sums * v[j]
    right = np.array(right, B.dtype)
    right[:, j] = right_sums * v[j]
    return np.linalg.solve(B.transpose(0, 2, 1), right[..., None])[..., 0]


def service_kernel(modes: Modes, X: Array, flow: Array, step: Array, v: Array) -> tuple[Array, Array, Array]:
    """Compute A = h(X), zI − A and (zI − A)V⁻¹e/(z − 1), the last two as `solve_deflated` needs them.

    X, `flow` and v are the results of `StationaryTransform.balanced`, with `flow` and v repeated for every mode.
    `step` is z − 1.
    """
    H = modes.matrix_tail_transform(X)
    growth = modes.growth(X, H)
    B = plus_identity(-growth, step)
    B_sums = 1 / v - times_vectors(H, flow)
    A = plus_identity(growth)
    return A, B, B_sums
